"""CSV and Parquet files as batches of chosen columns, never held whole."""

import codecs
import csv
import io
import math
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.common.threads import in_order
from creditesg.reading.cells import GZIP, PARQUET, XLS, ZIP
from creditesg.reading.sheet import quoted
from creditesg.reading.text import unicode_encoding

# By place in the header, the Arrow type to read a column as.
Columns = Mapping[int, Any]

_SAMPLE_BYTES = 1 << 18
_BATCH_CHARACTERS = 1 << 23
_BATCH_ROWS = 1 << 18
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{4}")
_PACKED = (ZIP, GZIP, XLS, b"%PDF", b"7z\xbc\xaf")


class Passage(NamedTuple):
    """Whole lines of a file, and a row of chosen columns for each, which is null if it is blank.

    In a `regular` one, every line that is not blank has as many cells as the header.
    """

    text: bytes
    table: pa.Table
    regular: bool


@dataclass(frozen=True)
class TextTable:
    """`header` is the last line before the numbers; it is empty where it would not fit them.

    A `plain` file is UTF-8 with line feeds, so it needs no decoding.
    """

    raw: RawFile
    encoding: str
    separator: str
    decimal: str
    lines_above: int
    header: tuple[str, ...]
    width: int
    plain: bool
    on_batch: Callable[[], None] = lambda: None

    @property
    def batch_count(self) -> int:
        """Roughly, as it goes by the file's size."""
        bytes_each = len("00".encode(self.encoding)) - len("0".encode(self.encoding))
        return math.ceil(self.raw.size / bytes_each / _BATCH_CHARACTERS)

    @classmethod
    def sniff(cls, raw: RawFile, start: bytes) -> Self:
        encoding = unicode_encoding(start) or "utf-8-sig"
        lines = re.split(r"\r\n|\r|\n", start.decode(encoding, errors="replace"))[:50]
        for number, line in enumerate(lines):
            # Commas come last, since they may be decimal marks.
            separator = next((mark for mark in "\t;|," if _has_numbers(line, mark)), None)
            if separator is None:
                continue
            cells = _cells(line, separator)
            above = [_cells(text, separator) for text in lines[:number]]
            header = next((row for row in reversed(above) if any(row)), [])
            below = _cells(next(filter(str.strip, lines[number + 1 :]), ""), separator)
            first = number
            if sum(map(bool, header)) < sum(map(bool, cells)) - 1 and _heads_tenors(cells, below):
                header, first = cells, number + 1
            body = "".join(lines[first:])
            decimal = "," if separator != "," and body.count(",") > body.count(".") else "."
            named = tuple(header) if sum(map(bool, header)) > 1 else ()
            plain = encoding == "utf-8-sig" and not re.search(rb"\r[^\n]", start)
            return cls(raw, encoding, separator, decimal, first, named, len(named or cells), plain)
        raise InputError(
            f"{raw.name}: no row of numbers near its start, so it is not a "
            "scenario file. Give a tidy, GOES, ACLI or AIRG file as CSV, or a tidy one as Parquet."
        )

    def batches(self, columns: Columns) -> Iterator[pa.Table]:
        """The columns come in the order asked for."""
        return (passage.table for passage in self.passages(columns))

    def passages(self, columns: Columns) -> Iterator[Passage]:
        types = {str(place): kind for place, kind in columns.items()}
        names = list(map(str, range(self.width)))
        options = {
            "read_options": pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            "parse_options": pyarrow.csv.ParseOptions(
                delimiter=self.separator, ignore_empty_lines=False
            ),
            "convert_options": pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), decimal_point=self.decimal
            ),
        }

        def parsed(text: bytes) -> Passage:
            try:
                return Passage(text, pyarrow.csv.read_csv(pa.py_buffer(text), **options), True)
            except pa.ArrowInvalid:
                return Passage(text, None, False)

        line = self.lines_above + 1
        for passage in in_order(parsed, self._texts(self.lines_above)):
            if not passage.regular:
                passage = passage._replace(table=self._read_slowly(passage.text, line, columns))
            yield passage
            line += len(passage.table)
            self.on_batch()

    def heading(self) -> bytes:
        """The header as it is written, with the end of its line."""
        text = next(self._texts(0)).removeprefix(codecs.BOM_UTF8)
        above = text.splitlines(keepends=True)[: self.lines_above]
        return next(line for line in reversed(above) if any(self._cells_of(line)))

    def _texts(self, skipped: int) -> Iterator[bytes]:
        """Whole lines, in UTF-8."""
        stream: Any = self.raw.open()
        if not self.plain:
            stream = io.TextIOWrapper(stream, self.encoding, errors="replace")
        with stream:
            for _ in range(skipped):
                stream.readline()
            while text := stream.read(_BATCH_CHARACTERS) + stream.readline():
                yield text if self.plain else text.encode()

    def _cells_of(self, line: bytes) -> Sequence[str]:
        return _cells(line.decode("utf-8-sig", "replace"), self.separator)

    def _read_slowly(self, text: bytes, first_line: int, columns: Columns) -> pa.Table:
        """What Arrow refused: either only untidy, or wrong in a cell that this can name."""
        values: dict[int, list[Any]] = {place: [] for place in columns}
        # A row that lacks a cell may have its others in the wrong columns.
        last = max([*columns, *(place for place, name in enumerate(self.header) if name)])
        for line, row in enumerate(text.splitlines(), first_line):
            cells = self._cells_of(row)
            if not any(cells):
                cells = [""] * self.width
            if len(cells) <= last or any(cells[self.width :]):
                raise InputError(
                    f"{self.raw.name}, line {line:,}: has {len(cells)} cells where the table has "
                    f"{self.width}. Complete or remove the line; a file cut short ends this way."
                )
            for place, kind in columns.items():
                cell = cells[place]
                values[place].append(
                    cell if kind == pa.string() else self._number(cell, line, place)
                )
        return pa.table({str(place): pa.array(values[place], columns[place]) for place in columns})

    def _number(self, cell: str, line: int, place: int) -> float | None:
        if cell in ("", "NA", "NaN", "nan"):
            return None
        if _NUMBER.fullmatch(cell) and {",": ".", ".": ","}[self.decimal] not in cell:
            return float(cell.replace(",", "."))
        column = quoted(self.header[place]) if self.header else place + 1
        raise InputError(
            f"{self.raw.name}, line {line:,}, column {column}: expected a number such as "
            f"0{self.decimal}0125, found {quoted(cell)}. Correct the cell and run again."
        )


