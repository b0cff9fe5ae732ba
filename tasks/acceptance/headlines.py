"""The run's verdict and its criteria, as results that a comparison follows."""

from typing import Any

from creditesg.acceptance.criteria import CRITERIA
from creditesg.acceptance.verdict_text import UNITS, criterion_words, split_subject
from creditesg.common.frames import rows
from creditesg.lineage.derivation import Rows
from creditesg.lineage.headline import VERDICT, Headline
from creditesg.lineage.step import StepContext, step
from creditesg.report.html import fund_title
from schemas.acceptance import Acceptance
from schemas.report import Headlines, RunOutcome


@step("accept.verdict_headlines", output="verdict_headlines")
def verdict(
    context: StepContext,
    outcome: RunOutcome,
    verdicts: dict[str, Acceptance],
    advisories: dict[str, Acceptance],
) -> Headlines:
    """List the verdict, and each criterion under the name that `explain` knows it by."""
    [ending] = rows(outcome)
    failures = context.derive(
        VERDICT,
        len(ending.failures.splitlines()),
        method=f"the number of failures, so the run is {ending.status}. {ending.summary}",
        rows=[Rows(table) for table in verdicts],
    )
    found = [Headline(VERDICT, "Verdict", "count", failures.value, "outcome", 0.0, ending.status)]
    for table, judged in verdicts.items():
        for row in rows(judged):
            # A subject such as "hy (jlt)" repeats a row of that model's own table.
            subject, model = split_subject(row.fund)
            if row.criterion in CRITERIA and model:
                continue
            found.append(_criterion(f"{subject}.{row.criterion}", fund_title(subject), row, table))
            if row.criterion not in CRITERIA and row.verdict == "not_assessed":
                context.derive(found[-1].name, row.value, method=f"not assessed, as {row.reason}")
    for table, judged in advisories.items():
        model = table.removesuffix("_acceptance")
        for row in rows(judged):
            name, title = f"{model}.{row.fund}.{row.criterion}", f"{fund_title(row.fund)} ({model})"
            found.append(_criterion(name, title, row, table))
    return Headlines.listing(found)


def _criterion(name: str, subject: str, row: Any, table: str) -> Headline:
    title, unit = f"{subject}, {criterion_words(row.criterion)}", UNITS.get(row.criterion, "")
    return Headline(name, title, unit, row.value, table, row.standard_error, row.verdict, False)
