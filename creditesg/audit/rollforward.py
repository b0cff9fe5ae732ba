"""Why each calibrated number moved: the calibration is done again after one change at a time.

With V(k) the number after the first k causes, cause k's part is V(k) - V(k - 1). The code is the
code now running, so what lies between a run's own number and V(0) or V(n) is the code's doing.
"""

from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise

from creditesg.audit.causes import Cause, State, causes_between, together
from creditesg.audit.changes import Changes
from creditesg.audit.numbers import number_values
from creditesg.common.errors import InputError, StoreError
from creditesg.lineage.capture import sources_for
from creditesg.lineage.engine import Engine
from creditesg.lineage.records import RunRecord, StepRecord
from creditesg.lineage.snapshot import CALIBRATION_STAGES, Comparison, SnapshotStep
from creditesg.lineage.workspace import Workspace

CODE = "code and libraries"
NOT_RECOMPUTED = "not recomputed"
_MOST_TRIED_IN_PAIRS = 6

Values = dict[str, float]


@dataclass(frozen=True)
class Move:
    """`parts` sum to `move`. A number that only one run has is given without either."""

    name: str
    before: float | None
    after: float | None
    move: float | None
    parts: dict[str, float]


@dataclass(frozen=True)
class RollForward:
    """`causes` are those that moved something, in the order in which they were applied."""

    causes: list[str]
    moves: list[Move]
    unmoved: int
    notes: list[str]


def roll_forward(comparison: Comparison, changes: Changes) -> RollForward:
    before = number_values(comparison.store, comparison.before.numbers)
    after = number_values(comparison.store, comparison.after.numbers)
    notes: list[str] = []
    path: list[tuple[str, Values]] = []
    if before != after:
        with Workspace.scratch(comparison.store) as scratch:
            path = _path(_Calibrator(comparison, scratch), notes)
    other_code = bool(changes.code or changes.libraries)
    moves = [
        _move(name, before.get(name), after.get(name), path, other_code)
        for name in {**after, **before}
    ]
    moved = [move for move in moves if move.parts or move.before != move.after]
    moved.sort(key=lambda move: move.move is None)
    order = [CODE, *(cause for cause, _ in path[1:]), NOT_RECOMPUTED]
    causes = [cause for cause in dict.fromkeys(order) if any(cause in move.parts for move in moved)]
    if NOT_RECOMPUTED in causes and not notes:
        notes.append(
            "A part is not recomputed where its number rests on scenarios, or where this code and "
            "machine do not give the runs' own values again."
        )
    if moved and (
        idle := [cause for cause in order[1:-1] if cause not in (*causes, NOT_RECOMPUTED)]
    ):
        notes.append(f"These changes moved no number that both runs have: {', '.join(idle)}.")
    return RollForward(causes, moved, len(moves) - len(moved), notes)


def _move(
    name: str,
    before: float | None,
    after: float | None,
    path: list[tuple[str, Values]],
    other_code: bool,
) -> Move:
    if before is None or after is None:
        return Move(name, before, after, None, {})
    # Where the number drops out for a while, its move goes to the cause that brings it back.
    stops = [(cause, values[name]) for cause, values in path if name in values]
    parts = {cause: value - last for (_, last), (cause, value) in pairwise(stops)}
    opening = stops[0][1] - before if stops else after - before
    closing = after - stops[-1][1] if stops else 0.0
    whole = bool(path) and name in path[0][1] and name in path[-1][1]
    rest = CODE if whole and other_code and not (opening and closing) else NOT_RECOMPUTED
    parts[rest] = parts.get(rest, 0.0) + opening + closing
    return Move(name, before, after, after - before, {k: part for k, part in parts.items() if part})


def _path(calibrator: "_Calibrator", notes: list[str]) -> list[tuple[str, Values]]:
    """The numbers at the start and after each cause. A cause that cannot stand alone waits."""
    comparison = calibrator.comparison
    state = State(comparison.before.config, comparison.before.sources)
    values = calibrator.values(state)
    if isinstance(values, str):
        notes.append(f"The earlier run cannot be calibrated again: {values}")
        return []
    path, waiting = [("", values)], causes_between(comparison)
    while waiting:
        faults = []
        for group in _groups(waiting):
            cause = group[0] if len(group) == 1 else together(group)
            values = calibrator.values(state.after(cause, comparison.after))
            if not isinstance(values, str):
                break
            faults.append(values)
        if isinstance(values, str):
            names = ", ".join(cause.name for cause in waiting)
            notes.append(f"The calibration cannot be done again with {names}: {values}")
            return [*path, (NOT_RECOMPUTED, {})]
        if faults and values != path[-1][1]:
            notes.append(f"{waiting[0].name} cannot be applied alone at its turn: {faults[0]}")
        state = state.after(cause, comparison.after)
        path.append((cause.name, values))
        waiting = [cause for cause in waiting if cause not in group]
    return path


def _groups(waiting: list[Cause]) -> list[list[Cause]]:
    pairs = combinations(waiting, 2) if len(waiting) <= _MOST_TRIED_IN_PAIRS else ()
    return [*([cause] for cause in waiting), *map(list, pairs), waiting]


@dataclass
class _Calibrator:
    """Computes off the record, and only the keys that neither run nor an earlier state had."""

    comparison: Comparison
    scratch: Workspace
    _known: dict[str, SnapshotStep | StepRecord | Exception] = field(default_factory=dict)

    def __post_init__(self) -> None:
        sides = self.comparison.before, self.comparison.after
        self._known.update({step.key: step for side in sides for step in side.steps})

    def values(self, state: State) -> Values | str:
        """The calibrated numbers, or why there are none."""
        try:
            tables = [step.derivations for step in self._steps(state) if step.stage == "calibrate"]
            return number_values(self.scratch.artifacts, filter(None, tables))
        except (InputError, StoreError) as error:
            return str(error).splitlines()[0]
        except Exception as error:
            # A mixture of two runs is something that no step's author has tried.
            return f"{type(error).__name__}: {error}"

    def _steps(self, state: State) -> list[StepRecord]:
        before, after = self.comparison.before, self.comparison.after
        plan = self.comparison.planner(state.config)
        sources = sources_for(plan, state.sources, self.scratch.artifacts)
        blank = RunRecord("", "", "", "", state.config, "", "", {}, sources, [])
        engine = Engine(self.scratch, plan, blank)
        left_out, unavailable = {*before.left_out, *after.left_out}, set[str]()
        for node in plan.ordered():
            wanted = node.stage in CALIBRATION_STAGES and node.name not in left_out
            if not wanted or unavailable.intersection(node.inputs):
                unavailable.update(node.outputs)
                continue
            if lost := [name for name in node.inputs if name in plan.sources.keys() - sources]:
                raise InputError(f"its {lost[0].replace('_', ' ')} are not at hand.")
            pending = engine.describe(node, engine.steps)
            if pending.key not in self._known:
                try:
                    self._known[pending.key] = engine.compute(node, pending)
                except Exception as error:
                    self._known[pending.key] = error
            if isinstance(done := self._known[pending.key], Exception):
                raise done
            engine.steps.append(
                replace(pending, outputs=done.outputs, derivations=done.derivations)
            )
        return engine.steps
