"""Jarrow, Lando and Turnbull's model: a fixed matrix, and premia by rating and year."""

import math
from collections.abc import Mapping, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import lsq_linear

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.migration.arguments import at_month, months_between, positive_years
from creditesg.migration.chain import transition_matrices
from creditesg.migration.generator import Generator
from creditesg.migration.parameters import Entry, Parameters, generator_entries, matrix, scalars
from creditesg.migration.states import SpreadCurves

# A premium of zero would make the two measures disagree on what is possible.
LEAST_PREMIUM = 0.01
RECOVERY = 0.4


@dataclass(frozen=True, eq=False)
class JarrowLandoTurnbull:
    """Risk-neutral one-year matrices are I + diag(premia of the year) (P - I), with P = exp(G).

    A zero is worth 1 - (1 - recovery) q Treasuries, where q is its chance of default under them.
    `premia` is (ratings, years); later years take each rating's mean. Nothing is random, so the one
    factor is the time in years. Between whole years, default probabilities are interpolated.
    """

    generator: Generator
    premia: Floats
    recovery: float

    factor_names = ("years",)

    @classmethod
    def bootstrap(
        cls, generator: Generator, curves: SpreadCurves, recovery: float = RECOVERY
    ) -> Self:
        """Year by year, the premia within their bounds that come nearest the curves' prices."""
        if not 0 <= recovery < 1:
            raise InputError(f"The recovery must be at least 0 and under 1, not {recovery}.")
        annual = generator.matrix()
        spreads = curves.spreads[[curves.ratings.index(name) for name in generator.ratings[:-1]]]
        targets = -np.expm1(-spreads * curves.maturities) / (1 - recovery)
        reached, premia = np.eye(len(annual)), []
        for target in targets.T:
            # Errors are relative, or the good ratings would count for nothing.
            effect = reached[:-1, :-1] * annual[:-1, -1] / target[:, None]
            bounds = (LEAST_PREMIUM, _largest_premia(annual))
            premia.append(lsq_linear(effect, 1 - reached[:-1, -1] / target, bounds, "bvls").x)
            reached = reached @ _risk_neutral(annual, premia[-1])
        return cls(generator, np.column_stack(premia), recovery)

    @property
    def ratings(self) -> tuple[str, ...]:
        return self.generator.ratings[:-1]

    @property
    def recoveries(self) -> Floats:
        return np.full(len(self.ratings), self.recovery)

    def curve_errors(self, curves: SpreadCurves) -> Floats:
        """Shape (ratings,): the largest gap between each starting curve and that of `curves`."""
        spreads = self.spreads(np.zeros((1, 1, 1)), 0, curves.maturities)[0]
        return np.abs(spreads - curves.spreads).max(axis=1)

    def risk_neutral_matrix(self, year: int) -> Floats:
        """From `year` to the next, counting from 0."""
        fitted = year < self.premia.shape[1]
        return _risk_neutral(self._annual, self.premia[:, year] if fitted else self.premia.mean(1))

    def simulate(self, seed: int, scenarios: range, shock: Floats) -> Floats:
        return np.tile(np.arange(shock.shape[1] + 1.0)[:, None] / 12, (len(scenarios), 1, 1))

    def spreads(self, factors: Floats, month: int, maturities: Floats) -> Floats:
        spreads = -np.log1p(-self._losses(month, maturities)) / maturities
        return _for_each(at_month(factors, month), spreads)

    def zero_prices(self, factors: Floats, month: int, maturities: Floats) -> Floats:
        return _for_each(at_month(factors, month), 1 - self._losses(month, maturities))

    def transitions(self, factors: Floats, start: int, stop: int) -> Floats:
        scenarios = months_between(factors, start, stop)
        [moves] = transition_matrices(self.generator.intensities, np.array([stop - start]) / 12)
        return _for_each(scenarios, moves)

    def discounted_prices(
        self, seed: int, scenarios: range, month: int, maturities: Floats
    ) -> Floats:
        """Alike in all scenarios, as only the migrations are random. `month` must end a year."""
        if month % 12:
            raise InputError(f"This model migrates once a year, so not in month {month}.")
        left = np.asarray(maturities) - month / 12
        survivors = 1 - self._losses(month, left)
        values = np.vstack([survivors, np.full(len(left), self.recovery)])
        for year in reversed(range(month // 12)):
            values = self.risk_neutral_matrix(year) @ values
        return _for_each(scenarios, values[:-1])

    def floors(self, factors: Floats) -> Mapping[str, Floats]:
        largest = _largest_premia(self._annual)[:, None]
        bounded = (np.isclose(self.premia, LEAST_PREMIUM) | np.isclose(self.premia, largest)).any(0)
        years = np.arange(factors.shape[1] - 1) // 12
        share = np.isin(years, np.flatnonzero(bounded)).mean()
        return {"a premium at its bound": np.full(len(factors), share)}

    def entries(self) -> list[Entry]:
        years = range(1, self.premia.shape[1] + 1)
        return [
            *generator_entries(self.generator),
            *matrix("premium", self.ratings, [str(year) for year in years], self.premia),
            *scalars(recovery=self.recovery),
        ]

    @classmethod
    def from_parameters(cls, stored: Parameters) -> Self:
        return cls(stored.generator(), stored.matrix("premium"), stored.scalar("recovery"))

    @cached_property
    def _annual(self) -> Floats:
        return self.generator.matrix()

    @cached_property
    def _default_curves(self) -> dict[tuple[int, int], Floats]:
        return {}

    def _losses(self, month: int, maturities: Floats) -> Floats:
        """What each zero falls short of a Treasury: (ratings, maturities)."""
        year, part = divmod(month / 12, 1)
        years = positive_years(maturities)
        now, next_year = (self._defaults(int(year) + ahead, years) for ahead in (0, 1))
        return (1 - self.recovery) * ((1 - part) * now + part * next_year)

    def _defaults(self, year: int, maturities: Floats) -> Floats:
        """Risk-neutral default probabilities from the start of `year`: (ratings, maturities)."""
        key = year, longest = min(year, self.premia.shape[1]), math.ceil(maturities.max())
        if key not in self._default_curves:
            reached = [np.eye(len(self._annual))]
            for ahead in range(longest):
                reached.append(reached[-1] @ self.risk_neutral_matrix(year + ahead))
            self._default_curves[key] = np.array(reached)[:, :-1, -1].T
        whole = np.arange(longest + 1)
        return np.array([np.interp(maturities, whole, row) for row in self._default_curves[key]])


def _for_each(scenarios: Sized, values: Floats) -> Floats:
    return np.broadcast_to(values, (len(scenarios), *values.shape))


def _largest_premia(annual: Floats) -> Floats:
    """At which nobody keeps their rating."""
    return 1 / np.maximum(1 - np.diag(annual)[:-1], 1e-6)


def _risk_neutral(annual: Floats, premia: Floats) -> Floats:
    stay = np.eye(len(annual))
    return np.maximum(stay + np.append(premia, 1.0)[:, None] * (annual - stay), 0.0)
