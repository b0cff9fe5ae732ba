"""Sums over scenarios that add up across chunks, so that no set need fit in memory.

They are kept apart for `GROUPS` interleaved groups of scenarios. Leaving out one group at a time
then gives the standard error of any statistic made from them: the jackknife.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats, Integers
from creditesg.common.scenarios import ScenarioBatch
from creditesg.common.statistics import logarithm

GROUPS = 25
# A Heston variance can touch zero.
VARIANCE_FLOOR = 0.0001
HORIZON = 360
STEADY_MONTHS = slice(241, HORIZON + 1)


@dataclass(frozen=True, eq=False)
class PathSums:
    """One quantity's sums. `monthly` is (groups, funds, months + 1); `steady_squares`, of each
    path's mean over the steady months, is (funds,); `largest`, of a path's total, (groups, funds).
    """

    counts: Floats
    monthly: Floats
    steady_squares: Floats
    largest: Floats

    @classmethod
    def of(cls, cube: Floats, groups: Integers) -> Self:
        _, funds, points = cube.shape
        monthly, largest = np.zeros((GROUPS, funds, points)), np.full((GROUPS, funds), -np.inf)
        totals = cube[:, :, 1 : HORIZON + 1].sum(axis=2)
        for group in np.unique(groups):
            monthly[group] = cube[groups == group].sum(axis=0)
            largest[group] = totals[groups == group].max(axis=0)
        steady = (
            cube[:, :, STEADY_MONTHS].mean(axis=2) if points > HORIZON else np.zeros((1, funds))
        )
        counts = np.bincount(groups, minlength=GROUPS).astype(float)
        return cls(counts, monthly, (steady**2).sum(axis=0), largest)

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.counts + other.counts,
            self.monthly + other.monthly,
            self.steady_squares + other.steady_squares,
            np.maximum(self.largest, other.largest),
        )

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    @property
    def means(self) -> Floats:
        return self.monthly.sum(axis=0) / self.count


@dataclass(frozen=True)
class Layout:
    """Where each monthly variable stands in the matrix of products. 0 is the constant."""

    funds: int
    variance = 1
    last_variance = 2
    equity_return = 3

    def spread(self, fund: int) -> int:
        return 4 + fund

    def last_spread(self, fund: int) -> int:
        return 4 + self.funds + fund

    def excess(self, fund: int) -> int:
        return 4 + 2 * self.funds + fund

    @property
    def size(self) -> int:
        return 4 + 3 * self.funds


def products(batch: ScenarioBatch, groups: Integers) -> Floats:
    """Sums of products, (groups, size, size), over all months, of the variables in `Layout`.

    Spreads and variances enter as logarithms. What the set lacks, or has no logarithm, is NaN.
    """
    _, funds, points = batch.shape
    layout = Layout(funds)
    # A file may give no levels for month 0, and month 1 then has no change to measure.
    levels = [item for item in (batch.spread, batch.equity_variance) if item is not None]
    first = 1 + any(np.isnan(item[..., 0]).all() for item in levels)
    now, last = slice(first, None), slice(first - 1, -1)
    sums = np.zeros((GROUPS, layout.size, layout.size))
    for group in np.unique(groups):
        chosen = groups == group
        values = np.full((layout.size, chosen.sum(), points - first), np.nan)
        values[0] = 1.0
        if batch.equity_variance is not None:
            logs = logarithm(np.maximum(batch.equity_variance[chosen], VARIANCE_FLOOR))
            values[layout.variance], values[layout.last_variance] = logs[:, now], logs[:, last]
        if batch.equity_return is not None:
            values[layout.equity_return] = batch.equity_return[chosen, now]
        for fund in range(funds):
            if batch.spread is not None:
                logs = logarithm(batch.spread[chosen, fund])
                values[layout.spread(fund)] = logs[:, now]
                values[layout.last_spread(fund)] = logs[:, last]
            if batch.excess_return is not None:
                values[layout.excess(fund)] = batch.excess_return[chosen, fund, now]
        flat = values.reshape(layout.size, -1)
        sums[group] = flat @ flat.T
    return sums


def group_numbers(batch: ScenarioBatch) -> Integers:
    return (batch.first + np.arange(batch.shape[0])) % GROUPS


def jackknife(statistic: Callable[[Floats, float], float], sums: Floats, counts: Floats) -> float:
    """The standard error of `statistic(total of the sums, count of scenarios)`."""
    used = np.flatnonzero(counts)
    if len(used) < 2:
        return np.nan
    total, count = sums.sum(axis=0), counts.sum()
    values = [statistic(total - sums[group], count - counts[group]) for group in used]
    return float(np.sqrt((len(used) - 1) * np.var(values)))
