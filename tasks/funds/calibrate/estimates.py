"""Each fund's spread process as its history shows it, or else as published."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from creditesg.common.frames import rows
from creditesg.funds.calibration import Credibility, VarianceEstimate, estimate_process
from creditesg.funds.method import SpreadMethod
from creditesg.funds.model import values_by_fund
from creditesg.funds.published import ACADEMY, ACADEMY_DATA_END
from creditesg.funds.spread_fit import SpreadFit
from creditesg.lineage.derivation import Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from schemas.funds import Academy, Estimates
from schemas.inputs.tables import AsOf, FundSpreadHistory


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
    method: SpreadMethod,
) -> Estimates:
    """Fit each fund's spread process to its history, or take the published estimates."""
    figures = values_by_fund(rows(academy))
    table: list[_Estimate] = []
    for fund in like:
        spreads = FundSpreadHistory(history[history["fund"] == fund].sort_values("date"))
        estimate = estimate_process(fund, spreads, figures[like[fund]], method, context.warn)
        if isinstance(estimate, VarianceEstimate):
            assert estimate.credibility
            table += _blended(context, academy, fund, like[fund], estimate.credibility)
        elif estimate.fit:
            table += _fitted(context, fund, len(spreads), estimate.fit)
        else:
            for parameter in ("beta", "sigma"):
                key = f"fitted_{parameter}"
                number = published(context, academy, like[fund], key, f"{fund}.{key}")
                table.append(_Estimate(fund, parameter, number.value, source="published"))
        table.append(_max_spread(context, academy, fund, like[fund], spreads, estimate.max_spread))
    if without := [fund for fund in like if fund not in set(history["fund"])]:
        context.caveat(
            f"No spread history for {', '.join(without)}: using the estimates of the {ACADEMY}, "
            f"from data to {ACADEMY_DATA_END}.",
            *without,
        )
    valuation = as_of["as_of"].iloc[0].date().isoformat()
    if valuation < ACADEMY_DATA_END:
        context.caveat(
            f"Published figures stand in for what the history does not give, max_spread among "
            f"them. They rest on data to {ACADEMY_DATA_END}, which is after as_of, {valuation}.",
            *like,
        )
    return Estimates(pd.DataFrame(table))


def _fitted(context: StepContext, fund: str, months: int, fit: SpreadFit) -> list[_Estimate]:
    table = []
    for parameter in ("beta", "tau", "sigma"):
        value, error = getattr(fit, parameter), getattr(fit, f"{parameter}_error")
        if math.isfinite(value):
            context.derive(
                f"{fund}.fitted_{parameter}",
                value,
                method="maximum likelihood for ln s' = ln s + beta (ln tau - ln s) + sigma Z, "
                f"given the first month; standard error {error:.3g}",
                history=Number(f"{fund}.history", months),
            )
            table.append(_Estimate(fund, parameter, value, error))
    return table


def _blended(
    context: StepContext, academy: Academy, fund: str, like: str, blend: Credibility
) -> list[_Estimate]:
    months = Number(f"{fund}.history", blend.months)
    sample = context.derive(
        f"{fund}.sample_variance",
        blend.sample_variance,
        method="the variance of the month-end log spreads, dividing by their number",
        history=months,
    )
    prior = context.derive(
        f"{fund}.published_variance",
        blend.published_variance,
        formula="sigma**2 / (2 * beta - beta**2)",
        terms={
            key: published(context, academy, like, f"fitted_{key}", f"{fund}.published_{key}")
            for key in ("sigma", "beta")
        },
    )
    context.derive(
        f"{fund}.fitted_variance",
        blend.variance,
        formula="(months * sample + weight * published) / (months + weight)",
        method="blended by credibility",
        months=months,
        sample=sample,
        weight=Setting("calibration.credibility_months", blend.published_months),
        published=prior,
    )
    return [
        _Estimate(fund, "variance", blend.variance, source="credibility"),
        _Estimate(fund, "sample_variance", blend.sample_variance),
        _Estimate(fund, "published_variance", blend.published_variance, source="published"),
    ]


def _max_spread(
    context: StepContext,
    academy: Academy,
    fund: str,
    like: str,
    history: FundSpreadHistory,
    cap: float,
) -> _Estimate:
    name = f"{fund}.max_spread"
    if history.empty:
        published(context, academy, like, "max_spread", name)
        return _Estimate(fund, "max_spread", cap, source="published")
    record = published(context, academy, like, "max_spread", f"{fund}.published_max_spread")
    day = history["date"].iloc[history["spread"].argmax()]
    widest = context.derive(
        f"{fund}.widest_spread",
        history["spread"].max(),
        method=f"the largest month-end spread, in {day:%Y-%m}",
        history=Number(f"{fund}.history", len(history)),
    )
    context.derive(name, cap, formula="max(published, widest)", published=record, widest=widest)
    return _Estimate(
        fund, "max_spread", cap, source="history" if cap > record.value else "published"
    )


def published(
    context: StepContext, academy: Academy, like: str, parameter: str, name: str
) -> Number:
    """The `parameter` of the published fund `like`, derived as the number `name`."""
    [value] = academy.loc[(academy["fund"] == like) & (academy["parameter"] == parameter), "value"]
    return context.derive(
        name,
        value,
        method=f"{parameter} of {like}, as published by the {ACADEMY}",
        rows=[Rows("academy", {"fund": [like], "parameter": [parameter]})],
    )
