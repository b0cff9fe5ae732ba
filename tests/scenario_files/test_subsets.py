import numpy as np
import pytest
from pyesg.academy_rate_model import scenario_significance_value, scenario_subset

from creditesg.common.errors import InputError
from creditesg.common.scenarios import ScenarioBatch
from creditesg.market.grid import market_table
from creditesg.market.model import Market
from creditesg.scenario_files.layouts import AIRG_TENORS
from creditesg.scenario_files.stored_sets import StoredSet
from creditesg.scenario_files.subsets import lower_tail_mean, significance, stratum_middles


@pytest.mark.parametrize("size", [50, 200])
def test_significance_and_picks_match_pyesg(size):
    curves = Market().simulate(1, range(1000), 60).par_yields(AIRG_TENORS).transpose(0, 2, 1)
    measure = significance(curves[..., AIRG_TENORS.index(20)])
    np.testing.assert_allclose(measure, scenario_significance_value(curves), rtol=1e-12)
    picked = curves[stratum_middles(measure, size), -1, -1]
    assert sorted(picked) == sorted(scenario_subset(curves, size)[:, -1, -1])


def test_strata_need_not_divide_the_count():
    assert stratum_middles(np.arange(10.0), 3).tolist() == [1, 4, 8]
    assert stratum_middles(np.arange(4.0)[::-1], 4).tolist() == [0, 1, 2, 3]
    with pytest.raises(InputError, match="not 5"):
        stratum_middles(np.arange(4.0), 5)


def test_the_tail_mean_takes_a_share_of_the_scenario_on_its_edge():
    assert lower_tail_mean(np.arange(10.0)) == pytest.approx(1.0)
    assert lower_tail_mean(np.array([5.0, 4, 3, 2, 1])) == pytest.approx((1 + 0.5 * 2) / 1.5)


def test_on_a_flat_yield_a_subset_is_picked_by_a_fund_and_not_by_significance():
    market = Market(0.03)
    excess = np.array([[[0.0, 0.03]], [[0.0, 0.01]], [[0.0, 0.02]]])
    funds = ScenarioBatch(("hy",), np.full_like(excess, 0.04), excess).to_table()
    rates = market_table(market.simulate(1, range(3), 1), range(3))
    stored = StoredSet([funds], [rates], None, market, {"hy": 7.0})
    assert stored.subset(1, "hy")[0].tolist() == [2]
    with pytest.raises(InputError, match="All scenarios have the same significance"):
        stored.subset(1, "significance")
