"""The NAIC's statistics of a set's rates and equity, any verdicts on them, and their section."""

import math

import pandas as pd

from creditesg.acceptance.criteria import Verdict, compare
from creditesg.acceptance.market_statistics import MARKET_STATISTICS, measure_market
from creditesg.acceptance.statistics import ALL_FUNDS
from creditesg.common.arrays import Floats
from creditesg.common.frames import rows
from creditesg.common.progress import counted
from creditesg.common.threads import in_order
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import grid_of, read_grid
from creditesg.market.series import market_series
from creditesg.market.statistics_report import statistics_section
from creditesg.market.table import market_from_table
from creditesg.report.html import sections_table
from schemas.acceptance import Acceptance, Criteria
from schemas.market import MarketScenarios
from schemas.report import Sections
from schemas.scenario_files import MarketStatistics
from tasks.market.tables import MarketTables


@step("accept.market_statistics")
def market_statistics(
    context: StepContext, scenarios: Parts[MarketScenarios], market: MarketTables | None
) -> MarketStatistics:
    """Measure the yields and equity of all stored scenarios. Checked files have no `market`."""
    model = market_from_table(market.parameters) if market else None

    def series(index: int) -> dict[str, Floats]:
        grid, supplied = grid_of(scenarios[index]), {}
        if market and market.supplied:
            places, months = grid["scenario"][:, 0] - 1, grid["month"].shape[1] - 1
            supplied = read_grid(market.supplied.parts, places.tolist(), months)
        return market_series(grid, supplied, model)

    count = scenarios[len(scenarios) - 1]["scenario"][-1].as_py()
    blocks = counted(in_order(series, range(len(scenarios))), len(scenarios), context.on_progress)
    values = measure_market(blocks, count)
    for name, value in values.items():
        method = f"{MARKET_STATISTICS[name].description}, in {count:,} scenarios"
        context.derive(f"market.{name}", value, method=method)
    table = [(name, *MARKET_STATISTICS[name], value, count) for name, value in values.items()]
    return MarketStatistics(pd.DataFrame(table, columns=list(MarketStatistics.schema.columns)))


@step("accept.market_criteria", output="market_acceptance")
def market_criteria(
    context: StepContext, statistics: MarketStatistics, criteria: Criteria
) -> Acceptance:
    """Judge those statistics of rates and equity that the criteria file bounds."""
    values, verdicts = dict(zip(statistics["statistic"], statistics["value"], strict=True)), []
    for bound in rows(criteria[criteria["criterion"].isin(list(MARKET_STATISTICS))]):
        name, value = bound.criterion, values.get(bound.criterion, math.nan)
        outcome = ("not_assessed", "the set lacks that series in monthly steps, or ends too soon")
        if name in values:
            outcome = compare(value, bound.lower, bound.upper, math.nan, bound.strict)
            context.derive(
                f"{ALL_FUNDS}.{name}",
                value,
                method=f"against the criteria file's bounds: {', '.join(filter(None, outcome))}",
                rows=[Rows("criteria", {"criterion": [name]})],
                statistic=Number(f"market.{name}", value),
            )
        limits = (bound.lower, bound.upper, math.nan)
        verdicts.append(Verdict(name, ALL_FUNDS, value, *limits, *outcome, "independent"))
    return Acceptance(pd.DataFrame(verdicts))


@step("publish.market_statistics", output="market_statistics_sections")
def section(
    context: StepContext, statistics: MarketStatistics, verdicts: Acceptance | None
) -> Sections:
    """Write the report's section on the NAIC's statistics."""
    return Sections(sections_table(statistics_section(statistics, verdicts)))
