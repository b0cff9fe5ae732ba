"""Workbooks and Parquet files to cells."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from python_calamine import CalamineWorkbook

from creditesg.common.errors import InputError
from creditesg.reading.limits import check_bytes, check_shape
from creditesg.reading.sheet import Sheet, grid

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*)(?<!/)>")
_ERROR = re.compile(rb"<(?:\w+:)?v>(#[^<]{1,30})<")
_ADDRESS = re.compile(rb'\br="([A-Z]+)(\d+)"')
_STYLE = re.compile(rb'\bs="(\d+)"')
_BUILT_IN_PERCENT_FORMATS = ("9", "10")


def workbook_sheets(file: str, content: bytes) -> list[Sheet]:
    with _damage_reported(file, "workbook"):
        marks = _survey_xlsx(file, content) if content.startswith(b"PK") else {}
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = []
        for name in workbook.sheet_names:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for row, column, mark in marks.get(name, ()):
                if row >= len(rows) or column >= len(rows[0]):
                    continue
                if mark != "%":
                    # An error such as #REF! comes as an empty cell, which could pass for zero.
                    rows[row][column] = mark
                elif isinstance(value := rows[row][column], int | float):
                    # 3.58% is held as 0.0358, which a header saying "%" would contradict.
                    rows[row][column] = f"{value * 100:.15g}%"
            columns = [
                pa.array(map(_as_text, column), pa.large_string())
                for column in zip(*rows, strict=True)
            ]
            sheets.append(Sheet(file, name, grid(columns)))
        return sheets


def parquet_sheet(file: str, content: bytes) -> Sheet:
    """The column names are row 1."""
    with _damage_reported(file, "Parquet file"):
        parquet = pq.ParquetFile(pa.BufferReader(content))
        about = parquet.metadata
        check_shape(file, about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        check_bytes(file, sum(group.total_byte_size for group in groups))
        table = parquet.read()
        # pandas stores its index last; a CSV of the same frame has it first.
        by_pandas = table.schema.pandas_metadata or {}
        stored_index = by_pandas.get("index_columns", [])
        types = {
            each.get("field_name"): each["numpy_type"] for each in by_pandas.get("columns", [])
        }
        columns = []
        for name, values in sorted(
            zip(table.column_names, table.columns, strict=True),
            key=lambda column: column[0] not in stored_index,
        ):
            if period := re.fullmatch(r"period\[(.+)\]", str(types.get(name))):
                values = _period_ends(values, period[1])
            header = pa.array(["" if name.startswith("__index") else name], pa.large_string())
            columns.append(pa.chunked_array([header, *pc.cast(values, pa.large_string()).chunks]))
        return Sheet(file, "", grid(columns))


def _period_ends(values: pa.ChunkedArray, frequency: str) -> pa.ChunkedArray:
    """pandas stores a period as a count of months, days or the like from 1970."""
    counts = values.combine_chunks()
    counts = counts.storage if isinstance(counts, pa.ExtensionArray) else counts
    ordinals = counts.fill_null(pd.NaT.value).to_numpy()
    days = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency).asfreq("D", "END")
    return pa.chunked_array([pa.array(days.strftime("%Y-%m-%d"), pa.string(), from_pandas=True)])


@contextmanager
def _damage_reported(file: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # The parsers raise many types, and a panic in calamine is not even an Exception.
    except BaseException as error:
        raise InputError(
            f"{file}: cannot be opened as a {kind} ({str(error)[:100]!r}). It may be damaged, cut "
            "short or protected by a password. Save it again, or as CSV."
        ) from None


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)


def _survey_xlsx(file: str, content: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """Check the limits before anything is loaded, and find the cells that show `%` or an error."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_bytes(file, sum(member.file_size for member in archive.infolist()))
    names = archive.namelist()
    if "xl/workbook.xml" not in names:
        if "xl/workbook.bin" in names or "content.xml" in names:
            return {}
        raise InputError(f"{file}: is a zip archive. Unpack it, and name the table inside.")
    styles = _percent_styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in names else set()
    marks: dict[str, list[tuple[int, int, str]]] = {}
    for name, member in _sheet_members(archive).items():
        height = width = 0
        xml, marks[name] = archive.read(member), []
        for cell in _CELL.finditer(xml):
            if address := _ADDRESS.search(cell[1]):
                row, column = int(address[2]), _number_of_column(address[1])
                height, width = max(height, row), max(width, column)
                if b't="e"' in cell[1]:
                    # The value follows the formula, which has at most 8,192 characters.
                    error = _ERROR.search(xml, cell.end(), cell.end() + 10_000)
                    marks[name].append((row - 1, column - 1, error[1].decode() if error else "#"))
                elif styles and (style := _STYLE.search(cell[1])) and int(style[1]) in styles:
                    marks[name].append((row - 1, column - 1, "%"))
        check_shape(file, height, width)
    return marks


def _number_of_column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    members = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        members[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return members


def _percent_styles(styles_xml: bytes) -> set[int]:
    root = ElementTree.fromstring(styles_xml)
    formats = {*_BUILT_IN_PERCENT_FORMATS} | {
        entry.get("numFmtId")
        for entry in root.iterfind("{*}numFmts/{*}numFmt")
        # A quoted or escaped sign is only decoration: it does not multiply by 100.
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", entry.get("formatCode", ""))
    }
    styles = root.iterfind("{*}cellXfs/{*}xf")
    return {number for number, style in enumerate(styles) if style.get("numFmtId") in formats}
