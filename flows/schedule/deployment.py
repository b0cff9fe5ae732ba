"""Registering the quarterly deployment, and giving it the quarters that were missed."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed, Scheduled

from creditesg.common.quarters import Quarter
from creditesg.common.version import VERSION
from flows.schedule.ledger import Ledger
from flows.terminal import say
from schemas.operations import ScheduleConfig

FLOW_NAME = "creditesg"
_PARAMETERS = {
    "type": "object",
    "title": "Parameters",
    "properties": {
        "quarter": {
            "title": "quarter",
            "description": "As 2021Q4. Left empty: the last to end before the scheduled time.",
            "type": "string",
            "default": "",
            "position": 0,
        }
    },
}
# The context of a flow run that `catch_up` made, as against one that somebody started.
CAUGHT_UP = {"caught_up": True}


def register(client: Any, schedule: ScheduleConfig) -> UUID:
    fields, either_day = schedule.timetable.for_prefect()
    cron = CronSchedule(cron=fields, timezone=schedule.timezone, day_or=either_day)
    deployment: UUID = client.create_deployment(
        client.create_flow_from_name(FLOW_NAME),
        schedule.name,
        version=VERSION,
        description="Calibrates and simulates as of the last quarter-end before each firing.",
        schedules=[DeploymentScheduleCreate(schedule=cron, active=True)],
        parameter_openapi_schema=_PARAMETERS,
        paused=False,
    )
    return deployment


def catch_up(client: Any, deployment: UUID, schedule: ScheduleConfig, workspace: Path) -> None:
    """Queue each quarter that fell due and was never taken on, or was left half done.

    Prefect plans only a few firings ahead, so its own late runs cannot be relied on for this.
    """
    ledger = Ledger.read(workspace)
    missed = schedule.timetable.due(ledger.since, datetime.now(UTC))
    queued = {
        str(schedule.timetable.quarter_for(run.expected_start_time))
        for run in due_runs(client, deployment)
        if is_automatic(run)
    }
    for quarter, firing in missed.items():
        if str(quarter) not in ledger.quarters:
            say(f"{quarter} fell due on {firing:%Y-%m-%d}, and is caught up now.")
            if str(quarter) not in queued:
                _queue(client, deployment, quarter, firing)
    for name, entry in ledger.quarters.items():
        if not entry.status and not _requeued(client, deployment, UUID(entry.flow_run)):
            entry.flow_run = str(_queue(client, deployment, Quarter.parse(name), entry.first_tried))
    ledger.write(workspace)


def due_runs(client: Any, deployment: UUID) -> list[Any]:
    runs = client.get_scheduled_flow_runs_for_deployments([deployment], datetime.now(UTC))
    return sorted(runs, key=lambda run: run.next_scheduled_start_time)


def is_automatic(run: Any) -> bool:
    """Whether this is a firing or a catch-up, and not something that a person started."""
    planned = run.auto_scheduled or run.context == CAUGHT_UP
    return bool(planned and run.state.name in ("Scheduled", "Late"))


def close_subflows(client: Any, flow_run: UUID) -> None:
    """A process that was killed cannot say so, and its pipeline would show as running for ever."""
    children = FlowRunFilter(parent_flow_run_id={"any_": [flow_run]})
    for run in client.read_flow_runs(flow_run_filter=children):
        if not run.state.is_final():
            client.set_flow_run_state(run.id, Crashed(message="Its process ended."), force=True)


def _queue(client: Any, deployment: UUID, quarter: Quarter, when: datetime) -> UUID:
    flow_run: UUID = client.create_flow_run_from_deployment(
        deployment,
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
    if not (run.state.is_scheduled() or run.state.is_cancelled()):
        close_subflows(client, flow_run)
        client.set_flow_run_state(flow_run, Scheduled(message="Interrupted."), force=True)
    return True
