"""The generator of the agency's transition matrix, as read and on the migration models' states."""

import pandas as pd

from creditesg.common.notes import listed
from creditesg.common.ratings import LETTERS, letter_grade
from creditesg.lineage.derivation import Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.migration.generator import (
    Repair,
    TransitionMatrix,
    estimate_generator,
)
from creditesg.migration.states import HIGH_YIELD, HIGH_YIELD_MIX, POOLED, on_states
from schemas.inputs.tables import TransitionRows, Transitions
from schemas.migration.tables import Intensities

_NOTABLE_ERROR = 0.001


@step("calibrate.generator", output="generator")
def generator(
    context: StepContext, transitions: Transitions, transition_rows: TransitionRows, repair: Repair
) -> Intensities:
    """Estimate the generator of the transition matrix, on the matrix's own ratings."""
    matrix = matrix_from(transitions, transition_rows)
    return _estimate(context, "generator", matrix, "the transition matrix", repair)


@step("calibrate.migration_generator", output="migration_generator")
def migration_generator(
    context: StepContext,
    transitions: Transitions,
    transition_rows: TransitionRows,
    states: tuple[str, ...] | None,
    repair: Repair,
) -> Intensities:
    """Merge the transition matrix into the migration models' states, and estimate its generator."""
    states, issuers = states or finest_states(transition_rows), issuer_counts(transition_rows)
    merged = on_states(matrix_from(transitions, transition_rows), states, issuers)
    if HIGH_YIELD in states and issuers is None:
        mix = ", ".join(f"{share:.0%} {grade}" for grade, share in HIGH_YIELD_MIX.items())
        context.infer(f"The matrix has no issuer counts, so the state HY is taken to be {mix}.")
    description = f"the matrix on {', '.join(states)}"
    name = labelled(context.label, "migration_generator")
    return _estimate(context, name, merged, description, repair)


def labelled(label: str, name: str) -> str:
    """A table's name in the run, where a portfolio's model has states of its own."""
    return f"{label}_{name}" if label else name


def finest_states(transition_rows: TransitionRows) -> tuple[str, ...]:
    """Every letter grade, unless the matrix lacks a row for one of them."""
    grades = set(transition_rows["rating"].map(letter_grade))
    return LETTERS if grades.issuperset(LETTERS) else POOLED


def matrix_from(transitions: Transitions, transition_rows: TransitionRows) -> TransitionMatrix:
    entries = transitions[["from_rating", "to_rating", "probability"]].itertuples(index=False)
    return TransitionMatrix.from_entries(entries, float(transition_rows["horizon_years"].iloc[0]))


def issuer_counts(transition_rows: TransitionRows) -> dict[str, float] | None:
    ratings, counts = transition_rows["rating"], transition_rows["issuers"]
    return None if counts.isna().any() else dict(zip(ratings, counts, strict=True))


def _estimate(
    context: StepContext, name: str, matrix: TransitionMatrix, description: str, repair: Repair
) -> Intensities:
    """The table `name`, with its notes and derivations. Messages call the matrix `description`."""
    estimate = estimate_generator(matrix, repair)
    how, rows = repair.replace("_", "-"), [Rows("transitions")]
    if estimate.repaired:
        pairs = listed(f"{source} to {target}" for source, target, _ in estimate.repaired)
        context.infer(f"The logarithm of {description} is negative for {pairs}; repaired ({how}).")
    method = f"largest gap between {description} and the generator's exponential"
    context.derive(f"{name}.error", estimate.error, method=method, rows=rows)
    (context.warn if estimate.error > _NOTABLE_ERROR else context.infer)(
        f"The generator gives {description} back to within {estimate.error:.5f}.", name
    )
    entries = estimate.generator.entries()
    for source, target, intensity in entries:
        context.derive(
            f"{name}.{source}.{target}",
            intensity,
            method=f"the logarithm per year of {description}, with each row repaired",
            rows=rows,
            repair=Setting("calibration.generator_repair", repair),
        )
    return Intensities(pd.DataFrame(entries, columns=list(Intensities.schema.columns)))
