from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from creditesg.market.model import Market
from creditesg.migration.funds import fund_paths
from creditesg.migration.martingale import LARGEST_Z, martingale_tests
from creditesg.migration.models import load_model, model_table
from creditesg.migration.modulated.criteria import calibrate_to_criteria
from creditesg.migration.states import SpreadCurves
from tests.migration.published import (
    EXCESS_RETURNS,
    FUNDS,
    POOLED,
    SPREADS,
    academy_targets,
    invented_modulated,
    simulated,
    sp_generator,
    vm20_curves,
)


@cache
def calibrated(multiple):
    curves = SpreadCurves(POOLED, multiple * vm20_curves().spreads)
    model = calibrate_to_criteria(sp_generator(), curves, academy_targets()).model
    start = model.spreads(simulated(model, 1, 1), 0, curves.maturities)[0]
    assert np.abs(start - curves.spreads).max() < 1e-10
    return model


@cache
def scenarios(multiple):
    model = calibrated(multiple)
    market = Market(0.03).simulate(1, range(1000), 360)
    factors = model.simulate(1, range(1000), market.credit_shock)
    return market, fund_paths(model, FUNDS, factors)


def residuals(paths):
    before, after = paths[:, :-1].ravel(), paths[:, 1:].ravel()
    return after - np.polyfit(before, after, 1)[0] * before


@pytest.mark.parametrize("multiple", [1, 3])
def test_the_academys_means_and_correlations_hold_from_calm_and_crisis_curves(multiple):
    market, paths = scenarios(multiple)
    # The bands are the Academy's criteria.
    assert paths.spread[:, :, 241:].mean(axis=(0, 2)) == pytest.approx(SPREADS, rel=0.05)
    misses = 12 * paths.excess_return[:, :, 240:].mean(axis=(0, 2)) - EXCESS_RETURNS
    assert (np.abs(misses) < [0.001, 0.001, 0.001, 0.002]).all()
    variance = residuals(np.log(market.equity_variance))
    for spread in paths.spread.transpose(1, 0, 2):
        assert 0.5 < np.corrcoef(residuals(np.log(spread)), variance)[0, 1] < 0.7


def test_returns_stay_under_the_cap_and_crises_remain():
    _, paths = scenarios(1)
    assert (paths.excess_return.sum(axis=2).max(axis=0) / 30 < SPREADS + 0.005).all()
    assert paths.spread[:, 0].max() > 5 * SPREADS[0]


def test_the_stress_cost_takes_away_what_high_yield_earns_from_the_longest_crises():
    charged = calibrated(1)
    # Thirty years at a mean level of 3.5: half of them calm, and half in crisis.
    levels = np.append(charged.start, np.tile([1.0] * 30 + [6.0] * 30, 6))[None, :, None]
    levels[0, -1] = 1.0
    free, paid = (
        fund_paths(model, FUNDS[3:], levels).excess_return.sum() / 30
        for model in (replace(charged, stress_costs=None), charged)
    )
    assert paid < SPREADS[3] + 0.005 < free


def test_prices_with_jumps_of_their_own_are_martingales():
    model = calibrated(3)
    assert model.risk_neutral.jump_size > 10 * model.real_world.jump_size
    assert max(abs(row.z) for row in martingale_tests(model, 1, 4000)) < LARGEST_Z


def test_the_stress_cost_is_charged_on_the_squared_level_above_its_mean_and_is_stored():
    free = invented_modulated()
    charged = replace(free, stress_costs=np.array([0, 0, 0, 0.01, 0.03]))
    charged = load_model(model_table("modulated", charged.entries()))
    factors = simulated(free, 3, 24)
    before, after = (fund_paths(model, FUNDS, factors) for model in (free, charged))
    # The level's long-run variance is (volatility^2 + 2 x jump rate x jump size^2) / (2 reversion).
    mean_square = 1 + (0.6**2 + 2 * 0.1 * 0.8**2) / (2 * 0.35)
    years = np.trapezoid(factors[:, :, 0] ** 2 - mean_square, dx=1 / 12)
    lost = (before.excess_return - after.excess_return).sum(axis=2)
    # A fifth of each investment grade fund is BBB.
    assert lost == pytest.approx(np.outer(years, [0.002, 0.002, 0.002, 0.03]))
    assert np.array_equal(before.spread, after.spread)
