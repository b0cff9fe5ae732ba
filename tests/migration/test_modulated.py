from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from creditesg.common.errors import InputError
from creditesg.migration.funds import RatedFund, fund_paths
from creditesg.migration.generator import Generator
from creditesg.migration.martingale import LARGEST_Z, martingale_tests
from creditesg.migration.modulated.level import LevelProcess
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.modulated.steady_state import steady_month
from creditesg.migration.states import SpreadCurves
from tests.migration.published import FUNDS, invented_modulated, simulated, vm20_curves

YEARS = np.array([0.5, 3, 10, 30])
STILL = LevelProcess.with_unit_mean(1.0, 1e-7)
ONE = np.ones((1, 2, 1))


def cycling():
    """Ratings that go round in a circle give complex eigenvalues."""
    moves = np.array([[0, 0.3, 0, 0.01], [0, 0, 0.3, 0.02], [0.3, 0, 0, 0.05], [0, 0, 0, 0]])
    generator = Generator(("A", "BBB", "HY", "D"), moves - np.diag(moves.sum(axis=1)))
    level = LevelProcess.with_unit_mean(0.35, 0.6, 0.1, 0.8)
    return ModulatedModel(generator, level, level, np.ones(3), np.zeros(3), np.full(3, 0.4))


@pytest.mark.parametrize("model", [invented_modulated(), cycling()])
def test_with_a_constant_level_prices_are_a_matrix_exponential(model):
    model = replace(model, risk_neutral=STILL)
    scaled = np.append(model.premia, 0)[:, None] * model.generator.intensities
    losses = np.diag(model.recoveries * scaled[:-1, -1] - model.extra_losses - model.base_spread)
    prices = np.array([expm(year * (scaled[:-1, :-1] + losses)).sum(axis=1) for year in YEARS]).T
    assert model.spreads(ONE, 0, YEARS)[0] == pytest.approx(-np.log(prices) / YEARS, abs=1e-9)


def test_transitions_are_the_exponential_of_the_integrated_level():
    model = invented_modulated()
    factors = simulated(model, 3, 24)
    times = np.trapezoid(factors[:, 6:19, 0], dx=1 / 12)
    expected = np.array([expm(time * model.generator.intensities) for time in times])
    assert model.transitions(factors, 6, 18) == pytest.approx(expected, abs=1e-13)


def test_the_fit_reprices_the_starting_curves_and_then_fades():
    plain, curves = invented_modulated(), vm20_curves()
    model = plain.fitted(curves)
    factors = simulated(model, 2, 240)
    assert np.abs(plain.spreads(factors, 0, curves.maturities) - curves.spreads).max() > 0.001
    assert np.abs(model.spreads(factors, 0, curves.maturities) - curves.spreads).max() < 1e-12
    assert model.spreads(factors, 240, YEARS) == pytest.approx(plain.spreads(factors, 240, YEARS))


def test_curves_that_need_a_negative_price_are_refused():
    curves = vm20_curves()
    inverted = SpreadCurves(curves.ratings, 10 * curves.spreads[::-1])
    with pytest.raises(InputError, match="starting curve of AAA"):
        invented_modulated().fitted(inverted)


def test_the_loss_intensity_is_the_shortest_spread():
    model = invented_modulated().fitted(vm20_curves())
    shortest = model.spreads(np.full((1, 43, 1), 0.7), 42, np.array([1e-5]))[0]
    assert model.loss_intensities(np.array([3.5]), 0.7) == pytest.approx(shortest, abs=1e-6)


@pytest.mark.parametrize("model", [invented_modulated().fitted(vm20_curves()), cycling()])
def test_discounted_prices_are_martingales(model):
    rows = martingale_tests(model, seed=1, scenarios=4000)
    assert len(rows) == 6 * len(model.ratings)
    assert max(abs(row.z) for row in rows) < LARGEST_Z


def test_the_martingale_test_catches_prices_that_forget_the_jumps():
    class Forgetful(ModulatedModel):
        def _transform(self, years):
            calm = replace(self.risk_neutral, jump_rate=0.0)
            return calm.transform(self._modes[0][:, None], years)

    rows = martingale_tests(Forgetful(**vars(invented_modulated())), seed=1, scenarios=1000)
    assert max(abs(row.z) for row in rows) > LARGEST_Z


def test_all_ratings_jump_together():
    model = invented_modulated()
    factors = model.simulate(1, range(2), np.array([[0.0], [3.5]]))
    calm, crisis = model.spreads(factors, 1, YEARS)
    assert (crisis > 1.2 * calm).all()


def test_a_funds_duration_is_that_of_its_par_bonds():
    # The Academy's example: a 4% coupon and 7 years.
    assert RatedFund("seven", {"A": 1}, 7, 7, 0.04).duration == pytest.approx(6.174187, abs=1e-6)


def test_a_fund_priced_on_the_real_world_earns_exactly_the_premium():
    fair = replace(
        invented_modulated(),
        real_world=STILL,
        risk_neutral=STILL,
        premia=np.ones(5),
        extra_losses=np.full(5, 0.002),
        start=1.0,
    )
    paths = fund_paths(fair, FUNDS, ONE)
    # The rest is the monthly step: a bond can both migrate and default within it.
    assert 12 * paths.excess_return.ravel() == pytest.approx(0.003 + 0.002, abs=2e-5)
    penalised = fund_paths(replace(fair, downgrade_penalty=0.5), FUNDS, ONE)
    assert (penalised.excess_return[0, :3] < paths.excess_return[0, :3] - 1e-5).all()


def test_quadrature_of_the_steady_state_agrees_with_monte_carlo():
    model = replace(invented_modulated(), downgrade_penalty=0.5)
    month = steady_month(model, FUNDS)
    paths = fund_paths(model, FUNDS, simulated(model, 3000, 300)[:, 240:])
    for sample, nodes in ((paths.spread, month.spread), (paths.excess_return, month.excess_return)):
        for power in (1, 2):
            means = (sample**power).mean(axis=2)
            assert (
                np.abs(means.mean(axis=0) - month.mean(nodes**power)) < 3.5 * stats.sem(means)
            ).all()


def test_a_funds_path_does_not_depend_on_the_other_scenarios():
    model = invented_modulated().fitted(vm20_curves())
    factors = simulated(model, 37, 12)
    whole, part = (
        fund_paths(model, FUNDS, some).excess_return for some in (factors, factors[18:19])
    )
    assert np.array_equal(whole[18:19], part)
