"""Today's portfolio through given moves in rates and spreads, whether history's or a model's.

Both kinds are valued alike, by the portfolio's own projection: one step of a year from today's
curves, in which nobody migrates or defaults and equity stands still.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple, Self

import numpy as np

from creditesg.bonds.treasury import TabulatedPaths, TreasuryPaths
from creditesg.common.arrays import Floats, Integers
from creditesg.market.model import Market, MarketPaths
from creditesg.market.normal_rates import TENORS
from creditesg.market.source import MarketSource
from creditesg.migration.interface import MigrationModel
from creditesg.migration.states import CURVE_YEARS, SpreadCurves
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.outcomes import project_in_batches
from creditesg.portfolio.projection import Portfolio, Projection
from creditesg.portfolio.risk import tail_size

YEAR = 12
_PILOT = 100
# The yields that stand for the whole curve when scenarios are ranked.
_KEY_TENORS = [TENORS.index(tenor) for tenor in (1.0, 5.0, 20.0)]
_LEAST_SPREAD = 1e-6


class Moves(NamedTuple):
    """A year's changes in par yields, (S, `TENORS`), and zero spreads, (S, ratings, `TENORS`)."""

    rates: Floats
    spreads: Floats


@dataclass(frozen=True, eq=False)
class Forecast:
    """A model's scenarios of the next year. `rates` are as in `Moves`.

    `factors` are the migration model's, or None if spreads are held still.
    """

    rates: Floats
    model: MigrationModel
    factors: Floats | None

    @classmethod
    def of(
        cls,
        paths: MarketPaths,
        model: MigrationModel,
        seed: int,
        *,
        moves_rates: bool,
        moves_spreads: bool,
    ) -> Self:
        yields, scenarios = paths.par_yields(TENORS), range(len(paths.credit_shock))
        factors = model.simulate(seed, scenarios, paths.credit_shock) if moves_spreads else None
        return cls(moves_rates * (yields[:, :, YEAR] - yields[:, :, 0]), model, factors)

    def moves(self, chosen: Integers) -> Moves:
        spreads = np.zeros((len(chosen), len(self.model.ratings), len(TENORS)))
        if self.factors is not None:
            after, before = (
                self.model.spreads(self.factors[chosen], month, np.array(TENORS))
                for month in (YEAR, 0)
            )
            spreads = after - before
        return Moves(self.rates[chosen], spreads)

    @cached_property
    def drivers(self) -> Floats:
        """The few numbers that fix a scenario's moves, standardised: (S, drivers)."""
        drivers = self.rates[:, _KEY_TENORS]
        if self.factors is not None:
            drivers = np.hstack([drivers, self.factors[:, YEAR]])
        drivers = drivers[:, np.ptp(drivers, axis=0) > 0]
        return np.asarray((drivers - drivers.mean(axis=0)) / drivers.std(axis=0))

    def pilot(self) -> Integers:
        """Some ordinary scenarios, and as many of those furthest out."""
        furthest = np.argsort(-np.square(self.drivers).sum(axis=1), kind="stable")
        return np.union1d(np.arange(_PILOT // 2), furthest[: _PILOT // 2])

    def worst(self, pilot_losses: Floats, count: int) -> Integers:
        """The scenarios in which a quadratic through the pilot's losses is highest."""
        terms = [np.ones(len(self.drivers)), *self.drivers.T]
        design = np.column_stack([a * b for a, b in combinations_with_replacement(terms, 2)])
        guesses = design @ np.linalg.lstsq(design[self.pilot()], pilot_losses)[0]
        return np.argsort(-guesses, kind="stable")[:count]


@dataclass(frozen=True, eq=False)
class Replay:
    """`market` and `model` give today's curves."""

    portfolio: Portfolio
    market: MarketSource
    model: MigrationModel

    @cached_property
    def spread_curves(self) -> SpreadCurves:
        spreads = self.spreads_today(np.arange(1.0, CURVE_YEARS + 1))
        return SpreadCurves(self.model.ratings, np.maximum(spreads, _LEAST_SPREAD))

    def project(self, moves: Moves) -> Projection:
        today = self.market.simulate(0, range(1), YEAR).treasury
        market = _GivenRates(today=today, changes=moves.rates)
        economy = Economy(market, _GivenSpreads(self, moves.spreads), 0, YEAR, 12)
        return project_in_batches(self.portfolio, economy, range(len(moves.rates)))

    def value_at_risk(self, forecast: Forecast, level: float) -> float:
        """As over all the forecast's scenarios, of which only the likeliest worst are valued.

        A scenario that the ranking misses can only make the VaR lower, and the backtest harder.
        """
        beyond = math.floor(tail_size(len(forecast.rates), level))
        pilot = self.project(forecast.moves(forecast.pilot())).loss
        losses = self.project(forecast.moves(forecast.worst(pilot, 3 * beyond + _PILOT // 2))).loss
        return float(np.sort(losses)[-1 - beyond])

    def spreads_today(self, maturities: Floats) -> Floats:
        """Shape (ratings, maturities)."""
        return self.model.spreads(self._start, 0, maturities)[0]

    @cached_property
    def _start(self) -> Floats:
        return self.model.simulate(0, range(1), np.zeros((1, 1)))


def _between_tenors(changes: Floats, maturities: Sequence[float]) -> Floats:
    """From (S, `TENORS`, anything) to (S, maturities, anything)."""
    return TabulatedPaths(TENORS, changes).par_yields(maturities)


@dataclass(frozen=True, eq=False)
class _MovedCurves:
    """Yields that make their `changes` evenly over the year."""

    today: TreasuryPaths
    changes: Floats

    def par_yields(self, maturities: Sequence[float]) -> Floats:
        moved = _between_tenors(self.changes[:, :, None], maturities)
        return self.today.par_yields(maturities)[:, :, :1] + moved * np.linspace(0, 1, YEAR + 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class _GivenRates(Market):
    today: TreasuryPaths
    changes: Floats

    def simulate(self, seed: int, scenarios: range, months: int, stream: str = "") -> MarketPaths:
        # Issuers ask for an equity shock, though here none of them can move.
        still, shock = np.zeros((len(scenarios), months)), np.ones((len(scenarios), months))
        curves = _MovedCurves(self.today, self.changes[scenarios])
        return MarketPaths(still, shock, still, None, curves)


@dataclass(frozen=True, eq=False)
class _GivenSpreads:
    """A migration model whose one factor is the scenario's row in `changes`."""

    replay: Replay
    changes: Floats

    factor_names = ("row",)

    @property
    def ratings(self) -> tuple[str, ...]:
        return self.replay.model.ratings

    @property
    def recoveries(self) -> Floats:
        return self.replay.model.recoveries

    def simulate(self, seed: int, scenarios: range, shock: Floats) -> Floats:
        return np.tile(np.array(scenarios, dtype=float)[:, None, None], (1, YEAR + 1, 1))

    def spreads(self, factors: Floats, month: int, maturities: Floats) -> Floats:
        today = self.replay.spreads_today(maturities)
        changes = self.changes[factors[:, 0, 0].astype(int)].transpose(0, 2, 1)
        moved = _between_tenors(changes, maturities.tolist()).transpose(0, 2, 1)
        return np.maximum(today + moved * (month / YEAR), np.minimum(today, 0))

    def transitions(self, factors: Floats, start: int, stop: int) -> Floats:
        return np.tile(np.eye(len(self.ratings) + 1), (len(factors), 1, 1))
