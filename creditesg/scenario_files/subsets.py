"""Small sets of scenarios that stand for a large one, by the Academy's stratified picking."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError


@dataclass(frozen=True)
class SubsetFit:
    """The mean and CTE70 of a fund's wealth factor, in the full set and in a subset."""

    fund: str
    mean: float
    subset_mean: float
    cte70: float
    subset_cte70: float

    @classmethod
    def of(cls, fund: str, wealth: Floats, chosen: Integers) -> Self:
        means = float(wealth.mean()), float(wealth[chosen].mean())
        return cls(fund, *means, lower_tail_mean(wealth), lower_tail_mean(wealth[chosen]))


def significance(long_rates: Floats) -> Floats:
    """Root of the summed squared discount factors, from 20-year rates (scenarios, months + 1)."""
    discount = np.cumprod((1 + long_rates[:, 1:] / 2) ** (-1 / 6), axis=1)
    return np.sqrt((discount**2).sum(axis=1))


def stratum_middles(measure: Floats, size: int) -> Integers:
    """Places of the middle scenarios of `size` equal strata of `measure`, in scenario order.

    Of two middle scenarios, the one with the lower measure is taken.
    """
    count = len(measure)
    if not 1 <= size <= count:
        raise InputError(f"A subset of {count:,} scenarios holds 1 to {count:,}, not {size:,}.")
    ranks = ((2 * np.arange(size) + 1) * count - 1) // (2 * size)
    return np.sort(np.argsort(measure, kind="stable")[ranks])


def lower_tail_mean(values: Floats, level: float = 0.7) -> float:
    """The CTE of a gain: the mean of the lowest 1 - level, with a share of the one on the edge."""
    tail = (1 - level) * len(values)
    weights = np.clip(tail - np.arange(len(values)), 0, 1)
    return float((np.sort(values) * weights).sum() / tail)
