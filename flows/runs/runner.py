"""Attempts at a run: put each on record, carry it out, and record how it ended."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from importlib import import_module
from typing import Self

from threadpoolctl import threadpool_limits

from creditesg.acceptance.scope import Scope
from creditesg.audit.delivery import deliver, delivered_hashes
from creditesg.common.errors import InputError, StoreError, interruption
from creditesg.common.notes import listed, split_warnings
from creditesg.common.raw_file import RefusedFiles
from creditesg.lineage.engine import Engine
from creditesg.lineage.environment import current_user, describe_environment
from creditesg.lineage.records import EventRecord, StepRecord, now
from creditesg.lineage.refusal import DISCARDED, discard_files
from creditesg.lineage.repairs import log_repairs, note_losses
from creditesg.lineage.restoring import restore, restore_inputs
from creditesg.lineage.runs import VERDICTS, Run, find_run
from creditesg.lineage.scheduling import OnStep
from creditesg.lineage.workspace import Workspace
from flows.defaults import command_for
from flows.runs.outcome import Outcome, StepOutcome
from flows.runs.preparation import stored_plan
from flows.runs.progress import Progress
from flows.terminal import SCREEN, say

# Carries out an engine's steps, and calls back with each one's record in the plan's order.
Orchestrator = Callable[[Engine, OnStep], None]


class Attempt:
    """On record from the start of its `with` block, and live until the end of it."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.progress = Progress(engine.order)
        self.outcome: Outcome | None = None
        self._claim = engine.claim or engine.workspace.claim(engine.record.run_id)
        engine.on_progress = SCREEN.counting

    def __enter__(self) -> Self:
        engine = self.engine
        # A later attempt may be on other code; the first one's is in the run's own record.
        later = {"environment": describe_environment()} if engine.attempt > 1 else {}
        asked = {"request": asdict(engine.request)} if engine.request else {}
        started = self._event("started", forced=sorted(engine.forced), **later, **asked)
        try:
            engine.workspace.catalogue.append([started] if later else [engine.record, started])
        except BaseException:
            self._claim.release()
            raise
        say(f"Run {engine.record.run_id}, in {engine.workspace.root}")
        return self

    def __exit__(self, *_: object) -> None:
        SCREEN.clear()
        try:
            _log_repairs(self.engine.workspace, self.engine.record.run_id, self.engine.steps)
        finally:
            self._claim.release()
        if self.outcome is None:
            command = command_for(self.engine.workspace.root, "resume", self.engine.record.run_id)
            say(f"\nInterrupted. To go on:\n  {command}")

    def finish(self, orchestrate: Orchestrator) -> Outcome:
        engine = self.engine
        try:
            # For a flow in a user's process: sums split among threads round differently on each
            # machine. The limit holds for the libraries that are loaded, and SciPy has its own.
            import_module("scipy.linalg")
            with threadpool_limits(1, "blas"):
                orchestrate(engine, self.progress.step)
            engine.flush()
            run = Run(engine.workspace, engine.record)
            outcome = finished_outcome(run)
            as_of = run.table("outcome")["as_of"].iloc[0]
            ended = self._event(outcome.status, as_of=as_of, files=delivered_hashes(run))
            engine.workspace.catalogue.append([ended])
        except Exception as error:
            return self.fail(error)
        self.outcome = outcome
        return outcome

    def fail(self, error: Exception) -> Outcome:
        if stop := interruption(error):
            raise stop from None
        engine, message = self.engine, str(error)
        if not isinstance(error, InputError | StoreError):
            message = f"{type(error).__name__}: {error}"
        SCREEN.clear()
        if failed := [step.name for step in engine.steps if step.status == "failed"]:
            say(f"  {failed[0]} failed")
        try:
            engine.flush()
            detail: dict[str, object] = {"error": message}
            if isinstance(error, RefusedFiles):
                refusing = [step for step in engine.steps if step.error == message]
                detail[DISCARDED] = discard_files(engine.workspace, engine.record, refusing)
            engine.workspace.catalogue.append([self._event("failed", **detail)])
        except (StoreError, OSError):
            say("  The failure could not be recorded, so the run will show as interrupted.")
        done = {step.name: StepOutcome.of(step) for step in engine.steps}
        self.outcome = Outcome(
            engine.record.run_id,
            engine.workspace.root,
            "failed",
            [done.get(node.name, StepOutcome(node.name, "skipped", 0.0)) for node in engine.order],
            error=message,
            bad_input=isinstance(error, InputError),
            warnings=split_warnings(note for step in engine.steps for note in step.notes),
        )
        return self.outcome

    def _event(self, status: str, **detail: object) -> EventRecord:
        run_id, attempt = self.engine.record.run_id, self.engine.attempt
        return EventRecord(run_id, attempt, status, now(), current_user(), detail)