@dataclass(frozen=True)
class ParquetTable:
    raw: RawFile
    header: tuple[str, ...]
    batch_count: int
    on_batch: Callable[[], None] = lambda: None
    # As `passages` writes it.
    separator, decimal = ",", "."

    @classmethod
    def sniff(cls, raw: RawFile) -> Self:
        with _parquet(raw) as file:
            batch_count = math.ceil(file.metadata.num_rows / _BATCH_ROWS)
            return cls(raw, tuple(file.schema_arrow.names), batch_count)

    def batches(self, columns: Columns) -> Iterator[pa.Table]:
        names = [self.header[place] for place in columns]
        schema = pa.schema(zip(names, columns.values(), strict=True))
        with _parquet(self.raw) as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=names):
                yield pa.Table.from_batches([batch]).select(names).cast(schema)
                self.on_batch()

    def passages(self, columns: Columns) -> Iterator[Passage]:
        """The file as CSV."""
        names = [self.header[place] for place in columns]
        schema = pa.schema(zip(names, columns.values(), strict=True))
        with _parquet(self.raw) as file:
            for batch in file.iter_batches(_BATCH_ROWS):
                table = pa.Table.from_batches([batch])
                yield Passage(_csv(table, header=False), table.select(names).cast(schema), True)
                self.on_batch()

    def heading(self) -> bytes:
        with _parquet(self.raw) as file:
            return _csv(file.schema_arrow.empty_table(), header=True)


ScenarioTable = TextTable | ParquetTable


def _csv(table: pa.Table, *, header: bool) -> bytes:
    sink = io.BytesIO()
    pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(include_header=header))
    return sink.getvalue()


def open_table(raw: RawFile) -> ScenarioTable:
    with raw.open() as stream:
        start = stream.read(_SAMPLE_BYTES)
    if start.startswith(PARQUET):
        return ParquetTable.sniff(raw)
    if start.startswith(_PACKED):
        raise InputError(
            f"{raw.name}: is a workbook, a document or an archive that cannot be read. Save it "
            "as CSV, which may be zipped or gzipped once."
        )
    return TextTable.sniff(raw, start)


@contextmanager
def _parquet(raw: RawFile) -> Iterator[pyarrow.parquet.ParquetFile]:
    with raw.open() as stream, tempfile.TemporaryFile() as copy:
        # Parquet is read from its end, which a stream out of an archive cannot reach.
        if not stream.seekable():
            shutil.copyfileobj(stream, copy)
        source = stream if stream.seekable() else copy
        try:
            yield pyarrow.parquet.ParquetFile(source, pre_buffer=False)
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{raw.name}: cannot be read as a Parquet table of numbers ({error}). "
                "Write the file again."
            ) from None


def _has_numbers(line: str, separator: str) -> bool:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in _cells(line, separator)) > 1


def _heads_tenors(cells: Sequence[str], below: Sequence[str]) -> bool:
    """A header may be mostly numbers, as UST.csv's is, but its keys are words over numbers."""
    pairs = zip(cells, below, strict=False)
    keys = [bool(_WORD.search(key) and _NUMBER.fullmatch(cell)) for key, cell in pairs]
    return any(keys[:1]) or sum(keys) > 1


def _cells(line: str, separator: str) -> Sequence[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]
