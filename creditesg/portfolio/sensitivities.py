"""What each assumption does to VaR and TVaR, measured on the same random numbers.

Each is made 25% worse, so that their effects can be ranked. The scenarios are run again in
the longest steps that fit the horizon. Issuers end each year in the same states whatever the step,
so for a year that costs a twelfth as much and measures nearly the same thing.
"""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.ratings import LETTERS, letter_grade
from creditesg.portfolio import risk
from creditesg.portfolio.book import Book
from creditesg.portfolio.economy import Economy, Stress
from creditesg.portfolio.issuers import Recovery
from creditesg.portfolio.outcomes import project_in_batches
from creditesg.portfolio.projection import Portfolio

MOST_SCENARIOS = 20_000
AS_RUN = "none"
_WORSE = 0.25
_RESAMPLES = 200


class Assumption(NamedTuple):
    change: str
    set_by: str


ASSUMPTIONS = {
    "spreads": Assumption("Spreads move 25% further", "migration.target"),
    "rates": Assumption("Interest rates move 25% further", "market.treasury"),
    "equity": Assumption("Equity moves 25% further", "the equity model"),
    "downgrades": Assumption("Downgrades and defaults are 25% more likely", "inputs.transitions"),
    "correlations": Assumption(
        "Issuers' correlations are 25% higher", "portfolio.equity_share, sector_share"
    ),
    "recoveries": Assumption("Recoveries are 25% lower", "portfolio.recoveries"),
    "unrated": Assumption("Unrated bonds are one grade lower", "portfolio.unrated"),
}


def longest_step(months: int) -> Literal[1, 3, 6, 12]:
    return next(step for step in (12, 6, 3, 1) if months % step == 0)


def one_grade_lower(rating: str) -> str:
    return LETTERS[min(LETTERS.index(letter_grade(rating)) + 1, len(LETTERS) - 1)]


def varied_losses(
    portfolio: Portfolio, economy: Economy, regraded: Book | None, scenarios: range
) -> pd.DataFrame:
    """Each scenario's loss as run and under each change. `regraded` has the unrated bonds lower."""
    economy = replace(economy, step_months=longest_step(economy.months))
    credit = portfolio.credit
    shared = credit.equity_share + credit.sector_share
    # An issuer must keep some risk of its own.
    closer = min(1 + _WORSE, (1 + shared) / (2 * shared) if shared else math.inf)
    credits = {
        "correlations": replace(
            credit,
            equity_share=closer * credit.equity_share,
            sector_share=closer * credit.sector_share,
        ),
        "recoveries": replace(
            credit,
            recoveries={
                name: Recovery((1 - _WORSE) * each.mean, (1 - _WORSE) * each.deviation)
                for name, each in credit.recoveries.items()
            },
        ),
    }
    runs = {AS_RUN: (portfolio, economy)}
    for name in Stress._fields:
        if name != "equity" or portfolio.equity:
            runs[name] = portfolio, replace(economy, stress=Stress(**{name: 1 + _WORSE}))
    runs |= {name: (replace(portfolio, credit=each), economy) for name, each in credits.items()}
    if regraded is not None:
        runs["unrated"] = replace(portfolio, book=regraded), economy
    return pd.DataFrame(
        {
            "assumption": np.repeat(list(runs), len(scenarios)),
            "scenario": np.tile(np.array(scenarios) + 1, len(runs)),
            "loss": np.concatenate(
                [project_in_batches(*run, scenarios).loss for run in runs.values()]
            ),
        }
    )


def sensitivity_table(varied: pd.DataFrame, level: float) -> pd.DataFrame:
    """As run, and then each change that moves any loss, by its effect on VaR.

    `lower` and `upper` bound that effect, by resampling the scenarios with their pairs kept.
    """
    wide = varied.pivot(index="scenario", columns="assumption", values="loss")
    names = [AS_RUN, *(name for name in wide if not wide[name].equals(wide[AS_RUN]))]
    losses = wide[names].to_numpy().T
    tvar = np.array([risk.tail_value_at_risk(each, level).value for each in losses])
    var, draws = _smoothed_var(losses, level), np.random.default_rng(0)
    again = np.array(
        [
            _smoothed_var(losses[:, draws.integers(len(wide), size=len(wide))], level)
            for _ in range(_RESAMPLES)
        ]
    )
    tail = (1 - risk.CONFIDENCE) / 2
    lower, upper = np.quantile(again - again[:, :1], [tail, 1 - tail], axis=0)
    table = pd.DataFrame(
        {
            "assumption": names,
            "var": var,
            "tvar": tvar,
            "var_change": var - var[0],
            "lower": lower,
            "upper": upper,
            "tvar_change": tvar - tvar[0],
        }
    )
    changes = table[1:].sort_values("var_change", key=abs, ascending=False, kind="stable")
    return pd.concat([table[:1], changes], ignore_index=True)


def _smoothed_var(losses: Floats, level: float) -> Floats:
    """The mean of those nearest to VaR. A change in one scenario's loss would be mostly noise."""
    place, reach = risk.neighbourhood(losses.shape[1], level)
    low, high = place - reach, place + reach
    return np.partition(losses, [low, high], axis=1)[:, low : high + 1].mean(axis=1)
