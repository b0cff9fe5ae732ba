"""What every flow does with a run: names its flow run, carries it out, and ends in its verdict."""

import tempfile
from collections.abc import Callable
from contextvars import ContextVar
from datetime import date
from pathlib import Path
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.filters import FlowFilter, FlowRunFilter
from prefect.context import FlowRunContext
from prefect.states import Completed, Crashed, Failed

from creditesg.common.errors import InputError, StoreError
from creditesg.common.quarters import Quarter
from creditesg.lineage.engine import Engine
from creditesg.lineage.records import StepRecord
from creditesg.lineage.runs import list_runs
from creditesg.lineage.scheduling import OnStep
from creditesg.lineage.workspace import Workspace
from flows.defaults import default_workspace
from flows.runs import runner
from flows.runs.notice import Notice, state_name
from flows.runs.outcome import Outcome
from flows.runs.parameters import flow_name, flow_parameters, masked
from flows.runs.preparation import prepare
from flows.runs.steps import as_tasks
from flows.server.client import refusals_explained
from schemas.config.loading import LoadedConfig

# A command puts its run on record before Prefect starts, so that an early kill can be resumed.
_HANDED_OVER: ContextVar[runner.Attempt | None] = ContextVar("attempt", default=None)


class NotAccepted(RuntimeError):
    """What calling a flow raises if it does not end as Accepted. `result` says how it ended."""

    def __init__(self, message: str, result: object = None) -> None:
        super().__init__(message)
        self.result: Any = result


def carry_out(load: Callable[[], LoadedConfig], workspace: str | Path | None) -> Any:
    """The body of a flow. Gives its final state."""
    if attempt := _HANDED_OVER.get():
        attempt.finish(in_this_flow)
    else:
        mask_parameters()
        try:
            loaded = load()
            engine = prepare(open_workspace(workspace), loaded)
            # A retry in Prefect is the same flow run, whose name ends in its run's id.
            engine = runner.in_place_of(engine, this_flow_run().name.rpartition(" ")[2])
        except (InputError, StoreError, OSError) as error:
            return not_started(error)
        with runner.Attempt(engine) as attempt:
            attempt.finish(in_this_flow)
    assert attempt.outcome
    return final_state(Notice.of(_quarter(attempt.engine), attempt.outcome), attempt.outcome)


def not_started(error: Exception) -> Any:
    rename(f"{FlowRunContext.get().flow.fn.__name__}, not started")
    return final_state(Notice.of_error("", error), error)


def hand_over(attempt: runner.Attempt, flow: Any) -> Outcome:
    """Have a flow carry out a run that is on record already."""
    token = _HANDED_OVER.set(attempt)
    try:
        with refusals_explained():
            state = flow(**flow_parameters(attempt.engine), return_state=True)
            if attempt.outcome is None:
                raise StoreError(f"Prefect did not start the run: {state.message}")
    except Exception as error:
        # A verdict that is on record stands, even if Prefect could not be told of it.
        return attempt.outcome or attempt.fail(error)
    finally:
        _HANDED_OVER.reset(token)
    return attempt.outcome


def in_this_flow(engine: Engine, on_step: OnStep) -> None:
    """The orchestrator of every flow."""

    def name_flow_run() -> None:
        rename(f"{_quarter(engine)} {flow_name(engine)} {engine.record.run_id}".strip())

    def on_each(step: StepRecord) -> None:
        # Unless the config states the quarter, the data does.
        if "as_of" in step.outputs:
            name_flow_run()
        on_step(step)

    close_dead_flow_runs(FlowRunContext.get().client, engine.workspace, engine.record.run_id)
    name_flow_run()
    as_tasks(engine, on_each)


def final_state(notice: Notice, result: object, key: str = "") -> Any:
    """Only Accepted counts as completed, so that nothing goes on with rejected scenarios."""
    parts = ["verdict", notice.quarter, notice.run_id or str(this_flow_run().id)]
    key = key or "-".join(filter(None, parts)).lower()
    create_markdown_artifact(notice.markdown(), key, notice.headline)
    if notice.error:
        get_run_logger().error("%s", notice.error)
    name, message = state_name(notice.status), notice.error or notice.summary
    if notice.status == "accepted":
        return Completed(name=name, message=message, data=result)
    error = result if isinstance(result, Exception) else NotAccepted(f"{name}: {message}", result)
    return Failed(name=name, message=message, data=error)


def open_workspace(named: str | Path | None) -> Workspace:
    root = Path(named or default_workspace()).resolve()
    scratch = Path(tempfile.gettempdir()).resolve()
    if any(folder.parent == scratch and folder.match("tmp*prefect") for folder in root.parents):
        raise InputError(
            f"The workspace would be {root}, in a folder that the worker deletes after the run. "
            "Give the deployment's parameter `workspace` a full path."
        )
    return Workspace.open(root, create=True)


def this_flow_run() -> Any:
    return FlowRunContext.get().flow_run


def rename(name: str) -> None:
    context = FlowRunContext.get()
    if context.flow_run.name != name:
        context.client.update_flow_run(context.flow_run.id, name=name)
        context.flow_run.name = name


def mask_parameters() -> None:
    """Prefect has stored them as they were given, before any of our code could refuse a secret."""
    context = FlowRunContext.get()
    if (shown := masked(context.flow_run.parameters)) != context.flow_run.parameters:
        context.client.update_flow_run(context.flow_run.id, parameters=shown)
        context.flow_run.parameters = shown


def close_dead_flow_runs(client: Any, workspace: Workspace, resumed: str = "") -> None:
    """A killed command cannot say so, and its flow run would show as running for ever.

    A deployment's runner or worker does this for its own.
    """
    running = FlowRunFilter(state={"type": {"any_": ["RUNNING"]}}, deployment_id={"is_null_": True})
    ours = FlowFilter(name={"like_": "creditesg"})
    context = FlowRunContext.get()
    found = client.read_flow_runs(flow_filter=ours, flow_run_filter=running)
    if others := [run for run in found if not (context and run.id == context.flow_run.id)]:
        dead = {run.run_id for run in list_runs(workspace) if run.status == "interrupted"}
        for run in others:
            if (run_id := run.name.rpartition(" ")[2]) in dead or run_id == resumed:
                message = f"Its process was killed. To go on: creditesg resume {run_id}"
                client.set_flow_run_state(run.id, Crashed(message=message))


def _quarter(engine: Engine) -> str:
    stored = [step.outputs["as_of"] for step in engine.steps if "as_of" in step.outputs]
    if stored:
        return str(Quarter.containing(engine.workspace.artifacts.frame(stored[0])["as_of"][0]))
    stated = engine.record.config.get("as_of")
    return str(Quarter.containing(date.fromisoformat(stated))) if stated else ""
