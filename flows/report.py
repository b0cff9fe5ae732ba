"""The end of every run: one workbook and one report."""

from collections.abc import Sequence

import pandas as pd

from creditesg.lineage.plan import PROVENANCE, Plan, name_of, named, placeholder
from creditesg.lineage.snapshot import SNAPSHOT, Comparison
from flows.results import Results
from schemas.inputs.tables import ColumnUses, DataChecks
from schemas.report import RunOutcome, Sections
from tasks.inputs.ingest import input_columns
from tasks.report import comparison, publish


def wire_report(plan: Plan, title: str, outcome: RunOutcome, results: Sequence[Results]) -> None:
    """Wired last, since it gathers every section, data check and list of columns in the plan."""
    by_input = {name_of(uses).removesuffix("_columns"): uses for uses in plan.tables(ColumnUses)}
    columns = plan.add(input_columns)(by_input)
    plan.add(publish.tables)(outcome, named(sheet for each in results for sheet in each.sheets))
    plan.add(comparison.changes)(plan.baseline(placeholder(SNAPSHOT, Comparison)))
    provenance = placeholder(PROVENANCE.name, pd.DataFrame)
    sections, checks = plan.tables(Sections), plan.tables(DataChecks)
    plan.add(publish.report)(outcome, sections, checks, columns, provenance, title)
