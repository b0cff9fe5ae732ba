"""Printing how a run is going, and how it ended."""

import shlex
import sys
from dataclasses import dataclass, field
from time import monotonic

from tqdm import tqdm

from creditesg.lineage.records import StepRecord
from flows.runs.outcome import Outcome
from flows.terminal import say, show, show_json

# Where the bar cannot be redrawn, as in a log, a line is written this seldom.
_LOG_SECONDS = 30.0


@dataclass
class Progress:
    _bar: tqdm | None = None
    _started: float = 0.0
    _logged: float = 0.0
    _warned: set[str] = field(default_factory=set)

    def chunks(self, step: str, done: int, total: int) -> None:
        now = monotonic()
        if done == 0:
            self.close()
            self._started = self._logged = now
            if sys.stderr.isatty():
                self._bar = tqdm(desc=f"  {step}", total=total, unit="chunk", leave=False, delay=1)
        elif self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif now - self._logged > _LOG_SECONDS:
            self._logged = now
            left = tqdm.format_interval((now - self._started) / done * (total - done))
            say(f"  {step}: {done} of {total} chunks, about {left} left")

    def step(self, record: StepRecord) -> None:
        self.close()
        seconds = f" in {record.seconds:.1f} s" if record.status == "computed" else ""
        say(f"  {record.name:<36} {record.status}{seconds}")
        for note in record.notes:
            if note["level"] == "warning" and note["text"] not in self._warned:
                self._warned.add(note["text"])
                say(f"    warning: {note['text']}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def print_outcome(outcome: Outcome, *, as_json: bool) -> int:
    """Print how a run ended, and give the exit code."""
    if outcome.error:
        say(f"\nerror: {outcome.error}\n")
        say(_resume_advice(outcome))
    if as_json:
        show_json(outcome.to_json())
    elif outcome.report:
        say("")
        for failure in outcome.failures:
            show(f"FAIL {failure}")
        show(f"{outcome.status.upper().replace('_', ' ')}: {outcome.summary}")
        show(f"Run:    {outcome.run_id}")
        show(f"Report: {outcome.report}")
    return outcome.exit_code


def _resume_advice(outcome: Outcome) -> str:
    command = resume_command(outcome.run_id, str(outcome.workspace))
    if outcome.bad_input:
        return (
            "Once that is mended, run again: finished steps are reused. "
            f"To retry with the same inputs and config:\n  {command}"
        )
    return f"Finished steps are kept. To go on from here:\n  {command}"


def resume_command(run_id: str, workspace: str) -> str:
    quoted = f'"{workspace}"' if sys.platform == "win32" else shlex.quote(workspace)
    return f"creditesg resume {run_id} --workspace {quoted}"
