"""How a command has a flow carry out its run."""

from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from creditesg.lineage.engine import Engine
from flows.runs.outcome import Outcome
from flows.runs.runner import Attempt
from flows.server.local import LocalServer
from flows.terminal import SCREEN
from schemas.config.settings import apply_settings

_BEFORE_SCENARIOS = ("ingest", "validate", "calibrate")


def launch(engine: Engine, server: LocalServer | None, settings: Sequence[str]) -> Outcome:
    """`server` is one that this process is starting, or None if another is up."""
    record = engine.record
    parameters: dict[str, Any] = {
        "config": record.config_path or None,
        "settings": flow_settings(settings),
        "workspace": str(engine.workspace.root),
    }
    name = "check" if record.kind == "check" else "calibration"
    if record.kind == "check":
        parameters["files"] = record.config["check"]["files"]
    with Attempt(engine) as attempt:
        try:
            if server:
                _work_while_it_starts(attempt, server)
            SCREEN.doing("starting Prefect")
            flow = getattr(import_module(f"flows.{name}"), name)
            connect(server)
            attempt.progress.tell("Prefect", "started" if server else "reached")
        except Exception as error:
            return attempt.fail(error)
        from flows.runs.flow_run import hand_over

        try:
            return hand_over(attempt, flow, **parameters)
        finally:
            disconnect(server)


def flow_settings(settings: Sequence[str]) -> dict[str, Any]:
    """The `--set` texts as the flows take them, and as Prefect's UI shows them."""
    values: dict[str, Any] = {}
    for key, _, text in (setting.partition("=") for setting in settings):
        # The last of a repeated key wins, also over those of the tables around it.
        values.pop(key.strip(), None)
        values[key.strip()] = apply_settings({}, [f"value={text}"])["value"]
    return values


def connect(server: LocalServer | None) -> None:
    from flows.server.client import require_server

    if server:
        server.wait()
    require_server()


def disconnect(server: LocalServer | None) -> None:
    from flows.runs.steps import TASK_RUNS
    from flows.server.client import wait_for_records

    # The run is on record whatever becomes of Prefect's account of it.
    with suppress(Exception):
        if server:
            wait_for_records(TASK_RUNS)


def _work_while_it_starts(attempt: Attempt, server: LocalServer) -> None:
    """So bad input is refused without the wait. The flow's tasks find these steps done."""
    engine = attempt.engine
    for node in engine.order:
        if server.answers() or not (node.stage in _BEFORE_SCENARIOS or engine.can_reuse(node)):
            return
        attempt.progress.step(engine.run(node))
