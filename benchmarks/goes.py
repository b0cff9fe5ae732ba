"""A simulated file of the NAIC's size, from zip to exported spreads, and `check` on it.

GOES_SCENARIOS sets a smaller size than 10,000. GOES_FOLDER keeps the zip there for the next time.
The full size needs 20 GB of disk.
"""

import os
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path
from unittest import mock

import numba
import numpy as np
from isal import isal_zlib

from benchmarks.figure import CREDITESG, Figure, run_process
from creditesg.common.threads import in_order
from creditesg.funds.goes_example import DECIMALS, simulated_goes

MONTHS, _AT_ONCE = 1200, 25
_BARE_PASS = """
import sys, zipfile, pyarrow.csv
with zipfile.ZipFile(sys.argv[1]) as archive, archive.open(archive.namelist()[0]) as text:
    print(sum(batch.num_rows for batch in pyarrow.csv.open_csv(text)))
"""


@numba.njit(nogil=True)
def _as_text(columns: np.ndarray) -> np.ndarray:
    """Two keys and then values under 10 to six places, ten times as fast as Arrow writes them."""
    text, end = np.empty(columns.size * (DECIMALS + 4), np.uint8), 0
    for row in range(columns.shape[1]):
        for place in range(len(columns)):
            number = round(columns[place, row] * (1 if place < 2 else 10**DECIMALS))
            if number < 0:
                text[end], end, number = ord("-"), end + 1, -number
            width = DECIMALS + 2 if place >= 2 else len(str(number))
            for at in range(width - 1, -1, -1):
                if place >= 2 and at == 1:
                    text[end + at] = ord(".")
                else:
                    text[end + at], number = ord("0") + number % 10, number // 10
            text[end + width] = ord(",")
            end += width + 1
        text[end - 1] = ord("\n")
    return text[:end]


def write_zip(path: Path, count: int) -> None:
    def text(first: int) -> np.ndarray:
        columns = simulated_goes(range(first, min(first + _AT_ONCE, count)), MONTHS)
        return _as_text(np.stack([values.ravel() for values in columns.values()]))

    draft = path.with_suffix(".part")
    with (
        mock.patch.multiple(zipfile, zlib=isal_zlib, crc32=isal_zlib.crc32),
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as archive,
        archive.open("simulated_goes.csv", "w", force_zip64=True) as member,
    ):
        member.write(f"{','.join(simulated_goes(range(1), 1))}\n".encode())
        for piece in in_order(text, range(0, count, _AT_ONCE)):
            member.write(piece.data)
    draft.replace(path)


def measure() -> list[Figure]:
    count = int(os.environ.get("GOES_SCENARIOS", 10_000))
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(os.environ.get("GOES_FOLDER", scratch), f"simulated_goes_{count}.zip")
        if not file.exists():
            write_zip(file, count)
        workspace, out = Path(scratch, "workspace"), Path(scratch, "out.csv")
        settings = {"CREDITESG_WORKSPACE": str(workspace)}
        config = [
            f"--set=market.supplied.files='{file}'",
            "--set=market.supplied.credit=implied",
            f"--set=simulation.scenarios={count}",
            f"--set=simulation.months={MONTHS}",
        ]
        run = run_process([*CREDITESG, "run", *config], settings)
        export = run_process([*CREDITESG, "export", "--format=goes", "--out", out], settings)
        zipped, written = file.stat().st_size / 1e9, out.stat().st_size / 1e9
        stored = sum(path.stat().st_size for path in workspace.rglob("*") if path.is_file()) / 1e9
        out.unlink()
        shutil.rmtree(workspace)
        bare = run_process([sys.executable, "-c", _BARE_PASS, file])
        # The file's funds are not calibrated to the criteria, so it may be rejected.
        check = run_process([*CREDITESG, "check", file], settings, codes=(0, 1))
    size = f"{count:,} GOES scenarios of {MONTHS:,} months"
    return [
        Figure(
            f"{size}, zip to exported spreads: peak memory",
            max(run.gigabytes, export.gigabytes),
            "GB",
            at_most=2,
            detail=f"run {run.gigabytes:.2f} GB in {run.seconds:.0f} s; export "
            f"{export.gigabytes:.2f} GB in {export.seconds:.0f} s, for {written:.1f} GB of CSV",
        ),
        Figure(
            f"{size}: the workspace over the zip",
            stored / zipped,
            "x",
            at_most=1.5,
            detail=f"{stored:.2f} GB against {zipped:.2f} GB",
        ),
        Figure(
            f"{size}: `check` over one bare Arrow pass",
            check.seconds / bare.seconds,
            "x",
            at_most=1.5,
            detail=f"{check.seconds:.0f} s to {bare.seconds:.0f} s, in {check.gigabytes:.2f} GB",
        ),
    ]
