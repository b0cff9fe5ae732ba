"""The frictional cost of defaults and downgrades, and its fit to history."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import minimize_scalar

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError

MINIMUM_DRIFT = 0.0001


@dataclass(frozen=True)
class FrictionalCost:
    """c = drift + m1 min(a, kappa) + m2 max(a - kappa, 0) a month; a is the trailing spread."""

    drift: float
    kappa: float
    m1: float
    m2: float

    def __call__(self, trailing: Floats) -> Floats:
        below, above = np.minimum(trailing, self.kappa), np.maximum(trailing - self.kappa, 0)
        return self.drift + self.m1 * below + self.m2 * above


@dataclass(frozen=True)
class CostFit:
    cost: FrictionalCost
    rms_error: float


def fit_cost(trailing: Floats, smoothed: Floats, mean_cost: float, least_m1: float) -> CostFit:
    """Least squares on `smoothed` costs, with the fitted mean held at `mean_cost`.

    The loss has a kink at every observed spread. So kappa is tried at each of them, and then
    searched for on either side of the best few.
    """
    floors = np.array([MINIMUM_DRIFT, least_m1, 0.0])

    def solve(kappa: float) -> tuple[float, Floats]:
        design = np.column_stack(
            [np.ones_like(trailing), np.minimum(trailing, kappa), np.maximum(trailing - kappa, 0)]
        )
        spare = mean_cost - design.mean(axis=0) @ floors
        loss, extra = _bounded_least_squares(design, smoothed - design @ floors, spare)
        return loss, floors + extra

    knots = np.unique(trailing)
    if len(knots) > 500:
        knots = np.quantile(knots, np.linspace(0, 1, 500))
    losses = np.array([solve(knot)[0] for knot in knots])
    if not np.isfinite(losses).any():
        raise InputError(
            f"the returns imply a frictional cost of {mean_cost * 12e4:.0f} bp a year, "
            "which is under the least that the model allows"
        )
    candidates = [knots[losses.argmin()]]
    for best in np.argsort(losses, kind="stable")[:5]:
        for low in (best - 1, best):
            if 0 <= low < len(knots) - 1 and np.isfinite(losses[low : low + 2]).all():
                found = minimize_scalar(
                    lambda kappa: solve(kappa)[0],
                    bounds=knots[low : low + 2],
                    options={"xatol": 1e-10},
                )
                candidates.append(found.x)
    kappa = float(min(candidates, key=lambda kappa: solve(kappa)[0]))
    loss, (drift, m1, m2) = solve(kappa)
    return CostFit(FrictionalCost(float(drift), kappa, float(m1), float(m2)), float(np.sqrt(loss)))


def _bounded_least_squares(design: Floats, target: Floats, mean: float) -> tuple[float, Floats]:
    """Minimise the mean squared error over x >= 0 with mean(design x) = mean.

    With three unknowns, trying each set of them as the free one is exact.
    """
    gram, moment, means = design.T @ design, design.T @ target, design.mean(axis=0)
    best = (np.inf, np.zeros(3))
    for size in (1, 2, 3):
        for free in map(list, combinations(range(3), size)):
            system = np.zeros((size + 1, size + 1))
            system[:size, :size] = gram[np.ix_(free, free)]
            system[:size, size] = system[size, :size] = means[free]
            try:
                solved = np.linalg.solve(system, np.append(moment[free], mean))
            except np.linalg.LinAlgError:
                continue
            point = np.zeros(3)
            point[free] = solved[:size]
            loss = float(np.mean((design @ point - target) ** 2))
            # Ties go to the simpler fit, so that rounding cannot choose between equals.
            if (
                point.min() >= 0
                and abs(means @ point - mean) < 1e-12
                and loss < best[0] * (1 - 1e-10)
            ):
                best = (loss, point)
    return best
