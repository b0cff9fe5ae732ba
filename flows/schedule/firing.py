"""One flow run of the schedule: its quarter, and whether it ends in a verdict or a wait."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from prefect import get_run_logger
from prefect.context import FlowRunContext
from prefect.exceptions import Abort
from prefect.states import AwaitingRetry, Completed

from creditesg.common.errors import InputError, StoreError
from creditesg.common.quarters import Quarter
from creditesg.common.timetable import Timetable
from creditesg.lineage.workspace import Workspace
from flows.runs.flow_run import (
    final_state,
    in_this_flow,
    mask_parameters,
    open_workspace,
    rename,
    this_flow_run,
)
from flows.runs.notice import Notice
from flows.schedule.catch_up import due_runs, is_automatic
from flows.schedule.ledger import Entry, Ledger, record
from flows.schedule.quarter import try_quarter
from flows.schedule.webhook import send
from flows.terminal import say
from schemas.config.loading import load_config
from schemas.operations import ScheduleConfig


def run_quarter(
    named: str,
    config: str | Path | None,
    settings: Sequence[str],
    workspace: str | Path | None,
    served: Timetable | None = None,
) -> Any:
    """Gives the flow run's final state. `served` is the timetable that fired it, if it is known."""
    mask_parameters()
    client, flow_run = FlowRunContext.get().client, this_flow_run()
    name = ""
    result: object = None
    try:
        timetable = served or load_config(config, settings).config.schedule.timetable
        quarter = quarter_of(flow_run, named, timetable)
        opened, name = open_workspace(workspace), str(quarter)
        # From here on a retry is for this quarter, whenever it is.
        client.update_flow_run(flow_run.id, parameters={**flow_run.parameters, "quarter": name})
        rename(name)
        entry = take_on(opened, name, flow_run)
        if flow_run.deployment_id:
            _skip_repeats(client, flow_run.deployment_id, quarter, timetable)
        if entry is None:
            return _skipped(quarter)
        say(f"\n{name}: starting at {_shown(timetable.local(datetime.now(UTC)))}")
        # Read afresh, so that a retry sees a config that has been corrected.
        loaded = load_config(config, settings)
        tried = try_quarter(opened, loaded, quarter, entry.run_id, in_this_flow)
        notice, result = tried.notice, tried.outcome
        # Only a deployment has something to wake it later.
        if tried.awaits_data and flow_run.deployment_id:
            notice = _wait_or_give_up(opened, notice, entry, loaded.config.schedule)
    except (InputError, StoreError, OSError) as error:
        notice, result = Notice.of_error(name, error), error
    state = final_state(notice, result, key=f"verdict-{name}".lower() if name else "")
    if not send(notice):
        get_run_logger().error("The webhook could not be told.")
    if name:
        record(opened, name, status=notice.status)
    return state


def quarter_of(flow_run: Any, named: str, timetable: Timetable) -> Quarter:
    if not named:
        return timetable.quarter_for(flow_run.expected_start_time)
    if (quarter := Quarter.parse(named)) > timetable.quarter_for(datetime.now(UTC)):
        raise InputError(f"{quarter} has not ended. Name an earlier quarter.")
    return quarter


def take_on(workspace: Workspace, quarter: str, flow_run: Any) -> Entry | None:
    """None if this is one more firing for a quarter that another flow run has taken on."""
    with Ledger.changing(workspace) as ledger:
        entry = ledger.quarters.get(quarter)
        # Its count includes the present try.
        is_repeat = is_automatic(flow_run) and flow_run.run_count <= 1
        if entry and entry.flow_run != str(flow_run.id) and is_repeat:
            return None
        entry = entry or Entry(flow_run="", first_tried=datetime.now(UTC))
        taken = entry.model_copy(update={"flow_run": str(flow_run.id), "status": ""})
        ledger.quarters[quarter] = taken
    return taken


def _skip_repeats(client: Any, deployment: Any, quarter: Quarter, timetable: Timetable) -> None:
    """Each would otherwise get a process, only to find the quarter taken."""
    for run in due_runs(client, deployment):
        is_repeat = run.auto_scheduled and run.run_count == 0
        if is_repeat and timetable.quarter_for(run.expected_start_time) == quarter:
            client.update_flow_run(run.id, name=str(quarter))
            client.set_flow_run_state(run.id, _skipped(quarter), force=True)


def _skipped(quarter: Quarter) -> Any:
    return Completed(name="Skipped", message=f"Another flow run has taken on {quarter}.")


def _wait_or_give_up(
    workspace: Workspace, notice: Notice, entry: Entry, schedule: ScheduleConfig
) -> Notice:
    """Prefect's own `retries` would wait inside this process, and hold up every other quarter."""
    now, deadline = datetime.now(UTC), entry.first_tried + timedelta(hours=schedule.retry_for_hours)
    if now >= deadline:
        waited = f"Gave up waiting for data after {schedule.retry_for_hours:g} hours."
        return replace(notice, error=f"{notice.error}\n{waited}")
    again = min(deadline, now + timedelta(minutes=schedule.retry_every_minutes))
    message = (
        f"{notice.error}\n{notice.quarter} is waiting for data. The next try is at "
        f"{_shown(schedule.timetable.local(again))}, and the last at "
        f"{_shown(schedule.timetable.local(deadline))}."
    )
    get_run_logger().warning("%s", message)
    if schedule.notify_waiting and not entry.told_waiting:
        told = send(replace(notice, status="waiting", error=message))
        record(workspace, notice.quarter, told_waiting=told)
    else:
        say(message)
    waiting = AwaitingRetry(scheduled_time=again, message=message)
    FlowRunContext.get().client.set_flow_run_state(this_flow_run().id, waiting)
    # This ends the process and leaves the state, for the runner to take up when it is due.
    raise Abort(message)


def _shown(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S %Z}"
