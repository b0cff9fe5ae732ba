import json
import re
from datetime import date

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

EXAMPLE = DATA / "examples/curves"
PAPER = f"inputs.transitions='{DATA / 'published/cost_of_capital_transitions.csv'}'"
SMALL = ("simulation.scenarios=100", "simulation.months=12")


@pytest.fixture
def run_of(pipeline, tmp_path):
    def start(config, *settings, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "creditesg.toml").write_text(config)
        return pipeline(*SMALL, *settings, config=tmp_path / "creditesg.toml")

    return start


@pytest.fixture(scope="module")
def example(pipeline):
    return pipeline(*SMALL, config=EXAMPLE / "creditesg.toml")


def notes(run):
    return "\n".join(note["text"] for step in run.steps for note in step.notes)


def derivations(run):
    tables = [run.workspace.artifacts.frame(s.derivations) for s in run.steps if s.derivations]
    return pd.concat(tables).set_index("name")


def sources(known, name):
    """The rows at the foot of a number's derivation, whose every term must itself be derived."""
    rows = json.loads(known.at[name, "rows"])
    for term in json.loads(known.at[name, "terms"]).values():
        if "name" in term:
            assert known.at[term["name"], "value"] == term["value"]
            rows += sources(known, term["name"])
    return rows


def test_an_empty_section_gives_the_papers_tables(run_of):
    _, run = run_of("[cost_of_capital]", PAPER)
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
    own = curve[curve["rating"] == "AA"]
    liability = run.table("liability_curve").set_index("term")["discount"][50]
    spread = (own["best_estimate"] + own["liquidity"]).sum()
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
    for title in ("Bonds round their curves", "forward spread of AA", "Assets beside liabilities"):
        assert title in page


def test_table_headers_are_capitalised(example):
    _, run = example
    names = ("ppa", "liability_index", "cost_of_capital", "cost_of_capital_fit")
    page = "".join(html for name in names for html in run.table(f"{name}_sections")["html"])
    assert set(re.findall(r"<th [^>]*>([a-z][^<]*|)</th>", page)) == {"p-value"}


def test_every_bond_of_the_example_is_used_or_has_a_reason(example):
    _, run = example
    ids = pd.concat([run.table("ppa_selection")["id"], run.table("ppa_excluded")["id"]])
    assert sorted(ids) == sorted(pd.read_csv(EXAMPLE / "simulated_bonds.csv")["id"])
    value = run.table("ppa_valuation").set_index("curve")["present_value"]
    assert (
        value["investable"] > value["ppa"] == run.table("liability_index")["present_value"].iat[-1]
    )


def test_numbers_lead_down_to_bonds_and_matrix_cells(example):
    _, run = example
    known = derivations(run)
    assert known.index.is_unique
    [rows] = sources(known, "ppa.7-15.rate")
    assert rows["where"]["id"] == run.table("ppa_selection").query("cell == '7-15'")["id"].tolist()
    for name, tables in {
        "spline.present_value": {"ppa_bonds", "ppa_cash_flows"},
        "investable.duration": {"ppa_bonds", "ppa_cash_flows"},
        "liability_index.2020-12-31.2021-12-31": {"ppa_bonds", "ppa_yield_curves"},
        "cost_of_capital.AA.10.liquidity": {"transitions", "cost_of_capital_spread_curves"},
        "cost_of_capital.net.liquidity": {"cost_of_capital_bonds", "cost_of_capital_cash_flows"},
    }.items():
        assert tables <= {rows["table"] for rows in sources(known, name)}
        assert {f"{table}_cells" for table in tables} <= set(run.artifacts)


BONDS = """id,rating,coupon,maturity,yield,amount outstanding
<b>only</b>,AA,0.5%,2026-12-31,-0.4%,500000000
gone,AAA,3%,2021-06-30,1%,500000000
"""


def test_one_live_bond_with_a_negative_yield(run_of):
    config = "as_of = 2021-12-31\n[ppa]\nbonds = 'bonds.csv'\ncash_flows = 'owed.csv'"
    outcome, run = run_of(config, bonds=BONDS, owed="term,amount\n10,100\n")
    assert run.table("ppa_curve")["spot"].to_numpy() == pytest.approx(-0.004, abs=1e-9)
    assert run.table("ppa_valuation")["present_value"].to_numpy() == pytest.approx(100 / 0.998**20)
    assert run.table("ppa_excluded").to_numpy().tolist() == [["gone", "matured"]]
    for said in ("No AAA or A bond", "No PPA bond has 0.5-1.5, 1.5-3, 7-15, 15-30", "investable"):
        assert said in notes(run)
    assert "&lt;b&gt;only" in outcome.report.read_text()


