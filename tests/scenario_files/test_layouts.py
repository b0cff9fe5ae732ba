import io
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg.bonds.treasury import TabulatedPaths
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.market.model import Market
from creditesg.scenario_files.reading import tables
from creditesg.scenario_files.reading.files import open_scenarios
from creditesg.scenario_files.reading.names import fund_named
from creditesg.scenario_files.reading.options import ScenarioOptions
from creditesg.scenario_files.reading.series import EQUITY_LOG_RETURN, LONG_RATE, Quantity, Series
from creditesg.scenario_files.stored_sets import CompleteScenarios
from creditesg.scenario_files.writing.files import write_scenarios
from creditesg.scenario_files.writing.rows import tidy_table

FUNDS = {"ig_1_5": 3.0, "ig_5_10": 7.0, "ig_long": 23.0, "hy": 7.0}


def invented(scenarios=range(12), months=24, funds=FUNDS):
    market = Market().simulate(1, scenarios, months)
    scale = np.arange(1, len(funds) + 1)[:, None]
    logs = np.pad(market.credit_shock.cumsum(axis=1), ((0, 0), (1, 0)))
    return CompleteScenarios(
        np.array(scenarios) + 1,
        tuple(funds),
        tuple(funds.values()),
        0.01 * scale * np.exp(0.05 * logs[:, None]),
        -0.005 * scale * market.credit_shock[:, None],
        market.treasury,
        market.equity_log_return,
        market.equity_variance,
    )


def write(blocks, layout, folder, **options):
    paths = write_scenarios(blocks, layout, folder / "set", warn=pytest.fail, **options)
    return [RawFile.from_path(path) for path in paths]


def read(files, on_progress=lambda done, total: None, **settings):
    scenarios, _ = open_scenarios(files, ScenarioOptions(**settings), on_progress)
    blocks = list(scenarios.blocks())
    assert np.concatenate([block.numbers for block in blocks]).tolist() == list(scenarios.numbers)
    assert set(blocks[0].values) == set(scenarios.series)
    return {key: np.concatenate([b.values[key] for b in blocks]) for key in scenarios.series}


def csv(frame, name="set.csv", **options):
    return [RawFile.from_bytes(name, frame.to_csv(index=False, **options).encode())]


@pytest.fixture(scope="module")
def tidy():
    return tidy_table(invented()).to_pandas()


@pytest.mark.parametrize("funds", [FUNDS, FUNDS | {"hy": 5.0, "loans": 2.0}])
@pytest.mark.parametrize("layout", ["parquet", "csv", "goes", "acli", "airg", "airg cumulative"])
def test_each_layout_round_trips(tmp_path, layout, funds):
    layout, _, cumulative = layout.partition(" ")
    blocks = [invented(part, 7, funds) for part in (range(700), range(700, 1030))]
    files = write(blocks, layout, tmp_path, cumulative=bool(cumulative))
    found = read(files, factors=cumulative or "monthly")
    whole = invented(range(1030), 7, funds)
    # GOES rounds yields to 8 decimals, and the four parts of an excess return to 10.
    rounding = {"goes": 2e-10, "airg": 1e-15}.get(layout, 0)

    def same(series, expected, tolerance=rounding):
        values = found[series][:, -expected.shape[1] :]
        np.testing.assert_allclose(values, expected, rtol=0, atol=tolerance)

    for place, fund in enumerate(funds):
        same(Series(Quantity.EXCESS_RETURN, fund), whole.excess_return[:, place])
        if layout not in ("goes", "airg"):
            same(Series(Quantity.SPREAD, fund), whole.spread[:, place])
        if layout != "acli":
            same(Series(Quantity.TOTAL_RETURN, fund), whole.corporate.total[:, place])
    if layout != "acli":
        same(EQUITY_LOG_RETURN, whole.equity_log_return)
        same(LONG_RATE, whole.treasury.par_yields([20])[:, 0], 25 * rounding)


def test_files_have_the_headers_that_other_programs_expect(tmp_path):
    def lines(layout):
        files = write([invented(months=360)], layout, tmp_path / layout)
        return {file.name: file.read_bytes().decode().splitlines() for file in files}

    acli, airg, goes = lines("acli"), lines("airg"), lines("goes")["set"]
    for name, start in (("CREDIT_SPREADS.csv", "1,0,0.01,"), ("EXCESS_RETURNS.csv", "1,1,")):
        assert acli[name][0] == '"// Scenario","Month","IG_1_5","IG_5_10","IG_Long","HY"'
        assert acli[name][1].startswith(start)
    assert [len(line.split(",")) for line in airg["LTCORP.csv"]] == [361] * 12
    header = goes[0].split(",")
    assert header[:3] == ["Scen", "TIME", "US Treasury 1 Month Yield - Spot"]
    assert header[67:69] == ["US Treasury 30 Year Yield - Coupon", "Short Inv Corp Bonds Price"]
    assert len(header) == 2 + 2 * 33 + 2 * 8


