import csv
import html
import json
import pickle
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pydantic import ValidationError

from creditesg.audit.reproduction import DIFFERENT, StepResult
from creditesg.audit.verification import _correction_notes
from creditesg.common.bundled import DATA
from creditesg.lineage.chunks import ChunkJob
from creditesg.market.model import Market
from creditesg.market.table import market_to_table
from creditesg.portfolio import allocation, outcomes
from creditesg.portfolio.sensitivities import ASSUMPTIONS
from flows.pipeline import build_plan
from schemas.config.loading import load_config
from schemas.portfolio import PortfolioConfig
from tasks.market.tables import MarketTables
from tasks.portfolio.calibrate import _mild_rates, _mild_spreads
from tests.cases import CASES
from tests.partial_runs import run_for

SMALL = ("simulation.scenarios=200", "simulation.months=12")
MINIMAL = """id,rating,market_value,coupon,maturity,duration
a,AA-,1000,0.03,2031-12-31,12
b,Baa2,2000,0.04,2028-06-15,6
c,,500,0.06,2022-06-30,0.4
d,CCC,100,0.09,2026-12-31,
"""
MILD_RATES = "too small for a one-year VaR"
AWKWARD = ["=1+1", "<script>alert(1)</script>", "@SUM(A1)"]


@pytest.fixture(scope="module")
def run_on(pipeline, tmp_path_factory):
    def run(bonds, *settings):
        folder = tmp_path_factory.mktemp("portfolio")
        (folder / "bonds.csv").write_text(bonds, "utf-8")
        (folder / "creditesg.toml").write_text('[portfolio]\nholdings = "bonds.csv"\n', "utf-8")
        return pipeline(*SMALL, *settings, config=folder / "creditesg.toml")

    return run


@pytest.fixture(scope="module")
def minimal(run_on):
    return run_on(MINIMAL)


@pytest.fixture(scope="module")
def example(pipeline):
    config = DATA / "examples/portfolio/creditesg.toml"
    # The funds, which the portfolio does not use, then revert too quickly for the Academy.
    settings = ("simulation.scenarios=700", "portfolio.level=0.97", "calibration.beta=0.1")
    return pipeline(*SMALL, *settings, config=config)


def page_of(outcome):
    return html.unescape(outcome.report.read_text("utf-8"))


def test_a_minimal_list_alone_gives_its_capital(minimal):
    outcome, run = minimal
    capital = run.table("spread_capital")
    assert list(capital.columns) == ["regime", "id", "capital"]
    by_regime = capital.pivot(index="id", columns="regime", values="capital")
    # The file's durations count where given. The unrated bond stays unrated, floored at a year.
    assert by_regime["article_176"][:3].tolist() == pytest.approx([95, 280, 15])
    assert by_regime["qis5"][:3].tolist() == pytest.approx([132, 300, 15])
    last = run.table("portfolio_holdings").iloc[3]
    assert 3.5 < last["duration"] < 4.5
    assert by_regime.loc["d"].tolist() == pytest.approx([7.5 * last["duration"]] * 2)
    page = page_of(outcome)
    for text in ("modelled as BB", "priced on the model's curves", "rough"):
        assert text in page
    assert "market total leaves out interest rate risk" in page
    assert "2015/35, as it stands until 29 January 2027" in page
    assert MILD_RATES in page
    assert "a year like 2008" in page


def test_a_treasury_on_the_real_curve_is_warned_of_its_mild_rates(calibrated, real_file):
    curve = real_file("treasury_par_yield_curve_1990_2024.csv")
    holdings = CASES / "bonds_treasury.csv"
    run = calibrated("as_of=2021-10-31", f"inputs.yields={curve}", f"portfolio.holdings={holdings}")
    assert any(MILD_RATES in note["text"] for step in run.steps for note in step.notes)


@pytest.mark.parametrize(
    ("rates", "supplied", "warned"),
    [(Market(), False, True), (Market(), True, False), (Market(0.03), False, False)],
)
def test_only_the_academys_rates_are_called_mild(rates, supplied, warned):
    extent = pd.DataFrame({"has_rates": [supplied]})
    market = MarketTables(market_to_table(rates), SimpleNamespace(extent=extent))
    assert bool(_mild_rates(market)) == warned


