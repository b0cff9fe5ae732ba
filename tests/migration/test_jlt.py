import numpy as np
import pandas as pd
import pytest
from scipy import stats

from creditesg.common.ratings import LETTERS
from creditesg.lineage.step import StepContext
from creditesg.migration.contract import matrix_errors
from creditesg.migration.jlt import JarrowLandoTurnbull
from creditesg.migration.martingale import LARGEST_Z, martingale_tests
from creditesg.migration.models import load_model
from creditesg.migration.states import SpreadCurves
from creditesg.migration.stored import long_table
from tasks.migration.calibrate import models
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


def test_kijima_and_komoribayashis_premia_are_their_papers_closed_form():
    curves, annual = vm20_curves(), sp_generator().matrix()
    model = JarrowLandoTurnbull.bootstrap(sp_generator(), curves, 0.2, migration_premium=1)
    survival = (np.exp(-curves.spreads * curves.maturities) - 0.2) / 0.8
    reached = np.eye(5)
    for year in range(10):
        premia = np.linalg.solve(reached, survival[:, year]) / (1 - annual[:-1, -1])
        # Rounding alone, here and below.
        assert model.premia[:, year] == pytest.approx(premia, abs=1e-10)
        reached = reached @ (premia[:, None] * annual[:-1, :-1])
    assert model.curve_errors(curves).max() < 1e-12


@pytest.mark.parametrize("states", [POOLED, LETTERS])
@pytest.mark.parametrize("scale", [0.5, 1, 3])
def test_the_exact_fit_is_stable_valid_and_free_of_arbitrage(states, scale):
    curves = SpreadCurves(states, scale * vm20_curves(states).spreads)
    model = JarrowLandoTurnbull.exact(sp_generator(states), curves)
    assert model.curve_errors(curves).max() < 1e-12
    for year in range(12):
        least, row_error = matrix_errors(model.risk_neutral_matrix(year))
        assert least >= 0
        assert row_error < 1e-12
    factors = simulated(model, 1, 144)
    later = np.array([model.spreads(factors, m, np.array([1.0, 5]))[0] for m in range(0, 145, 6)])
    # The curves rise or are flat, and hazards keep at least half of what they imply.
    assert (later > later[0] / 2).all()
    assert model.floors(factors)["a premium at its bound"] == 0
    assert max(abs(row.z) for row in martingale_tests(model, seed=1, scenarios=2)) < LARGEST_Z


def test_a_recovery_that_the_curves_rule_out_is_lowered_with_a_warning():
    generator = pd.DataFrame(sp_generator().entries())
    curves = long_table(
        {"rating": POOLED, "maturity": range(1, 11)}, spread=3 * vm20_curves().spreads
    )
    context = StepContext(None)
    model = load_model(models.jlt.function(context, generator, curves, 0.4, exact=True))
    assert model.recovery == pytest.approx(0.8 * np.exp(-10 * curves["spread"].max()))
    [note] = context.notes
    assert "recovers 0.19, and not the 0.4 of migration.jlt_recovery" in note.text


def test_a_negative_forward_spread_is_still_missed():
    curves = SpreadCurves(POOLED, vm20_curves().spreads.copy())
    curves.spreads[3, 4] /= 2
    assert JarrowLandoTurnbull.exact(sp_generator(), curves).curve_errors(curves)[3] > 1e-3
