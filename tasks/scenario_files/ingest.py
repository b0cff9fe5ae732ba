"""Someone else's scenario files, stored as a run's own scenarios are."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from creditesg.common.arrays import Floats
from creditesg.common.raw_file import RawFile
from creditesg.common.scenarios import PART_SCENARIOS, ScenarioBatch
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import MARKET_COLUMNS, grid_table
from creditesg.scenario_files.reading.accounting import columns_table
from creditesg.scenario_files.reading.files import ScenarioSet, open_scenarios
from creditesg.scenario_files.reading.options import Factors, TimeStep
from creditesg.scenario_files.reading.series import (
    EQUITY_INCOME,
    EQUITY_LOG_RETURN,
    EQUITY_VARIANCE,
    LONG_RATE,
    Quantity,
    ScenarioBlock,
    Series,
)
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
) -> CheckedTables:
    """`funds` are those that the config knows, which are put first."""
    found, notes = open_scenarios(
        files,
        wanted=_is_used,
        names=names,
        factors=factors,
        step=time_step,
        funds=funds,
        on_progress=context.on_progress,
    )
    context.notes.extend(notes)
    # Whatever reads the stored scenarios takes a row for a month, so other steps store no values.
    monthly = found.step == 1
    judged = [series.fund for series in found.series if monthly and series.quantity in _JUDGED]
    order = [fund for fund in dict.fromkeys([*funds, *judged]) if fund in judged]
    summaries: dict[Series, list[Floats]] = defaultdict(list)

    def parts() -> Iterator[dict[str, pa.Table]]:
        for index, block in enumerate(found.blocks()):
            context.notes.extend(note for note in block.notes if note not in context.notes)
            for series, values in block.values.items():
                summaries[series].append(_by_scenario(series, values[:, 1:]))
            kept = block if monthly else ScenarioBlock(block.numbers, {})
            yield _tables(kept, order, index * PART_SCENARIOS, found.months)

    stored = context.store_parts(parts())
    return CheckedTables(
        scenarios=stored.get("scenarios", Parts(context.parts.artifacts, ())),
        market_scenarios=stored["market_scenarios"],
        checked_series=CheckedSeries(_describe(found, summaries)),
        scenarios_columns=ColumnUses(columns_table(found.columns)),
    )


def _is_used(series: Series) -> bool:
    return series == LONG_RATE if series.tenor else series != EQUITY_INCOME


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

    market = (values(LONG_RATE), None, values(EQUITY_LOG_RETURN), values(EQUITY_VARIANCE))
    columns = dict(zip(MARKET_COLUMNS, market, strict=True))
    tables = {"market_scenarios": grid_table(first, block.numbers, months, columns)}
    if funds:
        spread, excess = map(cube, _JUDGED)
        tables["scenarios"] = ScenarioBatch(tuple(funds), spread, excess, first=first).to_table()
    return tables


def _by_scenario(series: Series, values: Floats) -> Floats:
    """Columns of each scenario's mean, its mean square, and where it ends."""
    if series.quantity.is_level:
        final = values[:, -1]
    elif series.quantity in (Quantity.EXCESS_RETURN, Quantity.EQUITY_LOG_RETURN):
        final = np.exp(values.sum(axis=1))
    else:
        final = (1 + values).prod(axis=1)
    return np.column_stack([values.mean(axis=1), (values**2).mean(axis=1), final])


def _describe(found: ScenarioSet, summaries: Mapping[Series, list[Floats]]) -> pd.DataFrame:
    holders = {series: file for file in reversed(found.files) for series in file.series}
    rows = []
    for series, pieces in summaries.items():
        means, squares, finals = np.concatenate(pieces).T
        periods = 1 if series.quantity.is_level else 12 // found.step
        variance = max(squares.mean() - means.mean() ** 2, 0.0)
        file = holders.get(series)
        rows.append(
            (
                *((series.quantity.value, series.fund) if series.fund else (str(series), "")),
                *((file.name, file.layout) if file else ("", "derived")),
                len(finals),
                found.months,
                periods * means.mean(),
                (periods * variance) ** 0.5,
                *np.quantile(finals, [0.01, 0.5, 0.99]),
                found.step,
            )
        )
    return pd.DataFrame(rows, columns=list(CheckedSeries.schema.columns))
