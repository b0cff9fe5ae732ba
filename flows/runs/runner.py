"""Starting and resuming runs: put them on record, carry them out, and record how they ended."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

from creditesg.acceptance.scope import Scope
from creditesg.audit.delivery import deliver, delivered_hashes
from creditesg.common.errors import InputError, StoreError
from creditesg.lineage.engine import Engine
from creditesg.lineage.environment import current_user, describe_environment
from creditesg.lineage.records import EventRecord, StepRecord, now
from creditesg.lineage.restoring import restore, restore_inputs
from creditesg.lineage.runs import VERDICTS, Run
from flows.runs.outcome import Outcome, StepOutcome
from flows.runs.preparation import stored_plan
from flows.runs.progress import Progress, resume_command
from flows.server.local import LocalServer
from flows.terminal import say

# Carries out an engine's steps in order, and calls back with each one's record.
Orchestrator = Callable[[Engine, Callable[[StepRecord], None]], None]


def with_prefect(server: LocalServer | None) -> Orchestrator:
    """`server` is one that this process started, or None if PREFECT_API_URL names another.

    The wait for a server that is still starting is spent on reading the inputs, and on imports.
    """

    def orchestrate(engine: Engine, on_step: Callable[[StepRecord], None]) -> None:
        if server and not server.is_up:
            say("  starting Prefect")
            if not engine.compute_ahead("ingest"):
                # Bad input is recorded at once, with no wait for the server.
                directly(engine, on_step)
                return
            import_module("flows.runs.flow")
            if engine.will_compute("validate"):
                import_module("schemas.common.expectations")
            if engine.will_compute("publish"):
                import_module("matplotlib.figure")
            server.wait()
        from flows.runs.flow import run_as_flow

        run_as_flow(engine, on_step, wait_for_records=server is not None)

    return orchestrate


def directly(engine: Engine, on_step: Callable[[StepRecord], None]) -> None:
    """The orchestrator that needs no Prefect."""
    for node in engine.plan.ordered():
        on_step(engine.run(node))


def start(engine: Engine, orchestrate: Orchestrator) -> Outcome:
    claim = engine.claim or engine.workspace.claim(engine.record.run_id)
    try:
        engine.workspace.catalogue.append([engine.record, _started(engine)])
        return _attempt(engine, orchestrate)
    finally:
        claim.release()


def resume(run: Run, orchestrate: Orchestrator) -> Outcome:
    """Another attempt, on the run's stored inputs and config. A finished run is only restored."""
    workspace, claim = run.workspace, run.workspace.claim(run.run_id)
    try:
        run = Run(workspace, run.record)
        if is_finished(run):
            return _restored(run)
        restore_inputs(run, stored_plan)
        # --from still holds for the steps that were never reached.
        done = workspace.catalogue.select(
            StepRecord, "run_id = ? AND status = 'computed'", run.run_id
        )
        forced = frozenset(run.events[0].detail["forced"]) - {step.name for step in done}
        plan, attempt = stored_plan(run.record.config), run.events[-1].attempt + 1
        engine = Engine(workspace, plan, run.record, attempt, forced, stored_plan)
        workspace.catalogue.append([_started(engine)])
        return _attempt(engine, orchestrate)
    finally:
        claim.release()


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
    )


def _restored(run: Run) -> Outcome:
    seconds = {step.name: round(step.seconds, 3) for step in restore(run, stored_plan)}
    outcome = finished_outcome(run)
    if not seconds:
        return outcome
    say(f"Restored, bit for bit, what these steps had stored: {', '.join(seconds)}.")
    steps = [
        StepOutcome(name, "computed" if name in seconds else "reused", seconds.get(name, 0.0))
        for name in (step.name for step in run.steps)
    ]
    return replace(outcome, steps=steps)


def _attempt(engine: Engine, orchestrate: Orchestrator) -> Outcome:
    workspace, run_id, progress = engine.workspace, engine.record.run_id, Progress()
    engine.on_progress = progress.chunks
    say(f"Run {run_id}, in {workspace.root}")
    try:
        orchestrate(engine, progress.step)
        engine.flush()
        run = Run(workspace, engine.record)
        outcome = finished_outcome(run)
        as_of = run.table("outcome")["as_of"].iloc[0]
        ended = _event(engine, outcome.status, as_of=as_of, files=delivered_hashes(run))
        workspace.catalogue.append([ended])
        return outcome
    except Exception as error:
        return _failed(engine, error)
    except BaseException:
        say(f"\nInterrupted. To go on:\n  {resume_command(run_id, str(workspace.root))}")
        raise
    finally:
        progress.close()


def _failed(engine: Engine, error: Exception) -> Outcome:
    message = str(error)
    if not isinstance(error, InputError | StoreError):
        message = f"{type(error).__name__}: {error}"
    if engine.steps and engine.steps[-1].status == "failed":
        say(f"  {engine.steps[-1].name:<36} failed")
    try:
        engine.flush()
        engine.workspace.catalogue.append([_event(engine, "failed", error=message)])
    except (StoreError, OSError):
        say("  The failure could not be recorded, so the run will show as interrupted.")
    done = {step.name: StepOutcome.of(step) for step in engine.steps}
    steps = [
        done.get(node.name, StepOutcome(node.name, "skipped", 0.0))
        for node in engine.plan.ordered()
    ]
    run_id, bad_input = engine.record.run_id, isinstance(error, InputError)
    return Outcome(
        run_id, engine.workspace.root, "failed", steps, error=message, bad_input=bad_input
    )


def _started(engine: Engine) -> EventRecord:
    # A later attempt may be on other code; the first one's is in the run's own record.
    more = {"environment": describe_environment()} if engine.attempt > 1 else {}
    return _event(engine, "started", forced=sorted(engine.forced), **more)


def _event(engine: Engine, status: str, **detail: object) -> EventRecord:
    return EventRecord(engine.record.run_id, engine.attempt, status, now(), current_user(), detail)
