"""Measuring a stored scenario set, whatever made it."""

from functools import reduce
from operator import add
from typing import Any, NamedTuple

import pandas as pd

from creditesg.acceptance.measurements import Measurements
from creditesg.acceptance.statistics import Statistic, fund_correlations, statistics
from creditesg.common.progress import counted
from creditesg.common.scenarios import ScenarioBatch
from creditesg.common.threads import in_order
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import grid_beside, with_equity
from schemas.acceptance import (
    FundCorrelations,
    MeanPaths,
    PartialMeasurements,
    SpreadPercentiles,
    Statistics,
    WealthPercentiles,
)
from schemas.funds import FundScenarios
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
    """`market` is the table `market_scenarios`, without which the equity criteria have no value."""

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
                (quantity, fund, other, found.value)
                for quantity in ("spread", "excess")
                for fund, other, found in fund_correlations(measured, quantity)
                if not found.reason
            ],
            columns=list(FundCorrelations.schema.columns),
        ),
    }


def _size(measured: Measurements) -> list[Statistic]:
    sums = measured.spread or measured.excess
    count = sums.count if sums else 0
    return [Statistic("scenarios", "all", count), Statistic("months", "all", measured.months)]
