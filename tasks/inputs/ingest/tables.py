"""The reference tables: VM-20's spreads and default costs, and the transition matrix."""

from typing import Any, NamedTuple

import pandas as pd

from creditesg.common.raw_file import RawFile
from creditesg.inputs.transitions.reader import TransitionOptions, read_transitions
from creditesg.inputs.vm20.reader import (
    CURRENT,
    DEFAULT_COSTS,
    LONG_TERM,
    Kind,
    Vm20Options,
    read_vm20,
)
from creditesg.lineage.step import StepContext, step
from creditesg.reading.result import settings_under
from schemas.inputs.tables import (
    AsOf,
    ColumnUses,
    DefaultCosts,
    TransitionCells,
    TransitionRows,
    Transitions,
    Vm20,
    Vm20Cells,
    Vm20Current,
    Vm20Dates,
)


def _vm20(
    context: StepContext,
    kind: Kind,
    files: list[RawFile],
    options: Vm20Options,
    as_of: pd.DataFrame,
) -> dict[str, Any]:
    date = as_of["as_of"].iloc[0].date()
    with settings_under(f"read.{kind.input}"):
        reading = read_vm20(files, kind, options, date)
    context.notes += reading.notes
    name = kind.input
    return {
        name: reading.table,
        f"{name}_cells": reading.cells,
        f"{name}_dates": reading.dates,
        f"{name}_columns": reading.columns,
    }


def _warn_if_bundled(context: StepContext, key: str, bundled: str) -> None:
    if bundled:
        context.warn(f"inputs.{key} is not set, so the bundled table is used: {bundled}.")


class Vm20Tables(NamedTuple):
    vm20: Vm20
    vm20_cells: Vm20Cells
    vm20_dates: Vm20Dates
    vm20_columns: ColumnUses


@step("ingest.vm20")
def vm20(
    context: StepContext,
    files: list[RawFile],
    options: Vm20Options,
    as_of: AsOf,
    bundled: str,
) -> Vm20Tables:
    _warn_if_bundled(context, "vm20", bundled)
    return Vm20Tables(**_vm20(context, LONG_TERM, files, options, as_of))


class Vm20CurrentTables(NamedTuple):
    vm20_current: Vm20Current
    vm20_current_cells: Vm20Cells
    vm20_current_dates: Vm20Dates
    vm20_current_columns: ColumnUses


@step("ingest.vm20_current")
def vm20_current(
    context: StepContext, files: list[RawFile], options: Vm20Options, as_of: AsOf
) -> Vm20CurrentTables:
    return Vm20CurrentTables(**_vm20(context, CURRENT, files, options, as_of))


class DefaultCostTables(NamedTuple):
    vm20_default_costs: DefaultCosts
    vm20_default_costs_cells: Vm20Cells
    vm20_default_costs_dates: Vm20Dates
    vm20_default_costs_columns: ColumnUses


@step("ingest.vm20_default_costs")
def vm20_default_costs(
    context: StepContext, files: list[RawFile], options: Vm20Options, as_of: AsOf
) -> DefaultCostTables:
    return DefaultCostTables(**_vm20(context, DEFAULT_COSTS, files, options, as_of))


class TransitionTables(NamedTuple):
    transitions: Transitions
    transitions_cells: TransitionCells
    transition_rows: TransitionRows
    transitions_columns: ColumnUses


@step("ingest.transitions")
def transitions(
    context: StepContext, files: list[RawFile], options: TransitionOptions, bundled: str
) -> TransitionTables:
    _warn_if_bundled(context, "transitions", bundled)
    with settings_under("read.transitions"):
        reading = read_transitions(files, options)
    context.notes += reading.notes
    return TransitionTables(
        transitions=Transitions(reading.table),
        transitions_cells=TransitionCells(reading.cells),
        transition_rows=TransitionRows(reading.rows),
        transitions_columns=ColumnUses(reading.columns),
    )
