"""Normal rates: their fit, their law, and their record on the Treasury's par curve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditesg.audit.explanation import explain
from creditesg.bonds.treasury import ParCurve
from creditesg.common.bundled import DATA
from creditesg.common.notes import ON_EXPORT
from creditesg.market.grid import grid_of, market_table
from creditesg.market.model import Market
from creditesg.market.normal_rates import (
    FACTORS,
    TENORS,
    NormalPaths,
    NormalRates,
    curve_changes,
    fit_loadings,
)
from creditesg.market.table import market_from_table
from flows.pipeline import build_plan
from schemas.config.loading import load_config
from tests.cases import CASES
from tests.market.treasury_history import PAR_YIELDS, treasury_history
from tests.partial_runs import run_for

NORMAL = ("market.treasury=normal", "simulation.months=12")
NEGATIVE = ParCurve((1.0, 5.0, 10.0, 20.0, 30.0), (-0.007, -0.007, -0.004, 0.001, 0.002))
SCENARIOS = 20_000


@pytest.fixture(scope="module")
def changes():
    return curve_changes(treasury_history())


@pytest.fixture(scope="module")
def market(changes):
    return Market(NormalRates.of(NEGATIVE, fit_loadings(changes.to_numpy())))


@pytest.fixture(scope="module")
def paths(market):
    return market.simulate(3, range(SCENARIOS), 12)


def warnings(run):
    notes = [note for step in run.steps for note in step.notes]
    return " ".join(note["text"] for note in notes if note["level"] == "warning")


def test_the_bundled_loadings_are_those_of_the_bundled_history(changes):
    bundled = pd.read_csv(DATA / "published/treasury_loadings_1990-2024.csv", index_col="tenor")
    assert (len(changes), tuple(bundled.index), tuple(bundled)) == (408, TENORS, FACTORS)
    # The file has six decimals.
    np.testing.assert_allclose(bundled.T, fit_loadings(changes.to_numpy()), atol=6e-7)
    assert (bundled**2).sum().sum() / changes.var().sum() > 0.995


def test_the_bundled_history_is_the_treasurys_daily_file_at_month_ends(real_file, shared_workspace):
    daily = real_file("treasury_par_yield_curve_1990_2024.csv")
    settings = ("as_of=2024-12-31", f"inputs.yields='{daily}'")
    read = run_for(shared_workspace, ["treasury_history"], *settings).table("treasury_history")
    both = treasury_history().merge(read, on=["date", "tenor"])
    assert len(both) == len(treasury_history())
    np.testing.assert_allclose(both["rate_x"], both["rate_y"], atol=1e-12)


def test_a_years_changes_have_historys_covariance_and_no_drift(changes, paths):
    yields = paths.par_yields(TENORS)
    np.testing.assert_allclose(yields[0, :, 0], [NEGATIVE.at(t) for t in TENORS], atol=1e-15)
    moved, deviations = yields[:, :, 12] - yields[:, :, 0], changes.std().to_numpy()
    # Four standard errors of a mean, and of a covariance plus the 1.5% that three factors miss.
    assert (abs(moved.mean(axis=0)) < 4 * deviations / SCENARIOS**0.5).all()
    gaps = (np.cov(moved.T) - changes.cov().to_numpy()) / np.outer(deviations, deviations)
    assert abs(gaps).max() < 4 * (2 / SCENARIOS) ** 0.5 + 0.015


def test_the_long_rate_follows_credit_as_the_generators_does(paths):
    moves = np.diff(paths.par_yields([20])[:, 0]).ravel()
    # Four standard errors of a correlation on 240,000 months.
    assert np.corrcoef(moves, paths.credit_shock.ravel())[0, 1] == pytest.approx(-0.35, abs=0.008)


def test_the_stored_factors_give_the_curve_back(market):
    paths = market.simulate(3, range(5), 24)
    grid = grid_of(market_table(paths, range(5)))
    stored = NormalPaths(grid["long_rate"], grid["slope"], grid["curvature"], market.treasury)
    np.testing.assert_array_equal(stored.par_yields(TENORS), paths.par_yields(TENORS))
    np.testing.assert_allclose(paths.par_yields([20])[:, 0], grid["long_rate"], atol=1e-15)


def test_a_history_of_parallel_moves_gives_parallel_moves(market):
    shifts = np.random.default_rng(1).normal(0, 0.01, 200)
    rates = NormalRates.of(NEGATIVE, fit_loadings(np.outer(shifts, np.ones(len(TENORS)))))
    moved = np.diff(replace(market, treasury=rates).simulate(1, range(9), 3).par_yields([2, 25]))
    # The factors that are not there come out as the root of rounding.
    np.testing.assert_allclose(moved[:, 0], moved[:, 1], atol=1e-8)


def test_months_that_lack_a_whole_curve_or_a_successor_give_no_change():
    history = treasury_history().query("date < '1991-07-01'")
    history = history[history["date"] != "1991-02-28"]
    history = history[(history["date"] != "1990-04-30") | (history["tenor"] < 10)]
    assert list(curve_changes(history).index.month) == [1, 3, 5, 6]


def test_par_treasuries_exceed_their_var_in_at_most_one_year_in_fifty(changes, paths):
    curves = treasury_history().pivot(index="date", columns="tenor", values="rate")
    curves = curves.interpolate("index", axis=1).to_numpy()[:-12]

    def loss(years, coupon, rate):
        """Of a par bond that is priced a year later at this yield, with its coupons."""
        left = (1 + rate / 2) ** (2 - 2 * years)
        return 1 - (coupon / rate * (1 - left) + left + coupon)

    for years in (2, 5, 10, 30):
        coupon, aged = (
            np.array([np.interp(t, TENORS, c) for c in curves]) for t in (years, years - 1)
        )
        moved = np.array([np.interp(years - 1, TENORS, row) for row in changes.to_numpy()])
        rise = np.quantile(np.diff(paths.par_yields([years - 1])[:, 0, ::12]), 0.995)
        exceeded = loss(years, coupon, aged + moved) > loss(years, coupon, aged + rise)
        assert 0 < exceeded.sum() <= 0.02 * 408, years


def test_a_ten_year_treasury_of_october_2021_has_a_var_near_what_it_lost(shared_workspace):
    run = run_for(
        shared_workspace,
        ["portfolio_risk"],
        *NORMAL,
        "as_of=2021-10-31",
        f"inputs.yields='{PAR_YIELDS}'",
        f"portfolio.holdings='{CASES / 'bonds_treasury.csv'}'",
        "portfolio.step_months=12",
        "simulation.scenarios=4000",
    )
    assert (
        0.14
        < explain(run, "portfolio.var").tree.value / explain(run, "portfolio.bonds").tree.value
        < 0.20
    )
    assert "1990-01 to 2021-10" in explain(run, "rates.10y.level").tree.method
    assert "Normal rates" not in warnings(run)
    assert "too small" not in warnings(run)


def test_a_bond_has_its_value_on_a_negative_curve(shared_workspace):
    points = ", ".join(
        f"{t:g}y = {y}" for t, y in zip(NEGATIVE.tenors, NEGATIVE.yields, strict=True)
    )
    run = run_for(
        shared_workspace,
        ["portfolio_holdings"],
        *NORMAL,
        "as_of=2021-12-31",
        f"market.start_curve={{{points}}}",
        f"portfolio.holdings='{CASES / 'bonds_government.csv'}'",
    )
    value = run.table("portfolio_holdings")["market_value"].sum()
    assert value == pytest.approx(1e6 / (1 - 0.0035) ** 10, abs=1)
    assert "par curve of 1990 to 2024" in warnings(run)
    correlation = market_from_table(run.table("market_parameters")).copula.correlation
    assert correlation.between("credit", "rate_volatility") == 0


def test_a_short_history_and_a_long_horizon_are_warned_of(shared_workspace):
    settings = ("market.treasury=normal", "as_of=1995-12-31", f"inputs.yields='{PAR_YIELDS}'")
    run = run_for(shared_workspace, ["market_parameters"], *settings)
    text = warnings(run)
    assert "it has 60 12-month changes" in text
    # 90 bp a year for 30 years.
    assert "simulation.months is 360" in text
    assert "a deviation of 4.9%" in text
    [repeated] = [note["text"] for note in run.notes if ON_EXPORT in note["about"]]
    assert "They never revert" in repeated


@pytest.mark.parametrize(
    ("settings", "covered"),
    [
        (["market.treasury=normal"], True),
        (["portfolio={}", "migration={}"], True),
        (["portfolio={}", "migration={}", "market.treasury=normal"], False),
        (["portfolio={}", "migration.target=one_year"], False),
    ],
)
def test_thirty_year_criteria_decide_unless_the_run_is_for_one_year_risk(settings, covered):
    nodes = {
        node.name: node.arguments for node in build_plan(load_config(None, settings).config).nodes
    }
    outcome = nodes["accept.outcome"]
    assert ("acceptance" in [table.name for table in outcome["verdicts"]]) == covered
    assert outcome["not_covered"] == ([] if covered else ["fund"])
    if "accept.migration" in nodes:
        assert bool(nodes["accept.migration"]["calibrated_to_criteria"]) == covered
        assert bool(outcome["advisories"]) == covered
