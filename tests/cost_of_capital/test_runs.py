import numpy as np
import pandas as pd
import pytest

from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.ratings import LETTERS
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.spreads import RatingModel
from creditesg.migration.generator import Generator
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

PAPER = f"inputs.transitions='{DATA / 'published/cost_of_capital_transitions.csv'}'"


@pytest.fixture
def run_of(calibrated, tmp_path):
    """A run as far as its scenarios, which these curves do not need."""
    return lambda config, *settings, **files: calibrated(
        *SMALL, *settings, config=config_in(tmp_path, config, **files)
    )


@pytest.fixture(scope="module")
def example(pipeline):
    return pipeline(*SMALL, config=EXAMPLE / "creditesg.toml")


def test_an_empty_section_gives_the_papers_tables(run_of):
    run = run_of("[cost_of_capital]", PAPER)
    curve = run.table("cost_of_capital_curve")
    parts = ["best_estimate", "contagion", "liquidity", "contagion_capital"]
    assert list(curve) == ["rating", "year", *parts]
    published = pd.read_csv(DATA / "published/cost_of_capital_tables.csv", index_col=[0, 1])
    for part in parts:
        # Just over half the last printed digit, as the paper's matrix is printed rounded too.
        suffix, tolerance = ("pct", 0.053) if "capital" in part else ("forward_pct", 0.006)
        table = published.loc[f"{part}_{suffix}"]
        ours = curve.pivot(index="year", columns="rating", values=part)[curve["rating"].unique()]
        assert np.abs(100 * ours.loc[table.index].to_numpy() - table.to_numpy()).max() < tolerance
    net = run.table("capital_offset").set_index("risk")["net"]
    assert net["contagion"] > 0
    assert net[["liquidity", "liquidity_sentiment"]].tolist() == pytest.approx([0, 0], abs=1e-10)
    rows = curve[curve["rating"] == "AA"]
    liability = run.table("liability_curve").set_index("term")["discount"][50]
    spread = (rows["best_estimate"] + rows["liquidity"]).sum()
    assert liability == pytest.approx(1.015**-100 * np.exp(-spread))
    assert "illustrative flat 3%" in notes(run)


def test_the_example_gives_back_the_parameters_it_was_simulated_with(example):
    outcome, run = example
    assert outcome.exit_code == 0
    fitted = run.table("cost_of_capital_parameters").dropna()
    simulated = [0.3, 0.12, 0.2, 1.2, 1, 0.9, 0.75, 0.6, 0.4, 0.25]
    assert (np.abs(fitted["value"] - simulated) < 3 * fitted["standard_error"]).all()
    errors = run.table("cost_of_capital_errors").query("sample == 'out_of_sample'")
    # The simulated errors are 2% of each spread, and spreads differ widely by term.
    assert (errors["rms_error"] < 0.04 * errors["mean_spread"]).all()
    assert run.table("cost_of_capital_diagnostics")["p_value"].min() > 0.001
    page = outcome.report.read_text()
    for title in ("forward spread of AA", "Assets beside liabilities"):
        assert title in page


def test_table_headers_are_capitalised(example):
    assert lower_case_headers(example[1], "cost_of_capital", "cost_of_capital_fit") == {"p-value"}


def test_numbers_lead_down_to_bonds_and_matrix_cells(example):
    _, run = example
    known = derivations(run)
    assert known.index.is_unique
    for name, tables in {
        "cost_of_capital.AA.10.liquidity": {"transitions", "cost_of_capital_spread_curves"},
        "cost_of_capital.net.liquidity": {"cost_of_capital_bonds", "cost_of_capital_cash_flows"},
    }.items():
        assert tables <= {rows["table"] for rows in sources(known, name)}
        assert {f"{table}_cells" for table in tables} <= set(run.artifacts)


def test_two_states_on_the_users_assets(run_of):
    config = """
        market.treasury = 0.04
        cost_of_capital = { assets = "held.csv", cash_flows = "owed.csv", two_state = {} }
    """
    held = "id,sector,rating,market value,coupon,maturity\nz,Treasury,BBB,1000,0,2031-12-31\n"
    run = run_of(config, held=held, owed="term,amount\n10,1000\n")
    capital = run.table("capital_offset").set_index("risk")
    shock = 1 - np.exp(-0.002 * 0.5 * 10)
    value = 1000 / 1.02**20 * np.exp(-0.0025 * 10 - 0.1 * (10 - shock / 0.001))
    assert capital.at["contagion", "net"] == pytest.approx(1000 * 0.02 * 0.5)
    assert capital.at["liquidity", "net"] == pytest.approx((1000 - value) * shock)
    assert "a government's, but charged as corporates" in notes(run)
    assert "not rated AA, but two_state" in notes(run)


