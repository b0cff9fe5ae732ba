"""The sampling error of a percentile, from the percentiles on either side of it."""

import math
from statistics import NormalDist

import pandas as pd

# With fewer scenarios beyond it, a percentile's error is far from normal.
_FEWEST_BEYOND = 5


def percentile_error(percentiles: pd.Series, level: float, scenarios: float) -> float:
    """sqrt(p (1 - p) / n) over the density, or NaN if the scenarios are too few.

    `percentiles` are by level. Their slope is taken against normal scores, on which scale they
    lie close to a line even in the tails.
    """
    if scenarios * min(level, 1 - level) < _FEWEST_BEYOND:
        return math.nan
    normal, levels = NormalDist(), percentiles.index
    low, high = levels[levels < level].max(), levels[levels > level].min()
    slope = (percentiles[high] - percentiles[low]) / (normal.inv_cdf(high) - normal.inv_cdf(low))
    in_scores = math.sqrt(level * (1 - level) / scenarios) / normal.pdf(normal.inv_cdf(level))
    return float(slope * in_scores)
