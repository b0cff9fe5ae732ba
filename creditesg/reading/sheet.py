"""A grid of text that remembers where each cell was."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from creditesg.common.errors import InputError
from creditesg.common.notes import Note

# Where a value came from, as `Sheet.locate` gives it.
PLACE = ["file", "sheet", "row", "column"]
ROWS_TO_JUDGE_NUMBERS = 2000

_MISSING = (
    *("", ".", "..", "-", "--", "\u2013", "\u2014", "NA", "N/A", "N.A.", "ND", "NAN", "NULL"),
    *("NONE", "#N/A", "#N/A N/A", "#NA", "<NA>"),
)
_PADDING = " \t\r\n\x0b\x0c\x1a\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook, or the whole of any other file, whose `name` is then empty.

    `cells` holds trimmed text, "" where empty. Its index and its column labels are the row and
    column numbers, from 1; empty rows and columns are left out. A workbook's numbers are written
    with a decimal point, and its dates as ISO. `separator` is empty unless the file is text.
    `workbook` names all of the file's sheets that hold anything, whether or not they were chosen.
    """

    file: str
    name: str
    cells: pd.DataFrame
    separator: str = ""
    notes: tuple[Note, ...] = ()
    workbook: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return f'{self.file}, sheet "{self.name}"' if self.name else self.file

    @cached_property
    def may_have_decimal_commas(self) -> bool:
        """Whether 250.000 could be a quarter of a million, as it could not in a workbook."""
        if self.separator in ("", ";"):
            return bool(self.separator)
        top = self.cells.head(ROWS_TO_JUDGE_NUMBERS)
        return any(top[column].str.contains("[0-9],[0-9]").any() for column in top)

    def text(self, row: int, column: int) -> str:
        return str(self.cells.at[row, column])

    def row(self, number: int) -> dict[int, str]:
        """A row's texts by column number."""
        return row_texts(self.cells, number)

    def first_rows(self, count: int) -> Iterator[tuple[int, dict[int, str]]]:
        """The number and texts of each row near the top, where headings are looked for."""
        return ((number, self.row(number)) for number in self.cells.index[:count].tolist())

    def place(self, row: int, column: int) -> str:
        return f"{self.title}, cell {column_letters(column)}{row}"

    def unexpected(self, row: int, column: int, expected: str, remedy: str = "") -> InputError:
        found = self.text(row, column)
        return InputError(
            f"{self.place(row, column)}: expected {expected}, found "
            f"{quoted(found) if found else 'nothing'}. "
            f"{remedy or 'Correct the cell and run again.'}"
        )

    def refuse(self, cells: pd.Series, bad: ArrayLike, expected: str, remedy: str = "") -> None:
        """Stop at the first `bad` one of `cells`, which are part of a column."""
        if np.any(bad):
            row = cells.index[int(np.argmax(bad))]
            raise self.unexpected(row, column_number(cells), expected, remedy)

    def locate(self, rows: ArrayLike, columns: ArrayLike) -> pd.DataFrame:
        """`file, sheet, row, column` for each cell. Either argument may be a single number."""
        row, column = np.broadcast_arrays(np.atleast_1d(rows), columns)
        codes, distinct = pd.factorize(column)
        letters = pd.array([column_letters(number) for number in distinct], dtype="str")
        return pd.DataFrame(
            {
                "file": self.file,
                "sheet": self.name,
                "row": row.astype("int64"),
                "column": letters.take(codes),
            }
        )


def column_numbers(cells: pd.DataFrame) -> list[int]:
    """The labels of part of a sheet's cells, which pandas' stubs take for text."""
    return cast(list[int], cells.columns.tolist())


def column_number(cells: pd.Series) -> int:
    return cast(int, cells.name)


def row_texts(cells: pd.DataFrame, row: int) -> dict[int, str]:
    return cast(dict[int, str], cells.loc[row].to_dict())


def place_of(cell: pd.Series) -> str:
    sheet = f', sheet "{cell["sheet"]}"' if cell["sheet"] else ""
    return f"{cell['file']}{sheet}, cell {cell['column']}{cell['row']}"


def column_letters(number: int) -> str:
    """1 is A and 27 is AA."""
    letters = ""
    while number > 0:
        number, remainder = divmod(number - 1, 26)
        letters = chr(ord("A") + remainder) + letters
    return letters


def quoted(text: str) -> str:
    """A cell's text for a message: short, and with nothing in it that a terminal would obey."""
    shown = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text[:60])
    return f'"{shown}..."' if len(text) > 60 else f'"{shown}"'


def is_missing(cells: pd.Series) -> pd.Series:
    """Which cells are empty or hold a mark for no value, such as `.` or `#N/A`."""
    return cells.str.upper().isin(_MISSING)


def grid(columns: Sequence[pa.Array | pa.ChunkedArray]) -> pd.DataFrame:
    """A sheet's `cells`, from text columns of equal length that start at cell A1."""
    trimmed = {}
    filled = np.zeros(len(columns[0]) if columns else 0, dtype=bool)
    for number, column in enumerate(columns, start=1):
        text = pc.utf8_trim(pc.fill_null(column, ""), _PADDING)
        used = np.asarray(pc.not_equal(text, ""))
        if used.any():
            trimmed[number] = pd.array(text, dtype="str")
            filled |= used
    cells = pd.DataFrame(trimmed, index=pd.RangeIndex(1, len(filled) + 1))
    return cells if filled.all() else cells[filled]
