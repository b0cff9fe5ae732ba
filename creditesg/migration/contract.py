"""The promises of `MigrationModel`, checked on a small sample. A run checks a user's model so."""

import numpy as np

from creditesg.common import streams
from creditesg.common.arrays import Floats
from creditesg.common.ratings import NOTCHES
from creditesg.migration.interface import MigrationModel
from creditesg.migration.states import HIGH_YIELD

_MEMBERS = ("ratings", "factor_names", "recoveries", "simulate", "spreads", "transitions")
_MATURITIES = np.array([0.25, 1.0, 7.5, 30.0])
# The sample straddles two blocks of random numbers.
_SCENARIOS = range(streams.BLOCK - 8, streams.BLOCK + 8)
_MONTHS = 24
ROW_SUM_TOLERANCE = 1e-9


def first_breach(model: MigrationModel) -> str | None:
    """What is wrong with the model, in words, or None."""
    if missing := [name for name in _MEMBERS if not hasattr(model, name)]:
        return f"it has no {', '.join(missing)}"
    return _bad_labels(model) or _bad_factors(model) or _bad_derived(model)


def matrix_errors(matrices: Floats) -> tuple[float, float]:
    """The least entry, and the row sum furthest from 1."""
    return float(matrices.min()), float(np.abs(matrices.sum(axis=-1) - 1).max())


def _bad_labels(model: MigrationModel) -> str | None:
    scale = [*NOTCHES[:10], HIGH_YIELD, *NOTCHES[10:]]
    if not model.ratings or list(model.ratings) != [n for n in scale if n in model.ratings]:
        return f"its ratings {model.ratings} must be S&P labels or HY, best first and without D"
    names = model.factor_names
    if not isinstance(names, tuple | list) or not names or len(set(names)) < len(names):
        return f"its factor_names {names!r} must be a tuple of one or more distinct names"
    recoveries = np.asarray(model.recoveries, dtype=float)
    if (
        recoveries.shape != (len(model.ratings),)
        or not ((recoveries >= 0) & (recoveries <= 1)).all()
    ):
        return "its recoveries must be one share from 0 to 1 for each rating"
    return None


def _sample(model: MigrationModel, scenarios: range = _SCENARIOS, months: int = _MONTHS) -> Floats:
    return model.simulate(1, scenarios, streams.normals(1, "migration.contract", scenarios, months))


def _bad_factors(model: MigrationModel) -> str | None:
    factors = _sample(model)
    shape = (len(_SCENARIOS), _MONTHS + 1, len(model.factor_names))
    if fault := bad_array("simulate", factors, shape):
        return fault
    if not np.array_equal(factors[5:], _sample(model, _SCENARIOS[5:])):
        return "simulate gives a scenario other factors when it is run with other scenarios"
    if not np.array_equal(factors[:, :13], _sample(model, months=12)):
        return "simulate gives other factors when the horizon changes"
    return None


def _bad_derived(model: MigrationModel) -> str | None:
    factors, ratings = _sample(model), len(model.ratings)
    for month in (0, 1, _MONTHS):
        spreads = model.spreads(factors, month, _MATURITIES)
        if fault := bad_array("spreads", spreads, (len(factors), ratings, len(_MATURITIES))):
            return fault
        if not np.array_equal(spreads[5:], model.spreads(factors[5:], month, _MATURITIES)):
            return "spreads gives a scenario other curves when it is asked with other scenarios"
        if not month and np.abs(spreads[:, :, 1:]).max() >= 1:
            return f"spreads starts as high as {np.abs(spreads).max():.3g}, where decimals are due"
        prices = np.exp(-spreads * _MATURITIES)
        if hasattr(model, "zero_prices") and not np.allclose(
            model.zero_prices(factors, month, _MATURITIES), prices, rtol=1e-10, atol=0
        ):
            return "zero_prices does not agree with spreads"
    for start, stop in ((0, 1), (12, _MONTHS)):
        moves = model.transitions(factors, start, stop)
        if fault := bad_array("transitions", moves, (len(factors), ratings + 1, ratings + 1)):
            return fault
        least, row_error = matrix_errors(moves)
        if least < 0 or row_error > ROW_SUM_TOLERANCE:
            return f"transitions has an entry of {least:.3g} and a row sum {row_error:.3g} from 1"
        if moves[:, -1, :-1].max() > ROW_SUM_TOLERANCE:
            return "transitions lets an issuer leave default"
        if not np.array_equal(moves[5:], model.transitions(factors[5:], start, stop)):
            return "transitions gives a scenario another matrix when it is asked with others"
    return None


def bad_array(method: str, values: object, shape: tuple[int, ...]) -> str | None:
    if not isinstance(values, np.ndarray) or values.dtype != np.float64:
        return f"{method} must give a NumPy array of floats"
    if values.shape != shape:
        return f"{method} gives the shape {values.shape} where {shape} is due"
    return None if np.isfinite(values).all() else f"{method} gives a value that is not finite"
