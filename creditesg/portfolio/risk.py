"""Value at risk and tail value at risk of equally likely losses, and their Euler weights."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, ndtri

from creditesg.common.arrays import Floats

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """With a 95% Monte Carlo interval. A bound is NaN where the scenarios are too few for one."""

    value: float
    lower: float
    upper: float


def tail_size(scenarios: int, level: float) -> float:
    """How many scenarios lie beyond the level: 50, not 50.00000000000004, of 10,000 at 99.5%."""
    if not 0 < level < 1:
        raise ValueError(f"The level must lie between 0 and 1, not {level}.")
    return float(f"{scenarios * (1 - level):.9g}")


def mean(losses: Floats) -> Estimate:
    return _normal_interval(float(losses.mean()), losses)


def value_at_risk(losses: Floats, level: float) -> Estimate:
    """The least loss that a share `level` of scenarios do not exceed.

    The count of scenarios under the true quantile is binomial, which gives the interval's ranks.
    """
    ordered, count = np.sort(losses), len(losses)
    at_most = bdtr(np.arange(count + 1), count, level)
    low, high = np.searchsorted(at_most, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return Estimate(
        float(ordered[_quantile_place(count, level)]),
        float(ordered[low - 1]) if low > 0 else math.nan,
        float(ordered[high]) if high < count else math.nan,
    )


def tail_value_at_risk(losses: Floats, level: float) -> Estimate:
    """VaR + E[max(loss - VaR, 0)] / (1 - level), whose error is that of the mean in it."""
    threshold = np.sort(losses)[_quantile_place(len(losses), level)]
    excess = np.maximum(losses - threshold, 0) * len(losses) / tail_size(len(losses), level)
    value = float(threshold + excess.mean())
    if tail_size(len(losses), level) < 2:
        return Estimate(value, math.nan, math.nan)
    return _normal_interval(value, excess)


def tail_weights(losses: Floats, level: float) -> Floats:
    """Weights on the scenarios under which the mean of the loss is TVaR.

    The mean of any part of the loss is then that part's Euler share.
    """
    size = tail_size(len(losses), level)
    weights = np.empty(len(losses))
    weights[np.argsort(-losses, kind="stable")] = np.clip(size - np.arange(len(losses)), 0, 1)
    return weights / size


def quantile_weights(losses: Floats, level: float) -> Floats:
    """The same for VaR, whose shares are means given that the loss is VaR.

    One scenario would give noise. So the neighbours on each side count too, half as many as the
    tail holds, with the two sides mixed so that the mean loss is exactly VaR.
    """
    order, (place, reach) = np.argsort(losses, kind="stable"), neighbourhood(len(losses), level)
    below, above = order[place - reach : place + 1], order[place : place + reach + 1]
    low, high = losses[below].mean(), losses[above].mean()
    share = float(np.clip((losses[order[place]] - low) / (high - low), 0, 1)) if high > low else 0.5
    weights = np.zeros(len(losses))
    weights[below] += (1 - share) / len(below)
    weights[above] += share / len(above)
    return weights


def neighbourhood(count: int, level: float) -> tuple[int, int]:
    """VaR's place among the ordered losses, and how many on each side count as near to it."""
    place = _quantile_place(count, level)
    return place, math.ceil(min(place, count - 1 - place) / 2)


def _quantile_place(count: int, level: float) -> int:
    return max(count - 1 - math.floor(tail_size(count, level)), 0)


def _normal_interval(value: float, sample: Floats) -> Estimate:
    if len(sample) < 2:
        return Estimate(value, math.nan, math.nan)
    reach = float(ndtri((1 + CONFIDENCE) / 2) * sample.std(ddof=1) / math.sqrt(len(sample)))
    return Estimate(value, value - reach, value + reach)
