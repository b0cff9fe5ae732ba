"""The Pension Protection Act curve by Ryan Labs' method: weights, cells and a short end."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from creditesg.bonds.discount import Interpolation, YieldCurve
from creditesg.common.arrays import Floats

EDGES = (0.5, 1.5, 3.0, 7.0, 15.0, 30.0)
CELLS = tuple(f"{low:g}-{high:g}" for low, high in pairwise(EDGES))
THREE_MONTHS = "3m"


@dataclass(frozen=True)
class Point:
    """A yield at a term in years. `name` is one of `CELLS`, or `THREE_MONTHS`."""

    name: str
    term: float
    rate: float


@dataclass(frozen=True, eq=False)
class Basket:
    """Bonds with their semi-annual yields, modified durations and shares of the par."""

    terms: Floats
    yields: Floats
    durations: Floats
    shares: Floats

    @property
    def weights(self) -> Floats:
        weights = self.shares / np.sqrt(np.maximum(self.durations, 1))
        return np.asarray(weights / weights.sum())

    @property
    def cells(self) -> NDArray[np.str_]:
        """A bond on an edge belongs to the longer cell."""
        return np.array(CELLS)[np.searchsorted(EDGES[1:-1], self.terms, side="right")]

    def points(self) -> list[Point]:
        """The weighted mean term and yield of each cell that holds a bond."""
        cells = self.cells
        return [
            Point(name, self._mean(self.terms, inside), self._mean(self.yields, inside))
            for name in CELLS
            if (inside := cells == name).any()
        ]

    def investable(self, treasury: YieldCurve) -> Self:
        """Par Treasuries of the same terms take half the par from 10 years, and all from 20.

        The first half of the result is the bonds, and the second the Treasury beside each.
        """
        replaced = np.select([self.terms >= 20, self.terms >= 10], [1.0, 0.5])
        yields = treasury.at(self.terms)
        annuities = -np.expm1(-2 * self.terms * np.log1p(yields / 2))
        durations = np.divide(annuities, yields, out=self.terms.copy(), where=yields != 0)
        return type(self)(
            np.tile(self.terms, 2),
            np.append(self.yields, yields),
            np.append(self.durations, durations),
            np.append(self.shares * (1 - replaced), self.shares * replaced),
        )

    def _mean(self, values: Floats, inside: NDArray[np.bool_]) -> float:
        return float(np.average(values[inside], weights=self.weights[inside]))


def rating_shares(grades: Sequence[str], amounts: Floats) -> Floats:
    """An equal share for each letter grade that has bonds, split among them by amount."""
    present, grade = np.unique(grades, return_inverse=True)
    return np.asarray(amounts / np.bincount(grade, amounts)[grade] / len(present))


def with_short_end(
    points: Sequence[Point], three_months: float, six_months: float, twelve_months: float
) -> list[Point]:
    """Add the three-month rate, and average the first cell with the six- and twelve-month rates.

    Where the first cell is empty, those two rates stand alone at 0.75 years.
    """
    first = Point(CELLS[0], 0.75, (six_months + twelve_months) / 2)
    if points[0].name == first.name:
        cell, *points = points
        first = Point(first.name, (cell.term + first.term) / 2, (cell.rate + first.rate) / 2)
    return [Point(THREE_MONTHS, 0.25, three_months), first, *points]


def curve_through(points: Sequence[Point], interpolation: Interpolation = "linear") -> YieldCurve:
    terms, rates = np.array([(point.term, point.rate) for point in points]).T
    return YieldCurve(terms, rates, interpolation)
