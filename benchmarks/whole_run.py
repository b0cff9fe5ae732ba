"""The default run as a process, against an empty Prefect flow and against its own arithmetic.

Run as a script with a workspace's path, this file is that empty flow.
"""

import sys
import tempfile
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
    rounds = [_one_round() for _ in range(_ROUNDS)]
    figures = []
    for what, ours, other, limit in (
        ("the default run, over an empty flow", "run", "empty", 1.5),
        ("its steps' elapsed time, over their arithmetic", "steps", "bare_run", 2),
        ("storing and reading its scenarios alone, over that", "bare_store", "bare_run", None),
        ("the run on a running server, over that", "served", "bare_run", 4),
        ("nothing changed, over the empty flow", "run again", "empty again", 1.2),
        ("the first run after installing, over the second", "first", "run", 1.3),
    ):
        ratios = [seconds[ours] / seconds[other] for seconds in rounds]
        time, against = (median(seconds[name] for seconds in rounds) for name in (ours, other))
        detail = f"{time:.1f} s against {against:.1f} s; {min(ratios):.2f} to {max(ratios):.2f}"
        figures.append(Figure(what, median(ratios), "x", at_most=limit, detail=detail))
    return figures


def _one_round() -> dict[str, float]:
    """A machine's speed drifts, so each ratio is taken within a round."""
    with tempfile.TemporaryDirectory() as folder:
        # Empty caches for numba and Matplotlib, as after installing.
        caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "MPLCONFIGDIR": f"{folder}/fonts"}
        seconds = {"first": run_process([*_RUN, f"{folder}/first"], caches).seconds}
        for again in ("", " again"):
            for name, command in (("run", _RUN), ("empty", _EMPTY)):
                seconds[name + again] = run_process([*command, f"{folder}/{name}"], caches).seconds
        for name in ("bare_run", "bare_store"):
            bare = [sys.executable, "-P", "-m", f"benchmarks.{name}", f"{folder}/run"]
            seconds[name] = float(run_process(bare, caches).output)
        server = LocalServer(Path(folder, "run/prefect"))
        server.start()
        try:
            server.wait()
            served = caches | {"PREFECT_API_URL": server.api_url}
            seconds["served"] = run_process([*_RUN, f"{folder}/served"], served).seconds
        finally:
            server.stop()
        return seconds | {"steps": _elapsed_in_steps(f"{folder}/served")}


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
