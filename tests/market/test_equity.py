import math

import numpy as np
import pytest

from creditesg.market.equity import LogVolatilityEquity
from creditesg.market.model import Market


def test_one_year_wealth_has_the_published_mean_and_deviation():
    # At 400,000 scenarios the standard errors are 0.0003 and 0.0002.
    wealth = np.exp(Market(0.03).simulate(1, range(400_000), 12).equity_log_return.sum(axis=1))
    assert wealth.mean() == pytest.approx(1.088, abs=0.002)
    assert wealth.std() == pytest.approx(0.164, abs=0.002)


def test_paths_follow_the_equations_through_every_bound():
    z_return, z_volatility = np.random.default_rng(1).standard_normal((2, 1, 400)) * 3
    q, expected = 0.1476, []
    for zs, zv in zip(z_return[0], z_volatility[0], strict=True):
        q = min(q ** (1 - 0.35229) * 0.12515**0.35229, 0.30) * math.exp(0.32645 * zv)
        q = min(max(q, 0.0305), 0.7988)
        expected.append(((0.055 + 0.56 * q - 0.9 * q**2) / 12 + q * zs / 12**0.5, q**2))
    log_return, variance = LogVolatilityEquity().paths(z_return, z_volatility)
    assert (variance.min(), variance.max()) == pytest.approx((0.0305**2, 0.7988**2))
    np.testing.assert_allclose(np.c_[log_return[0], variance[0, 1:]], expected, atol=1e-12)