def test_an_unrated_asset_takes_the_capital_of_the_rating_chosen(run_of):
    held = "id,market value,coupon,maturity\nz,1000,0,2031-12-31\n"
    run = run_of("cost_of_capital = { assets = 'held.csv', unrated = 'Baa1' }", PAPER, held=held)
    published = pd.read_csv(DATA / "published/cost_of_capital_tables.csv", index_col=[0, 1])
    contagion = run.table("capital_offset").set_index("risk").at["contagion", "assets"]
    # The paper prints percent to one decimal.
    expected = published.loc[("contagion_capital_pct", 10)].iloc[3]
    assert contagion / 10 == pytest.approx(expected, abs=0.053)
    assert "no rating, so taken as BBB+" in notes(run)


def test_each_date_of_bond_prices_gives_its_cost(run_of):
    entries = run_of("").table("generator").itertuples(index=False)
    model = RatingModel(LETTERS, Generator.from_entries(entries).intensities[:-1, :-1])

    def zeros(year, cost, treasury):
        process = CostOfCapital(cost, 0.2, 0.075, 0.5).risk_neutral(0.05)
        prices = 100 * np.exp(-model.decompose(10, process).total[0]) / (1 + treasury / 2) ** 20
        rows = [f"{r},0,{year + 10}-06-15,{prices[i]:.8f}" for r, i in (("A-", 2), ("Baa1", 3))]
        return "\n".join(["rating,coupon,maturity,price", *rows])

    config = """
        inputs.yields = "treasury.csv"
        cost_of_capital.repaired_generator = true
        [cost_of_capital.calibration]
        bonds = { 2020-06-15 = "early.csv", 2021-06-15 = "late.csv" }
        fixed = ["reversion", "long_run", "volatility", "parameter_shock", "recovery"]
    """
    treasury = "Date,2 Yr,30 Yr\n2020-06-15,1,1\n2020-06-30,2,2\n2021-06-14,3,3\n2021-06-30,4,4\n"
    files = {"early": zeros(2020, 0.4, 0.01), "late": zeros(2021, 0.15, 0.03), "treasury": treasury}
    run = run_of(config, **files)
    path = run.table("cost_of_capital_path")
    assert path["cost"].tolist() == pytest.approx([0.4, 0.15], abs=1e-6)
    assert path["out_of_sample_cost"].iat[1] == pytest.approx(0.15, abs=1e-6)
    assert "is that of 2021-06-15" in notes(run)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("[cost_of_capital.calibration]", "has nothing to fit"),
        ("cost_of_capital.recovery = { AA = 0.4 }", "for each of AAA, AA, A"),
        ("cost_of_capital.process.reversion = 0.05", "no faster than its sentiment shock"),
    ],
)
def test_what_cannot_be_built_is_bad_input(run_of, config, message):
    with pytest.raises(InputError, match=message):
        run_of(config)


@pytest.mark.parametrize(
    "setting",
    [
        "cost_of_capital.cost=10",
        "cost_of_capital.recovery=50",
        "cost_of_capital.rating='good'",
        "cost_of_capital={cost=0.2, calibration={}}",
        "cost_of_capital.calibration={terms={AA=5}, spreads='a.csv'}",
        "cost_of_capital={two_state={}, parameter_shock=0.5}",
    ],
)
def test_percent_for_decimals_and_idle_settings_are_refused(setting):
    with pytest.raises(InputError, match=setting.partition("=")[0]):
        load_config(None, [setting])


def test_real_spreads_put_the_dearest_capital_in_the_crisis(run_of, real_file):
    spreads = real_file("ice_ratings_monthly.xlsx")
    run = run_of(f"inputs.oas = '{spreads}'\n[cost_of_capital.calibration]")
    dearest = run.table("cost_of_capital_path").nlargest(6, "cost")["date"]
    assert dearest.iat[0] == pd.Timestamp("2008-11-30")
    assert dearest.between("2008-10-01", "2009-03-31").all()
    errors = run.table("cost_of_capital_errors").query("sample == 'out_of_sample'")
    assert errors["quotes"].tolist() == [*[98] * 7, 686]
    assert "does not move as its process says" in notes(run)
