"""From a fund's history to its parameters, and what to do where the history is weak."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from creditesg.common.errors import InputError
from creditesg.common.months import month_numbers
from creditesg.funds.bond_fund import LogSpreadProcess, stationary_variance, volatility_scale
from creditesg.funds.costs import CostFit, fit_cost, with_trailing_means
from creditesg.funds.method import ACADEMY_BETA, SpreadMethod
from creditesg.funds.probes import HALFWAY_START, exact_halfway
from creditesg.funds.spread_fit import SpreadFit, fit_spreads
from creditesg.funds.steady_state import with_mean_spread

_ENOUGH_MONTHS = 120
_FEWEST_COSTS = 12
_LARGEST_RESCALING = 2.0
_STRESS_OVER_MEDIAN = 2.0
_LEAST_M1 = {"hy": 0.001}
# The criterion rounds a crossing up to a whole month, which must be 22 to 26. These exact
# crossings leave a month on either side for the probe's sampling error.
HALFWAY_MONTHS = (22.0, 25.0)
_BETAS_SEARCHED = (0.01, 0.1)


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
            f'"published" to use the Academy\'s estimates{other}. With calibration.estimator = '
            '"credibility", no history is too weak.'
        )


@dataclass(frozen=True)
class Credibility:
    """The log spread's variance in a history of `months`, and as published."""

    months: int
    sample_variance: float
    published_months: int
    published_variance: float

    @property
    def variance(self) -> float:
        weighted = self.months * self.sample_variance
        weighted += self.published_months * self.published_variance
        return weighted / (self.months + self.published_months)


@dataclass(frozen=True)
class ProcessEstimate:
    """A monthly `beta` and `sigma`. `fit` is None where they are the published ones."""

    beta: float
    sigma: float
    max_spread: float
    fit: SpreadFit | None = None

    def sigma_at(self, beta: float) -> float:
        if not can_rescale(self.beta, beta):
            return self.sigma
        return self.sigma * volatility_scale(self.beta, beta)


@dataclass(frozen=True)
class VarianceEstimate:
    """The log spread's stationary variance, which is all that an adjusted beta leaves of a fit."""

    variance: float
    max_spread: float
    credibility: Credibility | None = None

    def sigma_at(self, beta: float) -> float:
        return math.sqrt(self.variance * (2 * beta - beta**2))


Estimate = ProcessEstimate | VarianceEstimate


def estimate_process(
    fund: str,
    history: pd.DataFrame,
    published: Mapping[str, float],
    method: SpreadMethod,
    warn: Callable[[str, str], None] = lambda message, fund: None,
) -> Estimate:
    """From a fund's `date` and `spread` in date order, or else from the Academy's figures."""
    cap = max([published["max_spread"], *history["spread"]])
    fallback = ProcessEstimate(published["fitted_beta"], published["fitted_sigma"], cap)
    if history.empty:
        return fallback
    if method.estimator == "credibility":
        blend = Credibility(
            len(history),
            float(np.log(history["spread"].to_numpy()).var()),
            method.credibility_months,
            stationary_variance(fallback.beta, fallback.sigma),
        )
        if len(history) < _ENOUGH_MONTHS:
            warn(
                f"{fund}: the variance of a slowly reverting spread runs low in a history of only "
                f"{len(history)} months, so its volatility may be understated.",
                fund,
            )
        return VarianceEstimate(blend.variance, cap, blend)
    beta = ACADEMY_BETA if method.beta == "solve" else method.beta
    fit = _usable_spread_fit(fund, history, beta, WeakHistory(method.weak_history, warn))
    return ProcessEstimate(fit.beta, fit.sigma, cap, fit) if fit else fallback


def can_rescale(fitted_beta: float, beta: float) -> bool:
    return volatility_scale(fitted_beta, beta) <= _LARGEST_RESCALING


def adjust_process(
    fund: str, estimate: Estimate, beta: float | Literal["solve"], target: float
) -> LogSpreadProcess:
    """Set or solve beta, rescale sigma to keep the long-run variance, and solve tau."""

    def with_beta(speed: float) -> LogSpreadProcess:
        process = LogSpreadProcess(target, speed, estimate.sigma_at(speed), estimate.max_spread)
        try:
            return with_mean_spread(process, target)
        except InputError as error:
            raise InputError(f"{fund}: {error}. Check funds.{fund}.like and its ratings.") from None

    def halfway(speed: float) -> float:
        return exact_halfway(with_beta(speed), HALFWAY_START * target)

    if beta != "solve":
        return with_beta(beta)
    (earliest, latest), crossing = HALFWAY_MONTHS, halfway(ACADEMY_BETA)
    if earliest <= crossing <= latest:
        return with_beta(ACADEMY_BETA)
    # Slower reversion puts the crossing later.
    aim, limit = (
        (earliest, _BETAS_SEARCHED[0]) if crossing < earliest else (latest, _BETAS_SEARCHED[1])
    )
    if not (crossing - aim) * (halfway(limit) - aim) <= 0:
        raise InputError(
            f"{fund}: no beta between {ACADEMY_BETA} and {limit} brings its spread halfway to the "
            f"target in {earliest:g} to {latest:g} months. Set calibration.beta to a number."
        )
    return with_beta(brentq(lambda speed: halfway(speed) - aim, ACADEMY_BETA, limit, xtol=1e-10))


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
