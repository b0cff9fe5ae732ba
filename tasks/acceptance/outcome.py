"""The run's one verdict, from those on all of its criteria."""

import pandas as pd

from creditesg.acceptance.criteria import overall
from creditesg.acceptance.verdict_text import failure_text
from creditesg.common.frames import rows
from creditesg.lineage.step import StepContext, step
from schemas.acceptance import Acceptance, Statistics
from schemas.inputs.tables import AsOf
from schemas.report import RunOutcome


@step("accept.outcome", output="outcome")
def outcome(
    context: StepContext,
    verdicts: list[Acceptance],
    advisories: dict[str, Acceptance],
    statistics: Statistics,
    as_of: AsOf,
    stored: int | None,
) -> RunOutcome:
    """Give the run its status, from the verdicts on all of its criteria."""
    judged = pd.concat(verdicts)
    counts = judged["verdict"].value_counts()
    size = statistics[statistics["fund"] == "all"].set_index("statistic")["value"]
    day = f"{as_of['as_of'].iloc[0]:%Y-%m-%d}"
    summary = (
        f"{counts.get('pass', 0)} criteria pass, {counts.get('fail', 0)} fail and "
        f"{counts.get('not_assessed', 0)} could not be assessed, on {size['scenarios']:,.0f} "
        f"scenarios of {size['months']:.0f} months as of {day}."
    )
    if advisories and stored and stored < size["scenarios"]:
        summary += f" The migration models are judged on the {stored:,} that are stored."
    if "not_assessed" in counts and overall(judged["verdict"]) == "accepted":
        summary += " It is accepted only on those that could be."
    missed = [
        f"{name.removesuffix('_acceptance')} fails {count}"
        for name, table in advisories.items()
        if (count := (table["verdict"] == "fail").sum())
    ]
    if missed:
        summary += (
            " The verdict does not hold the migration models to all of the Academy's criteria: "
            f"{', '.join(missed)}."
        )
    failures = "\n".join(map(failure_text, rows(judged[judged["verdict"] == "fail"])))
    row = {
        "status": overall(judged["verdict"]),
        "as_of": day,
        "summary": summary,
        "failures": failures,
    }
    return RunOutcome(pd.DataFrame([row]))
