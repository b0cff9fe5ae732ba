"""A plan's steps as Prefect tasks, which the flow's task runner runs side by side."""

from collections import deque
from contextlib import ExitStack
from contextvars import ContextVar
from typing import Any

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from creditesg.common.notes import split_warnings
from creditesg.lineage.engine import Engine
from creditesg.lineage.plan import Node
from creditesg.lineage.records import StepRecord
from creditesg.lineage.scheduling import OnStep, run_side_by_side
from flows.runs.cluster import DaskRunner
from schemas.operations import ClusterConfig

# Not a parameter of the task, which Prefect would search through, and send along to Dask.
_ENGINE: ContextVar[Engine] = ContextVar("engine")
# For a server that is about to stop. It records them in order, so the latest stand for all.
LATEST_TASK_RUNS: deque[str] = deque(maxlen=200)


# Reuse is the engine's work: its keys cover code and libraries, which Prefect's do not.
@task(task_run_name="{name}", cache_policy=NO_CACHE, persist_result=False)
def run_step(name: str) -> Any:
    """Reuse or compute one step."""
    record = _run(name)
    for warning in split_warnings(record.notes).to_act_on:
        get_run_logger().warning("%s", warning)
    return Completed(name=record.status.capitalize(), message=f"key {record.key}", data=record.key)


def _run(name: str) -> StepRecord:
    """Apart from the task, which Prefect copies to Dask's workers with the globals it names."""
    engine = _ENGINE.get()
    return engine.run(next(node for node in engine.order if node.name == name))


def as_tasks(engine: Engine, on_step: OnStep) -> None:
    """The orchestrator inside a flow."""
    makers: dict[str, Any] = {}

    def submit(node: Node) -> Any:
        upstream = dict.fromkeys(makers[name] for name in node.inputs if name in makers)
        future = run_step.with_options(name=node.name).submit(node.name, wait_for=list(upstream))
        makers.update(dict.fromkeys(node.outputs, future))
        LATEST_TASK_RUNS.append(str(future.task_run_id))
        return future

    cluster = ClusterConfig(**engine.record.config.get("cluster", {}))
    with ExitStack() as stack:
        stack.callback(_ENGINE.reset, _ENGINE.set(engine))
        if cluster.dask:
            engine.runner = stack.enter_context(DaskRunner(cluster))
        run_side_by_side(engine, on_step, submit)
