"""Writing one long table block by block, so that its file appears whole or not at all."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from creditesg.common.files import replace_file
from creditesg.report.csv_text import write_csv
from creditesg.scenario_files.writing.files import drafts, require_space


def write_long_table(blocks: Iterable[pa.Table], out: Path, *, rows: int, as_csv: bool) -> None:
    """`rows`, the number to come, lets the export stop early if the disk is too small."""
    with drafts(out, "csv" if as_csv else "parquet") as (folder, scratch):
        draft, rest = scratch / out.name, iter(blocks)
        first = next(rest)
        _write(iter([first]), draft, as_csv=as_csv)
        if rows > len(first):
            size = draft.stat().st_size * rows / len(first)
            require_space(folder, size, "less with --months, --maturities or --subset")
            _write(chain([first], rest), draft, as_csv=as_csv)
        replace_file(draft, out)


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
