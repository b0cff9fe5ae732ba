"""The stylized facts of credit as statistics, measured alike on scenarios and on history."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.frames import rows
from creditesg.common.months import by_month
from creditesg.common.statistics import FEWEST_MONTHS, correlation, lagged_fit, logarithm
from creditesg.funds.model import FLAT_YIELD, par_duration, spread_return
from creditesg.market.history import MarketHistory

RECOVERY_MONTHS = 36
EQUITY = "equity"
_PUBLISHED_FACTS = {"mean_oas_bp": "mean_spread", "frictional_cost_bp": "mean_cost"}


@dataclass(frozen=True)
class Fact:
    """A claim about credit, the statistic that would show it, and whether that is a rate."""

    claim: str
    statistic: str
    is_rate: bool = False


FACTS = {
    "lowest_spread": Fact("Spreads are positive", "lowest spread", is_rate=True),
    "reversion_years": Fact("They revert in three to four years", "1 / beta of ln s, in years"),
    "volatility_clustering": Fact(
        "Their volatility clusters", "correlation of one month's absolute change with the next's"
    ),
    "loss_concentration": Fact(
        "Losses come in lumps, when spreads are high",
        "share of all cost in the fifth of months that follow the highest spreads",
    ),
    "mean_spread": Fact(
        "Spreads are higher at lower quality and longer maturity", "mean spread", is_rate=True
    ),
    "excess_volatility": Fact(
        "Lower quality is more volatile", "annual deviation of the excess return", is_rate=True
    ),
    "mean_cost": Fact("Lower quality loses more", "mean cost a year", is_rate=True),
    "crisis_multiple": Fact(
        "Short maturities move more in a crisis", "99th percentile spread over the median"
    ),
    "fund_correlation": Fact(
        "Funds correlate at 80% or more", "least correlation of changes in ln s with another fund"
    ),
    "equity_correlation": Fact(
        "Spreads rise when equities fall", "correlation of the change in ln s with equity's return"
    ),
    "rate_correlation": Fact(
        "Spreads fall when Treasury rates rise",
        "correlation of the change in ln s with that in the 20-year yield",
    ),
    "repricing_variance_ratio": Fact(
        "Spread losses recover", "36-month variance ratio of repricing: under 1 if it reverses"
    ),
    "cost_variance_ratio": Fact("Costs do not recover", "36-month variance ratio of the cost"),
    "reward_for_risk": Fact(
        "Reward for risk is in line with other assets",
        "annual mean over deviation of the excess return; for equity, over the 20-year yield",
    ),
}


@dataclass(frozen=True, eq=False)
class FundSeries:
    """Monthly series of shape (paths, months + 1), NaN where unknown. History is one path."""

    maturity: float
    spread: Floats
    excess_return: Floats
    treasury: Floats


def measure_facts(
    funds: dict[str, FundSeries], long_rate: Floats, equity_log_return: Floats
) -> Iterator[tuple[str, str, float]]:
    """Fact, fund and value, for those that the series can show."""
    changes = {name: np.diff(logarithm(fund.spread)) for name, fund in funds.items()}
    rate_change = np.diff(long_rate)
    for name, fund in funds.items():
        others = [correlation(changes[name], changes[other]) for other in funds if other != name]
        values = _spread_facts(fund.spread) | _return_facts(fund)
        values["fund_correlation"] = min(filter(math.isfinite, others), default=math.nan)
        values["equity_correlation"] = correlation(changes[name], equity_log_return[:, 1:])
        values["rate_correlation"] = correlation(changes[name], rate_change)
        yield from ((fact, name, values[fact]) for fact in FACTS if _known(values.get(fact)))
    reward = _reward(np.expm1(equity_log_return[:, 1:]) - long_rate[:, :-1] / 12)
    if _known(reward):
        yield "reward_for_risk", EQUITY, reward


def history_facts(
    history: MarketHistory, excess_history: pd.DataFrame, maturities: dict[str, float]
) -> Iterator[tuple[str, str, float]]:
    """As `measure_facts`, on the one path that history took."""
    if history.spreads.empty:
        return
    excess = by_month(excess_history, "fund", "excess_return", history.spreads.index)
    excess = excess.reindex(columns=history.spreads.columns).astype(float)
    funds = {
        fund: FundSeries(
            maturities[fund],
            history.spreads[fund].to_numpy()[None],
            excess[fund].to_numpy()[None],
            np.nan_to_num(history.par_yield(maturities[fund]), nan=FLAT_YIELD)[None],
        )
        for fund in history.spreads.columns
    }
    equity = history.equity["log_return"].to_numpy(float)
    yield from measure_facts(funds, history.long_rate()[None], equity[None])


def published_facts(
    academy: pd.DataFrame, correlations: pd.DataFrame
) -> Iterator[tuple[str, str, float]]:
    """As `measure_facts`, from the Academy's figures and its matrix of the funds' correlations."""
    for fund, parameter, value in rows(academy):
        if parameter in _PUBLISHED_FACTS:
            yield _PUBLISHED_FACTS[parameter], fund, value / 1e4
    for fund in correlations.columns:
        yield "fund_correlation", fund, correlations[fund].min()


def _spread_facts(spread: Floats) -> dict[str, float]:
    known = spread[np.isfinite(spread)]
    if len(known) < FEWEST_MONTHS:
        return {}
    speed = 1 - lagged_fit(logarithm(spread))[0]
    moves = np.abs(np.diff(spread))
    median, crisis = np.quantile(known, [0.5, 0.99])
    return {
        "lowest_spread": known.min(),
        "mean_spread": known.mean(),
        "crisis_multiple": crisis / median if median > 0 else math.nan,
        "reversion_years": 1 / (12 * speed) if speed > 0 else math.nan,
        "volatility_clustering": correlation(moves[:, :-1], moves[:, 1:]),
    }


def _return_facts(fund: FundSeries) -> dict[str, float]:
    excess, before = fund.excess_return[:, 1:], fund.spread[:, :-1]
    if np.isfinite(excess).sum() < FEWEST_MONTHS:
        return {}
    facts = {"excess_volatility": np.nanstd(excess) * 12**0.5, "reward_for_risk": _reward(excess)}
    duration = par_duration(fund.treasury + fund.spread, fund.maturity)
    earned = spread_return(before, fund.spread[:, 1:], duration[:, :-1], duration[:, 1:])
    cost = earned - excess
    known = np.isfinite(cost)
    if known.sum() >= FEWEST_MONTHS:
        costs, spreads = cost[known], before[known]
        high = spreads > np.quantile(spreads, 0.8)
        facts |= {
            "mean_cost": 12 * costs.mean(),
            "loss_concentration": costs[high].sum() / costs.sum() if costs.sum() > 0 else math.nan,
            "repricing_variance_ratio": _variance_ratio(earned - before / 12),
            "cost_variance_ratio": _variance_ratio(cost),
        }
    return facts


def _variance_ratio(values: Floats) -> float:
    """The variance of overlapping sums, over what independent months would give."""
    known = np.isfinite(values)
    totals, counts = (
        np.pad(item.cumsum(axis=1), ((0, 0), (1, 0))) for item in (np.nan_to_num(values), known)
    )
    whole = counts[:, RECOVERY_MONTHS:] - counts[:, :-RECOVERY_MONTHS] == RECOVERY_MONTHS
    sums = (totals[:, RECOVERY_MONTHS:] - totals[:, :-RECOVERY_MONTHS])[whole]
    monthly = values[known].var()
    if len(sums) < 2 * RECOVERY_MONTHS or monthly < 1e-20:
        return math.nan
    return float(sums.var() / (RECOVERY_MONTHS * monthly))


def _reward(returns: Floats) -> float:
    known = returns[np.isfinite(returns)]
    if len(known) < FEWEST_MONTHS or known.std() < 1e-10:
        return math.nan
    return float(known.mean() / known.std() * 12**0.5)


def _known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)
