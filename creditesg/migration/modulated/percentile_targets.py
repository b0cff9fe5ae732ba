"""Calibrating the modulated model to a table of wealth factor percentiles.

Running the funds through every trial of the optimiser would take minutes. A month's excess return
is nearly a quadratic in the level before and after, so trials use that, on a random stream of the
calibration's own. The full model then measures what the quadratic misses, and the search repeats.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from creditesg.common import streams
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.funds.published import PUBLISHED_START
from creditesg.migration.funds import RatedFund, fund_paths
from creditesg.migration.modulated.level import LevelProcess, LevelShocks, split_shock
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.modulated.steady_state import steady_month
from creditesg.migration.modulated.targets import TargetFit
from creditesg.migration.states import SpreadCurves, is_high_yield

_SCENARIOS = range(2000)
# A seed and a driver of its own keep these draws out of the scenarios that are then tested.
_SEED = 2**62
_DRIVER = "migration.calibration"


@dataclass(frozen=True, eq=False)
class PercentileTargets:
    """`wealth` is exp(the sum of excess returns), shape (funds, percents, years)."""

    funds: Sequence[RatedFund]
    percents: tuple[float, ...]
    years: tuple[int, ...]
    wealth: Floats
    correction: Floats | float = 0.0
    refinements: int = 2

    def measure(self, excess_return: Floats) -> Floats:
        """The same table for monthly excess returns of shape (scenarios, funds, months)."""
        return self._percentiles(excess_return.cumsum(axis=2)[:, :, 12 * np.array(self.years) - 1])

    def compare(self, model: ModulatedModel) -> list[TargetFit]:
        achieved = self._approximate(model) + self.correction
        # Funds count alike, each on the scale of its own mean range.
        scales = 0.06 * np.ptp(self.wealth, axis=1).mean(axis=1)
        return [
            TargetFit(f"{percent:g}% in year {year}", fund.name, target, scale, value)
            for fund, scale, *tables in zip(self.funds, scales, self.wealth, achieved, strict=True)
            for percent, *rows in zip(self.percents, *tables, strict=True)
            for year, target, value in zip(self.years, *rows, strict=True)
        ]

    def refined(self, model: ModulatedModel) -> "PercentileTargets | None":
        if not self.refinements:
            return None
        shocks = _shocks(12 * max(self.years), model.real_world.jump_rate)
        levels = model.real_world.paths(model.start, shocks)[:, :, None]
        halves = np.array_split(levels, 2)
        excess = np.vstack([fund_paths(model, self.funds, half).excess_return for half in halves])
        correction = self.measure(excess) - self._approximate(model)
        return replace(self, correction=correction, refinements=self.refinements - 1)

    def _approximate(self, model: ModulatedModel) -> Floats:
        quadratic = steady_month(model, self.funds).return_quadratic()
        sums = _summed_terms(model.real_world, model.start, self.years)
        return self._percentiles((sums @ quadratic).transpose(0, 2, 1))

    def _percentiles(self, log_wealth: Floats) -> Floats:
        ordered = np.sort(log_wealth.transpose(1, 2, 0), axis=2)
        ranks = np.array(self.percents) / 100 * (ordered.shape[2] - 1)
        low, high = (
            ordered[..., np.floor(ranks).astype(int)],
            ordered[..., np.ceil(ranks).astype(int)],
        )
        return np.exp(low + ranks % 1 * (high - low)).transpose(0, 2, 1)


def published_funds(funds: Sequence[RatedFund]) -> list[RatedFund]:
    return [fund for fund in funds if fund.name in PUBLISHED_START]


def at_published_start(curves: SpreadCurves, funds: Sequence[RatedFund]) -> SpreadCurves:
    """Curves of the same shape across ratings, on which funds start as in the published tables.

    A state's curve is scaled by a factor that runs in a straight line between the funds that hold
    it. AAA, which no fund holds, goes with the other investment grades.
    """
    scaled = curves.spreads.copy()
    short = [fund for fund in funds if fund.longest <= curves.maturities[-1]]
    for high_yield in (False, True):
        rows = np.array([is_high_yield(state) == high_yield for state in curves.ratings])
        holders = [fund for fund in short if fund.holdings(curves.ratings)[rows].any()]
        if not holders:
            raise InputError(
                'migration.target = "gems" needs the published funds as they are defined. Give '
                "your own funds other names, or set inputs.vm20_current."
            )
        lives = [fund.duration for fund in holders]
        tents = np.array([np.interp(curves.maturities, lives, peak) for peak in np.eye(len(lives))])
        parts = tents[:, None] * (curves.spreads * rows[:, None])
        effects = [
            [fund.spread_on(SpreadCurves(curves.ratings, part)) for part in parts]
            for fund in holders
        ]
        factors = np.linalg.solve(effects, [PUBLISHED_START[fund.name] for fund in holders])
        scaled[rows] *= factors @ tents
    return SpreadCurves(curves.ratings, scaled)


@lru_cache(maxsize=1)
def _shocks(months: int, jump_rate: float) -> LevelShocks:
    shock = streams.normals(_SEED, _DRIVER, _SCENARIOS, months)
    return split_shock(_SEED, _SCENARIOS, shock, jump_rate)


@lru_cache(maxsize=8)
def _summed_terms(process: LevelProcess, start: float, years: tuple[int, ...]) -> Floats:
    """The quadratic's six terms, summed to the end of each year: (scenarios, years, 6)."""
    ends = 12 * np.array(years)
    levels = process.paths(start, _shocks(int(ends.max()), process.jump_rate))

    def summed(values: Floats) -> Floats:
        return np.add.reduceat(values, [0, *ends[:-1]], axis=1).cumsum(axis=1)

    before, last = levels[:, :-1], levels[:, ends]
    first, square = summed(before), summed(before**2)
    terms = [first, first + last - start, square, square + last**2 - start**2]
    count = np.broadcast_to(ends, last.shape)
    return np.stack([count, *terms, summed(before * levels[:, 1:])], axis=2)
