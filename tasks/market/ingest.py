"""The user's own rate and equity scenarios, to put credit on top of."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.raw_file import RawFile
from creditesg.common.scenarios import PART_SCENARIOS
from creditesg.common.tenors import GOES_TENORS, YIELD_COLUMNS
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import grid_table
from creditesg.scenario_files.reading.column_uses import columns_table
from creditesg.scenario_files.reading.files import ScenarioSet, open_scenarios
from creditesg.scenario_files.reading.options import Factors, Options, TimeStep
from creditesg.scenario_files.reading.series import (
    EQUITY_INCOME,
    EQUITY_LOG_RETURN,
    EQUITY_VARIANCE,
    UNUSED,
    Quantity,
    Series,
)
from creditesg.scenario_files.reading.time_steps import STEP_NAMES
from schemas.inputs.tables import ColumnUses
from schemas.market import SuppliedExtent, SuppliedScenarios

_COLUMNS = {
    **{str(series): series for series in (EQUITY_LOG_RETURN, EQUITY_VARIANCE, EQUITY_INCOME)},
    **{name: Series(Quantity.TREASURY, tenor=tenor) for name, tenor in YIELD_COLUMNS.items()},
}


class _Simulable(NamedTuple):
    """What we simulate if the files lack it. `headers` matches the columns that could be it."""

    title: str
    column: str
    headers: str


_RATES = _Simulable(
    "Treasury yields",
    "treasury_20y",
    r"yield|rate|treas|tsy|ust|spot|par|\d ?[ym]|[ym]\d|^[\d.]+$",
)
_EQUITY = _Simulable("equity returns", "equity_return", r"eq|stock|share|index|s&?p|cap|ret|^us$")


class SuppliedTables(NamedTuple):
    supplied_market: Parts[SuppliedScenarios]
    supplied_extent: SuppliedExtent
    supplied_columns: ColumnUses


@step("ingest.supplied_market")
def supplied_market(
    context: StepContext,
    files: list[RawFile],
    names: dict[str, str],
    factors: Factors | None,
    time_step: TimeStep | None,
) -> SuppliedTables:
    """Read the user's rate and equity scenarios, and store them by scenario and month."""
    options = Options(names, factors, time_step, _is_of_the_market, section="market.supplied")
    scenarios, notes = open_scenarios(files, options, context.on_progress)
    context.notes.extend(notes)
    source = listed(file.name for file in scenarios.files)
    if scenarios.step > 1:
        raise InputError(
            f"{source}: a step is a {STEP_NAMES[scenarios.step]}, but credit is drawn from each "
            "month's moves. Generate the scenarios again with monthly steps."
        )
    for column in scenarios.columns:
        if column.holds and column.holds.tenor not in (0, *GOES_TENORS):
            context.caveat(
                f"{column.file}: {column.name} is not read. Yields are kept at 1, 3 and 6 months "
                "and whole years to 30, and are linear between those given."
            )
    tenors = sorted(series.tenor for series in scenarios.series if series.tenor)
    has_equity = EQUITY_LOG_RETURN in scenarios.series
    if not has_equity and EQUITY_VARIANCE in scenarios.series:
        raise InputError(f"{source}: an equity variance needs its returns. Add equity_log_return.")
    if tenors and (tenors[0] > 1 or tenors[-1] < 20):
        context.caveat(
            f"{source}: yields run from {tenors[0]:g} to {tenors[-1]:g} years and are held level "
            "beyond, which affects durations and government returns."
        )
    for series, present in ((_RATES, bool(tenors)), (_EQUITY, has_equity)):
        if not present:
            _refuse_if_unmapped(scenarios, series, options)
            context.caveat(f"{source}: no {series.title}, so ours are used.")
    extent = {
        "scenarios": len(scenarios.numbers),
        "months": scenarios.months,
        "has_rates": bool(tenors),
    }
    parts = context.store_parts(_parts(context, scenarios, source))
    columns = columns_table(scenarios.columns)
    return SuppliedTables(
        **parts,
        supplied_extent=SuppliedExtent(pd.DataFrame([extent])),
        supplied_columns=ColumnUses(columns),
    )


def _refuse_if_unmapped(scenarios: ScenarioSet, lacking: _Simulable, options: Options) -> None:
    for column in scenarios.columns:
        if not column.known and re.search(lacking.headers, column.name, re.IGNORECASE):
            mapping = options.mapping(column.name, lacking.column)
            raise InputError(
                f'{column.file}: no {lacking.title} were found, but the column "{column.name}" '
                f"could hold them. Map it to what it is, as in {mapping}, "
                f'or to "{UNUSED}" to use ours.'
            )


def _is_of_the_market(series: Series) -> bool:
    return series.quantity.startswith("equity") or series.tenor in GOES_TENORS


def _parts(
    context: StepContext, scenarios: ScenarioSet, source: str
) -> Iterator[Mapping[str, pa.Table]]:
    for index, block in enumerate(scenarios.blocks()):
        context.notes.extend(note for note in block.notes if note not in context.notes)
        for series, values in block.values.items():
            if series.quantity.is_level and np.isnan(values[:, 0]).any():
                raise InputError(f"{source}: {series} has no month 0. Add the starting values.")
        columns = {name: block.values.get(series) for name, series in _COLUMNS.items()}
        first = index * PART_SCENARIOS
        yield {"supplied_market": grid_table(first, block.numbers, scenarios.months, columns)}
