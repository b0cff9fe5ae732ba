"""Writing one long table block by block, so that its file appears whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from creditesg.common.errors import InputError, NoSpace
from creditesg.report.csv_text import write_csv


def write_long_table(blocks: Iterable[pa.Table], out: Path, *, rows: int, as_csv: bool) -> None:
    """`rows`, the number to come, lets the export stop early if the disk is too small."""
    if out.is_dir():
        raise InputError(f"{out} is a folder, and this format is written to a file. Name one.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=out.parent) as scratch:
            draft, rest = Path(scratch, out.name), iter(blocks)
            first = next(rest)
            _write(iter([first]), draft, as_csv=as_csv)
            if rows > len(first):
                _require_space(out.parent, draft.stat().st_size * rows / len(first))
                _write(chain([first], rest), draft, as_csv=as_csv)
            draft.replace(out)
    except OSError as error:
        raise InputError(
            f"{out}: cannot be written ({error.strerror or error}). "
            "Choose another place, or make room."
        ) from None


def _write(blocks: Iterator[pa.Table], path: Path, *, as_csv: bool) -> None:
    with path.open("wb") as stream:
        if as_csv:
            write_csv(blocks, stream)
            return
        first = next(blocks)
        keys = first.column_names[:-1]
        with pyarrow.parquet.ParquetWriter(stream, first.schema, use_dictionary=keys) as writer:
            for block in chain([first], blocks):
                writer.write_table(block)


def _require_space(folder: Path, size: float) -> None:
    if size > (free := shutil.disk_usage(folder).free):
        raise NoSpace(
            f"This export needs about {size / 1e6:,.0f} MB in {folder.resolve()}, which has "
            f"{free / 1e6:,.0f} MB free. Make room, choose another --out, or write less with "
            "--months, --maturities or --subset."
        )
