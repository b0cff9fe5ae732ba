"""A bond list, with the ratings that go with it."""

import pandas as pd

from creditesg.lineage.step import Outputs, StepContext, step
from creditesg.readers.bonds import read_bonds
from creditesg.readers.raw import RawFile
from creditesg.readers.reading import settings_under
from schemas.config.bonds import BondFormat
from schemas.tables.bonds import BONDS, BONDS_CELLS, BONDS_LEFT_OUT
from schemas.tables.inputs import COLUMNS


@step(
    "ingest.bonds",
    outputs={
        "bonds": BONDS,
        "bonds_cells": BONDS_CELLS,
        "bonds_left_out": BONDS_LEFT_OUT,
        "bonds_columns": COLUMNS,
    },
)
def bonds(
    context: StepContext,
    files: list[RawFile],
    rating_files: list[RawFile],
    as_of: pd.DataFrame,
    settings: BondFormat,
    needs: list[str],
) -> Outputs:
    # The lists that calibrate the cost of capital are labelled by their dates.
    section = "cost_of_capital" if context.label.startswith("prices_") else context.label
    with settings_under(f"{section or 'portfolio'}.read.bonds"):
        reading = read_bonds(
            files, as_of["as_of"].iloc[0].date(), settings.options(), rating_files, needs
        )
    context.notes.extend(reading.notes)
    return {
        "bonds": reading.table,
        "bonds_cells": reading.cells,
        "bonds_left_out": reading.left_out,
        "bonds_columns": reading.columns,
    }
