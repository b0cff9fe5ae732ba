"""What an export gives back of a simulated GOES file, which the run reads in several parts."""

import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from creditesg.common.errors import InputError
from creditesg.funds.goes_example import simulated_goes
from creditesg.scenario_files.layouts import STANDARD_FUNDS
from creditesg.scenario_files.reading import options, tables
from creditesg.scenario_files.writing.pass_through import _with_cells
from flows.exporting import Exporter
from tests.partial_runs import run_for

COUNT, MONTHS = 16, 12
CORPORATE = [f"{n.goes} {part}" for n in STANDARD_FUNDS.values() for part in ("Price", "Income")]
SPREADS = [f"{names.goes} Spread" for names in STANDARD_FUNDS.values()]


@pytest.fixture(scope="module", autouse=True)
def small_batches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "_BATCH_CHARACTERS", 30_000)
        patch.setattr(options, "PART_SCENARIOS", 6)
        yield


@pytest.fixture(scope="module")
def theirs():
    """As text. Its government funds and spot yields do not follow from its coupon yields."""
    columns = simulated_goes(range(COUNT), MONTHS)
    for name in columns:
        if "Spot" in name or "Bonds Price" in name:
            columns[name] = columns[name] * 1.01
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    frame = frame.map("{:.6f}".format).assign(
        Scen=(frame["Scen"] * 31).astype(int).astype(str),
        TIME=frame["TIME"].astype(int).astype(str),
    )
    frame.insert(40, "Vendor's own ", [f"{row}.10000000000000000001" for row in frame.index])
    frame.insert(70, "Regime", ['calm, "so far"', "", "007", "N/A"] * (len(frame) // 4))
    return frame.rename(columns={"Money Market Price": "Money Market Price "})


@pytest.fixture(scope="module")
def supply(shared_workspace, tmp_path_factory):
    def run(frame, *settings):
        path = tmp_path_factory.mktemp("supplied") / "simulated.csv.gz"
        text = frame.to_csv(index=False, lineterminator="\r\n").encode()
        path.write_bytes(gzip.compress(text, mtime=0))
        size = (f"simulation.scenarios={COUNT}", f"simulation.months={MONTHS}")
        files = f"market.supplied.files='{path}'"
        return run_for(shared_workspace, ["scenarios"], files, *size, *settings)

    return run


@pytest.fixture(scope="module")
def implied(supply, theirs):
    return supply(theirs, "market.supplied.credit=implied")


@pytest.fixture(scope="module")
def simulated(supply, theirs):
    return supply(theirs)


def export(run, out, layout="goes", subset=None, by=None):
    exporter = Exporter(run, out, pytest.fail, lambda *progress: None)
    stored = exporter.stored_set(None)
    return exporter.write_funds(stored, exporter.subset(stored, subset, by)[0], {"format": layout})


def cells(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def total(frame, fund):
    return frame[f"{fund} Price"].astype(float) + frame[f"{fund} Income"].astype(float)


def test_with_implied_spreads_every_line_comes_back_with_spreads_at_its_end(
    implied, theirs, tmp_path
):
    [out] = export(implied, tmp_path / "out.csv")
    lines = theirs.to_csv(index=False).encode().splitlines()
    assert [line.rsplit(b",", 4)[0] for line in out.read_bytes().split(b"\r\n")[:-1]] == lines
    written = cells(out)
    assert list(written)[-4:] == SPREADS
    for fund, stored in implied.table("scenarios").groupby("fund"):
        names = STANDARD_FUNDS[fund]
        # Spreads are written to 8 decimals.
        spreads = written[f"{names.goes} Spread"].astype(float)
        np.testing.assert_allclose(spreads, stored["spread"], rtol=0, atol=5.01e-9)
        government = "Int Govt Bonds" if fund == "hy" else names.goes_government
        excess = total(theirs, names.goes) - total(theirs, government)
        np.testing.assert_allclose(stored["excess_return"], excess, rtol=0, atol=1e-15)


def test_with_simulated_credit_only_the_corporate_funds_are_ours(simulated, theirs, tmp_path):
    written = cells(*export(simulated, tmp_path / "out.csv"))
    assert list(written) == list(theirs)
    pd.testing.assert_frame_equal(written.drop(columns=CORPORATE), theirs.drop(columns=CORPORATE))
    for fund, stored in simulated.table("scenarios").groupby("fund"):
        names = STANDARD_FUNDS[fund]
        government = "Int Govt Bonds" if fund == "hy" else names.goes_government
        # Price and income are each written to 10 decimals.
        excess = total(written, names.goes) - total(theirs, government)
        np.testing.assert_allclose(excess, stored["excess_return"], rtol=0, atol=1.01e-10)
        carry = written[f"{names.goes} Income"].astype(float) - theirs[
            f"{government} Income"
        ].astype(float)
        expected = stored.groupby("scenario")["spread"].shift(fill_value=0) / 12
        np.testing.assert_allclose(carry, expected, rtol=0, atol=1e-10)


def test_the_other_layouts_have_the_supplied_funds_and_curve_too(
    implied, simulated, theirs, tmp_path
):
    tidy = pd.read_parquet(*export(implied, tmp_path / "a", "parquet")).query("fund == 'hy'")
    np.testing.assert_allclose(
        tidy["total_return"], total(theirs, "High Yield Corp Bonds"), atol=1e-16
    )
    assert tidy["income_return"].tolist() == list(
        map(float, theirs["High Yield Corp Bonds Income"])
    )
    acli = pd.read_csv(export(implied, tmp_path / "b", "acli")[0])
    np.testing.assert_allclose(acli["HY"], tidy["spread"], rtol=1e-13)
    export(simulated, tmp_path / "c", "airg")
    factors, yields = (
        np.loadtxt(tmp_path / f"c/{name}.csv", delimiter=",").ravel()
        for name in ("LTGOV", "UST_10y")
    )
    np.testing.assert_allclose(factors - 1, total(theirs, "Long Govt Bonds"), atol=1e-15)
    assert yields.tolist() == list(map(float, theirs["US Treasury 10 Year Yield - Coupon"]))
    assert "treasury_10y" not in simulated.table("supplied_market")


def test_a_subset_can_be_picked_by_the_large_cap_wealth_factor(implied, theirs, tmp_path):
    written = cells(*export(implied, tmp_path / "out.csv", subset=4, by="Large Cap"))
    wealth = (1 + total(theirs, "Large Cap")).groupby(theirs["Scen"]).prod().sort_values()
    expected = theirs[theirs["Scen"].isin(wealth.index[1::4])].reset_index(drop=True)
    pd.testing.assert_frame_equal(written[list(theirs)], expected)


def test_a_shorter_run_of_a_shuffled_file_has_the_same_spreads(supply, implied, theirs, tmp_path):
    shuffled = theirs.sample(frac=1, random_state=1)
    size = ("simulation.scenarios=9", "simulation.months=5")
    run = supply(shuffled, "market.supplied.credit=implied", *size)
    whole = cells(*export(implied, tmp_path / "whole.csv")).loc[shuffled.index]
    expected = whole[(whole["Scen"].astype(int) <= 9 * 31) & (whole["TIME"].astype(int) <= 5)]
    written = cells(*export(run, tmp_path / "out.csv"))
    pd.testing.assert_frame_equal(written, expected.reset_index(drop=True))


@pytest.mark.parametrize(
    ("dropped", "message"),
    [("Corp", "holds no corporate fund's returns"), ("Long Govt", "ig_long implies no spread")],
)
def test_spreads_are_not_implied_without_the_returns(supply, theirs, dropped, message):
    with pytest.raises(InputError, match=message):
        supply(theirs.drop(columns=theirs.filter(like=dropped)), "market.supplied.credit=implied")


def test_lines_with_more_or_fewer_empty_cells_at_their_ends_stay_in_line():
    lines, ours = pa.array([b'1;"a;b";2', b"3; 4;5;;;"]), pa.array([b"x", b"y"])
    written = _with_cells(lines, {2: ours, 4: ours}, b";", 4, regular=False)
    assert written.to_pylist() == [b'1;"a;b";x;;x', b"3; 4;y;;y"]


def test_a_migration_model_is_not_passed_off_as_implied(implied, simulated, tmp_path):
    def cautions(run, label):
        return " ".join(Exporter(run, tmp_path, pytest.fail, print).cautions(label))

    assert "does not follow the supplied corporate funds" in cautions(implied, "modulated")
    assert cautions(implied, None) == cautions(simulated, "modulated") == ""
