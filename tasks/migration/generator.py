"""The generator of the agency's transition matrix, as read and on the migration models' states."""

from typing import Any

import pandas as pd

from creditesg.common.notes import listed
from creditesg.lineage.derivation import Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.migration.generator import (
    GeneratorEstimate,
    Repair,
    TransitionMatrix,
    estimate_generator,
)
from creditesg.migration.states import HIGH_YIELD, HIGH_YIELD_MIX, on_states
from schemas.inputs.tables import TransitionRows, Transitions
from schemas.migration.tables import Intensities

_NOTABLE_ERROR = 0.001


@step("calibrate.generator", output="generator")
def generator(
    context: StepContext, transitions: Transitions, transition_rows: TransitionRows, repair: Repair
) -> Intensities:
    estimate = estimate_generator(matrix_from(transitions, transition_rows), repair)
    return _recorded(context, "generator", "the transition matrix", estimate, repair)["generator"]


@step("calibrate.migration_generator", output="migration_generator")
def migration_generator(
    context: StepContext,
    transitions: Transitions,
    transition_rows: TransitionRows,
    states: tuple[str, ...],
    repair: Repair,
) -> Intensities:
    issuers = issuer_counts(transition_rows)
    merged = on_states(matrix_from(transitions, transition_rows), states, issuers)
    if HIGH_YIELD in states and issuers is None:
        mix = ", ".join(f"{share:.0%} {grade}" for grade, share in HIGH_YIELD_MIX.items())
        context.infer(f"The matrix has no issuer counts, so the state HY is taken to be {mix}.")
    matrix = f"the matrix on {', '.join(states)}"
    estimate = estimate_generator(merged, repair)
    return _recorded(context, "migration_generator", matrix, estimate, repair)[
        "migration_generator"
    ]


def matrix_from(transitions: Transitions, transition_rows: TransitionRows) -> TransitionMatrix:
    entries = transitions[["from_rating", "to_rating", "probability"]].itertuples(index=False)
    return TransitionMatrix.from_entries(entries, float(transition_rows["horizon_years"].iloc[0]))


def issuer_counts(transition_rows: TransitionRows) -> dict[str, float] | None:
    ratings, counts = transition_rows["rating"], transition_rows["issuers"]
    return None if counts.isna().any() else dict(zip(ratings, counts, strict=True))


def _recorded(
    context: StepContext, name: str, matrix: str, estimate: GeneratorEstimate, repair: Repair
) -> dict[str, Any]:
    """The table `name`, with its notes and derivations. `matrix` says in words what it is of."""
    how, rows = repair.replace("_", "-"), [Rows("transitions")]
    if estimate.repaired:
        pairs = listed(f"{source} to {target}" for source, target, _ in estimate.repaired)
        context.infer(f"The logarithm of {matrix} is negative for {pairs}; repaired ({how}).")
    method = f"largest gap between {matrix} and the generator's exponential"
    context.derive(f"{name}.error", estimate.error, method=method, rows=rows)
    (context.warn if estimate.error > _NOTABLE_ERROR else context.infer)(
        f"The generator gives {matrix} back to within {estimate.error:.5f}.", name
    )
    entries = estimate.generator.entries()
    for source, target, intensity in entries:
        context.derive(
            f"{name}.{source}.{target}",
            intensity,
            method=f"the logarithm per year of {matrix}, with each row repaired",
            rows=rows,
            repair=Setting("calibration.generator_repair", repair),
        )
    return {name: pd.DataFrame(entries, columns=list(Intensities.schema.columns))}
