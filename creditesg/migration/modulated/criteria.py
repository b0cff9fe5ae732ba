"""Calibrating the modulated model to all the Academy's criteria, from calm or crisis curves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.migration.generator import Generator
from creditesg.migration.interface import MONTH
from creditesg.migration.modulated.calibration import Calibration, Prior, calibrate
from creditesg.migration.modulated.index_history import rating_index
from creditesg.migration.modulated.model import JUMP_RATE, ModulatedModel
from creditesg.migration.modulated.steady_state import steady_month
from creditesg.migration.modulated.targets import MomentTargets, TargetFit
from creditesg.migration.states import SpreadCurves, is_high_yield

# The jumps' share of the level's variance from month to month. It is our choice: with more, spreads
# follow the credit shock too loosely to keep the Academy's correlations with equity.
JUMP_VARIANCE_SHARE = 0.15
# 60% of the Academy's narrowest bands, which leaves the rest for sampling error.
_SPREAD_TOLERANCE, _RETURN_TOLERANCE = 0.03, 0.0006
_LARGEST_WEIGHT = 8

# Prices allow for rare, very large jumps. These make good ratings' curves concave at any level.
# Migration premia do that too, but their effect grows with the square of the level.
PRICING_JUMPS = {
    "log_pricing_jump_rate": Prior(np.log(0.02), 1.0, np.log(0.005), 0.0),
    "log_pricing_jump_size": Prior(np.log(10), 1.0, -2.0, 4.0),
}
# The level, and not the long run's parameters, is to take up a market far from its mean.
_PRIORS = {"log_start": Prior(0.0, 1.0, -2.5, 2.5), **PRICING_JUMPS}


@dataclass(frozen=True)
class _CriteriaTargets:
    """`moments`, whose means count `weight` times as much, and the jumps' share of variance."""

    moments: MomentTargets
    weight: int = 1

    def compare(self, model: ModulatedModel) -> list[TargetFit]:
        fits = [
            fit._replace(scale=fit.scale / self.weight) if _tolerance(fit) < np.inf else fit
            for fit in self.moments.compare(model)
        ]
        if model.real_world.jump_rate:
            share = model.real_world.jump_variance_share
            fits.append(TargetFit("jump_variance_share", "", JUMP_VARIANCE_SHARE, 0.002, share))
        return fits

    def refined(self, model: ModulatedModel) -> Self | None:
        met = all(abs(fit.achieved - fit.target) <= _tolerance(fit) for fit in self.compare(model))
        if met or self.weight >= _LARGEST_WEIGHT:
            return None
        return replace(self, weight=2 * self.weight)


def calibrate_to_criteria(
    generator: Generator,
    curves: SpreadCurves,
    moments: MomentTargets,
    jump_rate: float = JUMP_RATE,
    recoveries: Mapping[str, float] | None = None,
) -> Calibration:
    """As `calibrate`, with a free start, pricing jumps of their own, and stress costs."""
    targets = _CriteriaTargets(moments)
    calibration = calibrate(generator, curves, targets, jump_rate, recoveries, _PRIORS)
    model = replace(calibration.model, stress_costs=stress_costs(calibration.model))
    return replace(calibration, model=model)


def stress_costs(model: ModulatedModel) -> Floats:
    """By rating, what high yield bonds of 1 to 10 years gain in a year per unit of level squared.

    A high level both speeds up their upgrades and widens the gap that each one closes, so the
    scenarios with the longest crises would earn far the most. A cost of this size takes that away.
    It averages zero, so mean returns do not move.
    """
    bonds = [rating_index(state) for state in model.ratings]
    gains = steady_month(model, bonds).return_quadratic()[3:].sum(axis=0) / MONTH
    return np.where([is_high_yield(state) for state in model.ratings], np.maximum(gains, 0.0), 0.0)


def _tolerance(fit: TargetFit) -> float:
    """How far a mean may be from its target before the search is repeated. Others have no limit."""
    if fit.statistic == "mean_spread":
        return _SPREAD_TOLERANCE * fit.target
    return _RETURN_TOLERANCE if fit.statistic == "mean_excess_return" else np.inf
