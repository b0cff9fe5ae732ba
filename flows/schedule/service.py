"""`serve` from start to stop: the server, the deployment, and the operator's messages."""

import signal
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime

from filelock import Timeout

from creditesg.common.errors import InputError
from creditesg.lineage.workspace import Workspace
from flows.server.local import SERVE_LOCK, LocalServer, prefect_server
from flows.server.password import PASSWORD_FILE, read_password
from flows.terminal import SCREEN, say, show
from schemas.config.loading import LoadedConfig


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
            password = loaded.config.schedule.password
            server = stack.enter_context(
                prefect_server(workspace.root, full=True, port=port, password=password)
            )
            if server:
                say("Starting Prefect's server.")
                SCREEN.doing("starting Prefect")
            _serve(workspace, loaded, settings, server)
    except KeyboardInterrupt:
        say("Stopped. What is missed or unfinished is caught up at the next start.")


def _serve(
    workspace: Workspace, loaded: LoadedConfig, settings: Sequence[str], server: LocalServer | None
) -> None:
    # Imported while the server starts, and after Prefect's settings are in the environment.
    from prefect import get_client

    from flows.schedule.deployment import Deployment
    from flows.schedule.served import pass_to_flow
    from flows.schedule.webhook import WEBHOOK_VARIABLE, webhook
    from flows.server.client import refusals_explained, require_server

    schedule = loaded.config.schedule
    hook = webhook()
    for warning in _warnings(loaded):
        say(f"warning: {warning}")
    if server and not server.password:
        say(
            "warning: The server asks for no password, so any user of this machine can delete the "
            "schedule or rewrite a verdict in it. Set schedule.password = true."
        )
    if server:
        server.wait()
    require_server()
    with refusals_explained(), get_client(sync_client=True) as client:
        pass_to_flow(workspace, loaded, settings)
        deployment = Deployment.create(client, schedule, workspace)
        firing = schedule.timetable.next_after(datetime.now(UTC))
        quarter = schedule.timetable.quarter_for(firing)
        api = client.api_url.copy_with(username=None, password=None)
        show(f"UI:       http://127.0.0.1:{server.port}" if server else f"Prefect:  {api}")
        if server and server.password:
            kept = schedule.password and server.password == read_password(server.home)
            show(f"Password: {f'in {server.home / PASSWORD_FILE}' if kept else 'your own'}")
        show(f"Schedule: {schedule.cron} ({schedule.timezone})")
        show(f"Next:     {firing:%Y-%m-%d %H:%M %Z}, for {quarter}, as of {quarter.end}")
        show(f"Webhook:  {WEBHOOK_VARIABLE if hook else 'none'}")
        SCREEN.clear()
        say("Serving. Stop with Ctrl-C.")
        deployment.run_for_ever(server.require_alive if server else lambda: None)


def _warnings(loaded: LoadedConfig) -> Iterator[str]:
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
    if not config.has_spread_history:
        yield "The config gives no spread history, so no check can tell that its data is stale."
