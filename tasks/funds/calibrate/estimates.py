"""Each fund's spread process as its history shows it, or else as published."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.months import month_numbers
from creditesg.funds.published import ACADEMY, ACADEMY_DATA_END
from creditesg.funds.spread_fit import SpreadFit, fit_spreads
from creditesg.funds.spreads import volatility_scale
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from schemas.funds import Academy, Estimates
from schemas.inputs.tables import AsOf, FundSpreadHistory

ENOUGH_MONTHS = 120
LARGEST_RESCALING = 2.0
_STRESS_OVER_MEDIAN = 2.0


@dataclass(frozen=True)
class _Estimate:
    fund: str
    parameter: str
    value: float
    standard_error: float = math.nan
    source: str = "history"


@step("calibrate.estimates")
def estimates(
    context: StepContext,
    history: FundSpreadHistory,
    academy: Academy,
    as_of: AsOf,
    like: Mapping[str, str],
    beta: float,
    weak_policy: str,
) -> Estimates:
    rows: list[_Estimate] = []
    for fund in like:
        own = history[history["fund"] == fund].sort_values("date")
        fit = _usable_fit(context, fund, own, beta, weak_policy) if len(own) else None
        if fit:
            rows += _fitted(context, fund, own, fit)
        else:
            for parameter in ("beta", "sigma"):
                key = f"fitted_{parameter}"
                number = published(context, academy, like[fund], key, f"{fund}.{key}")
                rows.append(_Estimate(fund, parameter, number.value, source="published"))
        rows.append(_max_spread(context, academy, fund, like[fund], own))
    if without := [fund for fund in like if fund not in set(history["fund"])]:
        context.warn(
            f"No spread history for {', '.join(without)}: using the estimates of the {ACADEMY}, "
            f"from data to {ACADEMY_DATA_END}.",
            *without,
        )
    valuation = as_of["as_of"].iloc[0].date().isoformat()
    if valuation < ACADEMY_DATA_END:
        context.warn(
            f"Published figures stand in for what the history does not give, max_spread among "
            f"them. They rest on data to {ACADEMY_DATA_END}, which is after as_of, {valuation}.",
            *like,
        )
    return Estimates(pd.DataFrame(rows))


def weak_history(context: StepContext, fund: str, fault: str, policy: str, going_on: str) -> bool:
    """Do as the config says about a weak history. True to go on with it; "" if that cannot be."""
    if policy == "published":
        context.warn(f"{fund}: {fault}. Using the published estimates instead.", fund)
        return False
    if policy == "continue" and going_on:
        context.warn(f"{fund}: {fault}. {going_on}", fund)
        return True
    other = ', or to "continue" to go on with what the history gives' if going_on else ""
    raise InputError(
        f"{fund}: {fault}. Give a longer history, or set calibration.weak_history to "
        f'"published" to use the Academy\'s estimates{other}.'
    )


def _usable_fit(
    context: StepContext, fund: str, own: pd.DataFrame, beta: float, policy: str
) -> SpreadFit | None:
    span = f"the spread history from {own['date'].iloc[0]:%Y-%m} to {own['date'].iloc[-1]:%Y-%m}"
    try:
        fit = fit_spreads(own["spread"].to_numpy(), month_numbers(own["date"]))
    except InputError as error:
        fault = f"{span} cannot be fitted. {str(error).rstrip('.')}"
        weak_history(context, fund, fault, policy, "")
        return None
    faults, going_on = [], "Going on with it."
    if len(own) < ENOUGH_MONTHS:
        faults.append(f"has {len(own)} months, which is under 10 years")
    if volatility_scale(fit.beta, beta) > LARGEST_RESCALING:
        faults.append(f"shows too little mean reversion to rescale (beta is {fit.beta:.4f})")
        going_on = "Going on with its sigma as fitted, not rescaled."
    fault = f"{span} {' and '.join(faults)}"
    if faults and not weak_history(context, fund, fault, policy, going_on):
        return None
    if own["spread"].max() < _STRESS_OVER_MEDIAN * own["spread"].median():
        context.warn(
            f"{fund}: {span} holds no stress period (it never reaches twice its median), "
            "so its volatility may be understated.",
            fund,
        )
    return fit


def _fitted(context: StepContext, fund: str, own: pd.DataFrame, fit: SpreadFit) -> list[_Estimate]:
    rows = []
    for parameter in ("beta", "tau", "sigma"):
        value, error = getattr(fit, parameter), getattr(fit, f"{parameter}_error")
        if math.isfinite(value):
            context.derive(
                f"{fund}.fitted_{parameter}",
                value,
                method="maximum likelihood for ln s' = ln s + beta (ln tau - ln s) + sigma Z, "
                f"given the first month; standard error {error:.3g}",
                history=Number(f"{fund}.history", len(own)),
            )
            rows.append(_Estimate(fund, parameter, value, error))
    return rows


def _max_spread(
    context: StepContext, academy: pd.DataFrame, fund: str, like: str, own: pd.DataFrame
) -> _Estimate:
    name = f"{fund}.max_spread"
    if own.empty:
        cap = published(context, academy, like, "max_spread", name)
        return _Estimate(fund, "max_spread", cap.value, source="published")
    record = published(context, academy, like, "max_spread", f"{fund}.published_max_spread")
    widest = context.derive(
        f"{fund}.widest_spread",
        own["spread"].max(),
        method=f"the largest month-end spread, in {own.loc[own['spread'].idxmax(), 'date']:%Y-%m}",
        history=Number(f"{fund}.history", len(own)),
    )
    value = max(record.value, widest.value)
    context.derive(name, value, formula="max(published, widest)", published=record, widest=widest)
    return _Estimate(
        fund, "max_spread", value, source="history" if value > record.value else "published"
    )


def published(
    context: StepContext, academy: pd.DataFrame, like: str, parameter: str, name: str
) -> Number:
    """The `parameter` of the published fund `like`, derived as the number `name`."""
    [value] = academy.loc[(academy["fund"] == like) & (academy["parameter"] == parameter), "value"]
    return context.derive(
        name,
        value,
        method=f"{parameter} of {like}, as published by the {ACADEMY}",
        rows=[Rows("academy", {"fund": [like], "parameter": [parameter]})],
    )
