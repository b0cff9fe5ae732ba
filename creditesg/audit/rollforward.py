"""Why each result and each calibrated number moved: the work is done again a change at a time."""

from dataclasses import dataclass

from creditesg.audit.attribution import CODE, NOT_RECOMPUTED, Attribution, Move
from creditesg.audit.changes import Changes
from creditesg.audit.numbers import number_values
from creditesg.audit.replay import Replay, Simulation
from creditesg.audit.result_moves import ResultMove, ResultPair, ResultsByStep, result_pairs
from creditesg.common.errors import InputError
from creditesg.lineage.headline import VERDICT
from creditesg.lineage.snapshot import Comparison
from creditesg.lineage.workspace import Workspace


@dataclass(frozen=True)
class MovedResults:
    """`verdict` is the later run's, if both have one.

    `can_split` is whether simulating would tell apart causes that now share a part.
    """

    verdict: str
    moves: list[ResultMove]
    can_split: bool
    notes: list[str]


@dataclass(frozen=True)
class RollForward:
    """`causes` are those that moved a calibrated number, in the order of their application."""

    causes: list[str]
    moves: list[Move]
    unmoved: int
    notes: list[str]
    results: MovedResults


def roll_forward(
    comparison: Comparison, changes: Changes, simulation: Simulation | None = None
) -> RollForward:
    sides = comparison.before, comparison.after
    before, after = (number_values(comparison.store, side.numbers) for side in sides)
    with Workspace.scratch(comparison.store) as scratch:
        replay = Replay(comparison, scratch, simulation)
        notes = replay.notes
        try:
            declared = [replay.results_of(side) for side in sides]
        except InputError as error:
            declared = [{}, {}]
            notes.append(f"The results cannot be compared: {str(error).splitlines()[0]}")
        pairs = result_pairs(*declared)
        followed = {pair.step for pair in pairs if pair.has_moved}
        path = replay.path(followed) if followed or before != after else []
    attribution = Attribution(path, other_code=bool(changes.code or changes.libraries))
    results = _results(attribution, pairs, declared)

    moves = [attribution.move(name, before.get(name), after.get(name)) for name in after | before]
    moved = [move for move in moves if move.parts or move.before != move.after]
    moved.sort(key=lambda move: move.move is None)
    applied = [interim.cause for interim in path[1:] if interim.cause != NOT_RECOMPUTED]
    causes = [
        cause
        for cause in (CODE, *applied, NOT_RECOMPUTED)
        if any(cause in move.parts for move in moved)
    ]
    active = {*causes, *(cause for result in results.moves for cause in result.causes)}
    if NOT_RECOMPUTED in active and not notes:
        notes.append(
            "A part is not recomputed where this code and machine do not give the runs' own values "
            "again, or where a calibrated number rests on scenarios that were not simulated."
        )
    for pair in pairs:
        if pair.has_moved:
            active.update(attribution.causes_reaching(pair.latest.table))
    if moved and (idle := [cause for cause in applied if cause not in active]):
        notes.append(f"These changes moved no number that both runs have: {', '.join(idle)}.")
    return RollForward(causes, moved, len(moves) - len(moved), notes, results)


def _results(
    attribution: Attribution, pairs: list[ResultPair], declared: list[ResultsByStep]
) -> MovedResults:
    moved = [pair for pair in pairs if pair.has_moved]
    notes = [
        f"The {which} run lacks the tables of some results, as it did not finish or has lost "
        f"them. So these are not compared: {', '.join(missing)}."
        for which, side in zip(("earlier", "later"), declared, strict=True)
        if (missing := [_subject(step) for step, results in side.items() if results is None])
    ]
    return MovedResults(
        next((pair.latest.verdict for pair in pairs if pair.latest.name == VERDICT), ""),
        [pair.attributed(attribution) for pair in moved],
        any(
            pair.before and pair.after and len(attribution.causes_reaching(pair.latest.table)) > 1
            for pair in moved
        ),
        notes,
    )


def _subject(step: str) -> str:
    return step.partition(".")[2].removesuffix("_headlines").replace("_", " ")
