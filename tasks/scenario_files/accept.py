"""Measuring someone else's set, in which each fund may have spreads, returns, both or neither."""

from dataclasses import replace
from typing import Any

import pandas as pd

from creditesg.acceptance.criteria import CRITERIA, STATISTICS
from creditesg.acceptance.measurements import Measurements
from creditesg.acceptance.statistics import ALL_FUNDS, QUANTITIES, Statistic
from creditesg.common.scenarios import ScenarioBatch
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import grid_beside, with_equity
from creditesg.scenario_files.layouts import fund_names
from creditesg.scenario_files.reading.time_steps import STEP_NAMES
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
    """No criterion mixes spreads with returns, so each is measured on the funds that have it."""
    held = set(zip(series["quantity"], series["fund"], strict=True))
    measured: dict[str, Measurements] = {}
    for part in scenarios:
        batch = ScenarioBatch.from_table(part)
        batch = with_equity(batch, grid_beside(market, batch))
        for quantity in QUANTITIES:
            if having := [fund for fund in batch.funds if (quantity, fund) in held]:
                more = Measurements.of(_only(batch, quantity, having))
                measured[quantity] = measured[quantity] + more if quantity in measured else more
    tables = {quantity: measured_tables(item) for quantity, item in measured.items()}
    outputs: dict[str, Any] = {
        name: pd.concat(
            [own[name] for own in tables.values() if len(own[name])] or [pd.DataFrame()]
        )
        for name in Measured._fields
    }
    if tables:
        paths = outputs["mean_paths"].groupby(["fund", "month"], sort=False, as_index=False)
        outputs["mean_paths"] = paths.first()
    found = {
        (row["statistic"], row["fund"]): Statistic(**row)
        for quantity, own in tables.items()
        for row in own["statistics"].to_dict("records")
        if _quantity_of(row["statistic"]) == quantity
    }
    every_fund = dict.fromkeys([*funds, *(fund for _, fund in found if fund != ALL_FUNDS)])
    length = STEP_NAMES[series["step_months"].iloc[0]]
    coarse = length != "month" and f"the files step by a {length}, and the criteria need months"
    statistics = {
        (criterion, fund): Statistic(criterion, fund, reason=coarse or _lack(criterion, fund, held))
        for criterion, declared in CRITERIA.items()
        for fund in declared.applies_to(every_fund)
    } | found
    for name in ("scenarios", "months"):
        statistics[name, ALL_FUNDS] = Statistic(name, ALL_FUNDS, series[name].iloc[0])
    outputs["statistics"] = pd.DataFrame(list(statistics.values()))
    return Measured(**outputs)


def _only(batch: ScenarioBatch, quantity: str, funds: list[str]) -> ScenarioBatch:
    cube = getattr(batch, quantity)[:, [batch.funds.index(fund) for fund in funds]]
    spread, excess = (cube, None) if quantity == "spread" else (None, cube)
    return replace(batch, funds=tuple(funds), spread=spread, excess_return=excess)


def _quantity_of(statistic: str) -> str:
    """The rows that give the set's size are of no quantity, and go with the spreads."""
    return STATISTICS[statistic].quantity if statistic in STATISTICS else "spread"


def _lack(criterion: str, fund: str, held: set[tuple[str, str]]) -> str:
    quantity = _quantity_of(criterion)
    if quantity == "spread" or ("total_return", fund) not in held:
        of_others = any(kind == quantity for kind, _ in held)
        return f"the files hold no {quantity.replace('_', ' ')}s" + f" for {fund}" * of_others
    names = fund_names(fund)
    return (
        f"the files hold the total return of {fund}, but no government fund of its maturity to "
        f"take from it ({names.airg_government} or {names.goes_government}); one of another "
        "maturity would leave a term premium in the excess return"
    )
