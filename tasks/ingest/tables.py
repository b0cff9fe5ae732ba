"""The reference tables: VM-20's spreads and default costs, and the transition matrix."""

import pandas as pd

from creditesg.lineage.step import Outputs, Schema, StepContext, step
from creditesg.readers.raw import RawFile
from creditesg.readers.reading import settings_under
from creditesg.readers.transitions import TransitionOptions, read_transitions
from creditesg.readers.vm20 import CURRENT, DEFAULT_COSTS, LONG_TERM, Kind, Vm20Options, read_vm20
from schemas.tables import inputs as tables


def _vm20(
    context: StepContext,
    kind: Kind,
    files: list[RawFile],
    options: Vm20Options,
    as_of: pd.DataFrame,
) -> Outputs:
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


def _vm20_outputs(name: str, schema: Schema) -> dict[str, Schema]:
    return {
        name: schema,
        f"{name}_cells": tables.VM20_CELLS,
        f"{name}_dates": tables.VM20_DATES,
        f"{name}_columns": tables.COLUMNS,
    }


def _warn_if_bundled(context: StepContext, key: str, bundled: str) -> None:
    if bundled:
        context.warn(f"inputs.{key} is not set, so the bundled table is used: {bundled}.")


@step("ingest.vm20", outputs=_vm20_outputs("vm20", tables.VM20))
def vm20(
    context: StepContext,
    files: list[RawFile],
    options: Vm20Options,
    as_of: pd.DataFrame,
    bundled: str,
) -> Outputs:
    _warn_if_bundled(context, "vm20", bundled)
    return _vm20(context, LONG_TERM, files, options, as_of)


@step("ingest.vm20_current", outputs=_vm20_outputs("vm20_current", tables.VM20))
def vm20_current(
    context: StepContext, files: list[RawFile], options: Vm20Options, as_of: pd.DataFrame
) -> Outputs:
    return _vm20(context, CURRENT, files, options, as_of)


@step(
    "ingest.vm20_default_costs", outputs=_vm20_outputs("vm20_default_costs", tables.DEFAULT_COSTS)
)
def vm20_default_costs(
    context: StepContext, files: list[RawFile], options: Vm20Options, as_of: pd.DataFrame
) -> Outputs:
    return _vm20(context, DEFAULT_COSTS, files, options, as_of)


@step(
    "ingest.transitions",
    outputs={
        "transitions": tables.TRANSITIONS,
        "transitions_cells": tables.TRANSITION_CELLS,
        "transition_rows": tables.TRANSITION_ROWS,
        "transitions_columns": tables.COLUMNS,
    },
)
def transitions(
    context: StepContext, files: list[RawFile], options: TransitionOptions, bundled: str
) -> Outputs:
    _warn_if_bundled(context, "transitions", bundled)
    with settings_under("read.transitions"):
        reading = read_transitions(files, options)
    context.notes += reading.notes
    return {
        "transitions": reading.table,
        "transitions_cells": reading.cells,
        "transition_rows": reading.rows,
        "transitions_columns": reading.columns,
    }
