"""The default run as a process, against an empty Prefect flow and against its own arithmetic.

Run as a script with a workspace's path, this file is that empty flow.
"""

import sys
import tempfile
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from statistics import median

from benchmarks.figure import CREDITESG, Figure, run_process
from flows.server.local import LocalServer, prefect_server
from flows.startup import quieten_collector

_ROUNDS = 3
_RUN = (*CREDITESG, "run", "--workspace")
_EMPTY = (sys.executable, "-P", "-m", "benchmarks.whole_run")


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
    seconds = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        # Empty caches for numba and Matplotlib, as after installing.
        caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "MPLCONFIGDIR": f"{folder}/fonts"}
        first = run_process([*_RUN, f"{folder}/first"], caches).seconds
        for turn in range(_ROUNDS):
            for name, command in (("run", _RUN), ("empty", _EMPTY)):
                for kind in ("new", "unchanged"):
                    usage = run_process([*command, f"{folder}/{name}{turn}"], caches)
                    seconds[name, kind].append(usage.seconds)
        bare = [sys.executable, "-P", "-m", "benchmarks.bare_run", f"{folder}/run0"]
        arithmetic = float(run_process(bare, caches).output)
        server = LocalServer(Path(folder, "run0/prefect"))
        server.start()
        try:
            server.wait()
            for turn in range(_ROUNDS):
                workspace, served = f"{folder}/served{turn}", {"PREFECT_API_URL": server.api_url}
                seconds["served"].append(run_process([*_RUN, workspace], caches | served).seconds)
                seconds["steps"].append(_elapsed_in_steps(workspace))
        finally:
            server.stop()
    typical = {name: median(times) for name, times in seconds.items()}
    run, again = typical["run", "new"], typical["run", "unchanged"]
    return [
        Figure(what, time / other, "x", at_most=limit, detail=f"{time:.1f} s against {other:.1f} s")
        for what, time, other, limit in (
            ("the default run, over an empty flow", run, typical["empty", "new"], 1.5),
            ("its steps' elapsed time, over their arithmetic", typical["steps"], arithmetic, 2),
            ("the run on a running server, over that arithmetic", typical["served"], arithmetic, 4),
            ("nothing changed, over the empty flow", again, typical["empty", "unchanged"], 1.2),
            ("the first run after installing, over the second", first, run, 1.3),
        )
    ]


def _elapsed_in_steps(workspace: str) -> float:
    from creditesg.lineage.runs import find_run
    from creditesg.lineage.workspace import Workspace

    steps = find_run(Workspace.open(workspace)).steps
    starts = [datetime.fromisoformat(step.started_at).timestamp() for step in steps]
    return max(start + step.seconds for start, step in zip(starts, steps, strict=True)) - min(
        starts
    )


if __name__ == "__main__":
    empty_flow(Path(sys.argv[1]))
