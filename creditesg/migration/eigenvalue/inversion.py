"""Calibration, stage 1: the eigenvalues that each date's spreads imply."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from creditesg.common.arrays import Floats
from creditesg.migration.eigenvalue.basis import Eigenbasis
from creditesg.migration.eigenvalue.factors import decayed
from creditesg.migration.eigenvalue.history import SpreadHistory

# Spreads must be in rating order at this maturity, in years.
ORDER_MATURITY = 75.0
# Weights beside a series' error, which counts 1 when it is as large as the series' mean.
_ORDER_WEIGHT = 30.0
LOOSE, FIRM, RIGID = 0.01, 0.1, 10.0
# The ridge measures a move against its eigenvalue, but against no less than this.
_RIDGE_SCALE = 0.005
_MOST_STEPS = 50


@dataclass(frozen=True, eq=False)
class ImpliedEigenvalues:
    """`means` (R,) fit the mean spreads; `by_date` (dates, R) give `spreads` (dates, series)."""

    means: Floats
    by_date: Floats
    spreads: Floats


def imply_eigenvalues(
    basis: Eigenbasis, history: SpreadHistory, theta: float, convexity: Floats, ridge: float = LOOSE
) -> ImpliedEigenvalues:
    """`convexity` (R, series + 1) is the model's at each series' maturity and `ORDER_MATURITY`.

    `ridge` holds a date's eigenvalues in proportion to their means. `LOOSE` does so only where
    the series leave them undetermined; `FIRM` also where they are barely determined.
    """
    live, series = len(basis.ratings), len(history.ratings)
    # One point per series, then one per rating at the far maturity.
    rows = [*map(basis.ratings.index, history.ratings), *range(live)]
    years = np.append(history.maturities, np.full(live, ORDER_MATURITY))
    offsets = convexity.T[np.minimum(np.arange(series + live), series)]
    weights, scales = basis.survival_weights[rows], history.spreads.mean(axis=0)

    # Only the prior's shape counts. Means fitted to all seven US ratings have about this one.
    shape = -np.sqrt(-basis.eigenvalues) / 4
    steady = _Problem(weights, years, years, offsets, scales, shape, min(ridge, FIRM))
    # Above these, an eigenvalue's part of a long bond's price would grow with maturity.
    ceilings = -convexity[:, -1] / ORDER_MATURITY
    # Eigenvalues that fade alike give every rating one positive price, so this start is safe.
    means = steady.solve(scales[None], ceilings - scales.mean(), ceilings)[0]
    reach = decayed(theta, years)
    offsets = offsets + np.outer(years - reach, means)
    dated = _Problem(weights, years, reach, offsets, scales, means, ridge)
    by_date = dated.solve(history.spreads, means, np.zeros(live))
    return ImpliedEigenvalues(means, by_date, dated.spreads(by_date)[0][:, :series])


@dataclass(frozen=True, eq=False)
class _Problem:
    """Point p has the price sum_j weights_pj exp(offsets_pj + slopes_p d_j)."""

    weights: Floats
    years: Floats
    slopes: Floats
    offsets: Floats
    scales: Floats
    prior: Floats
    ridge: float

    def solve(self, observed: Floats, start: Floats, ceilings: Floats) -> Floats:
        """Gauss-Newton steps that keep d <= `ceilings`, for all dates at once.

        `least_squares` on each date finds the same eigenvalues, ten times more slowly.
        """
        eigenvalues = np.tile(start, (len(observed), 1))
        moving = np.arange(len(observed))
        for _ in range(_MOST_STEPS):
            now, target = eigenvalues[moving], observed[moving]
            errors, slopes = self._errors(now, target)
            goals = errors - np.einsum("dej,dj->de", slopes, now - ceilings)
            below = np.array([nnls(a, b)[0] for a, b in zip(slopes, goals, strict=True)])
            step = ceilings - below - now
            before = (errors**2).sum(axis=1)
            for _ in range(30):
                after = (self._errors(now + step, target)[0] ** 2).sum(axis=1)
                if np.all(after <= before + 1e-15):
                    break
                step[after > before + 1e-15] /= 2
            eigenvalues[moving] = now + step
            moving = moving[np.abs(step).max(axis=1) > 1e-7]
            if not moving.size:
                break
        return np.minimum(eigenvalues, ceilings)

    def spreads(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        """Spreads (dates, points) and their derivatives (dates, points, R)."""
        terms = self.weights * np.exp(self.offsets + self.slopes[:, None] * eigenvalues[:, None])
        prices = np.maximum(terms.sum(axis=2), 1e-100)
        slopes = -terms * (self.slopes / self.years / prices)[:, :, None]
        return -np.log(prices) / self.years, slopes

    def _errors(self, eigenvalues: Floats, observed: Floats) -> tuple[Floats, Floats]:
        spreads, slopes = self.spreads(eigenvalues)
        series, live = observed.shape[1], len(self.prior)
        disorder = -np.diff(spreads[:, series:], axis=1)
        penalty = (disorder > 0) * _ORDER_WEIGHT / self.scales.mean()
        sizes = np.maximum(-self.prior, _RIDGE_SCALE)
        ridge = self.ridge * (np.eye(live) - 1 / live) / sizes
        errors = [
            (spreads[:, :series] - observed) / self.scales,
            disorder * penalty,
            np.einsum("ej,dj->de", ridge, eigenvalues - self.prior),
        ]
        derivatives = [
            slopes[:, :series] / self.scales[:, None],
            -np.diff(slopes[:, series:], axis=1) * penalty[:, :, None],
            np.broadcast_to(ridge, (len(observed), live, live)),
        ]
        return np.concatenate(errors, axis=1), np.concatenate(derivatives, axis=1)
