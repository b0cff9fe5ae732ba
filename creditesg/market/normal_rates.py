"""Rates for short horizons: today's par curve, plus Gaussian changes with no drift and no floor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from creditesg.bonds.treasury import ParCurve
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.months import yearly_changes
from creditesg.market.history import SHORTEST_LONG_TENOR
from creditesg.market.rates import LONG_TENOR, SHORT_TENOR

TENORS = (0.25, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0)
FACTORS = ("level", "slope", "curvature")
# Past this many months, a walk that never reverts is wider than rates have been.
LONGEST_HORIZON = 36
_LONG, _SHORT = TENORS.index(LONG_TENOR), TENORS.index(SHORT_TENOR)


@dataclass(frozen=True)
class NormalRates:
    """y(T, t) = start(T) + the sum over k of loadings[k](T) W_k(t), with t in years.

    The W are independent Brownian motions. `loadings` is (`FACTORS`, `TENORS`), in decimals a year:
    linear between tenors and level beyond. Only the first factor moves the 20-year yield, and only
    the first two the 1-year one, so their shocks mean what the Academy's generator's do.
    """

    start: ParCurve
    loadings: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, start: ParCurve, loadings: ArrayLike) -> Self:
        return cls(start, tuple(map(tuple, np.asarray(loadings, dtype=float).tolist())))

    def paths(self, level: Floats, slope: Floats, curvature: Floats) -> "NormalPaths":
        """From independent standard normal shocks, each of shape (scenarios, months)."""
        first, second, third = (
            np.pad(shock.cumsum(axis=1), ((0, 0), (1, 0))) / math.sqrt(12)
            for shock in (level, slope, curvature)
        )
        (long_rate, start_slope, _), effects = self.factor_start, self.factor_effects
        return NormalPaths(
            long_rate + effects[0, 0] * first,
            start_slope + effects[1, 0] * first + effects[1, 1] * second,
            third,
            self,
        )

    @property
    def factor_start(self) -> tuple[float, float, float]:
        """The fields of `NormalPaths` in month 0."""
        long_rate = self.start.at(LONG_TENOR)
        return long_rate, long_rate - self.start.at(SHORT_TENOR), 0.0

    @property
    def factor_effects(self) -> Floats:
        """What the first two W add to the 20-year yield (row 0) and to the slope (row 1)."""
        long_rate, short_rate = np.array(self.loadings)[:2, [_LONG, _SHORT]].T
        return np.tril([long_rate, long_rate - short_rate])


@dataclass(frozen=True, eq=False)
class NormalPaths:
    """The 20-year yield, its excess over the 1-year one, and the third W: (scenarios, months + 1).

    They fix the whole curve, and are what a run stores.
    """

    long_rate: Floats
    slope: Floats
    curvature: Floats
    rates: NormalRates

    def par_yields(self, maturities: Sequence[float]) -> Floats:
        if not min(maturities) > 0:
            raise InputError(f"Maturities must be above zero, in years: {list(maturities)}.")
        rates = self.rates
        weights = np.array([np.interp(maturities, TENORS, row) for row in rates.loadings])
        # A history of parallel moves has no slope factor, hence the pseudo-inverse.
        weights[:2] = np.linalg.pinv(rates.factor_effects).T @ weights[:2]
        start = np.interp(maturities, rates.start.tenors, rates.start.yields)
        yields = np.empty((len(self.slope), len(maturities), self.slope.shape[1]))
        yields[:] = start[:, None]
        # Not a matrix product, whose rounding can change with the number of scenarios.
        factors = self.long_rate, self.slope, self.curvature
        for factor, first, weight in zip(factors, rates.factor_start, weights, strict=True):
            yields += (factor - first)[:, None] * weight[:, None]
        return yields


def width_after(loadings: Sequence[float], months: int) -> float:
    """The deviation of the change in a yield that has these loadings."""
    return math.hypot(*loadings) * math.sqrt(months / 12)


def fit_loadings(changes: Floats) -> Floats:
    """From the first three principal components of 12-month `changes`, (years, `TENORS`)."""
    variances, vectors = np.linalg.eigh(np.cov(changes, rowvar=False))
    components = (vectors * np.sqrt(np.maximum(variances, 0)))[:, -len(FACTORS) :]
    # Any rotation of the components gives the same covariance.
    anchors = np.column_stack([components[_LONG], components[_LONG] - components[_SHORT]])
    rotation, triangle = np.linalg.qr(anchors, mode="complete")
    loadings = (components @ rotation).T
    signs = np.copysign(1, [*triangle.diagonal(), loadings[2, TENORS.index(5.0)]])
    return signs[:, None] * loadings


def curve_changes(history: pd.DataFrame) -> pd.DataFrame:
    """From `date, tenor, rate`, the 12-month changes at `TENORS`, by the month in which they start.

    A month's curve is linear between the tenors that it has, and level beyond them. It counts if it
    reaches from 1 year to 10.
    """
    curves = {
        date: np.interp(TENORS, curve["tenor"], curve["rate"])
        for date, curve in history.sort_values("tenor").groupby("date")
        if curve["tenor"].iloc[0] <= SHORT_TENOR and curve["tenor"].iloc[-1] >= SHORTEST_LONG_TENOR
    }
    months = pd.DatetimeIndex(list(curves)).to_period("M")
    return yearly_changes(pd.DataFrame(list(curves.values()), months, list(TENORS), dtype=float))
