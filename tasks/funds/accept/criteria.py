"""Measuring a scenario set, whatever made it, and the verdict on each criterion."""

import math
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import pandas as pd

from creditesg.acceptance.criteria import (
    CRITERIA,
    Bound,
    Role,
    Target,
    Verdict,
    find_bound,
    judge,
    statistics,
)
from creditesg.acceptance.measurements import Measurements
from creditesg.acceptance.statistics import (
    ALL_FUNDS,
    QUANTITIES,
    Quantity,
    Statistic,
    fund_correlations,
)
from creditesg.common.frames import rows
from creditesg.common.progress import counted
from creditesg.common.scenarios import ScenarioBatch
from creditesg.common.threads import in_order
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Number, Rows, Term
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import grid_beside, with_equity
from schemas.acceptance import (
    Acceptance,
    Criteria,
    FundCorrelations,
    MeanPaths,
    PartialMeasurements,
    SpreadPercentiles,
    Statistics,
    WealthPercentiles,
)
from schemas.funds import FundParameters, FundScenarios, Targets
from schemas.market import MarketScenarios


class Measured(NamedTuple):
    statistics: Statistics
    mean_paths: MeanPaths
    spread_percentiles: SpreadPercentiles
    wealth_percentiles: WealthPercentiles
    fund_correlations: FundCorrelations


@step("accept.measurements")
def measurements(
    context: StepContext,
    scenarios: Parts[FundScenarios],
    unstored: Parts[PartialMeasurements] | None = None,
    market: Parts[MarketScenarios] | None = None,
) -> Measured:
    """Measure the statistics, mean paths and percentiles of a set, stored or not.

    Without the `market` scenarios, the criteria on equity have no value.
    """

    def of_part(index: int) -> Measurements:
        batch = ScenarioBatch.from_table(scenarios[index])
        return Measurements.of(with_equity(batch, grid_beside(market, batch)) if market else batch)

    stored = in_order(of_part, range(len(scenarios)))
    measured = reduce(add, counted(stored, len(scenarios), context.on_progress))
    if unstored:
        for part in counted(unstored, len(unstored), context.on_progress):
            measured += measured.like(part)
    return Measured(**measured_tables(measured))


def measured_tables(measured: Measurements) -> dict[str, Any]:
    return {
        "statistics": pd.DataFrame([*_size(measured), *statistics(measured)]),
        "mean_paths": measured.mean_paths(),
        "spread_percentiles": measured.spread_percentiles(),
        "wealth_percentiles": measured.wealth_percentiles(),
        "fund_correlations": pd.DataFrame(
            [
                (quantity.removesuffix("_return"), fund, other, estimate.value)
                for quantity in QUANTITIES
                for fund, other, estimate in fund_correlations(measured, quantity)
                if not estimate.reason
            ],
            columns=list(FundCorrelations.schema.columns),
        ),
    }


def _size(measured: Measurements) -> list[Statistic]:
    sums = measured.spread or measured.excess
    count = sums.count if sums else 0
    return [Statistic("scenarios", "all", count), Statistic("months", "all", measured.months)]


@step("accept.criteria")
def criteria(
    context: StepContext,
    statistics: Statistics,
    criteria: Criteria,
    targets: Targets,
    probes: Statistics | None = None,
    parameters: FundParameters | None = None,
    roles: dict[str, Role] | None = None,
    only: Quantity | None = None,
    why_not_assessed: str = "",
) -> Acceptance:
    """Judge each criterion's statistic against its bounds.

    Without `probes` the set is judged from its start alone. `parameters` are those that made it,
    where the fund model did, and serve only to explain each value. Without `roles`, every
    criterion is independent. `only` keeps to the criteria on one quantity of the run's own set,
    and none is assessed on it if `why_not_assessed` gives a reason.
    """
    bounds = [Bound(**row._asdict()) for row in rows(criteria)]
    by_fund = {row.fund: Target(row.spread, row.excess_return) for row in rows(targets)}
    measured, probed = (
        [] if table is None else [Statistic(**row._asdict()) for row in rows(table)]
        for table in (statistics, probes)
    )
    measured = [replace(item, reason=why_not_assessed or item.reason) for item in measured]
    verdicts = judge(measured, bounds, by_fund, probed, roles)
    verdicts = [each for each in verdicts if only in (None, CRITERIA[each.criterion].quantity)]
    if parameters is not None:
        verdicts = [_with_remedy(verdict) for verdict in verdicts]
    from_probes = {item.statistic for item in probed}
    prefix = f"{context.label}_" if context.label and not only else ""
    for verdict in verdicts:
        bound = find_bound(bounds, verdict.criterion, verdict.fund)
        table = prefix + ("probes" if verdict.criterion in from_probes else "statistics")
        _derive(context, verdict, bound, by_fund, table, parameters)
    return Acceptance(pd.DataFrame(verdicts))


def _with_remedy(verdict: Verdict) -> Verdict:
    if (verdict.criterion, verdict.verdict, verdict.role) != (
        "halfway_month",
        "fail",
        "independent",
    ):
        return verdict
    remedy = 'set calibration.beta = "solve" to calibrate the speed of reversion to it'
    return replace(verdict, reason=f"{verdict.reason}; {remedy}")


def _derive(
    context: StepContext,
    verdict: Verdict,
    bound: Bound | None,
    targets: dict[str, Target],
    table: str,
    parameters: FundParameters | None,
) -> None:
    fund, probed = verdict.fund, table.endswith("probes")
    sources = [Rows(table, {"statistic": [verdict.criterion], "fund": [fund]})]
    terms: dict[str, Term] = {
        name: value
        for name in ("lower", "upper", "standard_error")
        if math.isfinite(value := getattr(verdict, name))
    }
    if bound:
        sources.append(Rows("criteria", {"criterion": [bound.criterion], "fund": [bound.fund]}))
        if bound.basis != "value" and fund in targets:
            key = "excess_return" if bound.basis.endswith("return") else "spread"
            terms["target"] = Number(f"{fund}.target_{key}", getattr(targets[fund], key))
    for row in [] if parameters is None else rows(parameters):
        if fund in (row.fund, ALL_FUNDS):
            terms[f"{row.fund}.{row.parameter}"] = Number(f"{row.fund}.{row.parameter}", row.value)
    where = "a probe set" if probed else "the scenarios"
    outcome = f"{verdict.verdict} ({verdict.reason})" if verdict.reason else verdict.verdict
    context.derive(
        ".".join(filter(None, [context.label, fund, verdict.criterion])),
        verdict.value,
        method=f"{CRITERIA[verdict.criterion].description}, measured on {where}: {outcome}",
        rows=sources,
        terms=terms,
    )
