"""What the modulated model is calibrated to, where that is moments of its long run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.migration.funds import RatedFund, fund_paths
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.modulated.steady_state import steady_month

# The level's. Spreads are curved in it and take a month or two more: the Academy asks 22 to 26.
HALFWAY_MONTHS = 23.0
# Our choice, which lets spreads reach four to five times their mean.
LEVEL_SKEWNESS = 2.0
# The Academy's annualised standard deviations of monthly excess returns.
RETURN_VOLATILITY = {"ig_1_5": 0.0161, "ig_5_10": 0.0306, "ig_long": 0.0857, "hy": 0.0863}
SHORTEST_HISTORY = 60


class TargetFit(NamedTuple):
    """A target and the model's value. The fit minimises the squares of their gap over `scale`."""

    statistic: str
    fund: str
    target: float
    scale: float
    achieved: float


class CalibrationTargets(Protocol):
    def compare(self, model: ModulatedModel) -> list[TargetFit]:
        """Each target, beside what `model` gives for it."""

    def refined(self, model: ModulatedModel) -> "CalibrationTargets | None":
        """Targets for another search from `model`, or None if it is good enough."""


@dataclass(frozen=True)
class FundTarget:
    fund: RatedFund
    spread: float
    excess_return: float | None = None
    spread_deviation: float | None = None
    return_volatility: float | None = None


@dataclass(frozen=True)
class MomentTargets:
    funds: Sequence[FundTarget]
    halfway_months: float = HALFWAY_MONTHS
    skewness: float = LEVEL_SKEWNESS
    skewness_scale: float = 0.05

    @classmethod
    def from_history(cls, funds: Sequence[RatedFund], spreads: Floats) -> Self:
        """`spreads` is (consecutive months, funds), with NaN where a month is missing."""
        whole = spreads[~np.isnan(spreads).any(axis=1)]
        if len(whole) < SHORTEST_HISTORY:
            raise InputError(
                f"The spread history has {len(whole)} months in which every series has a value, "
                f"and calibrating to it needs {SHORTEST_HISTORY}. Give a longer one, or set "
                'migration.target = "academy".'
            )
        index = (spreads / whole.mean(axis=0)).mean(axis=1) - 1
        pairs = np.column_stack([index[:-1], index[1:]])
        before, after = pairs[~np.isnan(pairs).any(axis=1)].T
        varies = len(before) > 2 and np.ptp(before) > 0
        kept = np.polyfit(before, after, 1)[0] if varies else math.nan
        if not 0 < kept < 1:
            raise InputError(
                f"The spread history shows no reversion to a mean (monthly persistence {kept:.4f})."
                ' Give a longer, monthly one, or set migration.target = "academy".'
            )
        targets = [
            FundTarget(fund, float(series.mean()), spread_deviation=float(series.std(ddof=1)))
            for fund, series in zip(funds, whole.T, strict=True)
        ]
        skewness = np.nanmean(index**3) / np.nanstd(index) ** 3
        # A history holds few crises, so its skewness is only a rough guide.
        return cls(targets, math.log(0.5) / math.log(kept), float(skewness), skewness_scale=0.3)

    def compare(self, model: ModulatedModel) -> list[TargetFit]:
        month = steady_month(model, [target.fund for target in self.funds])
        halfway = 12 * math.log(2) / model.real_world.reversion
        fits = [
            TargetFit(
                "level_halfway_month", "", self.halfway_months, 0.01 * self.halfway_months, halfway
            )
        ]
        if model.real_world.jump_rate:
            fits.append(
                TargetFit(
                    "level_skewness", "", self.skewness, self.skewness_scale, month.level_skewness
                )
            )
        spread, deviation = month.mean(month.spread), month.deviation(month.spread)
        excess = 12 * month.mean(month.excess_return)
        volatility = math.sqrt(12) * month.deviation(month.excess_return)
        for index, target in enumerate(self.funds):
            # The means' scales are a small part of the Academy's bands: 5%, and 10 to 20 bp.
            for statistic, wanted, scale, achieved in (
                ("mean_spread", target.spread, 0.003 * target.spread, spread),
                ("mean_excess_return", target.excess_return, 1e-4, excess),
                ("spread_deviation", target.spread_deviation, 0.015 * target.spread, deviation),
                ("return_volatility", target.return_volatility, None, volatility),
            ):
                if wanted is not None:
                    name, value = target.fund.name, float(achieved[index])
                    fits.append(TargetFit(statistic, name, wanted, scale or 0.1 * wanted, value))
        return fits

    def refined(self, model: ModulatedModel) -> None:
        return None


def implied_levels(model: ModulatedModel, funds: Sequence[RatedFund], spreads: Floats) -> Floats:
    """For each row of `spreads` (months, funds), the level with the least relative error."""
    steady = model.unfitted()
    means = spreads.mean(axis=0)

    def errors(levels: Floats) -> Floats:
        return (fund_paths(steady, funds, levels[:, None, None]).spread[:, :, 0] - spreads) / means

    levels = np.ones(len(spreads))
    # Spreads are all but linear in the level, so a few Gauss-Newton steps are plenty.
    for _ in range(6):
        error = errors(levels)
        slope = (errors(levels + 1e-4) - error) / 1e-4
        levels = np.maximum(levels - (error * slope).sum(axis=1) / (slope**2).sum(axis=1), 0.0)
    return levels
