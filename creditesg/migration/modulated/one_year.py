"""Calibrating the modulated model to what spreads do in a year, from today's curves.

Today's curves stand at a level of 1, so the year's matrix averages the agency's and spreads are not
pulled to any long-run mean. A move seen from a spread s counts as sqrt(today / s) times as large
from today's, as it would in the level's own diffusion.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from creditesg.common.arrays import Floats
from creditesg.common.months import yearly_changes
from creditesg.migration.funds import RatedFund, fund_paths
from creditesg.migration.generator import Generator
from creditesg.migration.modulated.calibration import Calibration, Prior, calibrate
from creditesg.migration.modulated.criteria import PRICING_JUMPS
from creditesg.migration.modulated.index_history import IndexHistory, rating_index
from creditesg.migration.modulated.level import LevelProcess
from creditesg.migration.modulated.model import JUMP_RATE, ModulatedModel
from creditesg.migration.modulated.steady_state import gauss_rule
from creditesg.migration.modulated.targets import HALFWAY_MONTHS, RETURN_VOLATILITY, TargetFit
from creditesg.migration.states import SpreadCurves

# ICE's US indices at the end of November 2007 and a year later.
CRISIS = {"A": (0.0189, 0.0637), "BBB": (0.0234, 0.0768)}
CRISIS_START = pd.Period("2007-11", "M")
# Our choice, which leaves such a year well inside a one-in-200 VaR.
CRISIS_CHANCE = 0.01
# The worst of N years, picked among all their overlapping ones, is rarer than one in N.
_RARER_FOR_OVERLAPS = 3
# The Academy's means of 1999 to 2021, over which it measured `RETURN_VOLATILITY`.
_MEAN_SPREADS = {"ig_1_5": 0.0124, "ig_5_10": 0.0156, "ig_long": 0.0180, "hy": 0.0534}

_REVERSION = 12 * math.log(2) / HALFWAY_MONTHS
# Jumps may bring this share of the level's mean, and no more.
_MOST_JUMP_SHARE = 0.9
_VOLATILITY = Prior(0.5, 0.1, 0.05, 2.0)
_PRIORS = PRICING_JUMPS | {
    "reversion": Prior(_REVERSION, 0.02, 0.02, 3.0),
    "volatility": _VOLATILITY,
    "jump_share": Prior(0.5, 0.5, 0.01, _MOST_JUMP_SHARE),
    "log_start": Prior(0.0, 0.002, -2.5, 2.5),
    # The aims are of middling maturities. Quick reversion in prices would spare the long ones.
    "pricing_reversion": Prior(0.05, 0.02, 0.01, 3.0),
}
# A miss of this share of its aim costs 1.
_TOLERANCES = {"worst_year": 0.02, "yearly_deviation": 0.1, "calm_volatility": 0.15}
_NUDGE = 0.01


class Aim(NamedTuple):
    """A figure of a fund's spread, from today's curves.

    `worst_year` is the rise that has the targets' `chance`, `yearly_deviation` that of a year's
    change, and `calm_volatility` the annual volatility between jumps.
    """

    statistic: str
    fund: RatedFund
    value: float


@dataclass(frozen=True)
class OneYearTargets:
    aims: Sequence[Aim]
    chance: float

    @classmethod
    def published(cls, curves: SpreadCurves, funds: Sequence[RatedFund]) -> Self:
        """The crisis of 2008, and the Academy's volatilities for those `funds` that are its own."""
        aims = []
        for rating, (before, after) in CRISIS.items():
            index = rating_index(rating)
            worst = at_todays_level(after - before, before, index.spread_on(curves))
            aims.append(Aim("worst_year", index, float(worst)))
        for fund in funds:
            if fund.name in RETURN_VOLATILITY:
                volatility = RETURN_VOLATILITY[fund.name] / fund.duration
                now = at_todays_level(volatility, _MEAN_SPREADS[fund.name], fund.spread_on(curves))
                aims.append(Aim("calm_volatility", fund, float(now)))
        return cls(aims, CRISIS_CHANCE)

    @classmethod
    def from_changes(cls, funds: Sequence[RatedFund], changes: Floats) -> Self:
        """From 12-month `changes` at today's level, (overlapping years, funds)."""
        aims = [
            Aim(statistic, fund, float(value))
            for fund, series in zip(funds, changes.T, strict=True)
            for statistic, value in (
                ("worst_year", series.max()),
                ("yearly_deviation", series.std(ddof=1)),
            )
            if value > 0
        ]
        years = len(changes) / 12
        return cls(aims, max(1 / (_RARER_FOR_OVERLAPS * years), CRISIS_CHANCE))

    def compare(self, model: ModulatedModel) -> list[TargetFit]:
        worst, nodes, weights = _year_ahead(model.real_world, self.chance)
        levels = np.array([1.0, 1 + _NUDGE, worst, *nodes])[:, None, None]
        spreads = fund_paths(model.unfitted(), [aim.fund for aim in self.aims], levels).spread
        nudged, highest, *others = spreads[1:, :, 0] - spreads[0, :, 0]
        achieved = {
            "worst_year": highest,
            "yearly_deviation": np.sqrt(weights @ (others - weights @ others) ** 2),
            "calm_volatility": model.real_world.volatility * nudged / _NUDGE,
        }
        return [
            TargetFit(name, fund.name, value, _TOLERANCES[name] * value, float(achieved[name][at]))
            for at, (name, fund, value) in enumerate(self.aims)
        ]

    def refined(self, model: ModulatedModel) -> None:
        return None


