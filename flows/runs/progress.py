"""Printing how a run is going, and how it ended."""

from collections.abc import Sequence
from pathlib import Path
from time import monotonic

from numba.core import event

from creditesg.common.commands import command_line
from creditesg.lineage.plan import Node
from creditesg.lineage.records import StepRecord
from flows.defaults import default_workspace
from flows.runs.outcome import Outcome
from flows.terminal import SCREEN, say, show, show_json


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
        self._last_line = self._chunks_began = monotonic()

    def chunks(self, step: str, done: int, total: int) -> None:
        if done == 0:
            self._chunks_began = monotonic()
            SCREEN.doing(step)
            return
        left = (monotonic() - self._chunks_began) / done * (total - done)
        SCREEN.doing(f"{step}, {done / total:.0%} done, about {left:.0f} s left")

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

    def close(self) -> None:
        SCREEN.doing("")

    def _tell_stage(self, stage: str) -> None:
        statuses = [step.status for step in self._told.values() if step.stage == stage]
        counts = [f"{statuses.count(status)} {status}" for status in sorted(set(statuses))]
        self.tell(stage, ", ".join(counts))


def print_outcome(outcome: Outcome, *, as_json: bool) -> int:
    """Print how a run ended, and give the exit code."""
    if as_json:
        show_json(outcome.to_json())
    elif outcome.report:
        say("")
        for failure in outcome.failures:
            show(f"FAIL {failure}")
        show(f"{outcome.status.upper().replace('_', ' ')}: {outcome.summary}")
        show(f"Run:    {outcome.run_id}")
        show(f"Report: {outcome.report}")
    print_warnings(outcome)
    if outcome.error:
        say(f"\nerror: {outcome.error}")
    if outcome.error or not as_json:
        say(f"\n{_advice(outcome)}")
    return outcome.exit_code


def print_warnings(outcome: Outcome) -> None:
    to_act_on, caveats = outcome.warnings
    if to_act_on:
        say("\nTo act on:\n" + "\n".join(f"  warning: {text}" for text in to_act_on))
    if caveats and (SCREEN.verbose or not outcome.report):
        say("\nFor information:\n" + "\n".join(f"  warning: {text}" for text in caveats))
    elif caveats:
        count = "1 warning that only informs" if len(caveats) == 1 else ""
        count = count or f"{len(caveats)} warnings that only inform"
        say(f"\nThe report and --verbose give {count}.")


def _advice(outcome: Outcome) -> str:
    def command(*words: str) -> str:
        return command_for(str(outcome.workspace), *words)

    resume = command("resume", outcome.run_id)
    if outcome.bad_input:
        return (
            "Once that is mended, run again: finished steps are reused. "
            f"To retry with the same inputs and config:\n  {resume}"
        )
    if outcome.error:
        return f"Finished steps are kept. To go on from here:\n  {resume}"
    if outcome.status != "accepted":
        return "Next, read why in the report. Then mend the input or setting, and run again."
    approve = command("approve", outcome.run_id, "--label", "LABEL")
    if any(step.name.startswith("simulate.") for step in outcome.steps):
        export = command("export", "--run", outcome.run_id, "--out", "scenarios.parquet")
        return f"Next, read the report. Then sign it off and export:\n  {approve}\n  {export}"
    return f"Next, read the report. Then sign the check off:\n  {approve}"


def command_for(workspace: str, *words: str) -> str:
    """A command to paste, which names the workspace unless that is the default here."""
    is_default = Path(default_workspace()).resolve() == Path(workspace)
    return command_line("creditesg", *words, *([] if is_default else ["--workspace", workspace]))
