"""Reading ten times the rows, and refusing a file past the limit."""

import resource
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.figure import Figure, run_process
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.inputs.series.month_ends import month_ends
from creditesg.inputs.series.reader import read_observations
from creditesg.reading.limits import MAX_BYTES

DAYS = 10_000
# Rows in the smaller file of each format.
SIZES = {"csv": 200_000, "xlsx": 10_000}


def measure() -> list[Figure]:
    figures = []
    with tempfile.TemporaryDirectory() as name:
        for suffix, rows in SIZES.items():
            files = [_simulated(Path(name) / f"{n}.{suffix}", n) for n in (rows, 10 * rows)]
            small, large = map(_in_own_process, files)
            what = f"reading {10 * rows:,} rows of {suffix} against {rows:,}"
            for at, (cost, unit) in enumerate((("time", "s"), ("memory", "MB"))):
                detail = f"{large[at]:,.2f} {unit} against {small[at]:,.2f} {unit}"
                ratio = large[at] / small[at]
                figures.append(Figure(f"{what}: {cost}", ratio, "x", at_most=12, detail=detail))
        refusal = _refusal_seconds(Path(name) / "huge.csv")
    what = "refusing a file past the limit, against reading the smallest above"
    return [*figures, Figure(what, refusal / small[0], "x", at_most=0.1, detail=f"{refusal:.6f} s")]


def _simulated(path: Path, rows: int) -> Path:
    """A long table of daily spreads."""
    count = rows // DAYS
    table = pd.DataFrame(
        {
            "date": np.tile(pd.bdate_range("1980-01-01", periods=DAYS).strftime("%Y-%m-%d"), count),
            "series": np.repeat([f"issuer {number}" for number in range(count)], DAYS),
            "spread (bp)": np.random.default_rng(1).uniform(100, 200, rows).round(2),
        }
    )
    (table.to_csv if path.suffix == ".csv" else table.to_excel)(path, index=False)
    return path


def _in_own_process(path: Path) -> list[float]:
    usage = run_process([sys.executable, "-m", "benchmarks.reading", path])
    return [float(figure) for figure in usage.output.split()]


def _refusal_seconds(path: Path) -> float:
    with path.open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    started = time.perf_counter()
    with suppress(InputError):
        read_observations([RawFile.from_path(path)], "oas")
        raise AssertionError("The file was not refused.")
    return time.perf_counter() - started


def _read(file: RawFile) -> None:
    month_ends(read_observations([file], "oas"), "oas")


if __name__ == "__main__":
    # Imports and first calls are paid for beforehand: they would flatter the ratios.
    _read(RawFile.from_bytes("hy.csv", b"date,hy (bp)\n2021-12-31,300"))
    before, started = psutil.Process().memory_info().rss, time.process_time()
    _read(RawFile.from_path(sys.argv[1]))
    seconds = time.process_time() - started
    status = Path("/proc/self/status")
    # On Linux ru_maxrss also counts the parent as it was at the fork.
    peak = (
        1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
        if status.exists()
        else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    )
    print(seconds, (peak - before) / 1e6)
