"""Rates to decimals, and what the size of the numbers says about their unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditesg.common.arrays import Floats
from creditesg.reading.numbers import Numbers

PER_ONE = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0, "index": 1.0}
IN_WORDS = {"decimal": "decimals", "percent": "percent", "bp": "bp", "index": "index levels"}
# Between 100, the least that a unit can change by, and the 29 by which Treasury bill yields fell
# in March 2020.
_UNIT_JUMP = 40


@dataclass(frozen=True)
class Plausible:
    """Bounds, as decimals, on the median size of a kind of rate and on its largest value."""

    low: float
    high: float
    largest: float
    least_in_bp: float = 0.0

    def units(self, values: Floats) -> set[str]:
        sizes = np.abs(values)
        return {
            unit
            for unit in ("decimal", "percent", "bp")
            if self.low <= np.median(sizes) / PER_ONE[unit] <= self.high
            # Not the very largest: one mistyped cell should not hide the unit.
            and np.quantile(sizes, 0.9) / PER_ONE[unit] <= self.largest
            and (unit != "bp" or np.median(sizes) >= self.least_in_bp)
        }


SPREADS = Plausible(0.001, 0.25, 0.6)
# Yields near zero are not quoted in bp, so that 12 is 12%.
YIELDS = Plausible(0.001, 0.2, 0.4, least_in_bp=25)
BILL_YIELDS = Plausible(0.0, 0.2, 0.3, least_in_bp=25)
MONTHLY_RETURNS = Plausible(0.0005, 0.06, 0.3)
VOLATILITIES = Plausible(0.03, 1.0, 2.0)


def unmarked(numbers: Numbers) -> Floats:
    """The values that are present and carry no unit of their own."""
    return numbers.values[~(numbers.percent | numbers.basis_points | np.isnan(numbers.values))]


def to_decimals(numbers: Numbers, unit: str) -> Floats:
    """A cell's own `%` or `bp` comes before `unit`."""
    per_one = np.select([numbers.percent, numbers.basis_points], [100.0, 10_000.0], PER_ONE[unit])
    return same_bits(numbers.values / per_one, 8 if unit == "index" else 12)


def same_bits(rates: Floats, decimals: int = 12) -> Floats:
    """Rounded so that 3.13%, 313 bp and 0.0313 come to the same number, and -0 to 0."""
    return np.round(rates, decimals) + 0.0


def looks_like_index(values: Floats) -> bool:
    """Positive throughout and slow to move, as no run of monthly returns is."""
    if len(values) < 3 or np.median(values) < 0.5:
        return False
    # Some downloads have 0 for a holiday.
    if np.median(values) > 10:
        values = values[values != 0]
    if values.min() <= 0:
        return False
    return bool(np.median(np.abs(np.diff(np.log(values)))) < 0.06)


def unit_change(values: Floats, *, signed: bool = False, floor: float = 0.0) -> int | None:
    """Where a series moves for good to another scale: the position of the first value after.

    `signed` is for returns, any one of which may be near zero. Moves wholly under `floor` pass.
    """
    sizes = pd.Series(np.abs(values))
    window, least = (8, 8) if signed else (5, 1)
    before = sizes.rolling(window, least).median().shift(1)
    after = sizes[::-1].rolling(window, least).median()[::-1]

    def far_apart(*pair: pd.Series) -> NDArray[np.bool_]:
        low, high = np.min(pair, axis=0), np.max(pair, axis=0)
        return (low > 0) & (high >= _UNIT_JUMP * low) & (high >= floor)

    changed = far_apart(before, after)
    if not signed:
        changed &= far_apart(sizes, sizes.shift(1))
    return int(changed.argmax()) if changed.any() else None
