"""The Academy's published figures, and the acceptance criteria."""

from creditesg.errors import InputError
from creditesg.lineage.step import Outputs, StepContext, step
from creditesg.readers.criteria import read_criteria
from creditesg.readers.published import read_annualised, read_by_fund, read_wealth
from creditesg.readers.raw import RawFile
from schemas.tables.acceptance import CRITERIA, CRITERIA_CELLS
from schemas.tables.funds import ACADEMY, ACADEMY_CELLS, PUBLISHED_ANNUALISED, PUBLISHED_WEALTH
from schemas.tables.inputs import COLUMNS


@step(
    "ingest.academy",
    outputs={
        "academy": ACADEMY,
        "academy_cells": ACADEMY_CELLS,
        "published_wealth": PUBLISHED_WEALTH,
        "published_annualised": PUBLISHED_ANNUALISED,
    },
)
def academy(
    context: StepContext,
    parameters: list[RawFile],
    history: list[RawFile],
    wealth: list[RawFile],
    annualised: list[RawFile],
) -> Outputs:
    reading = read_by_fund([*parameters, *history])
    return {
        "academy": reading.table,
        "academy_cells": reading.cells,
        "published_wealth": read_wealth(wealth[0]),
        "published_annualised": read_annualised(annualised[0]),
    }


@step(
    "ingest.criteria",
    outputs={"criteria": CRITERIA, "criteria_cells": CRITERIA_CELLS, "criteria_columns": COLUMNS},
)
def criteria(context: StepContext, files: list[RawFile], own: bool, funds: list[str]) -> Outputs:
    if len(files) != 1:
        raise InputError(f"acceptance.criteria matches {len(files)} files. Name one.")
    reading = read_criteria(files[0])
    context.notes.extend(reading.notes)
    if unknown := sorted(set(reading.table["fund"]) - {"all", *funds}):
        raise InputError(
            f"{files[0].name}: there is no fund {unknown[0]!r}. "
            f"Write all, or one of {', '.join(funds)}."
        )
    if own:
        context.warn(f"The criteria are those of {files[0].name}, not the Academy's.")
    return {
        "criteria": reading.table,
        "criteria_cells": reading.cells,
        "criteria_columns": reading.columns,
    }
