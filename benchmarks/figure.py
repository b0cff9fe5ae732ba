"""A measured figure, and the ways of measuring one."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parent.parent
CREDITESG = (sys.executable, "-P", "-m", "creditesg")


@dataclass(frozen=True)
class Figure:
    """`unit` is "x" for a ratio of two measurements in this run, or "GB". `detail` gives both."""

    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.value <= (self.at_most or float("inf"))


@dataclass(frozen=True)
class Usage:
    seconds: float
    gigabytes: float
    output: str


def best_time(
    work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The least of a few times, after one run that compiles and fills the caches."""
    work()
    times = []
    for _ in range(repeats):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


def run_process(
    command: Sequence[object], env: Mapping[str, str] | None = None, codes: Sequence[int] = (0,)
) -> Usage:
    """Wall time, and the peak of resident memory summed over the process and its children."""
    settings = {**os.environ, "PYTHONPATH": str(ROOT), **(env or {})}
    # As in an installation, whose modules are compiled once.
    settings.pop("PYTHONDONTWRITEBYTECODE", None)
    started, peak = time.perf_counter(), 0
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(list(map(str, command)), env=settings, text=True, **pipes) as process:
        while True:
            try:
                output, errors = process.communicate(timeout=0.1)
                break
            except subprocess.TimeoutExpired:
                with suppress(psutil.Error):
                    parent = psutil.Process(process.pid)
                    family = [parent, *parent.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
    if process.returncode not in codes:
        raise RuntimeError(f"{command} exited with {process.returncode}:\n{errors}")
    return Usage(time.perf_counter() - started, peak / 1e9, output)
