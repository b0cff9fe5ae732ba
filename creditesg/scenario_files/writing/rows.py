"""A block of scenarios as the rows that it adds to each file of a layout."""

from collections.abc import Callable, Mapping

import numpy as np
import pyarrow as pa

from creditesg.common.arrays import Floats
from creditesg.common.tenors import tenor_label
from creditesg.market.grid import from_month_zero
from creditesg.market.rates import LONG_TENOR
from creditesg.scenario_files.layouts import (
    ACLI_FUNDS,
    AIRG_EQUITY,
    AIRG_TENORS,
    fund_names,
)
from creditesg.scenario_files.stored_sets import CompleteScenarios
from creditesg.scenario_files.writing.goes_columns import goes_columns


def tidy_table(block: CompleteScenarios) -> pa.Table:
    """A row per scenario, fund and month. Returns are 0 in month 0."""
    shape = (len(block.numbers), len(block.funds), block.months + 1)

    def column(values: Floats) -> pa.Array:
        if values.shape[-1] == block.months:
            values = from_month_zero(values)
        cube = values[:, None] if values.ndim == 2 else values
        return pa.array(np.broadcast_to(cube, shape).ravel())

    scenario, fund, month = np.indices(shape).reshape(3, -1)
    keys = {
        "scenario": block.numbers[scenario],
        "month": month,
        "fund": pa.array(block.funds).take(fund),
    }
    series = {
        "spread": block.spread,
        "excess_return": block.excess_return,
        "total_return": block.corporate.total,
        "price_return": block.corporate.price,
        "income_return": block.corporate.income,
        "government_return": block.government.total,
        "treasury_yield": block.treasury_yield,
        "treasury_20y": block.treasury.par_yields([LONG_TENOR])[:, 0],
        "equity_log_return": block.equity_log_return,
        "equity_variance": block.equity_variance,
    }
    return pa.table(keys | {name: column(v) for name, v in series.items() if v is not None})


def goes_table(
    block: CompleteScenarios, warn: Callable[[str], None], *, spreads: bool = False
) -> pa.Table:
    """A row per scenario and month. Returns are 0 in month 0."""
    columns = goes_columns(block, lambda series: True, warn, spreads=spreads)
    return _by_month(block, ("Scen", "TIME"), 0, {each.name: each.values for each in columns})


def acli_tables(block: CompleteScenarios) -> dict[str, pa.Table]:
    def table(values: Floats, first_month: int) -> pa.Table:
        funds = {ACLI_FUNDS.get(fund, fund): values[:, at] for at, fund in enumerate(block.funds)}
        return _by_month(block, ("// Scenario", "Month"), first_month, funds)

    return {
        "CREDIT_SPREADS.csv": table(block.spread, 0),
        "EXCESS_RETURNS.csv": table(block.excess_return, 1),
    }


def airg_tables(block: CompleteScenarios, *, cumulative: bool) -> dict[str, pa.Table]:
    """A row per scenario: yields, or gross factors that are 1 in month 0."""
    corporate, government = block.corporate.total, block.government.total
    returns = {AIRG_EQUITY: np.expm1(block.equity_log_return)}
    returns |= {fund_names(fund).airg: corporate[:, at] for at, fund in enumerate(block.funds)}
    for place, fund in block.with_government_series:
        returns[fund_names(fund).airg_government] = government[:, place]
    series = {}
    for name, values in returns.items():
        factors = from_month_zero(1 + values, 1.0)
        series[name] = np.cumprod(factors, axis=1) if cumulative else factors
    yields = block.treasury.par_yields(AIRG_TENORS)
    series |= {f"UST_{tenor_label(years)}": yields[:, at] for at, years in enumerate(AIRG_TENORS)}
    months = list(map(str, range(block.months + 1)))
    return {f"{name}.csv": pa.table(list(rows.T), names=months) for name, rows in series.items()}


def _by_month(
    block: CompleteScenarios, keys: tuple[str, str], first_month: int, columns: Mapping[str, Floats]
) -> pa.Table:
    months = np.arange(first_month, block.months + 1)
    index = (np.repeat(block.numbers, len(months)), np.tile(months, len(block.numbers)))
    values = [*index, *(column.ravel() for column in columns.values())]
    return pa.table(values, names=[*keys, *columns])
