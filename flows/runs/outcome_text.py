"""Printing how a run ended: the verdict, what to act on, and what to do next."""

from functools import partial

from flows.defaults import command_for
from flows.runs.outcome import Outcome
from flows.terminal import SCREEN, say, show, show_json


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
    command = partial(command_for, outcome.workspace)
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
