"""What a validator expects of VaR, on the model that a portfolio gets by default."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditesg.market.model import Market
from creditesg.migration.models import load_model
from creditesg.portfolio import risk
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.holdings import price_holdings
from creditesg.portfolio.outcomes import project_in_batches
from creditesg.portfolio.price_notes import rescaled_tails
from tests.partial_runs import run_for
from tests.portfolio.toys import AS_OF, FLAT, ToyModel, bond_list, portfolio

GRADES = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
SCENARIOS = range(2000)


@pytest.fixture(scope="module")
def default(shared_workspace):
    return run_for(shared_workspace, ["modulated_model"], "portfolio.frontier=false")


@pytest.fixture(scope="module")
def economy(default):
    return Economy(Market(), load_model(default.table("modulated_model")), 1, 12, 12)


def diversified(economy, **terms):
    held = portfolio(bond_list(**{"issuers": 500, "maturity": "2028-12-31"} | terms), economy)
    return project_in_batches(held, economy, SCENARIOS)


def rises(economy, name, values, **terms):
    losses = (diversified(economy, **terms, **{name: each}).loss for each in values)
    return (np.diff([risk.value_at_risk(each, 0.995).value for each in losses]) > 0).all()


def test_var_rises_with_duration(economy):
    assert rises(economy, "maturity", [f"{year}-12-31" for year in (2023, 2026, 2031, 2046)])


def test_var_rises_with_each_step_down_in_rating(economy):
    assert rises(economy, "rating", GRADES)


@pytest.mark.parametrize(("rating", "coupon"), [("A", 0.04), ("BB", 0.06)])
def test_var_rises_with_starting_spreads(economy, rating, coupon):
    assert rises(economy, "price", [102.0, 97.0, 90.0, 75.0], rating=rating, coupon=coupon)


def test_var_rises_with_starting_spreads_on_one_year_tails_too(shared_workspace, economy):
    settings = ("migration.target=one_year", "migration.high_yield=by_grade")
    model = load_model(
        run_for(shared_workspace, ["modulated_model"], *settings).table("modulated_model")
    )
    assert rises(replace(economy, model=model), "price", [102.0, 97.0, 90.0, 75.0], rating="A")


def test_monthly_and_annual_steps_agree(economy):
    annual, monthly = (
        diversified(replace(economy, step_months=months), rating="BB").loss for months in (12, 1)
    )
    for measure in (risk.value_at_risk, risk.tail_value_at_risk):
        found = measure(annual, 0.99)
        assert found.lower < measure(monthly, 0.99).value < found.upper


def test_each_grade_defaults_at_its_own_rate(default, economy):
    """The model starts near its mean level, where it has the matrix's rates."""
    matrix = default.table("transitions").query("to_rating == 'D'").set_index("from_rating")
    rates = [diversified(economy, rating=grade).moves[:, :, -1].sum() / 1e6 for grade in GRADES[4:]]
    level = economy.model.start
    assert 0.8 < level < 1.25
    assert rates == pytest.approx(matrix["probability"][GRADES[4:]].tolist(), rel=0.25)


def test_spreads_start_and_move_at_the_level_that_prices_show():
    economy = Economy(FLAT, ToyModel(swing=0.5), 1, 12, 12)
    treasury = 2 * np.log(1.015)
    bonds = bond_list(coupon=0.0, price=100 * np.exp(-10 * (treasury + 0.025)))
    holdings, _ = price_holdings(bonds, AS_OF, economy)
    assert holdings.loc[0, ["spread_scale", "add_on"]].tolist() == pytest.approx([2.5, 0], abs=1e-9)
    run = portfolio(bonds, economy).project(economy, range(50))
    level = economy.model.simulate(1, range(50), FLAT.simulate(1, range(50), 12).credit_shock)
    gain = 100 * np.exp(treasury) * np.expm1(0.025 * (10 - 9 * level[:, 12, 0]))
    assert run.risks[:, 0, 1] == pytest.approx(gain)


@pytest.mark.parametrize(("scale", "gap"), [(0.49, "30% less"), (1.1, None), (4, "100% more")])
def test_tails_that_prices_rescale_by_much_are_warned_of(scale, gap):
    """The gap is the scale over its root. The second row is a Treasury, and so does not count."""
    held = {"market_value": [1, 9], "spread_duration": [5, 0], "spread_scale": [scale, 1]}
    assert [gap in note.text for note in rescaled_tails(pd.DataFrame(held))] == [True] * bool(gap)


def test_prices_out_of_order_never_make_a_downgrade_a_gain(economy):
    bonds = bond_list(3, rating=["AA", "BBB", "B"], price=[70.0, 100.0, 85.0])
    scales = portfolio(bonds, economy).book.spread_scales
    curves = economy.starting_spreads(np.arange(1.0, 11))
    assert (np.diff(scales[:, None] * curves, axis=0) > 0).all()
    assert scales[2] == pytest.approx(scales[4])


def test_prices_over_a_stand_in_curve_do_not_narrow_spreads():
    economy, bonds = Economy(FLAT, ToyModel(), 1), bond_list(price=104.0)
    holdings, notes = price_holdings(bonds, AS_OF, economy, treasury_given=False)
    assert (
        holdings["spread_scale"][0]
        == 1
        > price_holdings(bonds, AS_OF, economy)[0]["spread_scale"][0]
    )
    assert pd.Series([note.text for note in notes]).str.contains("market.start_curve").any()


def test_pooled_high_yield_is_obeyed_with_a_warning():
    class Pooled(ToyModel):
        ratings = ("A", "HY")

    holdings, notes = price_holdings(bond_list(rating="B"), AS_OF, Economy(FLAT, Pooled(), 1))
    assert holdings["state"][0] == "HY"
    assert any(note.level == "warning" and "by_grade" in note.text for note in notes)
