import numpy as np
import pytest
from scipy import stats

from creditesg.acceptance.backtest import FAN_PERCENTILES, Backtest
from creditesg.common.errors import InputError


def test_ranks_and_fan_are_those_of_the_scenarios_distribution():
    widths = np.array([1.0, 2.0, 3.0, 4.0])
    paths = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)[:, None] * widths
    realised = np.array([0.3, -4.0, np.nan, 12.0])
    result = Backtest.of(paths, realised)
    # One scenario in 10,000 is the resolution.
    assert result.ranks == pytest.approx(stats.norm.cdf(realised / widths), abs=1e-4, nan_ok=True)
    expected = np.outer(stats.norm.ppf(np.array(FAN_PERCENTILES) / 100), widths)
    assert result.fan == pytest.approx(expected, rel=1e-3, abs=1e-9)
    assert [result.coverage(band) for band in (0.5, 0.9, 0.98)] == [1 / 3, 1 / 3, 2 / 3]


def test_a_true_model_covers_what_its_band_promises():
    draws = np.random.default_rng(1).standard_normal((501, 2000))
    coverage = Backtest.of(draws[1:], draws[0]).coverage(0.9)
    assert abs(coverage - 0.9) < 4 * np.sqrt(0.9 * 0.1 / 2000)


def test_a_path_at_the_models_cap_ranks_amid_the_capped_scenarios():
    paths = np.minimum(np.arange(100.0), 80)[:, None]
    assert Backtest.of(paths, np.array([80.0])).ranks == pytest.approx([0.9])


def test_no_history_is_refused():
    with pytest.raises(InputError, match="same months"):
        Backtest.of(np.ones((5, 2)), np.full(2, np.nan))