def test_a_curve_with_no_long_discount_factor_warns_and_writes_no_gap(tmp_path):
    yields = np.broadcast_to(np.array([0.05, 0.25])[:, None], (12, 2, 25))
    block = replace(invented(), treasury=TabulatedPaths((1.0, 30.0), yields))
    warnings = []
    write_scenarios([block], "goes", tmp_path / "goes.csv", warn=warnings.append)
    assert "no positive discount factor" in warnings[0]
    assert np.isfinite(pd.read_csv(tmp_path / "goes.csv")).all(axis=None)


def test_a_failed_export_leaves_nothing(tmp_path):
    def blocks():
        yield invented()
        raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        write(blocks(), "csv", tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("layout", ["parquet", "goes", "airg"])
def test_an_export_that_would_not_fit_stops_at_its_first_block(tmp_path, monkeypatch, layout):
    blocks = [invented(range(first, first + 50), 60) for first in range(0, 200, 50)]
    size = sum(file.size for file in write(blocks, layout, tmp_path / "whole"))

    def with_room(share):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=share * size))
        return write(waiting, layout, tmp_path / str(share), count=200)

    # The estimate repeats the first block's header or footer, a few percent of so small a block.
    waiting = iter(blocks)
    with pytest.raises(InputError, match=r"needs about \d+ MB"):
        with_room(0.95)
    assert len(list(waiting)) == 3
    assert not [path for path in (tmp_path / "0.95").rglob("*") if path.is_file()]
    waiting = iter(blocks)
    assert sum(file.size for file in with_room(1.05)) == size


def test_another_exports_files_in_the_folder_are_pointed_out(tmp_path):
    write([invented(funds=FUNDS | {"hy": 5.0})], "airg", tmp_path)
    warnings = []
    write_scenarios([invented()], "airg", tmp_path / "set", warn=warnings.append)
    assert "also holds HYGOV.csv" in warnings[0]


@pytest.mark.parametrize("kind", ["utf-8", "utf-16", "parquet"])
def test_reading_counts_up_to_its_total(tidy, monkeypatch, kind):
    monkeypatch.setattr(tables, "_BATCH_CHARACTERS", 50_000)
    monkeypatch.setattr(tables, "_BATCH_ROWS", 250)
    content = tidy.to_parquet() if kind == "parquet" else tidy.to_csv(index=False).encode(kind)
    reports = []
    read([RawFile.from_bytes("set", content)], on_progress=lambda *counts: reports.append(counts))
    total = reports[0][1]
    assert total >= 10
    assert reports == [(done, total) for done in range(total + 1)]


@pytest.mark.parametrize("layout", ["goes", "acli"])
@pytest.mark.parametrize("gap", ["_", " ", "-"])
def test_the_marks_between_a_headers_words_change_nothing(tmp_path, layout, gap):
    file = write([invented()], layout, tmp_path)[0]
    frame = pd.read_csv(file.open(), dtype=str).rename(columns={"HY": "High Yield"})
    frame.columns = frame.columns.str.replace(r"(?<=\w)[-_ ]+", gap, regex=True)
    found, expected = read(csv(frame.assign(Remarks="checked"), file.name)), read([file])
    assert found.keys() == expected.keys()
    for series, values in expected.items():
        np.testing.assert_array_equal(found[series], values)


@pytest.mark.parametrize("counters", [{"header": False}, {"index": False}])
def test_counters_in_an_airg_file_are_not_taken_for_yields(counters):
    text = pd.DataFrame(np.full((12, 25), 0.03)).to_csv(**counters)
    with pytest.raises(InputError, match="is 3, which cannot be over 2"):
        read([RawFile.from_bytes("UST_20y.csv", text.encode())])


def test_a_row_that_lacks_a_cell_is_not_read_out_of_line():
    text = "scenario,month,treasury_1y,treasury_20y,other\n1,0,.01,.03,0\n1,1,.03,0\n"
    with pytest.raises(InputError, match="line 3: has 4 cells where the table has 5"):
        read([RawFile.from_bytes("set.csv", text.encode())])


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.integers(0, 1000), st.sampled_from([",", ";", "\t"]))
def test_row_order_separator_and_spelling_change_nothing(tidy, seed, separator):
    shuffled = tidy.sample(frac=1, random_state=seed).rename(
        columns=lambda name: f" {name.upper()}"
    )
    text = shuffled.to_csv(index=False, sep=separator, decimal="," if separator == ";" else ".")
    untidy = f"Invented scenarios\r\n\r\n{text}{separator * 3}\n".encode("utf-16")
    found, expected = read([RawFile.from_bytes("set.csv", untidy)]), read(csv(tidy))
    assert found.keys() == expected.keys()
    for series, values in expected.items():
        np.testing.assert_array_equal(found[series], values)


def test_parquet_is_read_from_a_stream_that_cannot_seek(tidy):
    class Forward(io.BytesIO):
        def seekable(self):
            return False

    content = tidy.to_parquet()
    found = read([RawFile("set.parquet", len(content), lambda: Forward(content))])
    np.testing.assert_array_equal(found[Series(Quantity.SPREAD, "hy")], invented().spread[:, 3])


