"""Statistics of monthly series that may have gaps."""

import math

import numpy as np

from creditesg.common.arrays import Floats

FEWEST_MONTHS = 24


def correlation(first: Floats, second: Floats) -> float:
    """Over the months in which both are known; NaN if those are too few or either is constant."""
    x, y = _centred(first, second)
    scale = math.sqrt((x * x).sum() * (y * y).sum())
    return float((x * y).sum() / scale) if scale > 1e-20 else math.nan


def lagged_fit(levels: Floats) -> tuple[float, Floats]:
    """The slope of an AR(1) by least squares, and its residuals, NaN beside any gap."""
    before, after = levels[..., :-1], levels[..., 1:]
    x, y = _centred(before, after)
    if not (x * x).sum() > 1e-20:
        return math.nan, np.full(after.shape, np.nan)
    slope = float((x * y).sum() / (x * x).sum())
    residuals = after - slope * before
    return slope, residuals - np.nanmean(residuals)


def logarithm(values: Floats) -> Floats:
    """NaN, as for a gap, where a value has none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(values)
    logs[np.isinf(logs)] = np.nan
    return logs


def _centred(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    known = np.isfinite(first + second)
    if known.sum() < FEWEST_MONTHS:
        return np.empty(0), np.empty(0)
    x, y = first[known], second[known]
    return x - x.mean(), y - y.mean()
