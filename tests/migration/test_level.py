import numpy as np
import pytest
import QuantLib
from scipy import stats
from scipy.integrate import solve_ivp

from creditesg.common import streams
from creditesg.common.errors import InputError
from creditesg.migration.modulated.level import LevelProcess, integrated, split_shock

JUMPY = LevelProcess.with_unit_mean(0.35, 0.6, 0.3, 0.7)
# 2 x inflow is a fifth of the variance: far outside the Feller condition.
TOUCHING_ZERO = LevelProcess.with_unit_mean(0.1, 1.0)


def paths(process, count=20_000, months=60, start=0.5):
    shock = streams.normals(3, "credit", range(count), months)
    return process.paths(start, split_shock(3, range(count), shock, process.jump_rate))


def z(sample, expected):
    return (sample.mean() - expected) / stats.sem(sample)


def test_without_jumps_the_transform_is_quantlibs_cir_bond():
    years = np.array([0.1, 1, 10, 30])
    constant, slope = LevelProcess.with_unit_mean(0.4, 0.5).transform(np.array(-0.03), years)
    # 0.03 m is itself a square-root process.
    peer = QuantLib.CoxIngersollRoss(0.03 * 1.7, 0.03, 0.4, 0.5 * 0.03**0.5)
    expected = [peer.discountBond(0, year, 0.03 * 1.7) for year in years]
    assert np.exp(constant + slope * 1.7) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("rate", [0.0, -1e-9, -0.02, -3.0, -0.2 + 0.4j, -0.012755102])
def test_the_transform_solves_its_riccati_equations(rate):
    p = JUMPY

    def slopes(_, state):
        b = state[1]
        jump = p.jump_rate * (1 / (1 - p.jump_size * b) - 1)
        return [p.inflow * b + jump, rate - p.reversion * b + p.volatility**2 * b * b / 2]

    solved = solve_ivp(
        slopes, (0, 30), np.zeros(2, complex), t_eval=[0.5, 30], rtol=1e-11, atol=1e-14
    )
    assert np.array(p.transform(np.array(rate), solved.t)) == pytest.approx(solved.y, abs=1e-8)


@pytest.mark.parametrize("process", [JUMPY, TOUCHING_ZERO])
def test_closed_forms_agree_with_monte_carlo(process):
    levels = paths(process)
    assert levels.min() >= 0
    moments = process.moments(np.array([0.5]), 5, 2)[0]
    assert moments[1] == pytest.approx(1 - 0.5 * np.exp(-5 * process.reversion))
    constant, slope = process.transform(np.array(-0.2), np.array(5.0))
    scores = [
        z(levels[:, -1], moments[1]),
        z(levels[:, -1] ** 2, moments[2]),
        z(np.exp(-0.2 * integrated(levels)), np.exp(constant + 0.5 * slope)),
    ]
    assert np.abs(scores).max() < 3.5


def test_without_jumps_the_long_run_is_a_gamma_distribution():
    gamma = stats.gamma(2 * 0.4 / 0.5**2, scale=0.5**2 / (2 * 0.4))
    moments = LevelProcess.with_unit_mean(0.4, 0.5).steady_moments(4)
    assert moments == pytest.approx([gamma.moment(order) for order in range(5)])


def test_one_shock_splits_into_an_independent_normal_and_compound_poisson_jumps():
    shock = streams.normals(1, "credit", range(2000), 60)
    split = split_shock(1, range(2000), shock, jump_rate=6.0)
    jumped = split.jumps > 0
    for chosen in (jumped, ~jumped):
        assert stats.kstest(split.diffusion[chosen], "norm").pvalue > 0.001
    # A Poisson count with mean 0.5 of unit exponentials has mean 0.5 and variance 1.
    jumps = split.jumps.ravel()
    scores = [z(jumps > 0, 1 - np.exp(-0.5)), z(jumps, 0.5), z((jumps - 0.5) ** 2, 1)]
    assert np.abs(scores).max() < 3.5
    assert shock[jumped].min() > shock[~jumped].max()


def test_extreme_shocks_give_finite_levels():
    shock = np.array([[-40.0, 40.0, 0.0]])
    assert np.isfinite(JUMPY.paths(1.0, split_shock(1, range(1), shock, JUMPY.jump_rate))).all()


def test_residuals_of_the_processs_own_path_are_standardised():
    process = LevelProcess.with_unit_mean(0.35, 0.4)
    residuals = process.residuals(paths(process, 1, 20_000)[0])
    assert max(abs(z(residuals, 0)), abs(z(residuals**2, 1))) < 3.5


def test_jumps_too_large_for_a_mean_of_one_are_refused():
    with pytest.raises(InputError, match="must not exceed the reversion"):
        LevelProcess.with_unit_mean(0.1, 0.5, 0.2, 1.0)
