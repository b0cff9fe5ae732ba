"""Someone else's scenario files, stored as a run's own scenarios are."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from creditesg.common.arrays import Floats
from creditesg.common.notes import Note
from creditesg.common.raw_file import RawFile
from creditesg.common.scenarios import ScenarioBatch
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import MARKET_COLUMNS, grid_table
from creditesg.scenario_files.reading.column_uses import columns_table
from creditesg.scenario_files.reading.files import ScenarioSet, read_scenarios
from creditesg.scenario_files.reading.options import Factors, ScenarioOptions, TimeStep
from creditesg.scenario_files.reading.series import (
    EQUITY_LOG_RETURN,
    EQUITY_VARIANCE,
    LONG_RATE,
    SHORT_RATE,
    Quantity,
    ScenarioBlock,
    Series,
)
from creditesg.scenario_files.summary import SetSummary
from schemas.funds import FundScenarios
from schemas.inputs.tables import ColumnUses
from schemas.market import MarketScenarios
from schemas.scenario_files import CheckedSeries

_JUDGED = (Quantity.SPREAD, Quantity.EXCESS_RETURN)


class CheckedTables(NamedTuple):
    scenarios: Parts[FundScenarios]
    market_scenarios: Parts[MarketScenarios]
    checked_series: CheckedSeries
    scenarios_columns: ColumnUses


@step("ingest.scenarios")
def scenarios(
    context: StepContext,
    files: list[RawFile],
    names: dict[str, str],
    factors: Factors | None,
    time_step: TimeStep | None,
    funds: list[str],
    first_format: bool,
) -> CheckedTables:
    """Read someone else's scenario files, and store them as a run's scenarios are stored."""
    tenors = [LONG_RATE] if first_format else [SHORT_RATE, LONG_RATE]
    options = ScenarioOptions(
        names,
        factors,
        time_step,
        lambda series: series in tenors or not (series.tenor or "income" in series.quantity),
        funds,
        may_skip_scenarios=first_format,
        small_blocks=not first_format,
    )
    return read_scenarios(files, options, context.on_progress, partial(_stored, context, funds))


def _stored(
    context: StepContext, funds: list[str], checked: ScenarioSet, notes: list[Note]
) -> CheckedTables:
    context.notes[:] = notes
    # Whatever reads the stored scenarios takes a row for a month, so other steps store no values.
    monthly = checked.step == 1
    judged = [series.fund for series in checked.series if monthly and series.quantity in _JUDGED]
    # The config's funds come first.
    order = [fund for fund in dict.fromkeys([*funds, *judged]) if fund in judged]
    summary = SetSummary(checked)

    def parts() -> Iterator[dict[str, pa.Table]]:
        first = 0
        for block in checked.blocks():
            context.notes.extend(note for note in block.notes if note not in context.notes)
            summary.add(block)
            kept = block if monthly else ScenarioBlock(block.numbers, {})
            yield _tables(kept, order, first, checked.months)
            first += len(block.numbers)

    stored = context.store_parts(parts())
    return CheckedTables(
        scenarios=stored.get("scenarios", Parts(context.parts.artifacts, ())),
        market_scenarios=stored["market_scenarios"],
        checked_series=CheckedSeries(pd.DataFrame(summary.rows())),
        scenarios_columns=ColumnUses(columns_table(checked.columns)),
    )


def _tables(
    block: ScenarioBlock, funds: Sequence[str], first: int, months: int
) -> dict[str, pa.Table]:
    def values(series: Series) -> Floats | None:
        array = block.values.get(series)
        return array if array is None or series.quantity.is_level else np.nan_to_num(array)

    def cube(quantity: Quantity) -> Floats:
        absent = np.full((len(block.numbers), months + 1), np.nan)
        paths = (values(Series(quantity, fund)) for fund in funds)
        return np.stack([absent if path is None else path for path in paths], axis=1)

    long, short = values(LONG_RATE), values(SHORT_RATE)
    slope = None if long is None or short is None else long - short
    market = (long, slope, values(EQUITY_LOG_RETURN), values(EQUITY_VARIANCE))
    columns = dict(zip(MARKET_COLUMNS, market, strict=True))
    tables = {"market_scenarios": grid_table(first, block.numbers, months, columns)}
    if funds:
        spread, excess = map(cube, _JUDGED)
        tables["scenarios"] = ScenarioBatch(tuple(funds), spread, excess, first=first).to_table()
    return tables
