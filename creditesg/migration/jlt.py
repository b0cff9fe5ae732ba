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
from creditesg.migration.arguments import (
    at_month,
    kept_by_maturities,
    months_between,
    positive_years,
)
from creditesg.migration.chain import transition_matrices
from creditesg.migration.generator import Generator
from creditesg.migration.parameters import Entry, Parameters, generator_entries, matrix, scalars
from creditesg.migration.states import SpreadCurves

# A premium of zero would make the two measures disagree on what is possible.
LEAST_PREMIUM = 0.01
RECOVERY = 0.4
# No zero is worth less than the recovery, so an exact fit keeps that to this share of the cheapest.
RECOVERY_SHARE = 0.8
# In an exact fit, each hazard is within this factor of the one that its curve alone implies.
HAZARD_FACTOR = 2.0


@dataclass(frozen=True, eq=False)
class JarrowLandoTurnbull:
    """Risk-neutral one-year matrices are I + diag(premia of the year) (P - I), with P = exp(G).

    With a `migration_premium` c, the premia are Kijima and Komoribayashi's (1998): each scales its
    row of I + c (P - I) but for default, which takes the rest. They stay near 1 however rare
    default is. Their paper has c = 1.

    A zero is worth 1 - (1 - recovery) q Treasuries, where q is its chance of default under them.
    `premia` is (ratings, years); later years take each rating's mean. Nothing is random, so the one
    factor is the time in years. Between whole years, default probabilities are interpolated.
    """

    generator: Generator
    premia: Floats
    recovery: float
    migration_premium: float | None = None

    factor_names = ("years",)

    @classmethod
    def bootstrap(
        cls,
        generator: Generator,
        curves: SpreadCurves,
        recovery: float = RECOVERY,
        migration_premium: float | None = None,
    ) -> Self:
        """Year by year, the premia within their bounds that come nearest the curves' prices."""
        origin, annual = _at_premia_0_and_1(generator, migration_premium)
        bounds = (LEAST_PREMIUM, _largest_premia(origin, annual))
        reached, premia = np.eye(len(annual)), []
        for target in _implied_defaults(generator, curves, recovery).T:
            # Errors are relative, or the good ratings would count for nothing.
            effect = reached[:-1, :-1] * (annual - origin)[:-1, -1] / target[:, None]
            wanted = 1 - (reached @ origin)[:-1, -1] / target
            premia.append(lsq_linear(effect, wanted, bounds, "bvls").x)
            reached = reached @ _risk_neutral(origin, annual, premia[-1])
        return cls(generator, np.column_stack(premia), recovery, migration_premium)

    @classmethod
    def exact(cls, generator: Generator, curves: SpreadCurves, recovery: float = RECOVERY) -> Self:
        """Kijima and Komoribayashi's premia, with as much migration as the curves have room for.

        Downgrades alone can cost more than a curve's forward spread, and leave nothing for default.
        So migration is slowed until each rating's chance of default, in each year, is near the one
        that its curve would imply with no migration. `recovery` is the most that is taken.
        """
        recovery = min(recovery, RECOVERY_SHARE * lowest_price(curves))
        survival = 1 - _implied_defaults(generator, curves, recovery)
        unmigrated = -np.diff(np.log(survival), prepend=0.0)
        for migration_premium in np.arange(20, 0, -1) / 20:
            model = cls.bootstrap(generator, curves, recovery, float(migration_premium))
            defaults = [
                model.risk_neutral_matrix(year)[:-1, -1] for year in range(survival.shape[1])
            ]
            hazards = -np.log1p(-np.column_stack(defaults))
            if np.all(
                (hazards >= unmigrated / HAZARD_FACTOR) & (hazards <= unmigrated * HAZARD_FACTOR)
            ):
                break
        return model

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
        premia = self.premia[:, year] if fitted else self.premia.mean(1)
        return _risk_neutral(*self._line, premia)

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
        largest = _largest_premia(*self._line)[:, None]
        bounded = (np.isclose(self.premia, LEAST_PREMIUM) | np.isclose(self.premia, largest)).any(0)
        years = np.arange(factors.shape[1] - 1) // 12
        share = np.isin(years, np.flatnonzero(bounded)).mean()
        return {"a premium at its bound": np.full(len(factors), share)}

    def entries(self) -> list[Entry]:
        years = range(1, self.premia.shape[1] + 1)
        entries = [
            *generator_entries(self.generator),
            *matrix("premium", self.ratings, [str(year) for year in years], self.premia),
            *scalars(recovery=self.recovery),
        ]
        if self.migration_premium is not None:
            entries += scalars(migration_premium=self.migration_premium)
        return entries

    @classmethod
    def from_parameters(cls, stored: Parameters) -> Self:
        slowed = stored.scalar("migration_premium") if "migration_premium" in stored else None
        return cls(stored.generator(), stored.matrix("premium"), stored.scalar("recovery"), slowed)

    @cached_property
    def _line(self) -> tuple[Floats, Floats]:
        return _at_premia_0_and_1(self.generator, self.migration_premium)

    def _losses(self, month: int, maturities: Floats) -> Floats:
        """What each zero falls short of a Treasury: (ratings, maturities)."""
        year, part = divmod(month / 12, 1)
        years = positive_years(maturities)
        # After the fitted years, every year has the same matrix.
        starts = (min(int(year) + ahead, self.premia.shape[1]) for ahead in (0, 1))
        now, next_year = (self._defaults(years, start) for start in starts)
        return (1 - self.recovery) * ((1 - part) * now + part * next_year)

    @kept_by_maturities
    def _defaults(self, maturities: Floats, year: int) -> Floats:
        """Risk-neutral default probabilities from the start of `year`: (ratings, maturities)."""
        reached = [np.eye(len(self.generator.ratings))]
        for ahead in range(math.ceil(maturities.max())):
            reached.append(reached[-1] @ self.risk_neutral_matrix(year + ahead))
        curves = np.array(reached)[:, :-1, -1].T
        return np.array([np.interp(maturities, np.arange(len(reached)), row) for row in curves])


def _for_each(scenarios: Sized, values: Floats) -> Floats:
    return np.broadcast_to(values, (len(scenarios), *values.shape))


def lowest_price(curves: SpreadCurves) -> float:
    """Of any zero on the curves, in Treasuries."""
    return float(np.exp(-curves.spreads * curves.maturities).min())


def _implied_defaults(generator: Generator, curves: SpreadCurves, recovery: float) -> Floats:
    """The risk-neutral chances of default by each maturity: (ratings, years)."""
    if not 0 <= recovery < 1:
        raise InputError(f"The recovery must be at least 0 and under 1, not {recovery}.")
    spreads = curves.spreads[[curves.ratings.index(name) for name in generator.ratings[:-1]]]
    return -np.expm1(-spreads * curves.maturities) / (1 - recovery)


def _at_premia_0_and_1(
    generator: Generator, migration_premium: float | None
) -> tuple[Floats, Floats]:
    """Each row of a risk-neutral matrix lies on the line through its rows in these two."""
    annual = generator.matrix()
    stay = np.eye(len(annual))
    if migration_premium is None:
        return stay, annual
    return stay[[-1] * len(annual)], stay + migration_premium * (annual - stay)


def _largest_premia(origin: Floats, annual: Floats) -> Floats:
    """At which the outcome that is certain in `origin` has no chance left."""
    return 1 / np.maximum(1 - (annual * origin).sum(axis=1)[:-1], 1e-6)


def _risk_neutral(origin: Floats, annual: Floats, premia: Floats) -> Floats:
    return np.maximum(origin + np.append(premia, 1.0)[:, None] * (annual - origin), 0.0)