def test_two_states_on_the_users_assets(run_of):
    config = """
        market.treasury = 0.04
        cost_of_capital = { assets = "held.csv", cash_flows = "owed.csv", two_state = {} }
    """
    held = "id,sector,rating,market value,coupon,maturity\nz,Treasury,BBB,1000,0,2031-12-31\n"
    _, run = run_of(config, held=held, owed="term,amount\n10,1000\n")
    capital = run.table("capital_offset").set_index("risk")
    shock = 1 - np.exp(-0.002 * 0.5 * 10)
    value = 1000 / 1.02**20 * np.exp(-0.0025 * 10 - 0.1 * (10 - shock / 0.001))
    assert capital.at["contagion", "net"] == pytest.approx(1000 * 0.02 * 0.5)
    assert capital.at["liquidity", "net"] == pytest.approx((1000 - value) * shock)
    assert "a government's, but charged as corporates" in notes(run)
    assert "not rated AA, but two_state" in notes(run)


def test_an_unrated_asset_takes_the_capital_of_the_rating_chosen(run_of):
    held = "id,market value,coupon,maturity\nz,1000,0,2031-12-31\n"
    _, run = run_of("cost_of_capital = { assets = 'held.csv', unrated = 'Baa1' }", PAPER, held=held)
    published = pd.read_csv(DATA / "published/cost_of_capital_tables.csv", index_col=[0, 1])
    contagion = run.table("capital_offset").set_index("risk").at["contagion", "assets"]
    # The paper prints percent to one decimal.
    expected = published.loc[("contagion_capital_pct", 10)].iloc[3]
    assert contagion / 10 == pytest.approx(expected, abs=0.053)
    assert "no rating, so taken as BBB+" in notes(run)


def test_each_date_of_bond_prices_gives_its_cost(run_of, pipeline):
    entries = pipeline(*SMALL)[1].table("generator").itertuples(index=False)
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
    _, run = run_of(config, **files)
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
        ("ppa.minimum_amount = 1e12", "None of the list's 160 bonds qualifies"),
    ],
)
def test_what_cannot_be_built_is_bad_input(run_of, config, message):
    outcome, _ = run_of(config)
    assert outcome.exit_code == 2
    assert message in outcome.error


@pytest.mark.parametrize(
    "setting",
    [
        "cost_of_capital.cost=10",
        "cost_of_capital.recovery=50",
        "cost_of_capital.rating='good'",
        "cost_of_capital={cost=0.2, calibration={}}",
        "cost_of_capital={two_state={}, parameter_shock=0.5}",
        "ppa.money_market={three_months=5.3, six_months=5.4, twelve_months=5.5}",
        "ppa.periods=[[2021-12-31, 2020-12-31]]",
    ],
)
def test_percent_for_decimals_and_idle_settings_are_refused(setting):
    with pytest.raises(InputError, match=setting.partition("=")[0]):
        load_config(None, [setting])


def test_real_bonds_give_curves_near_the_treasurys(run_of, real_file):
    day = date(2023, 9, 22)
    bonds = real_file(f"bonds_rated_{day}.csv")
    _, run = run_of(f"as_of = {day}\n[ppa]\nweights = 'equal'\nbonds = '{bonds}'")
    terms = [2, 5, 10, 20, 30]
    files = [pd.read_csv(real_file(f"HQMCB{term}YR.csv"), index_col=0) for term in terms]
    hqm = np.array([file.loc["2023-09-01"].item() for file in files]) / 100
    spots = run.table("ppa_curve").pivot(index="term", columns="curve", values="spot").loc[terms]
    # Another sample of the same market: within the scatter of these bonds round their own curve.
    scatter = run.table("ppa_selection")["yield_error"].std()
    assert np.abs(spots["spline"] - hqm).max() < scatter < 0.004
    assert (spots["ppa"] < spots["spline"]).all()
    assert "For 98 of 974 PPA bonds" in notes(run)


def test_real_spreads_put_the_dearest_capital_in_the_crisis(run_of, real_file):
    spreads = real_file("ice_ratings_monthly.xlsx")
    _, run = run_of(f"inputs.oas = '{spreads}'\n[cost_of_capital.calibration]")
    dearest = run.table("cost_of_capital_path").nlargest(6, "cost")["date"]
    assert dearest.iat[0] == pd.Timestamp("2008-11-30")
    assert dearest.between("2008-10-01", "2009-03-31").all()
    errors = run.table("cost_of_capital_errors").query("sample == 'out_of_sample'")
    assert errors["quotes"].tolist() == [*[98] * 7, 686]
    assert "does not move as its process says" in notes(run)
