"""How often past years' losses exceeded the VaR, and how often overlapping years allow."""

import math

import numpy as np
import pandas as pd
from scipy.special import bdtr

from creditesg.common.arrays import Floats
from creditesg.common.months import month_numbers
from creditesg.portfolio.backtest.replay import YEAR

CONFIDENCE = 0.99
# With fewer, the bound is either none of them or nearly all.
FEWEST_YEARS = 36
_WORST = 5


def allowed_exceedances(years: int, level: float) -> int:
    """The most of these overlapping `years` that a right VaR should see exceeded.

    Those that start in one calendar month do not overlap, so their count is binomial. One shock
    can show in all twelve such sets, so the bound is twelve times that count's 99% point.
    """
    apart = math.ceil(years / YEAR)
    return YEAR * int(np.searchsorted(bdtr(np.arange(apart + 1), apart, 1 - level), CONFIDENCE))


def exceedance_counts(years: pd.DataFrame, level: float) -> pd.DataFrame:
    """From `backtest_years`: a row for the years on today's model, and one for the refitted."""
    fitted = years["fitted_to"].isna().map({True: "today", False: "earlier"})
    return pd.DataFrame(
        {
            "parameters": parameters,
            "years": len(group),
            "exceeded": int(group["exceeded"].sum()),
            "expected": len(group) * (1 - level),
            "allowed": allowed_exceedances(len(group), level)
            if len(group) >= FEWEST_YEARS
            else math.nan,
        }
        for parameters, group in years.groupby(fitted, sort=False)
    )


def worst_ranks(years: pd.DataFrame) -> Floats:
    """1 for the worst year, 2 for the worst that does not overlap it, and so on for a few."""
    months, losses = month_numbers(years["start"]), years["loss"].to_numpy(copy=True)
    ranks = np.full(len(years), np.nan)
    for rank in range(1, _WORST + 1):
        if np.isfinite(losses[worst := losses.argmax()]):
            ranks[worst] = rank
            losses[np.abs(months - months[worst]) < YEAR] = -np.inf
    return ranks