@pytest.mark.parametrize("treasury", ["airg", "normal"])
@pytest.mark.parametrize("whole", [False, True])
def test_only_yields_with_a_whole_curve_let_prices_narrow_spreads(
    shared_workspace, tmp_path, treasury, whole
):
    rows = ["DATE,DGS10,DGS1,DGS20", "2021-11-30,1.43,0.24,1.85", "2021-12-31,1.52,0.39,1.94"]
    text = "".join(",".join(row.split(",")[: 4 if whole else 2]) + "\n" for row in rows)
    (path := tmp_path / "yields.csv").write_text(text, "utf-8")
    settings = (f"inputs.yields='{path}'", f"market.treasury={treasury}", "as_of=2021-12-31")
    run = run_for(shared_workspace, ["market_parameters"], *settings)
    assert MarketTables(run.table("market_parameters"), None).has_given_curve == whole


@pytest.mark.parametrize(
    ("model", "target", "cause"),
    [
        ("modulated", "one_year", None),
        ("eigenvalue", "academy", None),
        ("modulated", "criteria", "30-year targets"),
        ("jlt_cir", "academy", "30-year targets"),
        ("jlt", "academy", "no spread risk"),
        ("eigenvalue", "one_year", "ignores migration.target"),
    ],
)
def test_spreads_that_are_too_mild_for_a_year_are_warned_of(model, target, cause):
    assert [cause in note.text for note in _mild_spreads(model, target)] == [True] * bool(cause)


def test_allocations_sum_to_measures_that_the_stored_paths_bear_out(example):
    _, run = example
    paths = run.table("portfolio_paths")
    surplus = paths.pivot(index="scenario", columns="month", values="surplus")
    losses = np.sort(surplus[0] - surplus[12])
    expected = [losses[-22], losses[-21:].mean()]
    total = run.table("portfolio_risk").set_index(["risk", "measure"])["value"]["total"]
    assert total[["var", "tvar"]].tolist() == pytest.approx(expected, rel=1e-12)
    sums = run.table("portfolio_allocation").groupby("by")[["var", "tvar"]].sum()
    assert sorted(sums.index) == ["holding", "rating", "risk", "sector"]
    assert sums.to_numpy() == pytest.approx(np.tile(expected, (4, 1)), rel=1e-11)


def test_shares_by_risk_are_the_tails_own_means(example):
    _, run = example
    tail = run.table("portfolio_outcomes").nlargest(21, "loss").mean()
    shares = run.table("portfolio_allocation").set_index(["by", "name"])["tvar"]
    assert shares["holding", "(liabilities)"] == pytest.approx(tail["liability_loss"])
    tail["interest_rate"] -= tail["liability_loss"]
    assert shares["risk"].tolist() == pytest.approx((-tail[shares["risk"].index]).tolist())


def test_migrations_on_the_modulated_model_match_its_matrices(example):
    moves = example[1].table("portfolio_migrations")
    z = (moves["simulated"] - moves["expected"]) / moves["standard_error"]
    # Some thirty cells, each of which passes four standard errors once in 16,000 runs.
    assert len(z) > 25
    assert z.abs().max() < 4


def test_the_fixed_matrix_flatters_the_portfolio_and_limits_hold(example):
    _, run = example
    frontier = run.table("portfolio_frontier").set_index(["matrix", "point"])
    held = frontier.loc["fixed", 0]
    assert held["tvar"] < held["stochastic_tvar"] == frontier.loc[("stochastic", 0), "tvar"]
    weights = run.table("portfolio_frontier_weights").query("point > 0")
    assert weights.groupby(["matrix", "point"])["weight"].sum().tolist() == pytest.approx([1] * 22)
    junk = weights[weights["asset_class"].isin(["BB", "B"])].groupby(["matrix", "point"])["weight"]
    assert junk.sum().max() <= 0.15 + 1e-9
    assert weights.query("asset_class == 'equity'")["weight"].max() == pytest.approx(0.1)


