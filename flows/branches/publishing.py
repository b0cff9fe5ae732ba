"""The end of every run: one verdict, one workbook, one report."""

from collections.abc import Sequence

from creditesg.lineage.plan import PROVENANCE, Plan, Ref
from creditesg.lineage.snapshot import SNAPSHOT
from flows.branches.contribution import Contribution
from tasks.accept import outcome
from tasks.ingest.input_columns import input_columns
from tasks.publish import changes, report


def wire_publishing(
    plan: Plan,
    title: str,
    as_of: Ref,
    statistics: Ref,
    parts: Sequence[Contribution],
    stored: int | None = None,
) -> None:
    by_input = {
        name.removesuffix("_columns"): Ref(name)
        for node in plan.nodes
        for name in node.outputs
        if node.stage == "ingest" and name.endswith("_columns")
    }
    columns = plan.add(input_columns, by_input=by_input)["input_columns"]
    ending = plan.add(
        outcome.outcome,
        verdicts=[ref for part in parts for ref in part.verdicts],
        advisories={ref.name: ref for part in parts for ref in part.advisories},
        statistics=statistics,
        as_of=as_of,
        stored=stored,
    )["outcome"]
    plan.add(
        report.tables,
        outcome=ending,
        sheets={ref.name: ref for part in parts for ref in part.sheets},
    )
    compared = plan.add(changes.changes, comparison=plan.baseline(SNAPSHOT))["change_sections"]
    plan.add(
        report.report,
        outcome=ending,
        sections=[compared, *(ref for part in parts for ref in part.sections)],
        checks=[ref for part in parts for ref in part.checks],
        columns=columns,
        provenance=PROVENANCE,
        title=title,
    )
