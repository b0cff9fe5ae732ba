"""`serve` from start to stop: the server, the deployment, and what the operator is told."""

import json
import os
import signal
import socket
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import Timeout

from creditesg.common.errors import InputError
from creditesg.lineage.workspace import Workspace
from flows.schedule.ledger import Ledger
from flows.server.local import SERVE_LOCK, LocalServer, served_address_file
from flows.server.settings import client_environment, prefect_folder
from flows.terminal import say, show
from schemas.config.loading import LoadedConfig

_USUAL_PORT = 4200


def serve_until_stopped(
    workspace: Workspace, loaded: LoadedConfig, settings: Sequence[str], port: int | None
) -> None:
    # A service manager's SIGTERM is as good as Ctrl-C, which a background job would ignore.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    try:
        with ExitStack() as stack:
            try:
                stack.enter_context(workspace.lock(SERVE_LOCK).acquire(timeout=1))
            except Timeout:
                raise InputError(
                    f"{workspace.root} is being served already. Stop that `serve`, or name "
                    "another workspace."
                ) from None
            stack.enter_context(client_environment(workspace.root))
            _serve(workspace, loaded, settings, stack.enter_context(_server(workspace.root, port)))
    except KeyboardInterrupt:
        say("Stopped. What is missed or unfinished is caught up at the next start.")


def _serve(
    workspace: Workspace, loaded: LoadedConfig, settings: Sequence[str], server: LocalServer | None
) -> None:
    # Imported while the server starts, and after Prefect's settings are in the environment.
    from prefect import get_client

    from flows.runs.flow import refusals_explained, require_server
    from flows.schedule.deployment import register
    from flows.schedule.dispatcher import Dispatcher
    from flows.schedule.notice import WEBHOOK_VARIABLE, webhook

    schedule, root = loaded.config.schedule, workspace.root
    hook = webhook()
    for caution in _cautions(loaded):
        say(f"warning: {caution}")
    if server:
        server.wait()
        served_address_file(root).write_text(json.dumps({"port": server.port}))
    require_server()
    with refusals_explained(), get_client(sync_client=True) as client:
        deployment = register(client, schedule)
        Ledger.read(root).write(root)
        firing = schedule.timetable.next_after(datetime.now(UTC))
        quarter = schedule.timetable.quarter_for(firing)
        api = client.api_url.copy_with(username=None, password=None)
        show(f"UI:       http://127.0.0.1:{server.port}" if server else f"Prefect:  {api}")
        show(f"Schedule: {schedule.cron} ({schedule.timezone})")
        show(f"Next:     {firing:%Y-%m-%d %H:%M %Z}, for {quarter}, as of {quarter.end}")
        show(f"Webhook:  {WEBHOOK_VARIABLE if hook else 'none'}")
        sys.stdout.flush()
        say("Serving. Stop with Ctrl-C.")
        dispatcher = Dispatcher(
            client, deployment, schedule, root, str(loaded.path or ""), settings
        )
        dispatcher.run_for_ever(server.require_alive if server else lambda: None)


def _cautions(loaded: LoadedConfig) -> Iterator[str]:
    config = loaded.config
    if loaded.path is None:
        yield "No config was named, so every quarter runs the bundled example."
    if config.as_of:
        yield f"The config's as_of, {config.as_of}, gives way to each quarter's end."
    if config.simulation.start_spreads:
        yield (
            "simulation.start_spreads is set, so every quarter starts from those same spreads. "
            "Remove it to start from each quarter's data."
        )
    if config.market.start_curve:
        yield (
            "market.start_curve is set, so every quarter starts from that same Treasury curve. "
            "Remove it, and give inputs.yields, to start from each quarter's."
        )
    if not (config.inputs.oas or config.history):
        yield "The config gives no spread history, so no check can tell that its data is stale."


@contextmanager
def _server(workspace: Path, port: int | None) -> Iterator[LocalServer | None]:
    """None if PREFECT_API_URL names a server. Otherwise it is still starting."""
    if os.environ.get("PREFECT_API_URL"):
        if port is not None:
            raise InputError(
                "--port is for a server of our own: drop it, or unset PREFECT_API_URL."
            )
        yield None
        return
    server = LocalServer(prefect_folder(workspace), full=True, port=_free_port(port))
    say("Starting Prefect's server.")
    server.start()
    os.environ["PREFECT_API_URL"] = server.api_url
    try:
        yield server
    finally:
        served_address_file(workspace).unlink(missing_ok=True)
        server.stop()


def _free_port(asked: int | None) -> int:
    """0 stands for any."""
    port = _USUAL_PORT if asked is None else asked
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError):
        if asked is None:
            return 0
        raise InputError(f"--port {asked} is taken or not allowed. Name another.") from None
    return port