def test_names_map_a_vendors_headers_and_funds(tidy):
    theirs = tidy.rename(columns={"scenario": "Trial", "spread": "OAS"}).replace({"hy": "Junk"})
    with pytest.raises(InputError, match="no scenario column among Trial"):
        read(csv(theirs))
    found = read(csv(theirs), names={"trial": "scenario", "OAS": "spread", "Junk": "hy"})
    np.testing.assert_array_equal(found[Series(Quantity.SPREAD, "hy")], invented().spread[:, 3])


@pytest.mark.parametrize(("name", "first"), [("CREDIT_SPREADS.csv", 1), ("EXCESS_RETURNS.csv", 0)])
def test_acli_files_are_read_from_either_start(name, first):
    rows = "".join(f"7,{month},{month / 1000}\n" for month in range(first, 4))
    [values] = read(
        [RawFile.from_bytes(name, f'"// Scenario","Month","HY"\n{rows}'.encode())]
    ).values()
    np.testing.assert_array_equal(values, [[np.nan, 0.001, 0.002, 0.003]])


def cumulated(frame):
    return frame.groupby(["scenario", "fund"])["excess_return"].cumsum()


FAULTS = {
    "month 5 is missing from every scenario": lambda f: f[f.month != 5],
    "scenario 2, month 1, fund ig_5_10: the row is missing": lambda f: f.drop(126),
    "scenario 12, month 24, fund hy: the row is missing": lambda f: f[:-1],
    "scenario 2, month 1, fund ig_5_10: has duplicate rows": lambda f: pd.concat([f, f[126:127]]),
    "spread: is typically .* percent": lambda f: f.assign(spread=100 * f.spread),
    "spread: is typically .* basis points": lambda f: f.assign(spread=1e4 * f.spread),
    "excess_return: .* percent": lambda f: f.assign(excess_return=100 * f.excess_return),
    "treasury_20y: .* percent": lambda f: f.assign(treasury_20y=100 * f.treasury_20y),
    "holds gross factors": lambda f: f.assign(excess_return=1 + f.excess_return),
    "holds cumulative factors": lambda f: f.assign(excess_return=np.exp(cumulated(f))),
    "like a cumulative return": lambda f: f.assign(excess_return=cumulated(f)),
    'month 0, fund hy: "spread" holds no number': lambda f: f.assign(spread=f.spread.drop(75)),
    'line 77, column "spread": .* found "4%"': lambda f: f.replace({"spread": {0.04: "4%"}}),
    "expected whole numbers, found 0.0833333": lambda f: f.assign(month=f.month / 12),
    "months run from 202100": lambda f: f.assign(month=f.month + 202100),
    "differs between the funds' rows": lambda f: f.assign(equity_variance=f.spread),
    "cannot be under 0": lambda f: f.assign(equity_variance=-f.equity_variance),
    "none called fund": lambda f: f.drop(columns="fund"),
    "no series of use here": lambda f: f[["scenario", "month", "price_return"]],
    "no row of numbers": lambda f: f[:0],
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_caught_and_placed(tidy, message):
    with pytest.raises(InputError, match=message):
        read(csv(FAULTS[message](tidy)))


@pytest.mark.parametrize(("written", "stated"), [(True, "monthly"), (False, "cumulative")])
def test_the_wrong_kind_of_factor_is_caught(tmp_path, written, stated):
    files = write([invented()], "airg", tmp_path, cumulative=written)
    with pytest.raises(InputError, match=f"read as {stated} factors.*--factors"):
        read(files, factors=stated)


def test_files_of_different_sets_are_refused(tmp_path):
    spreads, returns = write([invented()], "acli", tmp_path / "a")
    _, fewer = write([invented(range(11))], "acli", tmp_path / "b")
    _, shorter = write([invented(months=12)], "acli", tmp_path / "c")
    for files, message in (
        ([spreads, fewer], "Scenario 12 is in only one"),
        ([spreads, shorter], "at step 12"),
        ([returns, fewer], "both hold ig_1_5 excess_return"),
    ):
        with pytest.raises(InputError, match=message):
            read(files)


def test_the_real_airg_files_give_total_and_government_returns_but_no_excess(real_file):
    paths = [real_file(f"airg_201312_{name}.csv") for name in ("LTCORP", "INTGOV")]
    files = [RawFile.from_path(path) for path in paths]
    with pytest.raises(InputError, match="--factors cumulative"):
        read(files, factors="monthly")
    found = read(files)
    assert list(map(str, found)) == ["ig_long total_return", "ig_5_10 government_return"]
    for path, returns in zip(paths, found.values(), strict=True):
        wealth = np.loadtxt(path, delimiter=",")[:, -1]
        np.testing.assert_allclose((1 + returns[:, 1:]).prod(axis=1), wealth, rtol=1e-12)


def test_funds_of_the_users_own_are_not_taken_for_others():
    labels = ["IG 1-5", "High Yield", "high_yield", "A", "A-"]
    assert [fund_named(label, {}) for label in labels] == ["ig_1_5", "hy", "high_yield", "a", "a-"]
    names = {"A-": "a_minus", "High Yield": "high_yield"}
    assert [fund_named(label, names) for label in labels[1:]] == [
        *("high_yield", "high_yield", "a", "a_minus")
    ]
