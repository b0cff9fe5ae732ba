import math
from dataclasses import replace

import numpy as np
import pytest

from creditesg import published_model
from creditesg.acceptance.statistics import halfway_crossing
from creditesg.common.errors import InputError
from creditesg.funds.bond_fund import LogSpreadProcess
from creditesg.funds.model import FundModel
from creditesg.funds.published import PUBLISHED_START
from creditesg.funds.steady_state import mean_path, mean_spread, steady_return, with_mean_spread


@pytest.mark.parametrize(("beta", "sigma"), [(0.03, 0.1), (0.002, 0.03), (0.5, 0.4), (1.0, 0.3)])
def test_without_a_cap_the_mean_is_the_lognormals(beta, sigma):
    process = LogSpreadProcess(0.01, beta, sigma)
    expected = 0.01 * math.exp(process.stationary_variance / 2)
    assert mean_spread(process) == pytest.approx(expected, rel=1e-9)


def test_without_a_cap_the_mean_path_is_the_lognormals():
    process, decay = LogSpreadProcess(0.01, 0.03, 0.1), 0.97 ** np.arange(61)
    expected = 0.01 * 0.5**decay * np.exp(process.stationary_variance * (1 - decay**2) / 2)
    path = mean_path(process, 0.005, 60)
    np.testing.assert_allclose(path, expected, rtol=1e-9)
    assert math.isfinite(halfway_crossing(mean_path(process, 0.005, 360)))


def test_with_a_tight_cap_the_means_agree_with_simulation():
    fund = published_model().funds["ig_long"]
    capped = with_mean_spread(replace(fund.process, max_spread=0.025), 0.016)
    fund = replace(fund, process=capped)
    batch = FundModel({"ig_long": fund}).simulate(PUBLISHED_START, 5, range(4000), 1200)
    steady = steady_return(fund, 0.03)
    expected = steady.carry - steady.repricing - steady.variable_cost - fund.cost.drift
    assert capped.tau > 1.1 * 0.016 * math.exp(-capped.stationary_variance / 2)
    for cube, theory in ((batch.spread, 0.016), (batch.excess_return, expected)):
        means = cube[:, 0, 300:].mean(axis=1)
        assert abs(means.mean() - theory) < 4 * means.std() / math.sqrt(len(means))


def test_a_target_at_the_cap_is_refused():
    with pytest.raises(InputError, match="no room under the cap"):
        with_mean_spread(LogSpreadProcess(0.01, 0.03, 0.1, 0.05), 0.05)