def directly(engine: Engine, on_step: OnStep) -> None:
    """The orchestrator that needs no Prefect."""
    for node in engine.order:
        on_step(engine.run(node))


def start(engine: Engine, orchestrate: Orchestrator) -> Outcome:
    with Attempt(engine) as attempt:
        return attempt.finish(orchestrate)


def resume(run: Run, orchestrate: Orchestrator) -> Outcome:
    """A run that has finished is only restored."""
    return restored(run) if is_finished(run) else start(reopen(run), orchestrate)


def reopen(run: Run) -> Engine:
    """For another attempt at an unfinished run, on its stored inputs and config."""
    workspace, claim = run.workspace, run.workspace.claim(run.run_id)
    try:
        run = Run(workspace, run.record)
        if is_finished(run):
            raise InputError(f"Run {run.run_id} has just finished. Resume again for its verdict.")
        note_losses(workspace)
        restore_inputs(run, stored_plan)
        # --from still holds for the steps that were never reached.
        done = workspace.catalogue.select(
            StepRecord, "run_id = ? AND status = 'computed'", run.run_id
        )
        forced = frozenset(run.events[0].detail["forced"]) - {step.name for step in done}
        plan, attempt = stored_plan(run.record.config), run.events[-1].attempt + 1
        return Engine(workspace, plan, run.record, attempt, forced, stored_plan, claim)
    except BaseException:
        claim.release()
        raise


def in_place_of(engine: Engine, earlier_run: str) -> Engine:
    """For a retry: the unfinished earlier run if its inputs and config are the same."""
    with suppress(InputError):
        earlier = find_run(engine.workspace, earlier_run)
        if earlier.status not in (*VERDICTS, "running") and all(
            getattr(earlier.record, part) == getattr(engine.record, part)
            for part in ("config", "sources", "baseline")
        ):
            reopened = reopen(earlier)
            if engine.claim:
                engine.claim.release()
            return reopened
    return engine


def is_finished(run: Run) -> bool:
    return run.events[-1].status in VERDICTS


def finished_outcome(run: Run) -> Outcome:
    [row] = run.table("outcome").itertuples()
    return Outcome(
        run.run_id,
        run.workspace.root,
        row.status,
        [StepOutcome.of(step) for step in run.steps],
        deliver(run),
        row.summary,
        tuple(row.failures.splitlines()),
        scope=Scope.from_json(row.scope) if hasattr(row, "scope") else None,
        warnings=split_warnings(run.notes),
    )


def restored(run: Run) -> Outcome:
    """A finished run's outcome, once whatever it has lost has been computed again."""
    claim = run.workspace.claim(run.run_id)
    SCREEN.doing("checking what the run stored, and restoring any that is lost")
    try:
        note_losses(run.workspace)
        seconds = {step.name: round(step.seconds, 3) for step in restore(run, stored_plan)}
    finally:
        _log_repairs(run.workspace, run.run_id, run.steps)
        claim.release()
    outcome = finished_outcome(run)
    if not seconds:
        return outcome
    say(f"Restored, bit for bit, what these steps had stored: {', '.join(seconds)}.")
    steps = [
        StepOutcome(name, "computed" if name in seconds else "reused", seconds.get(name, 0.0))
        for name in (step.name for step in run.steps)
    ]
    return replace(outcome, steps=steps)


def _log_repairs(workspace: Workspace, run_id: str, steps: list[StepRecord]) -> None:
    made = {name: digest for step in steps for name, digest in step.outputs.items()}
    try:
        if repairs := log_repairs(workspace, run_id, made):
            told = listed(f"{repair.what} {repair.fault}" for repair in repairs)
            say(f"Written again, and logged under `repairs`: {told}.")
    except (StoreError, OSError) as error:
        say(f"warning: repairs could not be logged, so the next run will log them. {error}")
