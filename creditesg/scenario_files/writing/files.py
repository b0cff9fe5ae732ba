"""Writing a scenario set block by block, so that its files appear whole or not at all."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from creditesg.common.errors import InputError, NoSpace
from creditesg.common.files import replace_file
from creditesg.common.notes import listed
from creditesg.scenario_files.stored_sets import CompleteScenarios
from creditesg.scenario_files.writing.rows import acli_tables, airg_tables, goes_table, tidy_table

Layout = Literal["parquet", "csv", "goes", "acli", "airg"]

_FOLDERS = ("acli", "airg")
_SAMPLE_CELLS = 500_000


def write_scenarios(
    blocks: Iterable[CompleteScenarios],
    layout: Layout,
    out: Path,
    *,
    count: int = 0,
    cumulative: bool = False,
    spreads: bool = False,
    warn: Callable[[str], None],
) -> list[Path]:
    """`out` is a folder for the ACLI and AIRG layouts, else a file. Gives the files written.

    `count`, the number of scenarios to come, lets the export stop early if the disk is too small.
    `spreads` adds them to the GOES layout, which has none of its own.
    """

    def tables(block: CompleteScenarios) -> dict[str, pa.Table]:
        match layout:
            case "acli":
                return acli_tables(block)
            case "airg":
                return airg_tables(block, cumulative=cumulative)
            case "goes":
                return {out.name: goes_table(block, warn, spreads=spreads)}
        return {out.name: tidy_table(block)}

    with drafts(out, layout) as (folder, scratch):
        writers: dict[str, Any] = {}
        numbers: list[int] = []
        with ExitStack() as opened:
            for block in blocks:
                rows = tables(block)
                if not numbers:
                    require_space(folder, _size(rows, layout) * count / len(block.numbers))
                numbers += block.numbers.tolist()
                for name, table in rows.items():
                    if name not in writers:
                        writer = _writer(scratch / name, table.schema, layout)
                        writers[name] = opened.enter_context(writer)
                    writers[name].write_table(table)
        written = [replace_file(scratch / name, folder / name) for name in writers]
        if layout in _FOLDERS and (others := sorted(set(folder.glob("*.csv")) - set(written))):
            names = listed(path.name for path in others)
            warn(f"{folder} also holds {names}, which this export did not write.")
        return written + (_list_numbers(folder, numbers) if layout == "airg" else [])


def write_goes_text(pieces: Iterator[bytes], out: Path, rows: int) -> list[Path]:
    """`pieces` are the header and then whole lines, of which there are to be so many `rows`."""
    with drafts(out, "goes") as (folder, scratch):
        with (scratch / out.name).open("wb") as stream:
            stream.write(next(pieces))
            first = next(pieces)
            require_space(folder, len(first) * rows / first.count(b"\n"))
            stream.writelines(chain([first], pieces))
        return [replace_file(scratch / out.name, out)]


@contextmanager
def drafts(out: Path, layout: Layout) -> Iterator[tuple[Path, Path]]:
    """The folder that is to hold the files, and one inside it in which to write them first."""
    several = layout in _FOLDERS
    if out.exists() and out.is_dir() != several:
        needed, found = ("folder", "file") if several else ("file", "folder")
        raise InputError(f"{out} is a {found}, and {layout} is written to a {needed}. Name one.")
    folder = out if several else out.parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(
            prefix=".unfinished-", dir=folder, ignore_cleanup_errors=True
        ) as scratch:
            yield folder, Path(scratch)
    except OSError as error:
        raise InputError(
            f"{out}: cannot be written ({error.strerror or error}). "
            "Choose another place, or make room."
        ) from None


def _size(tables: Mapping[str, pa.Table], layout: Layout) -> float:
    """The bytes that the tables take when written, going by their first rows."""
    size = 0.0
    for table in tables.values():
        sample, sink = table.slice(0, _SAMPLE_CELLS // table.num_columns), pa.MockOutputStream()
        with _writer(sink, table.schema, layout) as writer:
            writer.write_table(sample)
        size += sink.size() * len(table) / len(sample)
    return size


def require_space(
    folder: Path, size: float, smaller: str = "fewer scenarios with --subset"
) -> None:
    if size > (free := shutil.disk_usage(folder).free):
        raise NoSpace(
            f"This export needs about {size / 1e6:,.0f} MB in {folder.resolve()}, which has "
            f"{free / 1e6:,.0f} MB free. Make room, choose another --out, or write {smaller}."
        )


def _list_numbers(folder: Path, numbers: list[int]) -> list[Path]:
    """AIRG rows carry no scenario number, so any but 1, 2, 3... are listed beside them."""
    path = folder / "SCENARIO_NUMBERS.txt"
    if numbers == list(range(1, len(numbers) + 1)):
        path.unlink(missing_ok=True)
        return []
    path.write_text("".join(f"{number}\n" for number in numbers), encoding="utf-8")
    return [path]


def _writer(sink: Path | pa.NativeFile, schema: pa.Schema, layout: Layout) -> Any:
    if layout == "parquet":
        return pyarrow.parquet.ParquetWriter(sink, schema, use_dictionary=["fund"])
    # Only the ACLI layout quotes its header. Fund names are identifiers, which need no quotes.
    options = pyarrow.csv.WriteOptions(
        include_header=layout != "airg",
        quoting_style="none",
        quoting_header="needed" if layout == "acli" else "none",
    )
    return pyarrow.csv.CSVWriter(sink, schema, write_options=options)
