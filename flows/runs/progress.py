"""Printing how a run is going."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import monotonic

from numba.core import event

from creditesg.lineage.plan import Node
from creditesg.lineage.records import StepRecord
from flows.terminal import SCREEN, say


class _Compiling(event.Listener):
    """Says so while numba compiles, which can take longer than the step itself."""

    depth = 0

    def on_start(self, _: object) -> None:
        self.depth += 1
        SCREEN.aside(": compiling a model, once for this installation")

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if not self.depth:
            SCREEN.aside("")


event.register("numba:compile", _Compiling())


class Progress:
    """A line for each stage as it ends, or with `--verbose` for each step."""

    def __init__(self, order: Sequence[Node] = ()) -> None:
        self._order = order
        self._told: dict[str, StepRecord] = {}
        self._last_line = monotonic()

    def step(self, record: StepRecord) -> None:
        if record.name in self._told:
            return
        self._told[record.name] = record
        to_come = self._look_ahead()
        if SCREEN.verbose:
            seconds = f" in {record.seconds:.1f} s" if record.status == "computed" else ""
            say(f"  {record.name:<36} {record.status}{seconds}")
        elif all(node.stage != record.stage for node in to_come):
            self._tell_stage(record.stage)

    @contextmanager
    def between_steps(self, doing: str) -> Iterator[None]:
        """For work that counts towards no stage. Timing decides its place, so it gets no line."""
        began = monotonic()
        SCREEN.doing(doing)
        yield
        self._last_line += monotonic() - began
        self._look_ahead()

    def _look_ahead(self) -> list[Node]:
        to_come = [node for node in self._order if node.name not in self._told]
        SCREEN.doing(to_come[0].name if to_come else "writing the report's folder")
        return to_come

    def _tell_stage(self, stage: str) -> None:
        statuses = [step.status for step in self._told.values() if step.stage == stage]
        counts = ", ".join(f"{statuses.count(status)} {status}" for status in sorted(set(statuses)))
        began, self._last_line = self._last_line, monotonic()
        say(f"  {stage:<10} {counts:<24} {self._last_line - began:5.1f} s")
