"""The deployment's flow, which ends in a verdict or a wait."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect import flow, get_client, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.flow_engine import run_flow
from prefect.states import AwaitingRetry, Completed, Failed

from creditesg.common.errors import InputError, StoreError
from creditesg.common.quarters import Quarter
from creditesg.lineage.workspace import Workspace
from flows.runs import runner
from flows.schedule.attempt import Attempt, try_quarter
from flows.schedule.deployment import FLOW_NAME
from flows.schedule.ledger import Ledger, record
from flows.schedule.notice import Notice
from flows.terminal import say
from schemas.config.loading import load_config


def run_quarter(workspace: Workspace, config: str | None, settings: list[str], quarter: str) -> Any:
    """Try the quarter, and give the flow run's next state."""
    entry = Ledger.read(workspace.root).quarters[quarter]
    try:
        # Read afresh, so that a retry sees a config that has been corrected.
        loaded = load_config(config, settings)
        attempt = try_quarter(
            workspace,
            loaded,
            Quarter.parse(quarter),
            entry.run_id,
            runner.with_prefect(None),
            lambda run_id: record(workspace.root, quarter, run_id=run_id),
        )
    except (InputError, StoreError, OSError) as error:
        attempt = Attempt(Notice(quarter, "failed", error=str(error)))
    notice = attempt.notice
    if attempt.awaits_data:
        now, schedule = datetime.now(UTC), loaded.config.schedule
        deadline = entry.first_tried + timedelta(hours=schedule.retry_for_hours)
        if now < deadline:
            again = min(deadline, now + timedelta(minutes=schedule.retry_every_minutes))
            message = (
                f"{notice.error}\n{quarter} is waiting for data. The next try is at "
                f"{_shown(schedule.timetable.local(again))}, and the last at "
                f"{_shown(schedule.timetable.local(deadline))}."
            )
            say(message)
            get_run_logger().warning("%s", message)
            return AwaitingRetry(scheduled_time=again, message=message)
        waited = f"Gave up waiting for data after {schedule.retry_for_hours:g} hours."
        notice = replace(notice, error=f"{notice.error}\n{waited}")
    if notice.error:
        get_run_logger().error("%s", notice.error)
    create_markdown_artifact(notice.markdown(), key=f"verdict-{quarter.lower()}")
    if not notice.send():
        get_run_logger().error("The webhook could not be told.")
    record(workspace.root, quarter, status=notice.status)
    state = Completed if notice.status == "accepted" else Failed
    name = notice.status.title().replace("_", "")
    return state(name=name, message=notice.error or notice.summary)


def _shown(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S %Z}"


def run_flow_run(flow_run_id: str, workspace: str, config: str, *settings: str) -> None:
    """The config comes from `serve`, never from Prefect, where others may be able to write."""

    @flow(name=FLOW_NAME, persist_result=False)
    def quarterly(quarter: str) -> Any:
        return run_quarter(Workspace.open(workspace), config or None, list(settings), quarter)

    with get_client(sync_client=True) as client:
        flow_run = client.read_flow_run(UUID(flow_run_id))
    run_flow(quarterly, flow_run=flow_run, return_type="state")
