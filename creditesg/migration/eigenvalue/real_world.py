"""Calibration, stage 4: the premia that turn pricing eigenvalues into real-world ones."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from creditesg.common import streams
from creditesg.common.arrays import Floats
from creditesg.migration.eigenvalue.model import DRIVER, EigenvalueModel

# The year whose mean matrix stands for the long run.
LONG_RUN_YEAR = 20
DEFAULT_WEIGHT = 10.0
PAIRS = 500
_ORDER_WEIGHT = 200.0


def fit_premia(model: EigenvalueModel, agency: Floats) -> EigenvalueModel:
    """The model whose long-run mean one-year matrix, floors and all, is nearest `agency`.

    Errors in the default column count `DEFAULT_WEIGHT` times, and default probabilities must
    rise as ratings fall. The paths come from a stream that no run's scenarios share.
    """
    driver, months = f"{DRIVER}.calibration", 12 * LONG_RUN_YEAR
    shock = streams.normals(0, driver, range(PAIRS), months)
    drawn = model.process.innovations(0, driver, range(PAIRS), shock)
    # Only the normal part is mirrored: both paths of a pair keep the same jumps.
    normal = replace(model.process, jump_rate=0.0).innovations(0, driver, range(PAIRS), shock)
    from_mean = replace(model, start=np.zeros_like(model.start))
    last_year = from_mean.paths(np.concatenate([drawn, drawn - 2 * normal]))[:, -13:].copy()
    weights = np.append(np.ones(len(model.ratings)), DEFAULT_WEIGHT)

    def errors(premia: Floats) -> Floats:
        mean = replace(model, premia=premia).transitions(last_year, 0, 12).mean(axis=0)
        disorder = np.maximum(-np.diff(mean[:-1, -1]), 0.0)
        return np.append(((mean - agency) * weights)[:-1], _ORDER_WEIGHT * disorder)

    best = least_squares(errors, model.basis.eigenvalues - model.means, x_scale=0.01, ftol=1e-4)
    return replace(model, premia=best.x)
