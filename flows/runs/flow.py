"""The Prefect flow: one task for each step of a plan."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import httpx
from prefect import flow, get_client, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.filters import (
    FlowRunFilter,
    FlowRunFilterId,
    TaskRunFilter,
    TaskRunFilterName,
)
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Completed

from creditesg.common.errors import InputError
from creditesg.lineage.engine import Engine
from creditesg.lineage.plan import Node
from creditesg.lineage.records import StepRecord
from flows.runs.cluster import DaskRunner
from schemas.operations import ClusterConfig

_RECORDING_SECONDS = 15


@dataclass(frozen=True)
class _Attempt:
    engine: Engine
    nodes: dict[str, Node]
    on_step: Callable[[StepRecord], None]

    def __reduce__(self) -> tuple[Any, ...]:
        # Prefect sends the enclosing flow and task along with each Dask task. They are never
        # called there, and the engine's locks and connections could not go with them.
        return type(None), ()


def run_as_flow(
    engine: Engine, on_step: Callable[[StepRecord], None], *, wait_for_records: bool
) -> None:
    """`wait_for_records` lets a server that is about to stop record every task first."""
    started: list[Any] = []
    attempt = _Attempt(engine, {node.name: node for node in engine.plan.ordered()}, on_step)

    def as_task(name: str) -> Any:
        # Reuse is the engine's work: its keys cover code and libraries, which Prefect's do not.
        @task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
        def run_step() -> Any:
            record = attempt.engine.run(attempt.nodes[name])
            attempt.on_step(record)
            for note in record.notes:
                if note["level"] == "warning":
                    get_run_logger().warning("%s", note["text"])
            return Completed(name=record.status.capitalize(), message=f"key {record.key}")

        return run_step

    @flow(
        name=f"creditesg-{engine.record.kind}",
        flow_run_name=engine.record.run_id,
        persist_result=False,
    )
    def pipeline() -> None:
        started.append(flow_run.id)
        makers: dict[str, Any] = {}
        for node in attempt.nodes.values():
            upstream = [makers[name] for name in node.inputs if name in makers]
            state = as_task(node.name)(wait_for=upstream, return_state=True)
            if not state.is_completed():
                state.result()
            makers.update(dict.fromkeys(node.outputs, state))

    cluster = ClusterConfig(**engine.record.config.get("cluster", {}))
    with temporary_settings({PREFECT_API_URL: os.environ["PREFECT_API_URL"]}), ExitStack() as stack:
        require_server()
        stack.enter_context(refusals_explained())
        if cluster.dask:
            engine.runner = stack.enter_context(DaskRunner(cluster))
        try:
            pipeline()
        finally:
            if wait_for_records and started:
                _wait_for_records(started[0], {step.name for step in engine.steps})


def require_server() -> None:
    with refusals_explained(), get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            if message := refusal(error):
                raise InputError(message)
            address = client.api_url.copy_with(username=None, password=None)
            raise InputError(
                f"No Prefect server answers at {address} ({type(error).__name__}). Start it, or "
                "unset PREFECT_API_URL to let creditesg start its own."
            )
        # A server tells its health to anyone, with or without its password.
        client.read_flows(limit=1)


@contextmanager
def refusals_explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if message := refusal(error):
            raise InputError(message) from None
        raise


def refusal(error: BaseException | None) -> str:
    """What to tell the user if the error comes of Prefect's server answering 401 or 403."""
    while error and not isinstance(error, httpx.HTTPStatusError):
        error = error.__cause__
    if not isinstance(error, httpx.HTTPStatusError):
        return ""
    code, url = error.response.status_code, error.request.url
    answer = f"The Prefect server at {url.scheme}://{url.netloc.decode()} answered {code}"
    remedy = (
        "Set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY to a key for Prefect "
        "Cloud, and start again. Without PREFECT_API_URL, creditesg uses a server of its own."
    )
    return {
        401: f"{answer}: the credentials are missing or wrong. {remedy}",
        403: f"{answer}: these credentials may not run flows, or a proxy is in the way. {remedy}",
    }.get(code, "")


def _wait_for_records(flow_run_id: str, expected: set[str]) -> None:
    """Tasks report through a queue of events, which a stopped server would lose."""
    APILogHandler().flush()
    # Prefect has no public way to do this, which is one reason why its version is pinned.
    EventsWorker.drain_all(timeout=_RECORDING_SECONDS)
    in_flow = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id]))
    named = TaskRunFilter(name=TaskRunFilterName(any_=sorted(expected)))
    deadline = time.monotonic() + _RECORDING_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            steps = client.read_task_runs(flow_run_filter=in_flow, task_run_filter=named)
            if sum(bool(item.state and item.state.is_final()) for item in steps) >= len(expected):
                return
            time.sleep(0.05)
