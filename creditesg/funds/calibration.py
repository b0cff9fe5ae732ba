"""From a fund's history to its parameters, and what to do where the history is weak."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.months import month_numbers
from creditesg.funds.bond_fund import LogSpreadProcess, volatility_scale
from creditesg.funds.costs import CostFit, fit_cost, with_trailing_means
from creditesg.funds.spread_fit import SpreadFit, fit_spreads
from creditesg.funds.steady_state import with_mean_spread

_ENOUGH_MONTHS = 120
_FEWEST_COSTS = 12
_LARGEST_RESCALING = 2.0
_STRESS_OVER_MEDIAN = 2.0
_LEAST_M1 = {"hy": 0.001}


@dataclass(frozen=True)
class WeakHistory:
    """The config's `calibration.weak_history`. `warn` takes a message and the fund it is about."""

    policy: str
    warn: Callable[[str, str], None] = lambda message, fund: None

    def allows(self, fund: str, fault: str, going_on: str = "") -> bool:
        """Whether to go on with the history. `going_on` says how, if that is possible at all."""
        if self.policy == "published":
            self.warn(f"{fund}: {fault}. Using the published estimates instead.", fund)
            return False
        if self.policy == "continue" and going_on:
            self.warn(f"{fund}: {fault}. {going_on}", fund)
            return True
        other = ', or to "continue" to go on with what the history gives' if going_on else ""
        raise InputError(
            f"{fund}: {fault}. Give a longer history, or set calibration.weak_history to "
            f'"published" to use the Academy\'s estimates{other}.'
        )


@dataclass(frozen=True)
class ProcessEstimate:
    """`fit` is None where the published beta and sigma stand in."""

    beta: float
    sigma: float
    max_spread: float
    fit: SpreadFit | None = None


def estimate_process(
    fund: str, history: pd.DataFrame, published: Mapping[str, float], beta: float, weak: WeakHistory
) -> ProcessEstimate:
    """From a fund's `date` and `spread` in date order, or else from the Academy's figures.

    `beta` is the speed of reversion to which the estimate will be adjusted.
    """
    cap = max([published["max_spread"], *history["spread"]])
    if len(history) and (fit := _usable_spread_fit(fund, history, beta, weak)):
        return ProcessEstimate(fit.beta, fit.sigma, cap, fit)
    return ProcessEstimate(published["fitted_beta"], published["fitted_sigma"], cap)


def can_rescale(fitted_beta: float, beta: float) -> bool:
    return volatility_scale(fitted_beta, beta) <= _LARGEST_RESCALING


def adjust_process(
    fund: str, estimate: ProcessEstimate, beta: float, target: float
) -> LogSpreadProcess:
    """Set beta, rescale sigma to keep the long-run variance, and solve tau for the target."""
    sigma = estimate.sigma
    if can_rescale(estimate.beta, beta):
        sigma *= volatility_scale(estimate.beta, beta)
    process = LogSpreadProcess(target, beta, sigma, estimate.max_spread)
    try:
        return with_mean_spread(process, target)
    except InputError as error:
        raise InputError(f"{fund}: {error}. Check funds.{fund}.like and its ratings.") from None


def fitted_band(estimates: Mapping[str, float]) -> tuple[float, float] | None:
    """The 5% and 95% spreads of the steady state that a history's estimates imply, if any."""
    if "tau" not in estimates or not (beta := estimates["beta"]) < 2:
        return None
    width = np.exp(1.645 * estimates["sigma"] / np.sqrt(2 * beta - beta**2))
    return estimates["tau"] / width, estimates["tau"] * width


def estimate_cost(fund: str, implied: pd.DataFrame, like: str, weak: WeakHistory) -> CostFit | None:
    """From a fund's rows of `implied_costs`. None where the published cost is to stand in."""
    if implied.empty:
        return None
    known = with_trailing_means(implied)
    # A history of N month-ends gives N - 1 returns.
    if len(implied) + 1 < _ENOUGH_MONTHS or len(known) < _FEWEST_COSTS:
        months = len(implied)
        fault = f"only {months} months have both a spread and a return, which is under 10 years"
        going_on = "Going on with them." if len(known) >= _FEWEST_COSTS else ""
        if not weak.allows(fund, fault, going_on):
            return None
    try:
        trailing, smoothed = known["trailing_spread"].to_numpy(), known["trailing_cost"].to_numpy()
        return fit_cost(trailing, smoothed, known["cost"].mean(), _LEAST_M1.get(like, 0.0))
    except InputError as error:
        weak.allows(fund, str(error))
        return None


def _usable_spread_fit(
    fund: str, history: pd.DataFrame, beta: float, weak: WeakHistory
) -> SpreadFit | None:
    dates, spreads = history["date"], history["spread"]
    span = f"the spread history from {dates.iloc[0]:%Y-%m} to {dates.iloc[-1]:%Y-%m}"
    try:
        fit = fit_spreads(spreads.to_numpy(), month_numbers(dates))
    except InputError as error:
        weak.allows(fund, f"{span} cannot be fitted. {str(error).rstrip('.')}")
        return None
    faults, going_on = [], "Going on with it."
    if len(history) < _ENOUGH_MONTHS:
        faults.append(f"has {len(history)} months, which is under 10 years")
    if not can_rescale(fit.beta, beta):
        faults.append(f"shows too little mean reversion to rescale (beta is {fit.beta:.4f})")
        going_on = "Going on with its sigma as fitted, not rescaled."
    if faults and not weak.allows(fund, f"{span} {' and '.join(faults)}", going_on):
        return None
    if spreads.max() < _STRESS_OVER_MEDIAN * spreads.median():
        weak.warn(
            f"{fund}: {span} holds no stress period (it never reaches twice its median), "
            "so its volatility may be understated.",
            fund,
        )
    return fit
