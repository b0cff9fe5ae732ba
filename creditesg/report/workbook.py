"""The Excel workbook: a sheet for each table, in which text is never a formula or a link.

Whatever does not fit Excel's limits is announced. Each table's CSV file has the whole of it.
"""

import io
import math
import re
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

import pandas as pd
import xlsxwriter

_MOST_ROWS = 1_048_575
_MOST_COLUMNS = 16_384
_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
# Excel keeps 15 digits, and its calendar is wrong before this day.
_LARGEST_WHOLE_NUMBER = 10**15
_FIRST_DAY = datetime(1900, 3, 1)
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\']")


def workbook(
    sheets: Mapping[str, pd.DataFrame], warn: Callable[[str], None] = lambda text: None
) -> bytes:
    """`warn` hears of each sheet that is renamed or left empty, and each column with cut text."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        # A fixed date, so that the same tables give the same bytes.
        book.set_properties({"created": datetime(2000, 1, 1)})
        bold = book.add_format({"bold": True, "bottom": 1})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        # Excel keeps this name for a sheet of its own.
        taken = {"history"}
        for name, frame in sheets.items():
            sheet = book.add_worksheet(_sheet_name(name, taken))
            taken.add(sheet.name.lower())
            if sheet.name != name:
                warn(f'workbook.xlsx: Excel cannot name a sheet "{name}", so it is "{sheet.name}".')
            sheet.freeze_panes(1, 0)
            if excess := _excess(frame):
                sheet.write_string(0, 0, f"{excess} are too many: see {name}.csv.")
                warn(f'workbook.xlsx, sheet "{sheet.name}": {excess} do not fit. See {name}.csv.')
                continue
            for number, (title, column) in enumerate(frame.items()):
                if cut := _write_column(sheet, number, str(title), column, name, bold, day):
                    warn(
                        f'workbook.xlsx, sheet "{sheet.name}", column "{str(title)[:80]}": the '
                        f"text in {cut} of its cells is cut at Excel's limit of {_LONGEST_TEXT:,} "
                        f"characters. {name}.csv has all of it."
                    )
    return stream.getvalue()


def _sheet_name(name: str, taken: set[str]) -> str:
    plain = _NOT_IN_A_NAME.sub("_", name)
    chosen, count = _first(plain, _LONGEST_NAME), 1
    while chosen.lower() in taken:
        count += 1
        chosen = _first(plain, _LONGEST_NAME - len(f"~{count}")) + f"~{count}"
    return chosen


def _excess(frame: pd.DataFrame) -> str:
    rows, columns = frame.shape
    if rows > _MOST_ROWS:
        return f"{rows:,} rows"
    return f"{columns:,} columns" if columns > _MOST_COLUMNS else ""


def _write_column(
    sheet: Any, number: int, title: str, column: pd.Series, table: str, bold: Any, day: Any
) -> int:
    """Gives the number of cells whose text was cut."""
    kind, cut = column.dtype.kind, 0
    longest = 12 if kind in "fiubM" else max(map(len, column.dropna()), default=0)
    sheet.set_column(number, number, min(max(longest, len(title)) + 2, 80))
    values = column.reset_index(drop=True).dropna()
    cells: list[tuple[int, Any]] = [(0, title), *zip(values.index + 1, values, strict=True)]
    for row, value in cells:
        if row and kind == "M" and value >= _FIRST_DAY:
            fault = sheet.write_datetime(row, number, value.to_pydatetime(), day)
        elif row and kind == "b":
            fault = sheet.write_boolean(row, number, value)
        elif row and kind in "fiu" and _is_excel_number(value, kind):
            fault = sheet.write_number(row, number, value)
        else:
            whole = _literal(str(value))
            text = _fitted(whole, table)
            cut += text != whole
            fault = sheet.write_string(row, number, text, None if row else bold)
        # XlsxWriter drops or cuts what does not fit, and says so only in what it returns.
        if fault:
            raise ValueError(f"Row {row + 1} of {table}'s {title} did not fit the workbook.")
    return cut


def _is_excel_number(value: float, kind: str) -> bool:
    return math.isfinite(value) if kind == "f" else abs(value) < _LARGEST_WHOLE_NUMBER


def _fitted(text: str, table: str) -> str:
    if _first(text, _LONGEST_TEXT) == text:
        return text
    # The notice comes first, since nobody scrolls to the end of such a cell.
    return _first(f"[Cut to fit: {table}.csv has the whole text.] {text}", _LONGEST_TEXT)


def _first(text: str, length: int) -> str:
    """Excel counts in UTF-16, where some characters take two places."""
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore")


def _literal(text: str) -> str:
    # XlsxWriter copies text of this shape into the file as XML, taking it for rich text.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
