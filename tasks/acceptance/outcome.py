"""The run's one verdict, from those on all of its criteria."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from creditesg.acceptance.criteria import ROLES, overall
from creditesg.acceptance.scope import Scope
from creditesg.acceptance.verdict_text import failure_text
from creditesg.common.frames import rows
from creditesg.common.notes import ON_EXPORT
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
    models: list[str],
    not_covered: list[str],
    stand_ins: dict[str, date],
    strict: bool,
) -> RunOutcome:
    """Give the run its status and its scope, from the verdicts on all of its criteria."""
    judged, day = pd.concat(verdicts), as_of["as_of"].iloc[0].date()
    by_model = {name.removesuffix("_acceptance"): table for name, table in advisories.items()}
    scope = Scope.of(judged["verdict"], stand_ins, day, models, not_covered)
    if "fund" in not_covered:
        context.caveat(
            "The run is set up for a portfolio's one-year risk, so its verdict does not hold the "
            "scenarios of the fund model, or of any migration model, to the Academy's criteria. "
            "See the table acceptance.",
            ON_EXPORT,
        )
    status = overall(judged["verdict"])
    failures = [failure_text(row) for row in rows(judged[judged["verdict"] == "fail"])]
    gaps = list(_gaps(judged, by_model, scope)) if strict else []
    failures += [f"acceptance.strict: {gap}" for gap in gaps]

    counts = judged["verdict"].value_counts()
    size = statistics[statistics["fund"] == "all"].set_index("statistic")["value"]
    sentences = [
        f"{counts.get('pass', 0)} criteria pass, {counts.get('fail', 0)} fail and "
        f"{scope.not_assessed} could not be assessed, on {size['scenarios']:,.0f} "
        f"scenarios of {size['months']:.0f} months as of {day}."
    ]
    if advisories and stored and stored < size["scenarios"]:
        sentences.append(f"The migration models are judged on the {stored:,} that are stored.")
    if status == "accepted" and gaps:
        status = "rejected"
        sentences.append("It is rejected because acceptance.strict is set.")
    elif status == "accepted" and scope.not_assessed:
        sentences.append("It is accepted only on those that could be.")
    roles = judged.loc[judged["verdict"] == "pass", "role"].value_counts()
    if passes := [f"{roles[role]} {role}" for role in ROLES if role in roles]:
        sentences.append(f"By role, the passes are {', '.join(passes)}.")
    sentences.append(scope.text)
    missed = [
        f"{name} fails {count}"
        for name, table in by_model.items()
        if (count := (table["verdict"] == "fail").sum())
    ]
    if missed and not strict:
        sentences.append(
            "The verdict does not hold the migration models to all of the Academy's criteria: "
            f"{', '.join(missed)}."
        )
    row = {
        "status": status,
        "as_of": day.isoformat(),
        "summary": " ".join(sentences),
        "failures": "\n".join(failures),
        "scope": scope.to_json(),
    }
    return RunOutcome(pd.DataFrame([row]))


def _gaps(judged: pd.DataFrame, by_model: dict[str, Acceptance], scope: Scope) -> Iterator[str]:
    """What only a strict verdict holds against a run."""

    def names(table: pd.DataFrame, verdict: str) -> str:
        return ", ".join(table.loc[table["verdict"] == verdict, "criterion"].unique())

    if unassessed := names(judged, "not_assessed"):
        yield f"{unassessed} could not be assessed"
    for model, table in by_model.items():
        if failed := names(table, "fail"):
            yield f"the model {model} fails {failed}"
        if unassessed := names(table, "not_assessed"):
            yield f"the model {model} could not be assessed on {unassessed}"
    for name in scope.stand_ins:
        yield f"bundled data stands in for {name}; name your own file in the config"
