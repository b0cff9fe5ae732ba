"""The end of every run: one workbook and one report."""

from collections.abc import Sequence

from creditesg.lineage.plan import PROVENANCE, Plan, name_of, named, placeholder
from creditesg.lineage.provenance import Provenance
from creditesg.lineage.snapshot import SNAPSHOT, Comparison
from flows.results import Results
from schemas.inputs.tables import ColumnUses, DataChecks
from schemas.report import Headlines, RunOutcome, Sections
from tasks.inputs.ingest import input_columns
from tasks.report import comparison, publish


def wire_report(plan: Plan, title: str, outcome: RunOutcome, results: Sequence[Results]) -> None:
    """Wired last, since it gathers every section, data check and list of columns in the plan."""
    by_input = {name_of(uses).removesuffix("_columns"): uses for uses in plan.tables(ColumnUses)}
    columns = plan.add(input_columns)(by_input)
    plan.add(publish.tables)(outcome, named(sheet for each in results for sheet in each.sheets))
    baseline = plan.baseline(placeholder(SNAPSHOT, Comparison))
    compared = plan.add(comparison.changes)(baseline)
    plan.add(publish.report)(
        outcome=outcome,
        results=plan.tables(Headlines),
        comparison=baseline,
        moves=compared.result_moves,
        sections=plan.tables(Sections),
        checks=plan.tables(DataChecks),
        columns=columns,
        provenance=placeholder(PROVENANCE.name, Provenance),
        title=title,
    )
