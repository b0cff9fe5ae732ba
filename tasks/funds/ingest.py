"""The Academy's published figures, and the acceptance criteria."""

from typing import NamedTuple

from creditesg.acceptance.reader import read_criteria
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.funds.published import read_annualised, read_by_fund, read_wealth
from creditesg.lineage.step import StepContext, step
from schemas.acceptance import Criteria, CriteriaCells
from schemas.funds import Academy, AcademyCells, PublishedAnnualised, PublishedWealth
from schemas.inputs.tables import ColumnUses


class AcademyTables(NamedTuple):
    academy: Academy
    academy_cells: AcademyCells
    published_wealth: PublishedWealth
    published_annualised: PublishedAnnualised


@step("ingest.academy")
def academy(
    context: StepContext,
    parameters: list[RawFile],
    history: list[RawFile],
    wealth: list[RawFile],
    annualised: list[RawFile],
) -> AcademyTables:
    """Read the Academy's published parameters, history and percentiles."""
    reading = read_by_fund([*parameters, *history])
    return AcademyTables(
        academy=Academy(reading.table),
        academy_cells=AcademyCells(reading.cells),
        published_wealth=PublishedWealth(read_wealth(wealth[0])),
        published_annualised=PublishedAnnualised(read_annualised(annualised[0])),
    )


class CriteriaTables(NamedTuple):
    criteria: Criteria
    criteria_cells: CriteriaCells
    criteria_columns: ColumnUses


@step("ingest.criteria")
def criteria(
    context: StepContext, files: list[RawFile], replaced: bool, funds: list[str]
) -> CriteriaTables:
    """Read the bounds of the acceptance criteria."""
    if len(files) != 1:
        raise InputError(f"acceptance.criteria matches {len(files)} files. Name one.")
    reading = read_criteria(files[0])
    context.notes.extend(reading.notes)
    if unknown := sorted(set(reading.table["fund"]) - {"all", *funds}):
        raise InputError(
            f"{files[0].name}: there is no fund {unknown[0]!r}. "
            f"Write all, or one of {', '.join(funds)}."
        )
    if replaced:
        context.caveat(f"The criteria are those of {files[0].name}, not the Academy's.")
    return CriteriaTables(
        criteria=Criteria(reading.table),
        criteria_cells=CriteriaCells(reading.cells),
        criteria_columns=ColumnUses(reading.columns),
    )
