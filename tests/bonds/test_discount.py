import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg.bonds.discount import CurveRates, TabulatedCurve, Valuation, YieldCurve
from creditesg.common.errors import InputError

TERMS, YIELDS = np.array([0.25, 2, 5, 10, 25]), np.array([-0.004, 0.01, 0.025, 0.04, 0.05])


@pytest.mark.parametrize("term", [0.1, 0.49, 0.5, 0.75, 7.3, 60])
def test_discount_factors_match_quantlib(term):
    curve = YieldCurve(TERMS, YIELDS)
    day_count = ql.Thirty360(ql.Thirty360.BondBasis)
    compounding = ql.Simple if term <= 0.5 else ql.Compounded
    rate = ql.InterestRate(float(curve.at(term)), day_count, compounding, ql.Semiannual)
    assert curve.discount(term) == pytest.approx(rate.discountFactor(term), rel=1e-13)


def test_both_interpolations_meet_the_points_and_are_flat_outside():
    natural = ql.CubicNaturalSpline(TERMS.tolist(), YIELDS.tolist())
    for kind, between in (("linear", 0.045), ("spline", natural(17.5))):
        curve = YieldCurve(TERMS, YIELDS, kind)
        assert curve.at([0, *TERMS, 50]) == pytest.approx([-0.004, *YIELDS, 0.05])
        assert curve.at(17.5) == pytest.approx(between)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.floats(-0.01, 0.04), min_size=3, max_size=3))
def test_a_bootstrapped_curve_prices_its_par_bonds_and_is_level_beyond_them(yields):
    rates = CurveRates.of(TabulatedCurve.from_par_yields(np.array([1.0, 5, 20]), np.array(yields)))
    assert rates.par[[1, 9, 39]] == pytest.approx(yields, abs=1e-13)
    assert rates.par[40:] == pytest.approx(yields[-1], abs=1e-13)
    assert np.cumprod(1 / (1 + rates.forward / 2)) == pytest.approx(rates.discount)
    assert (1 + rates.spot / 2) ** (-2 * rates.term) == pytest.approx(rates.discount)


def test_modified_duration_is_the_slope_in_a_parallel_move():
    terms, amounts = np.array([0.2, 3, 12, 40]), np.array([500.0, 10, -3, 20])
    low, middle, high = (
        Valuation.of(YieldCurve(TERMS, YIELDS + move), terms, amounts) for move in (-1e-6, 0, 1e-6)
    )
    slope = (low.present_value - high.present_value) / 2e-6 / middle.present_value
    assert middle.modified_duration == pytest.approx(slope)
    with pytest.raises(InputError, match="present value of zero"):
        Valuation.of(YieldCurve(TERMS, YIELDS), terms, 0 * amounts)
