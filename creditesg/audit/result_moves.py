"""What moved among two runs' headline results, why, and whether chance alone could do as much."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from creditesg.audit.attribution import Attribution
from creditesg.audit.numbers import finite
from creditesg.lineage.headline import VERDICT, Headline

_ERRORS_OF_SAMPLING = 2

# A run's results by the step that declares them, or None where it lacks their tables.
ResultsByStep = dict[str, list[Headline] | None]


@dataclass(frozen=True)
class ResultMove:
    """A `Move` in a headline result. For the run's verdict, `before` and `after` are its words.

    Parameters
    ----------
    causes
        Those that changed a verdict, or added or removed the result; or else those with a part.
    standard_error
        Of the difference between two simulations with different seeds. None if it is not known.
    within_sampling_error
        Whether the move is within two of those.
    """

    name: str
    title: str
    unit: str
    before: float | str | None
    after: float | str | None
    move: float | None
    parts: dict[str, float]
    causes: list[str]
    standard_error: float | None
    within_sampling_error: bool | None
    verdict_before: str | None
    verdict_after: str | None
    main: bool

    @property
    def is_judged(self) -> bool:
        return bool(self.verdict_before or self.verdict_after)


@dataclass(frozen=True)
class ResultPair:
    """A result in the two runs, and the step that declares it."""

    step: str
    before: Headline | None
    after: Headline | None

    @property
    def latest(self) -> Headline:
        return next(side for side in (self.after, self.before) if side)

    @property
    def has_moved(self) -> bool:
        """A criterion counts only if its verdict changed, or if it fails in the run that has it."""
        if self.before is None or self.after is None:
            return self.latest.verdict in ("", "fail")
        if self.latest.verdict:
            return self.before.verdict != self.after.verdict
        return _value(self.before) != _value(self.after)

    def attributed(self, attribution: Attribution) -> ResultMove:
        latest, sides = self.latest, (self.before, self.after)
        name, table = latest.name, latest.table
        was, now = (side.verdict if side else None for side in sides)
        old, new = (None if name == VERDICT else _value(side) for side in sides)
        moved = attribution.move(name, old, new, table)
        error = None
        if self.before and self.after and moved.move is not None:
            error = finite(math.hypot(self.before.standard_error, self.after.standard_error))
        return ResultMove(
            name,
            latest.title,
            "" if name == VERDICT else latest.unit,
            was if name == VERDICT else old,
            now if name == VERDICT else new,
            moved.move,
            moved.parts,
            list(moved.parts) if was == now else attribution.verdict_causes(name, was, now, table),
            error,
            abs(moved.move) < _ERRORS_OF_SAMPLING * error
            if moved.move is not None and error is not None
            else None,
            was or None,
            now or None,
            any(side.main for side in sides if side),
        )


def result_pairs(before: ResultsByStep, after: ResultsByStep) -> list[ResultPair]:
    """The verdict and the criteria first. What either run cannot give is left out of both."""
    return sorted(_pairs(before, after), key=lambda pair: not pair.latest.verdict)


def _pairs(before: ResultsByStep, after: ResultsByStep) -> Iterator[ResultPair]:
    for step in {**after, **before}:
        old, new = before.get(step, []), after.get(step, [])
        if old is not None and new is not None:
            was, now = ({result.name: result for result in side} for side in (old, new))
            yield from (ResultPair(step, was.get(name), now.get(name)) for name in now | was)


def _value(result: Headline | None) -> float | None:
    return result.value if result and result.has_value else None
