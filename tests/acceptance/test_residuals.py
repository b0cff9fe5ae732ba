import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from creditesg.acceptance.residuals import diagnose, normal_quantiles
from creditesg.common.errors import InputError


def by_test(residuals):
    return {found.test: (found.statistic, found.p_value) for found in diagnose(residuals)}


def test_statistics_agree_with_scipy_and_statsmodels():
    values = np.random.default_rng(1).standard_t(8, 300) * 0.9 + 0.05
    found = by_test(values)
    assert found["zero_mean"] == pytest.approx(tuple(stats.ttest_1samp(values, 0)))
    assert found["jarque_bera"] == pytest.approx(tuple(stats.jarque_bera(values)))
    for test, series in (("ljung_box", values), ("ljung_box_squares", values**2)):
        assert found[test] == pytest.approx(tuple(acorr_ljungbox(series, [12]).iloc[0]))
    edges = stats.norm.ppf(np.linspace(0, 1, 21), *stats.norm.fit(values))
    counts = np.histogram(values, edges)[0]
    assert found["chi_squared"] == pytest.approx(tuple(stats.chisquare(counts, ddof=2)))


def test_each_test_rejects_true_residuals_one_time_in_twenty_despite_gaps():
    samples = np.random.default_rng(2).standard_normal((500, 400))
    samples[:, ::4] = np.nan
    p_values = np.array([[found.p_value for found in diagnose(row)[:-1]] for row in samples])
    assert np.abs((p_values < 0.05).mean(axis=0) - 0.05).max() < 4 * np.sqrt(0.05 * 0.95 / 500)


@pytest.mark.parametrize(
    ("test", "spoil"),
    [
        ("zero_mean", lambda z: z + 0.3),
        ("unit_variance", lambda z: z * 1.3),
        ("unit_variance", lambda z: z * 0.7),
        ("chi_squared", lambda z: z * np.abs(z)),
        ("jarque_bera", lambda z: np.exp(z / 2)),
        ("ljung_box", lambda z: z[1:] + z[:-1] / 2),
        ("ljung_box_squares", lambda z: z * np.repeat([1, 3, 1, 3], 100)),
    ],
)
def test_each_test_finds_its_fault(test, spoil):
    assert by_test(spoil(np.random.default_rng(3).standard_normal(400)))[test][1] < 0.001


def test_the_score_is_one_for_normal_and_zero_for_uniform_residuals():
    count = 20_000
    assert by_test(normal_quantiles(count))["kl_score"] == (1.0, None)
    # Evenly spaced values have no chance divergence, so its allowance shows: 0.003 / 0.13.
    assert by_test(np.linspace(-5, 5, count))["kl_score"][0] == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("residuals", [np.arange(35.0), np.ones(100), np.full(100, np.nan)])
def test_too_few_or_constant_residuals_are_refused(residuals):
    with pytest.raises(InputError, match="at least 36"):
        diagnose(residuals)
