"""Printing how a run is going."""

from collections.abc import Sequence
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
        to_come = [node for node in self._order if node.name not in self._told]
        SCREEN.doing(to_come[0].name if to_come else "writing the report's folder")
        if SCREEN.verbose:
            seconds = f" in {record.seconds:.1f} s" if record.status == "computed" else ""
            say(f"  {record.name:<36} {record.status}{seconds}")
        elif all(node.stage != record.stage for node in to_come):
            self._tell_stage(record.stage)

    def tell(self, subject: str, text: str) -> None:
        began, self._last_line = self._last_line, monotonic()
        say(f"  {subject:<10} {text:<24} {self._last_line - began:5.1f} s")

    def _tell_stage(self, stage: str) -> None:
        statuses = [step.status for step in self._told.values() if step.stage == stage]
        counts = [f"{statuses.count(status)} {status}" for status in sorted(set(statuses))]
        self.tell(stage, ", ".join(counts))
