"""How a move is shared among its causes, for parameters and results alike.

With V(k) the number after the first k causes, cause k's part is V(k) - V(k - 1). The code is the
code now running, so what lies between a run's own number and V(0) or V(n) is the code's doing.

V(k) may need scenarios that were not simulated. It is still known which causes can reach the
number, and they take the move together. So a move with one such cause needs no simulation.
"""

from dataclasses import dataclass, field
from itertools import pairwise

from creditesg.audit.causes import joint_name

CODE = "code and libraries"
NOT_RECOMPUTED = "not recomputed"


@dataclass(frozen=True)
class Interim:
    """An interim result: what the pipeline gives with `cause` and those before it applied.

    `verdicts` has an entry for each headline result, which is empty unless that one is judged.
    `tables` are hashes by name. A table in `skipped` was not computed, and has its step's key.
    """

    cause: str
    values: dict[str, float] = field(default_factory=dict)
    verdicts: dict[str, str] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    skipped: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Move:
    """`parts` sum to `move`. A number that only one run has is given without either."""

    name: str
    before: float | None
    after: float | None
    move: float | None
    parts: dict[str, float]


@dataclass(frozen=True)
class Attribution:
    """The interim results from one run to the other, and whether other code made the two."""

    path: list[Interim]
    other_code: bool

    def move(self, name: str, before: float | None, after: float | None, table: str = "") -> Move:
        """`table` is the one that a result is read from."""
        if before is None or after is None:
            return Move(name, before, after, None, {})
        if causes := self.causes_reaching(table):
            parts = {joint_name(causes): after - before}
        else:
            parts = self._parts(name, before, after)
        return Move(name, before, after, after - before, {k: x for k, x in parts.items() if x})

    def verdict_causes(
        self, name: str, before: str | None, after: str | None, table: str
    ) -> list[str]:
        """The causes that changed a verdict, or that added or removed a result (None is absent)."""
        if causes := self.causes_reaching(table):
            found = self._causes_changing([table in interim.tables for interim in self.path])
            absent = before is None or after is None
            return [joint_name(found if absent and found else causes)]
        if not self.path:
            return [NOT_RECOMPUTED]
        verdicts = [interim.verdicts.get(name) for interim in self.path]
        opening, closing = before != verdicts[0], after != verdicts[-1]
        whole = self.path[-1].cause != NOT_RECOMPUTED
        rest = [self._remainder_cause(whole, opening, closing)] if opening or closing else []
        return list(dict.fromkeys([*self._causes_changing(verdicts), *rest]))

    def causes_reaching(self, table: str) -> list[str]:
        """The causes that may have changed a table, if it was skipped. Otherwise none."""
        if not any(table in interim.skipped for interim in self.path):
            return []
        if self.path[-1].cause == NOT_RECOMPUTED:
            return [NOT_RECOMPUTED]
        found = self._causes_changing([interim.tables.get(table) for interim in self.path])
        return [*found, CODE] if self.other_code else found or [NOT_RECOMPUTED]

    def _parts(self, name: str, before: float, after: float) -> dict[str, float]:
        # Where the number drops out for a while, its move goes to the cause that brings it back.
        known = [(each.cause, each.values[name]) for each in self.path if name in each.values]
        parts = {cause: value - last for (_, last), (cause, value) in pairwise(known)}
        opening = known[0][1] - before if known else after - before
        closing = after - known[-1][1] if known else 0.0
        whole = bool(self.path) and name in self.path[0].values and name in self.path[-1].values
        rest = self._remainder_cause(whole, bool(opening), bool(closing))
        return parts | {rest: parts.get(rest, 0.0) + opening + closing}

    def _remainder_cause(self, whole: bool, opening: bool, closing: bool) -> str:
        """The code's part is known only if this code gives one of the runs' own values again."""
        return CODE if whole and self.other_code and not (opening and closing) else NOT_RECOMPUTED

    def _causes_changing(self, states: list[bool] | list[str | None]) -> list[str]:
        steps = zip(self.path[1:], states, states[1:], strict=False)
        return [interim.cause for interim, last, state in steps if state != last]
