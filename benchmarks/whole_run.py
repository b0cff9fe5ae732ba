"""The default run as a process, against an empty Prefect flow started the same way.

Run as a script with a workspace's path, this file is that empty flow.
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from benchmarks.figure import CREDITESG, Figure, run_process
from flows.server.local import LocalServer, prefect_server
from flows.startup import quieten_collector

_ROUNDS = 3


def empty_flow(workspace: Path) -> None:
    quieten_collector()
    with prefect_server(workspace) as server:
        from prefect import flow
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogHandler

        if server:
            server.wait()
        flow(lambda: None, name="empty")()
        # As a run does. Left until exit, they would spend seconds calling a server that has gone.
        APILogHandler().flush()
        EventsWorker.drain_all()


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        # Compiles the kernels, which happens once for each installation.
        run_process([*CREDITESG, "run", "--workspace", folder, "--set", "simulation.months=12"])
        figures = _compared("starting its own Prefect server", {}, (2, 1.2))
        server = LocalServer(Path(folder))
        server.start()
        try:
            server.wait()
            running = {"PREFECT_API_URL": server.api_url}
            return figures + _compared("on a server that is up", running, (None, None))
        finally:
            server.stop()


def _compared(how: str, env: dict[str, str], limits: tuple[float | None, ...]) -> list[Figure]:
    """First in a new workspace, then again in the same one; the empty flow likewise, in turn."""
    commands = {
        "run": [*CREDITESG, "run", "--workspace"],
        "empty": [sys.executable, "-P", "-m", "benchmarks.whole_run"],
    }
    seconds = defaultdict(list)
    for name, command in _ROUNDS * list(commands.items()):
        with tempfile.TemporaryDirectory() as workspace:
            for turn in (0, 1):
                seconds[name, turn].append(run_process([*command, workspace], env).seconds)
    figures = []
    for turn, what in enumerate(("the default run", "a run with nothing changed")):
        run, empty = (median(seconds[name, turn]) for name in commands)
        detail = f"{run:.1f} s against {empty:.1f} s"
        title = f"{what}, {how}: time over an empty flow"
        figures.append(Figure(title, run / empty, "x", at_most=limits[turn], detail=detail))
    return figures


if __name__ == "__main__":
    empty_flow(Path(sys.argv[1]))
