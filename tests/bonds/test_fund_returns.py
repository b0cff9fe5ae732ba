import numpy as np
import pytest
import QuantLib as ql

from creditesg.bonds.fund_returns import corporate_returns, government_returns
from creditesg.bonds.treasury import FlatPaths, TabulatedPaths, spot_yields

TODAY = ql.Date(15, 1, 2021)
BASIS = ql.Thirty360(ql.Thirty360.BondBasis)


def quantlib_price(coupon, years, rate):
    dates = [TODAY + ql.Period(6 * half, ql.Months) for half in range(2 * years + 1)]
    bond = ql.FixedRateBond(0, 100, ql.Schedule(dates), [coupon], BASIS, ql.Unadjusted)
    return bond.cleanPrice(rate, BASIS, ql.Compounded, ql.Semiannual, TODAY) / 100


@pytest.mark.parametrize("after", [0.045, 0.02, 0.0, -0.004])
def test_a_government_fund_reprices_as_quantlib_does(after):
    returns = government_returns(np.array([[[0.03, after]] * 2]), [3, 23])
    expected = [quantlib_price(0.03, years, after) - 1 for years in (3, 23)]
    assert returns.price.ravel() == pytest.approx(expected, abs=1e-12)
    assert returns.income.ravel() == pytest.approx([0.0025, 0.0025])


def test_a_corporate_fund_adds_its_excess_and_earns_its_spread_as_income():
    government = government_returns(np.full((1, 1, 2), 0.036), [7])
    corporate = corporate_returns(government, np.array([[[0.012, 0.02]]]), np.array([[[-0.05]]]))
    assert (corporate.income.item(), corporate.total.item()) == pytest.approx((0.004, -0.047))


def test_spot_yields_price_every_par_bond_at_par():
    paths = TabulatedPaths((1.0, 5.0, 30.0), np.array([0.01, 0.03, 0.045]).reshape(1, 3, 1))
    tenors = np.arange(1, 61) / 2
    discount = (1 + spot_yields(paths, tenors).ravel() / 2) ** (-2 * tenors)
    prices = paths.par_yields(tenors).ravel() / 2 * discount.cumsum() + discount
    np.testing.assert_allclose(prices, 1, atol=1e-13)
    np.testing.assert_allclose(spot_yields(FlatPaths(0.03, 1, 1), [0.25, 1, 30]), 0.03, atol=1e-14)


def test_tabulated_yields_are_linear_between_tenors_and_level_beyond():
    paths = TabulatedPaths((1.0, 5.0), np.array([0.01, 0.03]).reshape(1, 2, 1))
    assert paths.par_yields([0.5, 2, 5, 9]).ravel() == pytest.approx([0.01, 0.015, 0.03, 0.03])
