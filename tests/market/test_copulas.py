import numpy as np
import pytest
from scipy import stats
from statsmodels.distributions.copula.api import StudentTCopula
from statsmodels.stats.correlation_tools import corr_nearest

from creditesg.common.errors import InputError
from creditesg.market.copula_fit import fit_copula
from creditesg.market.copulas import (
    Copula,
    TailGroup,
    conditional_shocks,
    student_to_normal,
    tail_dependence,
)
from creditesg.market.correlation import Correlation, matrix_of_pairs, nearest_correlation
from creditesg.market.model import ACADEMY_CORRELATIONS, DRIVERS, Market

MISPRINT = ACADEMY_CORRELATIONS | {
    ("credit", "equity_volatility"): -0.55,
    ("equity_return", "equity_volatility"): -0.63,
}
PAIRS = {("a", "b"): 0.6, ("c", "d"): -0.4, ("a", "c"): 0.5, ("b", "c"): 0.3}
GROUPS = (TailGroup(("a", "b"), 3.0), TailGroup(("c", "d"), 6.0))


def sample(copula, months):
    return {name: z.ravel() for name, z in copula.shocks(1, range(100), months).items()}


def test_the_misprinted_matrix_is_refused_with_its_eigenvalue():
    with pytest.raises(InputError, match=r"eigenvalue being -0\.232\."):
        Correlation.from_pairs(DRIVERS, MISPRINT)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.IterationLimitWarning")
def test_the_nearest_matrix_matches_highams_example_and_statsmodels():
    nearest = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[0] == pytest.approx([1, 0.7607, 0.1573], abs=5e-5)
    misprint = matrix_of_pairs(DRIVERS, MISPRINT)
    repaired = Correlation.from_matrix(DRIVERS, nearest_correlation(misprint))
    np.testing.assert_allclose(repaired.matrix, corr_nearest(misprint), atol=1e-6)
    np.testing.assert_allclose(repaired.factor() @ repaired.factor().T, repaired.matrix, atol=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_correlation_of_exactly_one_works(sign):
    pairs = {("a", "b"): sign, ("a", "c"): 0.5, ("b", "c"): 0.5 * sign}
    shocks = sample(Copula(Correlation.from_pairs("abc", pairs)), 400)
    np.testing.assert_array_equal(shocks["b"], sign * shocks["a"])
    assert np.corrcoef(shocks["a"], shocks["c"])[0, 1] == pytest.approx(0.5, abs=0.015)


def test_gaussian_shocks_have_the_correlations_asked_for():
    copula = Market().copula
    measured = np.cov(list(sample(copula, 1000).values()))
    # Four standard errors of a variance, at 100,000 draws.
    np.testing.assert_allclose(measured, copula.correlation.matrix, atol=0.018)


@pytest.mark.parametrize("shared", [False, True])
def test_t_shocks_have_normal_margins_and_the_joint_tail_of_theory(shared):
    shocks = sample(Copula(Correlation.from_pairs("abcd", PAIRS), GROUPS, shared), 3000)
    assert min(stats.kstest(z, "norm").pvalue for z in shocks.values()) > 0.001
    level = 0.005
    extreme = {name: z < stats.norm.ppf(level) for name, z in shocks.items()}
    pair = stats.multivariate_t(shape=[[1, 0.6], [0.6, 1]], df=3, seed=1)
    exact = pair.cdf([stats.t.ppf(level, 3)] * 2, maxpts=200_000) / level
    # 1,500 extremes give a standard error of 0.013; the Gaussian copula would give 0.15.
    assert extreme["b"][extreme["a"]].mean() == pytest.approx(exact, abs=0.04)
    assert exact == pytest.approx(tail_dependence(0.6, 3), abs=0.015)
    # a and d are uncorrelated and in different groups: only a shared uniform joins their tails.
    together = extreme["d"][extreme["a"]].mean()
    assert together > 0.03 if shared else together < 0.012


@pytest.mark.parametrize("nu", [1, 2.5, 30, 1e6])
def test_the_spline_to_normal_margins_follows_the_exact_map(nu):
    exact = np.linspace(-9, 9, 2001)
    values = np.copysign(stats.t.ppf(stats.norm.cdf(-np.abs(exact)), nu), exact)
    np.testing.assert_allclose(student_to_normal(values, nu), exact, rtol=0, atol=1e-9)


def test_tail_dependence_has_the_closed_form_of_one_degree_of_freedom():
    for rho in (-1, -0.3, 0, 0.6, 1):
        assert tail_dependence(rho, 1) == pytest.approx(1 - np.sqrt((1 - rho) / 2))


@pytest.mark.parametrize("shared", [False, True])
def test_the_fit_recovers_a_grouped_copula(shared):
    truth = Copula(Correlation.from_pairs("abcd", PAIRS), GROUPS, shared)
    fit = fit_copula(sample(truth, 400), ["ab", "cd"], shared_mixing=shared)
    for pair, value in fit.correlations.items():
        assert value == pytest.approx(PAIRS.get(pair, 0), abs=3.5 * fit.standard_errors[pair])
        assert fit.standard_errors[pair] < 0.007
    for found, group in zip(fit.freedom, GROUPS, strict=True):
        nu = group.degrees_of_freedom
        assert found.group.degrees_of_freedom == pytest.approx(nu, abs=3.5 * found.standard_error)
        assert found.standard_error < 0.06 * nu


def test_the_fit_recovers_a_peers_t_copula_and_finds_no_tails_in_a_gaussian():
    uniforms = StudentTCopula(0.5, df=5).rvs(10_000, rng=1)
    fit = fit_copula({"a": uniforms[:, 0], "b": uniforms[:, 1]}, ["ab"])
    [found] = fit.freedom
    assert fit.correlations["a", "b"] == pytest.approx(0.5, abs=0.03)
    assert found.group.degrees_of_freedom == pytest.approx(5, abs=3.5 * found.standard_error)
    gaussian = sample(Copula(Correlation.from_pairs("ab", {("a", "b"): 0.5})), 100)
    assert fit_copula(gaussian, ["ab"]).freedom[0].gain < 3 < found.gain


def test_conditional_shocks_complete_the_joint_law_even_from_the_same_seed():
    correlation = Market().copula.correlation
    known = Market().copula.shocks(2, range(100), 1000)
    given = {name: known[name] for name in ("rate_level", "equity_return")}
    shocks = conditional_shocks(correlation, given, 2, range(100), 1000)
    assert shocks["rate_level"] is given["rate_level"]
    measured = np.cov([shocks[name].ravel() for name in DRIVERS])
    np.testing.assert_allclose(measured, correlation.matrix, atol=0.018)
