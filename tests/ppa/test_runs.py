from datetime import date

import numpy as np
import pandas as pd
import pytest

from creditesg.common.errors import InputError
from schemas.config.loading import load_config
from tests.bonds.runs import (
    EXAMPLE,
    SMALL,
    config_in,
    derivations,
    lower_case_headers,
    notes,
    sources,
)

BONDS = """id,rating,coupon,maturity,yield,amount outstanding
<b>only</b>,AA,0.5%,2026-12-31,-0.4%,500000000
gone,AAA,3%,2021-06-30,1%,500000000
"""


@pytest.fixture
def run_of(calibrated, tmp_path):
    """A run as far as its scenarios, which these curves do not need."""
    return lambda config, *settings, **files: calibrated(
        *SMALL, *settings, config=config_in(tmp_path, config, **files)
    )


@pytest.fixture(scope="module")
def example(pipeline):
    return pipeline(*SMALL, config=EXAMPLE / "creditesg.toml")


def test_the_report_draws_the_bonds_under_capitalised_headers(example):
    outcome, run = example
    assert "Bonds round their curves" in outcome.report.read_text()
    assert not lower_case_headers(run, "ppa", "liability_index")


def test_every_bond_of_the_example_is_used_or_has_a_reason(example):
    _, run = example
    ids = pd.concat([run.table("ppa_selection")["id"], run.table("ppa_excluded")["id"]])
    assert sorted(ids) == sorted(pd.read_csv(EXAMPLE / "simulated_bonds.csv")["id"])
    value = run.table("ppa_valuation").set_index("curve")["present_value"]
    assert (
        value["investable"] > value["ppa"] == run.table("liability_index")["present_value"].iat[-1]
    )


def test_numbers_lead_down_to_bonds(example):
    _, run = example
    known = derivations(run)
    assert known.index.is_unique
    [rows] = sources(known, "ppa.7-15.rate")
    assert rows["where"]["id"] == run.table("ppa_selection").query("cell == '7-15'")["id"].tolist()
    for name, tables in {
        "spline.present_value": {"ppa_bonds", "ppa_cash_flows"},
        "investable.duration": {"ppa_bonds", "ppa_cash_flows"},
        "liability_index.2020-12-31.2021-12-31": {"ppa_bonds", "ppa_yield_curves"},
    }.items():
        assert tables <= {rows["table"] for rows in sources(known, name)}
        assert {f"{table}_cells" for table in tables} <= set(run.artifacts)


def test_one_live_bond_with_a_negative_yield(pipeline, tmp_path):
    config = "as_of = 2021-12-31\n[ppa]\nbonds = 'bonds.csv'\ncash_flows = 'owed.csv'"
    outcome, run = pipeline(
        *SMALL, config=config_in(tmp_path, config, bonds=BONDS, owed="term,amount\n10,100\n")
    )
    assert run.table("ppa_curve")["spot"].to_numpy() == pytest.approx(-0.004, abs=1e-9)
    assert run.table("ppa_valuation")["present_value"].to_numpy() == pytest.approx(100 / 0.998**20)
    assert run.table("ppa_excluded").to_numpy().tolist() == [["gone", "matured"]]
    for text in ("No AAA or A bond", "No PPA bond has 0.5-1.5, 1.5-3, 7-15, 15-30", "investable"):
        assert text in notes(run)
    assert "&lt;b&gt;only" in outcome.report.read_text()


def test_a_list_of_which_no_bond_qualifies_is_bad_input(run_of):
    with pytest.raises(InputError, match="None of the list's 160 bonds qualifies"):
        run_of("ppa.minimum_amount = 1e12")


@pytest.mark.parametrize(
    "setting",
    [
        "ppa.money_market={three_months=5.3, six_months=5.4, twelve_months=5.5}",
        "ppa.periods=[[2021-12-31, 2020-12-31]]",
    ],
)
def test_percent_for_decimals_and_reversed_periods_are_refused(setting):
    with pytest.raises(InputError, match=setting.partition("=")[0]):
        load_config(None, [setting])


def test_real_bonds_give_curves_near_the_treasurys(run_of, real_file):
    day = date(2023, 9, 22)
    bonds = real_file(f"bonds_rated_{day}.csv")
    run = run_of(f"as_of = {day}\n[ppa]\nweights = 'equal'\nbonds = '{bonds}'")
    terms = [2, 5, 10, 20, 30]
    files = [pd.read_csv(real_file(f"HQMCB{term}YR.csv"), index_col=0) for term in terms]
    hqm = np.array([file.loc["2023-09-01"].item() for file in files]) / 100
    spots = run.table("ppa_curve").pivot(index="term", columns="curve", values="spot").loc[terms]
    # Another sample of the same market: within the scatter of these bonds round their own curve.
    scatter = run.table("ppa_selection")["yield_error"].std()
    assert np.abs(spots["spline"] - hqm).max() < scatter < 0.004
    assert (spots["ppa"] < spots["spline"]).all()
    assert "For 98 of 974 PPA bonds" in notes(run)
