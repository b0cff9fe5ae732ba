"""Calibrating the modulated model: bounded least squares on targets, curves and priors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.migration.generator import Generator
from creditesg.migration.modulated.level import LevelProcess
from creditesg.migration.modulated.model import FADE_YEARS, JUMP_RATE, ModulatedModel
from creditesg.migration.modulated.targets import CalibrationTargets, TargetFit
from creditesg.migration.states import SpreadCurves

# The exact fit to the starting curves bends later curves. A bend of this much a year costs 1.
_BEND = 0.003
# So does a short spread this far below zero at a quiet level, or below the next better rating's.
_BAD_SPREAD = 0.0005
_QUIET_LEVEL = 0.1
_LEAST_GAP = 0.0005
_STEP = 1e-5


class Prior(NamedTuple):
    """Where the search starts, how far a move that costs 1 is, and the bounds."""

    centre: float
    scale: float
    low: float
    high: float


_SHARED = {
    "reversion": Prior(0.35, 0.2, 0.02, 3.0),
    "volatility": Prior(0.5, 0.03, 0.05, 2.0),
    "jump_share": Prior(0.2, 0.1, 0.01, 0.9),
    "pricing_reversion": Prior(0.15, 0.2, 0.01, 3.0),
    "pricing_inflow": Prior(0.1, 0.2, 0.0, 3.0),
    "base_spread": Prior(0.002, 0.002, 0.0005, 0.02),
    "log_start": Prior(0.0, 0.05, -2.5, 2.5),
    "downgrade_penalty": Prior(0.0, 0.5, 0.0, 3.0),
}
_LOG_PREMIUM = Prior(0.0, 0.7, -3.0, 3.0)
_RECOVERY = Prior(0.4, 0.05, 0.0, 0.9)


@dataclass(frozen=True, eq=False)
class Calibration:
    """`model` starts exactly on the curves; `unfitted_error` is how far it was before, at most."""

    model: ModulatedModel
    target_fits: list[TargetFit]
    unfitted_error: float
    converged: bool

    def funds_off_mean_spread(self, tolerance: float) -> list[str]:
        """Those whose long-run mean spread is further from its target than this share of it."""
        means = [fit for fit in self.target_fits if fit.statistic == "mean_spread"]
        return [fit.fund for fit in means if abs(fit.achieved / fit.target - 1) > tolerance]

    def funds_short_of_worst_year(self, tolerance: float) -> list[str]:
        """Those whose spread, in a bad year, rises less than its target by this share of it."""
        worst = [fit for fit in self.target_fits if fit.statistic == "worst_year"]
        return [fit.fund for fit in worst if fit.achieved < (1 - tolerance) * fit.target]


def calibrate(
    generator: Generator,
    curves: SpreadCurves,
    targets: CalibrationTargets,
    jump_rate: float = JUMP_RATE,
    recoveries: Mapping[str, float] | None = None,
    other_priors: Mapping[str, Prior] | None = None,
    method: Literal["dogbox", "trf"] = "dogbox",
) -> Calibration:
    """The generator and any `recoveries` stay as given. The same inputs give the same model.

    `other_priors` replace or add to those of the parameters that all ratings share. `method`
    is SciPy's. On long-run targets several bounds bind, and trf stalls short of the minimum.
    """
    if curves.ratings != generator.ratings[:-1]:
        raise InputError(f"The curves' ratings {curves.ratings} are not those of the generator.")
    given = np.array([(recoveries or {}).get(rating, np.nan) for rating in curves.ratings])
    count = len(curves.ratings)
    extra_losses = [Prior(max(short, 1e-4) / 2, 0.05, 0.0, 1.0) for short in curves.spreads[:, 0]]
    shared = {**_SHARED, **(other_priors or {})}
    priors = [*shared.values(), *[_LOG_PREMIUM] * count, *extra_losses, *[_RECOVERY] * count]
    centre, scale, low, high = np.array(priors).T
    # Steps are taken in units of like effect, which for an extra loss is far less than its prior's.
    unit = np.minimum(scale, np.where(centre > 0, centre, np.inf))

    def model_at(point: Floats) -> ModulatedModel:
        model = _model(generator, list(shared), point * unit, jump_rate)
        return replace(model, recoveries=np.where(np.isnan(given), model.recoveries, given))

    def residuals(point: Floats, targets: CalibrationTargets) -> Floats:
        model = model_at(point)
        misses = [(fit.achieved - fit.target) / fit.scale for fit in targets.compare(model)]
        return np.concatenate(
            [misses, _curve_penalties(model, curves), (point * unit - centre) / scale]
        )

    def jacobian(point: Floats, targets: CalibrationTargets) -> Floats:
        # SciPy's own steps are relative, and so lost in rounding for a parameter near zero.
        return approx_fprime(point, residuals, _STEP, targets)

    point = np.clip(centre, low + unit / 10, high) / unit
    while True:
        result = least_squares(
            residuals,
            point,
            jac=jacobian,
            bounds=(low / unit, high / unit),
            args=(targets,),
            method=method,
            ftol=1e-5,
            max_nfev=200,
        )
        point = result.x
        model = model_at(point)
        fitted = model.fitted(curves)
        if (refined := targets.refined(fitted)) is None:
            break
        targets = refined
    unfitted = model.spreads(np.full((1, 1, 1), model.start), 0, curves.maturities)[0]
    error = float(np.abs(unfitted - curves.spreads).max())
    return Calibration(fitted, targets.compare(model), error, bool(result.success))


def _model(
    generator: Generator, names: list[str], values: Floats, jump_rate: float
) -> ModulatedModel:
    shared = dict(zip(names, map(float, values), strict=False))
    log_premia, extra_losses, recoveries = values[len(names) :].reshape(3, -1)
    jump_size = shared["jump_share"] * shared["reversion"] / jump_rate if jump_rate else 0.0
    noise = (shared["volatility"], jump_rate, jump_size)
    pricing = LevelProcess(shared["pricing_inflow"], shared["pricing_reversion"], *noise)
    # The two measures must agree on whether jumps can happen.
    if jump_rate and "log_pricing_jump_rate" in shared:
        pricing = replace(
            pricing,
            jump_rate=math.exp(shared["log_pricing_jump_rate"]),
            jump_size=math.exp(shared["log_pricing_jump_size"]),
        )
    return ModulatedModel(
        generator,
        LevelProcess.with_unit_mean(shared["reversion"], *noise),
        pricing,
        np.exp(log_premia),
        extra_losses,
        recoveries,
        shared["base_spread"],
        float(np.exp(shared["log_start"])),
        shared["downgrade_penalty"],
    )


def _curve_penalties(model: ModulatedModel, curves: SpreadCurves) -> Floats:
    """How much the exact fit bends later curves, and turns them negative or out of order."""
    fit = model.fit_to(curves)
    # The logarithm, continued as a line so that a trial with a negative fit is only a bad one.
    log_fit = np.log(np.maximum(fit, 0.5)) + 2 * np.minimum(fit - 0.5, 0.0)
    fading = (log_fit[:, -1] - log_fit[:, -1].mean()) / np.sqrt(FADE_YEARS)
    bends = np.append(np.diff(log_fit, prepend=0.0), fading)
    fitted = replace(model, log_fit=log_fit)
    years = np.arange(0.5, fit.shape[1] + FADE_YEARS + 1)
    negative = np.minimum(fitted.loss_intensities(years, _QUIET_LEVEL), 0.0)
    disorder = np.minimum(np.diff(fitted.loss_intensities(years, 1.0), axis=0) - _LEAST_GAP, 0.0)
    return np.concatenate(
        [bends / _BEND, negative.ravel() / _BAD_SPREAD, disorder.ravel() / _BAD_SPREAD]
    )
