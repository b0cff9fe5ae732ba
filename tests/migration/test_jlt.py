import numpy as np
import pytest
from scipy import stats

from creditesg.migration.jlt import JarrowLandoTurnbull
from creditesg.migration.martingale import LARGEST_Z, martingale_tests
from creditesg.migration.states import SpreadCurves
from tests.migration.published import POOLED, simulated, sp_generator, vm20_curves

YEARS = np.arange(1.0, 5.0)


def curves_from(premia, recovery):
    """Straight from the paper's definitions."""
    annual, reached, spreads = sp_generator().matrix(), np.eye(6), []
    for year, column in enumerate(premia.T, 1):
        step = annual.copy()
        for rating, premium in enumerate(column):
            step[rating] *= premium
            step[rating, rating] = 1 - premium * (1 - annual[rating, rating])
        reached = reached @ step
        spreads.append(-np.log(1 - (1 - recovery) * reached[:-1, -1]) / year)
    return SpreadCurves(POOLED, np.array(spreads).T)


def test_the_bootstrap_recovers_known_premia_and_reprices_their_curves():
    premia = np.random.default_rng(1).uniform(0.8, 3, (5, 4))
    curves = curves_from(premia, 0.3)
    model = JarrowLandoTurnbull.bootstrap(sp_generator(), curves, 0.3)
    assert model.premia == pytest.approx(premia, rel=1e-6)
    factors = simulated(model, 1, 48)
    assert model.spreads(factors, 0, YEARS)[0] == pytest.approx(curves.spreads, abs=1e-12)
    assert model.floors(factors)["a premium at its bound"] == 0


def test_a_rating_that_hardly_defaults_is_bounded_and_left_short_of_its_curve():
    model = JarrowLandoTurnbull.bootstrap(sp_generator(), vm20_curves())
    for year in range(12):
        matrix = model.risk_neutral_matrix(year)
        assert matrix.min() >= 0
        assert matrix.sum(axis=1) == pytest.approx(1)
    factors = simulated(model, 1, 12)
    misses = model.spreads(factors, 0, YEARS)[0, :, 0] - vm20_curves().spreads[:, 0]
    assert misses[0] < -0.002
    assert misses[3:] == pytest.approx(0, abs=1e-12)
    assert model.floors(factors)["a premium at its bound"] == 1


def test_simulated_ratings_reprice_the_closed_form():
    model = JarrowLandoTurnbull.bootstrap(sp_generator(), vm20_curves())
    states, generator = np.tile(np.arange(5), (40_000, 1)), np.random.default_rng(1)
    for year in range(12):
        thresholds = model.risk_neutral_matrix(year).cumsum(axis=1)[states, :-1]
        states = (generator.random((*states.shape, 1)) >= thresholds).sum(axis=2)
    paid = np.where(states == 5, model.recovery, 1.0)
    prices = np.exp(-12 * model.spreads(simulated(model, 1, 1), 0, np.array([12.0])).ravel())
    assert (np.abs(paid.mean(axis=0) - prices) < 3.5 * stats.sem(paid)).all()
    assert max(abs(row.z) for row in martingale_tests(model, seed=1, scenarios=2)) < LARGEST_Z
