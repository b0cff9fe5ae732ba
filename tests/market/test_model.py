from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg.bonds.treasury import ParCurve
from creditesg.common import streams
from creditesg.market.copulas import TailGroup
from creditesg.market.model import Market
from creditesg.market.normal_rates import NormalRates
from creditesg.market.rates import AcademyRates
from creditesg.market.table import market_from_table, market_to_table

GROUPS = (TailGroup(("credit", "equity_return"), 4.0), TailGroup(("rate_level",), 7.5))
MARKETS = [
    Market(),
    Market(0.03),
    Market(NormalRates.of(ParCurve((1.0, 20.0), (-0.007, 0.001)), np.tri(3, 9, 5)[::-1] / 100)),
    Market(AcademyRates(ParCurve((1 / 12, 1.0, 20.0), (0.001, 0.01, 0.02)), tau1=0.04)),
    Market(copula=replace(Market().copula, groups=GROUPS)),
    Market(copula=replace(Market().copula, groups=GROUPS, shared_mixing=True)),
]


def arrays(paths):
    yields = paths.par_yields([0.25, 7, 23])
    return paths.credit_shock, paths.equity_log_return, paths.equity_variance, yields


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.sampled_from(MARKETS), st.integers(0, 200), st.integers(1, 30), st.integers(1, 14))
def test_chunking_and_horizon_move_no_bit(market, first, count, months):
    whole = arrays(market.simulate(7, range(230), 14))
    part = arrays(market.simulate(7, range(first, first + count), months))
    for large, small in zip(whole, part, strict=True):
        np.testing.assert_array_equal(large[first : first + count, ..., : small.shape[-1]], small)


def test_the_gaussian_credit_shock_is_its_own_streams_draw():
    shock = Market().simulate(5, range(50), 12).credit_shock
    np.testing.assert_array_equal(shock, streams.normals(5, "credit", range(50), 12))


@pytest.mark.parametrize("market", MARKETS)
def test_a_flat_yield_leaves_credit_and_equity_as_they_were(market):
    flat = replace(market, treasury=0.02).simulate(5, range(50), 12)
    np.testing.assert_array_equal(arrays(flat)[:2], arrays(market.simulate(5, range(50), 12))[:2])
    assert (flat.par_yields([1, 30]) == 0.02).all()


@pytest.mark.parametrize("market", MARKETS)
def test_a_market_survives_its_table(market):
    assert market_from_table(market_to_table(market)) == market
