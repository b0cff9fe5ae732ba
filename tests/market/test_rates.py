import math

import numpy as np
import pyesg
import pytest
from pyesg.academy_rate_model import interpolate, perturb

from creditesg.bonds.treasury import ParCurve
from creditesg.common.errors import InputError
from creditesg.market.model import Market
from creditesg.market.rates import NO_FLOOR, YIELD_FLOOR, AcademyPaths, AcademyRates
from creditesg.market.table import market_from_table, market_to_table
from creditesg.scenario_files.layouts import AIRG_TENORS

# An invented curve, with a hump that Nelson-Siegel's two factors cannot follow.
CURVE = ParCurve(AIRG_TENORS, (0.01, 0.012, 0.015, 0.022, 0.026, 0.027, 0.026, 0.025, 0.03, 0.028))
# Both sides do the same arithmetic in another order, over a few hundred steps.
ROUNDING = 1e-11


def plain_path(z1, z2, z3, r, a):
    v, path = 0.0287, [(r, a)]
    for level, slope, volatility in zip(z1, z2, z3, strict=True):
        v = math.exp(0.95999 * math.log(v) + 0.04001 * math.log(0.0287) + 0.11489 * volatility)
        drifted = r ** (1 - 0.00509) * 0.035**0.00509 * math.exp(0.25164 * (0.01 - a))
        a += 0.02685 * (0.01 - a) + 0.0002 * math.log(r / 0.035) + 0.04148 * r * slope
        r = min(max(drifted, 0.0115), 0.18) * math.exp(v * level)
        path.append((r, a))
    return path


def test_paths_follow_the_equations_through_both_bounds():
    shocks = np.random.default_rng(1).standard_normal((3, 20, 360))
    shocks[0, 0] += 0.8
    shocks[0, 1] -= 0.8
    paths = AcademyRates(CURVE).paths(*shocks)
    expected = np.array([plain_path(*shocks[:, i], 0.03, 0.015) for i in range(20)])
    assert paths.long_rate.max() > 0.18
    assert paths.long_rate.min() < 0.0115
    np.testing.assert_allclose(paths.long_rate, expected[..., 0], atol=ROUNDING)
    np.testing.assert_allclose(paths.slope, expected[..., 1], atol=ROUNDING)


@pytest.mark.parametrize("theta", [1.0, 0.9])
def test_paths_match_pyesg_at_constant_volatility_inside_the_bounds(theta):
    months, rho = 24, -0.19197
    peer = pyesg.AcademyRateProcess(sigma3=0.0, theta=theta)
    theirs = peer.scenarios([0.05, 0.015, 0.0287], 1 / 12, 50, months, random_state=3)
    state = np.random.RandomState(3)
    z1, other, z3 = np.array([state.standard_normal((50, 3)) for _ in range(months)]).T
    start = ParCurve((1.0, 20.0), (0.035, 0.05))
    z2 = rho * z1 + math.sqrt(1 - rho**2) * other
    ours = AcademyRates(start, sigma3=0.0, theta=theta).paths(z1, z2, z3)
    assert 0.02 < ours.long_rate.min() < ours.long_rate.max() < 0.1
    np.testing.assert_allclose(ours.long_rate, theirs[..., 0], atol=ROUNDING)
    np.testing.assert_allclose(ours.slope, theirs[..., 1], atol=ROUNDING)


def test_curves_match_pyesg_with_grading_and_floor():
    paths = AcademyRates(CURVE).paths(*np.random.default_rng(2).standard_normal((3, 200, 120)))
    fitted = interpolate(np.maximum(paths.long_rate - paths.slope, 0.0001), paths.long_rate)
    expected = np.maximum(perturb(fitted, 12, np.array(CURVE.yields)), 0.0001)
    ours = paths.par_yields(AIRG_TENORS)
    assert (paths.long_rate - paths.slope < -0.001).any()
    np.testing.assert_allclose(ours.transpose(0, 2, 1), expected, atol=ROUNDING)
    np.testing.assert_allclose(ours[0, :, 0], CURVE.yields, atol=ROUNDING)


@pytest.mark.parametrize("short_rate", [-0.01, -0.0002])
def test_the_curve_is_fitted_through_the_floored_one_year_rate(short_rate):
    def shape(years):
        return (1 - math.exp(-0.4 * years)) / (0.4 * years)

    paths = AcademyPaths(np.array([[0.02]]), np.array([[0.02 - short_rate]]), None)
    five_years = 0.02 - 0.0199 * (shape(5) - shape(20)) / (shape(1) - shape(20))
    found = paths.par_yields([0.25, 1, 5, 20]).ravel()
    assert found == pytest.approx([0.0001, 0.0001, five_years, 0.02], abs=ROUNDING)


def test_a_start_under_the_floor_keeps_its_other_yields_and_its_slope():
    start = ParCurve((1.0, 5.0, 20.0), (-0.0003, 0.004, 0.02))
    paths = AcademyRates(start).paths(*np.zeros((3, 1, 1)))
    assert paths.par_yields(start.tenors)[0, :, 0] == pytest.approx([0.0001, 0.004, 0.02])
    assert paths.slope[0, 1] == pytest.approx(plain_path([0], [0], [0], 0.02, 0.0203)[1][1])


def test_a_start_curve_must_span_one_to_twenty_years():
    with pytest.raises(InputError, match="1-year and 20-year"):
        AcademyRates(ParCurve((1.0, 10.0), (0.01, 0.02)))


@pytest.mark.parametrize("floor", [YIELD_FLOOR, NO_FLOOR])
def test_a_stored_model_keeps_its_floor_or_its_lack_of_one(floor):
    table = market_to_table(Market(AcademyRates(short_rate_floor=floor)))
    assert ("short_rate_floor" in set(table["parameter"])) == (floor == YIELD_FLOOR)
    assert market_from_table(table).treasury.short_rate_floor == floor
    paths = AcademyPaths(np.array([[0.02]]), np.array([[0.03]]), None, floor)
    # Nelson-Siegel by hand: the 5-year yield is under the 20-year by 0.4396 of the slope.
    slope = 0.03 if floor == NO_FLOOR else 0.02 - YIELD_FLOOR
    assert paths.par_yields([5]).item() == pytest.approx(0.02 - 0.4396 * slope, abs=2e-6)