def at_todays_level(change: Floats | float, start: Floats | float, today: Floats | float) -> Floats:
    """A `change` in a spread that stood at `start`, as it would be from `today`'s."""
    return np.asarray(change * np.sqrt(today / start))


def index_changes(history: IndexHistory, curves: SpreadCurves) -> pd.DataFrame:
    """Each series' 12-month changes as from today's `curves`, by the month in which they start."""
    spreads = history.to_frame()
    changes = yearly_changes(spreads)
    starts = spreads.loc[changes.index].to_numpy()
    today = np.array([fund.spread_on(curves) for fund in history.funds])
    scaled = at_todays_level(changes.to_numpy(), starts, today)
    return pd.DataFrame(scaled, changes.index, changes.columns)


def calibrate_to_one_year(
    generator: Generator,
    curves: SpreadCurves,
    published: OneYearTargets,
    own: OneYearTargets | None = None,
    jump_rate: float = JUMP_RATE,
    recoveries: Mapping[str, float] | None = None,
) -> Calibration:
    """Fit every parameter to the curves and the `published` aims, then the level to one's `own`.

    So a user's history is in the level's volatility and jumps alone, which a backtest can refit.
    """
    calibration = calibrate(generator, curves, published, jump_rate, recoveries, _PRIORS, "trf")
    if own is None:
        return calibration
    model = with_level_fitted(calibration.model, curves, own)
    return replace(calibration, model=model, target_fits=own.compare(model))


def with_level_fitted(
    model: ModulatedModel, curves: SpreadCurves, targets: OneYearTargets
) -> ModulatedModel:
    """The model with a new level process, whatever its old one, and still starting on `curves`."""
    jump_rate = model.real_world.jump_rate

    def model_at(point: Floats) -> ModulatedModel:
        volatility, jump_size = map(float, point)
        reversion = max(_REVERSION, jump_rate * jump_size / _MOST_JUMP_SHARE)
        jumps = (jump_rate, jump_size) if jump_rate else ()
        return replace(
            model,
            real_world=LevelProcess.with_unit_mean(reversion, volatility, *jumps),
            # The two measures must agree on the diffusion.
            risk_neutral=replace(model.risk_neutral, volatility=volatility),
            log_fit=None,
        )

    def residuals(point: Floats) -> list[float]:
        misses = [
            (fit.achieved - fit.target) / fit.scale for fit in targets.compare(model_at(point))
        ]
        return [*misses, (point[0] - _VOLATILITY.centre) / _VOLATILITY.scale]

    bounds = [_VOLATILITY.low, 0.01], [_VOLATILITY.high, 20.0]
    result = least_squares(
        residuals, [_VOLATILITY.centre, 1.0], bounds=bounds, diff_step=[1e-4] * 2, ftol=1e-6
    )
    return model_at(result.x).fitted(curves)


@lru_cache(maxsize=8)
def _year_ahead(process: LevelProcess, chance: float) -> tuple[float, Floats, Floats]:
    """A year on from a level of 1: the level passed with that chance, and a quadrature rule."""
    nodes, weights = gauss_rule(process.moments(np.ones(1), 1.0, 7)[0])
    return process.upper_quantile(1.0, 1.0, chance), nodes, weights
