"""Giving the deployment the quarters that were missed, or left half done."""

from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.states import Scheduled

from creditesg.common.quarters import Quarter
from creditesg.lineage.workspace import Workspace
from flows.schedule.ledger import Ledger
from flows.terminal import say
from schemas.operations import ScheduleConfig

# The context of a flow run that `catch_up` made, as against one that somebody started.
CAUGHT_UP = {"caught_up": True}
# How Prefect's runner words the cancellation of what it is running when it is stopped.
_SHUTDOWN = "Runner is shutting down."


def catch_up(client: Any, deployment: UUID, schedule: ScheduleConfig, workspace: Workspace) -> None:
    """Queue each quarter that fell due and was never taken on. The runner must not be running.

    Prefect plans only a few firings ahead, so its own late runs cannot be relied on for this.
    """
    for run in flow_runs(client, deployment, "PENDING", "RUNNING"):
        _schedule_again(client, run)
    with Ledger.changing(workspace) as ledger:
        queued = {
            str(schedule.timetable.quarter_for(run.expected_start_time))
            for run in due_runs(client, deployment)
            if is_automatic(run)
        }
        for quarter, firing in schedule.timetable.due(ledger.since, datetime.now(UTC)).items():
            if str(quarter) not in ledger.quarters:
                say(f"{quarter} fell due on {firing:%Y-%m-%d}, and is caught up now.")
                if str(quarter) not in queued:
                    _queue(client, deployment, quarter, firing)
        for name, entry in ledger.quarters.items():
            if not entry.status and not _requeued(client, deployment, UUID(entry.flow_run)):
                quarter = Quarter.parse(name)
                entry.flow_run = str(_queue(client, deployment, quarter, entry.first_tried))


def due_runs(client: Any, deployment: UUID) -> list[Any]:
    runs = client.get_scheduled_flow_runs_for_deployments([deployment], datetime.now(UTC))
    return sorted(runs, key=lambda run: run.next_scheduled_start_time)


def flow_runs(client: Any, deployment: UUID, *states: str) -> list[Any]:
    """The latest, if there are more than the server gives at once."""
    wanted = FlowRunFilter(deployment_id={"any_": [deployment]}, state={"type": {"any_": states}})
    return list(client.read_flow_runs(flow_run_filter=wanted, sort=FlowRunSort.START_TIME_DESC))


def is_automatic(run: Any) -> bool:
    """Whether this is a firing or a catch-up, and not something that a person started."""
    return bool(run.auto_scheduled or run.context == CAUGHT_UP)


def _queue(client: Any, deployment: UUID, quarter: Quarter, when: datetime) -> UUID:
    flow_run: UUID = client.create_flow_run_from_deployment(
        deployment,
        name=str(quarter),
        parameters={"quarter": str(quarter)},
        context=CAUGHT_UP,
        state=Scheduled(scheduled_time=when),
    ).id
    return flow_run


def _requeued(client: Any, deployment: UUID, flow_run: UUID) -> bool:
    """False if the deployment has no such flow run any more."""
    try:
        run = client.read_flow_run(flow_run)
    except ObjectNotFound:
        return False
    if run.deployment_id != deployment:
        return False
    by_a_person = run.state.is_cancelled() and run.state.message != _SHUTDOWN
    if not (run.state.is_scheduled() or by_a_person):
        _schedule_again(client, run)
    return True


def _schedule_again(client: Any, run: Any) -> None:
    again = Scheduled(scheduled_time=run.expected_start_time, message="Interrupted.")
    client.set_flow_run_state(run.id, again, force=True)