def test_the_report_opens_its_portfolio_part_with_a_summary(example):
    outcome, run = example
    sections = run.table("portfolio_sections").sort_values("order", kind="stable")
    summary = html.unescape(sections["html"].iloc[0])
    var = run.table("portfolio_risk").set_index(["risk", "measure"]).loc["total", "var"]
    capital = run.table("market_capital").set_index(["regime", "risk"])["capital"]
    by_risk = run.table("portfolio_allocation").query("by == 'risk'").nlargest(3, "var")["var"]
    changes = run.table("portfolio_sensitivities").set_index("assumption")
    for amount in (*var, capital["article_176", "total"], *by_risk, *changes["var_change"][1:]):
        assert f"{amount:,.0f}" in summary
    assert set(changes.index) == {"none", *ASSUMPTIONS}
    assert var["lower"] < changes.at["none", "var"] < var["upper"]
    assert "Portfolio: summary" in page_of(outcome)


def test_verify_names_the_corrections_for_a_run_from_before_them(example):
    steps, differing = example[1].steps, [StepResult("simulate.portfolio", DIFFERENT)]
    older = [step for step in steps if step.name != "simulate.portfolio_sensitivities"]
    assert _correction_notes(SimpleNamespace(steps=steps), differing) == []
    [note] = _correction_notes(SimpleNamespace(steps=older), differing)
    assert "default at their own rates" in note


def test_an_export_does_not_pass_for_one_that_meets_the_academys_criteria(example, cli, tmp_path):
    _, run = example
    where = ("--workspace", run.workspace.root, "--run", run.run_id)
    cli("export", "--out", tmp_path / "set.csv", *where)
    manifest = json.loads((tmp_path / "set.csv.manifest.json").read_text("utf-8"))
    assert manifest["status"] == "accepted"
    assert "the fund model fails 4 of the criteria." in manifest["warnings"]
    assert any("to the Academy's criteria" in text for text in manifest["warnings"])


def test_the_example_says_that_it_is_simulated(example):
    assert "SIMULATED DATA: simulated_holdings.csv" in page_of(example[0])


def test_the_example_has_its_charges_and_fitting_liabilities(example):
    for warning in ("market total leaves out", "The payments of portfolio.liabilities"):
        assert warning not in page_of(example[0])


