"""Carrying out the deployment's flow runs as they fall due, one at a time.

Prefect's own runner would import from the working folder, outlive a kill, and run a quarter as
often as it had been scheduled.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Completed, Crashed, Failed, Pending

from creditesg.common.errors import InputError
from creditesg.common.quarters import Quarter
from flows.runs.flow import refusal
from flows.schedule.deployment import catch_up, close_subflows, due_runs, is_automatic
from flows.schedule.ledger import Entry, Ledger, record
from flows.schedule.notice import Notice
from flows.server.child import has_ended, start_child, stop_child
from flows.terminal import say
from schemas.operations import ScheduleConfig

_POLL_SECONDS = 2.0


@dataclass(frozen=True)
class Dispatcher:
    """`config` is the path of the config file, or empty for the bundled example."""

    client: Any
    deployment: UUID
    schedule: ScheduleConfig
    workspace: Path
    config: str
    settings: Sequence[str]

    def run_for_ever(self, check_server: Callable[[], None]) -> None:
        caught_up, warned = False, False
        while True:
            try:
                if not caught_up:
                    catch_up(self.client, self.deployment, self.schedule, self.workspace)
                caught_up, warned = True, False
                for run in due_runs(self.client, self.deployment):
                    if quarter := self.claim(run):
                        self._carry_out(run.id, quarter)
                        break
            except (httpx.HTTPError, ObjectNotFound) as error:
                if not warned:
                    silence = f"Prefect does not answer ({type(error).__name__})."
                    say(f"warning: {refusal(error) or silence} Waiting.")
                caught_up, warned = False, True
            check_server()
            time.sleep(_POLL_SECONDS)

    def claim(self, run: Any) -> str:
        """The quarter that the flow run is now to try, or "" if it has been dealt with."""
        try:
            quarter = str(self._quarter_of(run))
        except InputError as error:
            self.client.set_flow_run_state(run.id, Failed(message=str(error)), force=True)
            return ""
        # From here on a retry is for this quarter, whenever it is.
        self.client.update_flow_run(run.id, name=quarter, parameters={"quarter": quarter})
        ledger = Ledger.read(self.workspace)
        entry = ledger.quarters.get(quarter)
        if entry and entry.flow_run != str(run.id) and is_automatic(run):
            skipped = Completed(name="Skipped", message=f"Another flow run has taken on {quarter}.")
            self.client.set_flow_run_state(run.id, skipped, force=True)
            return ""
        if self.client.set_flow_run_state(run.id, Pending()).status.value != "ACCEPT":
            return ""
        entry = entry or Entry(flow_run="", first_tried=datetime.now(UTC))
        ledger.quarters[quarter] = entry.model_copy(update={"flow_run": str(run.id), "status": ""})
        ledger.write(self.workspace)
        return quarter

    def _quarter_of(self, run: Any) -> Quarter:
        timetable = self.schedule.timetable
        if not (named := str(run.parameters.get("quarter") or "")):
            return timetable.quarter_for(run.expected_start_time)
        if (quarter := Quarter.parse(named)) > timetable.quarter_for(datetime.now(UTC)):
            raise InputError(f"{quarter} has not ended. Name an earlier quarter.")
        return quarter

    def _carry_out(self, flow_run: UUID, quarter: str) -> None:
        say(f"\n{quarter}: starting at {self.schedule.timetable.local(datetime.now(UTC)):%c %Z}")
        arguments = [str(flow_run), str(self.workspace), self.config, *self.settings]
        process = start_child("flows.schedule", *arguments)
        try:
            while not has_ended(process, _POLL_SECONDS) and not self._is_cancelled(flow_run):
                pass
        finally:
            stop_child(process, _POLL_SECONDS)
        if self._is_cancelled(flow_run):
            say(f"{quarter} was cancelled.")
            record(self.workspace, quarter, status="cancelled")
            self._close(flow_run, Cancelled())
        elif not (state := self.client.read_flow_run(flow_run).state).is_scheduled():
            entry = Ledger.read(self.workspace).quarters[quarter]
            if not entry.status:
                error = f"Its process ended with code {process.returncode}. {state.message or ''}"
                Notice(quarter, "failed", entry.run_id or None, error=error.strip()).send()
                record(self.workspace, quarter, status="failed")
            if not state.is_final():
                self._close(flow_run, Crashed(message="Its process ended before it did."))

    def _is_cancelled(self, flow_run: UUID) -> bool:
        state = self.client.read_flow_run(flow_run).state
        return bool(state.is_cancelling() or state.is_cancelled())

    def _close(self, flow_run: UUID, state: Any) -> None:
        close_subflows(self.client, flow_run)
        self.client.set_flow_run_state(flow_run, state, force=True)
