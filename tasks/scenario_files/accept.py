"""The statistics by which someone else's scenario files are judged."""

from typing import Any

import pandas as pd

from creditesg.acceptance.statistics import ALL_FUNDS, Statistic
from creditesg.common.progress import counted
from creditesg.common.scenarios import ScenarioBatch
from creditesg.common.threads import in_order
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import grid_beside, with_equity
from creditesg.scenario_files.partial_sets import (
    measure_by_quantity,
    quantity_of,
    unmeasured_statistics,
)
from schemas.funds import FundScenarios
from schemas.market import MarketScenarios
from schemas.scenario_files import CheckedSeries
from tasks.funds.accept.criteria import Measured, measured_tables


@step("accept.measurements")
def measurements(
    context: StepContext,
    scenarios: Parts[FundScenarios],
    market: Parts[MarketScenarios],
    series: CheckedSeries,
    funds: list[str],
) -> Measured:
    """Measure each fund on the series that it has, and say why any statistic has no value."""
    held = set(zip(series["quantity"], series["fund"], strict=True))

    def batch(index: int) -> ScenarioBatch:
        funds = ScenarioBatch.from_table(scenarios[index])
        return with_equity(funds, grid_beside(market, funds))

    with_market = counted(
        in_order(batch, range(len(scenarios))), len(scenarios), context.on_progress
    )
    tables = {
        quantity: measured_tables(measured)
        for quantity, measured in measure_by_quantity(with_market, held).items()
    }
    outputs: dict[str, Any] = {
        name: pd.concat(
            [each[name] for each in tables.values() if len(each[name])] or [pd.DataFrame()]
        )
        for name in Measured._fields
    }
    if tables:
        paths = outputs["mean_paths"].groupby(["fund", "month"], sort=False, as_index=False)
        outputs["mean_paths"] = paths.first()
    valued = [
        Statistic(**row)
        for quantity, each in tables.items()
        for row in each["statistics"].to_dict("records")
        if quantity_of(row["statistic"]) == quantity
    ]
    every_fund = dict.fromkeys([*funds, *(row.fund for row in valued if row.fund != ALL_FUNDS)])
    blank = unmeasured_statistics(every_fund, held, series["step_months"].iloc[0])
    size = [Statistic(name, ALL_FUNDS, series[name].iloc[0]) for name in ("scenarios", "months")]
    # A later row replaces an earlier one of the same statistic and fund.
    statistics = {(row.statistic, row.fund): row for row in (*blank, *valued, *size)}
    outputs["statistics"] = pd.DataFrame(list(statistics.values()))
    return Measured(**outputs)
