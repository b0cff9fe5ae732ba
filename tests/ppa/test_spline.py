import numpy as np
import pytest

from creditesg.bonds.arithmetic import CashFlows, add_months
from creditesg.ppa.spline import fit_forward_spline

TODAY = np.datetime64("2021-06-15")
GRID = np.arange(1, 61) / 2


def bonds(months):
    return CashFlows.of(
        TODAY, add_months(TODAY, months), np.resize([0.02, 0.07, 0.04], len(months))
    )


def nelson_siegel(terms):
    decay = np.exp(-terms / 4)
    return 0.05 + (0.03 - 0.055) * (1 - decay) * 4 / terms - 0.03 * decay


def cubic(terms):
    return 0.02 + 0.003 * terms / 2 - 1.5e-4 * terms**2 / 3 + 2e-6 * terms**3 / 4


def fitted_spots(flows, spot, noise=0.0):
    prices = flows.total(flows.amounts * np.exp(-spot(flows.years) * flows.years))
    shifts = noise * np.random.default_rng(1).standard_normal(len(prices))
    prices = flows.dirty_price(flows.yield_to_maturity(prices) + shifts)
    fit = fit_forward_spline(flows, prices, np.ones(len(prices)))
    return -np.log(fit.curve.discount(GRID)) / GRID, fit


@pytest.mark.parametrize(
    ("spot", "noise", "tolerance"),
    [
        # A cubic forward curve is itself a spline, so only rounding is left.
        (cubic, 0.0, 1e-8),
        # This one is none, and starts below zero: half a basis point, as rates are quoted to one.
        (nelson_siegel, 0.0, 0.5e-4),
        # The fit must be nearer the truth than a single bond is.
        (nelson_siegel, 0.001, 0.001),
    ],
)
def test_a_known_curve_is_recovered(spot, noise, tolerance):
    spots, _ = fitted_spots(bonds(np.arange(6, 361)), spot, noise)
    assert np.abs(spots - spot(GRID)).max() < tolerance


def test_the_forward_rate_beyond_the_bonds_is_its_later_mean():
    _, fit = fitted_spots(bonds(np.arange(6, 361, 6)), cubic)
    mean = (30 * cubic(30) - 15 * cubic(15)) / 15
    assert fit.curve.discount(50) == pytest.approx(np.exp(-30 * cubic(30) - 20 * mean))


@pytest.mark.parametrize("rate", [0.04, -0.006])
@pytest.mark.parametrize("months", [[84], [84, 84], [6, 360]])
def test_one_or_two_bonds_at_one_yield_give_a_level_curve(months, rate):
    spots, _ = fitted_spots(bonds(np.array(months)), lambda terms: rate + 0 * terms)
    assert spots == pytest.approx(rate, abs=1e-8)


def test_a_dear_bond_shows_in_its_own_error():
    flows = bonds(np.arange(6, 361, 3))
    prices = flows.dirty_price(np.full(119, 0.04))
    prices[60] += 0.02
    fit = fit_forward_spline(flows, prices, np.ones(119))
    assert fit.price_errors[60] == pytest.approx(-0.02, rel=0.1)
    assert fit.yield_errors.argmax() == 60
