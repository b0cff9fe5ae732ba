"""The deployment, and Prefect's runner, which carries out its flow runs one at a time."""

import asyncio
import multiprocessing
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Self
from uuid import UUID

import httpx
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron

from creditesg.common.version import VERSION
from creditesg.lineage.workspace import Workspace
from flows.runs.flow_run import close_dead_flow_runs
from flows.runs.notice import Notice
from flows.schedule.catch_up import catch_up, flow_runs
from flows.schedule.ledger import Ledger, record
from flows.schedule.served import served
from flows.schedule.webhook import send
from flows.server.client import refusal
from flows.terminal import say
from schemas.operations import ScheduleConfig

_POLL_SECONDS, _WATCH_SECONDS, _STOP_SECONDS = 2, 5, 40


@dataclass
class Deployment:
    client: Any
    schedule: ScheduleConfig
    workspace: Workspace
    runner: Runner
    id: UUID
    _told_until: datetime = field(default_factory=lambda: datetime.now(UTC))

    @classmethod
    def create(cls, client: Any, schedule: ScheduleConfig, workspace: Workspace) -> Self:
        """Register it with the server, in place of any that has the same name."""
        # Paused on shutdown, the schedule would show nothing of what falls due meanwhile.
        runner = Runner(
            limit=1, query_seconds=_POLL_SECONDS, prefetch_seconds=0, pause_on_shutdown=False
        )
        fields, either_day = schedule.timetable.for_prefect()
        cron = Cron(fields, timezone=schedule.timezone, day_or=either_day)
        created = runner.add_flow(
            served, name=schedule.name, schedule=cron, version=VERSION, paused=False
        )
        return cls(client, schedule, workspace, runner, created)

    def run_for_ever(self, check_server: Callable[[], None]) -> None:
        """The runner gives up on a server that stays silent, so it is started again."""
        thread, warned, pause = None, False, threading.Event()
        try:
            while True:
                try:
                    if not (thread and thread.is_alive()):
                        catch_up(self.client, self.id, self.schedule, self.workspace)
                        thread = threading.Thread(target=self._run, daemon=True)
                        thread.start()
                    self.tell_of_crashes()
                    close_dead_flow_runs(self.client, self.workspace)
                    warned = False
                except (httpx.HTTPError, ObjectNotFound) as error:
                    if not warned:
                        silence = f"Prefect does not answer ({type(error).__name__})."
                        say(f"warning: {refusal(error) or silence} Waiting.")
                    warned = True
                check_server()
                pause.wait(_WATCH_SECONDS)
        finally:
            self._stop()

    def tell_of_crashes(self) -> None:
        """A process that has died cannot tell the webhook itself."""
        crashed = flow_runs(self.client, self.id, "CRASHED")
        for run in sorted(crashed, key=lambda run: run.state.timestamp):
            if run.state.timestamp > self._told_until:
                self._told_until = run.state.timestamp
                entries = Ledger.read(self.workspace).quarters
                name = next((q for q, e in entries.items() if e.flow_run == str(run.id)), "")
                run_id = entries[name].run_id if name else ""
                send(Notice(name, "failed", run_id or None, error=run.state.message or "Crashed."))
                if name:
                    record(self.workspace, name, status="failed")

    def _run(self) -> None:
        try:
            asyncio.run(self.runner.start())
        except Exception as error:
            say(f"warning: Prefect's runner has stopped ({error}), and is started again.")

    def _stop(self) -> None:
        with suppress(Exception):
            if self.runner.started:
                self.runner.execute_in_background(self.runner.astop).result(_STOP_SECONDS)
        for process in multiprocessing.active_children():
            process.kill()