def test_users_text_stays_text_under_another_model(run_on):
    rows = [f"{text},{text},{text},BBB,100,5,2030-01-15" for text in AWKWARD]
    matured = [f"{text},{text},x,BBB,100,5,2020-01-15" for text in AWKWARD]
    header = "id,issuer,sector,rating,market_value,coupon,maturity"
    settings = ('portfolio.model="jlt"', "portfolio.frontier=false")
    outcome, _ = run_on("\n".join([header, *rows, *matured]), *settings)

    page = outcome.report.read_text("utf-8")
    assert "scenarios of the jlt model" in page
    assert "<script" not in page
    assert "<td>&lt;script&gt;alert(1)&lt;/script&gt;</td>" in page
    book = openpyxl.load_workbook(outcome.report.parent / "workbook.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    for name in ("portfolio_holdings", "portfolio_allocation", "spread_capital", "bonds_left_out"):
        assert set(AWKWARD) <= {cell.value for row in book[name] for cell in row}
        with (outcome.report.parent / f"{name}.csv").open(encoding="utf-8") as file:
            values = {value for row in csv.reader(file) for value in row}
        assert {"'=1+1", AWKWARD[1], "'@SUM(A1)"} <= values
        assert not [value for value in values if value.startswith(("=", "@"))]


def test_chunks_survive_the_trip_to_a_worker(run_on, minimal, monkeypatch):
    sent, direct = [], ChunkJob.__call__

    def after_pickling(job):
        sent.append(job.scenarios)
        return direct(pickle.loads(pickle.dumps(job)))

    monkeypatch.setattr(ChunkJob, "__call__", after_pickling)
    # A setting that has no effect within a year, but makes every step run again.
    there = run_on(MINIMAL, "portfolio.rebalance_months=24")[1]
    assert len(sent) == 4
    for name in ("portfolio_paths", "portfolio_allocation", "portfolio_frontier"):
        assert there.artifact(name) == minimal[1].artifact(name)


def test_a_long_lists_smaller_batches_change_no_figure(run_on, minimal, monkeypatch):
    for module in (outcomes, allocation):
        monkeypatch.setattr(module, "batches", lambda _, chunk: [chunk[:100], chunk[100:]])
    # As above, a setting with no effect.
    batched = run_on(MINIMAL, "portfolio.rebalance_months=36")[1]
    for name in ("portfolio_paths", "portfolio_migrations", "portfolio_frontier"):
        assert batched.artifact(name) == minimal[1].artifact(name)
    ours, whole = (run.table("portfolio_allocation") for run in (batched, minimal[1]))
    assert ours[["var", "tvar"]].to_numpy() == pytest.approx(whole[["var", "tvar"]], rel=1e-12)


def test_the_space_expected_is_about_what_the_files_take(example):
    def expected_bytes(config):
        loaded = load_config(config, [*SMALL, "simulation.scenarios=500"])
        return build_plan(loaded.config).expected_bytes

    run = example[1]
    store = run.workspace.artifacts
    names = ("paths", "outcomes", "class_returns", "moves", "fixed_returns")
    # The first part of each is a whole chunk of 500 scenarios.
    firsts = [store.parts(run.artifact(f"portfolio_{name}")).hashes[0] for name in names]
    size = sum(store.path(part, "table").stat().st_size for part in firsts)
    added = expected_bytes(DATA / "examples/portfolio/creditesg.toml") - expected_bytes(None)
    # Too little would let the disk fill; much too much would refuse a run that fits.
    assert size <= added <= 1.2 * size


def test_a_limit_on_no_class_stops_the_run_before_its_scenarios(run_on):
    outcome, _ = run_on(MINIMAL, "portfolio.limits.junk=0.1")
    assert "portfolio.limits.junk: there is no such class" in outcome.error
    assert {step.name: step.status for step in outcome.steps}["simulate.portfolio"] == "skipped"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"months": 10, "step_months": 3}, "multiple of step_months"),
        ({"cash_weight": 0.6, "equity_weight": 0.4}, "leave some weight"),
        ({"equity_share": 0.9}, "sum to less than 1"),
        ({"recovery_link": 0.5}, "no effect"),
        ({"months": "12"}, "valid integer"),
        ({"level": 99.5}, "less than 1"),
        ({"recoveries": {"subordinated": {"mean": 0.1, "deviation": 0.4}}}, "keep the deviation"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        PortfolioConfig(**settings)


@pytest.mark.parametrize(
    ("name", "as_of", "count", "phrases"),
    [
        ("bonds_lqd_holdings.csv", "2025-12-17", 3002, ["USD CASH", "Every holding: no rating"]),
        ("bonds_rated_2023-09-22.csv", "2023-09-22", 2341, ["second best", "par of 1,000,000"]),
    ],
)
def test_real_lists_go_from_file_to_report(pipeline, real_file, name, as_of, count, phrases):
    outcome, run = pipeline(
        *SMALL,
        f"as_of={as_of}",
        f"portfolio.holdings='{real_file(name)}'",
        "portfolio.step_months=12",
        "market.start_curve={1y = 0.04, 10y = 0.042, 20y = 0.048}",
    )
    holdings, listed = run.table("portfolio_holdings"), run.table("bonds")
    assert len(holdings) == count
    assert holdings["model_value"].to_numpy() == pytest.approx(holdings["market_value"], rel=1e-12)
    # The lists round yields to 1 bp, coupons to 1 bp and prices to a cent.
    gaps = (holdings["yield_to_maturity"] - listed["yield_to_maturity"]).abs()
    assert gaps.median() < 1e-4
    assert all(text in page_of(outcome) for text in phrases)
