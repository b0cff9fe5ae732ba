"""Cells to numbers. The decimal mark is decided for a whole column, never cell by cell."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from creditesg.common.arrays import Floats, Integers
from creditesg.common.notes import Note, inference
from creditesg.reading.sheet import ROWS_TO_JUDGE_NUMBERS, Sheet, column_number, is_missing

_SPACES = " \u00a0\u2009\u202f'\u2019"
# Digits are spelled out, as \d would also match those of other scripts.
_D = "[0-9]"
_EXPONENT = f"([eE][-+]?{_D}+)?"
_PLAIN = rf"-?({_D}+\.?{_D}*|\.{_D}+){_EXPONENT}"
_PATTERNS = {
    mark: rf"[-+]?(({_D}+|[1-9]{_D}{{0,2}}([{other}{_SPACES}]{_D}{{3}})+)({fraction})?"
    rf"|[{mark}]{_D}+){_EXPONENT}"
    for mark, other, fraction in ((".", ",", rf"\.{_D}*"), (",", ".", f",{_D}+"))
}
_PERCENT = "[ \u00a0\u202f]*%$"
_BASIS_POINTS = "(?i)[ \u00a0]*bps?$"
_FRACTION = re.compile(rf"(?:({_D}{{1,3}})[ -]+)?({_D}{{1,3}})/(2|4|8|16|32|64|128|256) ?%?")
_TICKS = re.compile(rf"({_D}{{1,3}})[-:]([0-2]{_D}|3[01])(?:(\+)|([0-7])| ({_D}/{_D}))?")
_ONE_SIGN_FRACTION = re.compile("[\u00bc-\u00be\u215b-\u215e]")


@dataclass(frozen=True)
class Numbers:
    """`values` are as written, so 3.5 for `3.5%`, and NaN where missing.

    `percent` and `basis_points` say which cells carried that unit.
    """

    values: Floats
    percent: NDArray[np.bool_]
    basis_points: NDArray[np.bool_]
    notes: tuple[Note, ...] = ()

    def take(self, positions: Integers) -> "Numbers":
        return Numbers(
            self.values[positions], self.percent[positions], self.basis_points[positions]
        )


def is_number(cells: pd.Series) -> pd.Series:
    """Which cells could be numbers, with either decimal mark."""
    return _bare(cells).str.fullmatch(f"{_PATTERNS['.']}|{_PATTERNS[',']}")


def parse_numbers(
    sheet: Sheet, cells: pd.Series, expected: str = "a number", decimal: str | None = None
) -> Numbers:
    """Read part of a column of `sheet.cells`. A cell must be a number or missing."""
    present = ~is_missing(cells)
    text = cells[present]
    bare, mark = text, decimal or "."
    percent, basis_points = np.zeros((2, len(cells)), dtype=bool)
    if mark == "," or sheet.may_have_decimal_commas or not text.str.fullmatch(_PLAIN).all():
        bare = _bare(text)
        mark = decimal or _decimal_mark(sheet, bare)
        sheet.refuse(bare, ~bare.str.fullmatch(_PATTERNS[mark]), expected)
        bare = bare.str.replace(f"^\\+|[{_SPACES}{',' if mark == '.' else '.'}]", "", regex=True)
        bare = bare.str.replace(",", ".")
        percent = cells.str.contains("%").to_numpy()
        basis_points = cells.str.contains("bp", case=False).to_numpy()
    values = np.full(len(cells), np.nan)
    values[present] = np.asarray(pc.cast(pa.array(bare), pa.float64()))
    sheet.refuse(cells, np.abs(values) > 1e100, expected)
    inferred = mark == "," and not decimal
    notes = (inference(f"{sheet.title}: numbers have a decimal comma."),) if inferred else ()
    return Numbers(values, percent, basis_points, notes)


def fraction(text: str, ticks: bool = False) -> float:
    """A bond market's fraction, such as `4 1/2`, or NaN if the text is none.

    With `ticks`, also a price in 32nds. `99-16` is 99.5; a `+` adds half a 32nd, and a third
    digit that many eighths of one.
    """
    text = _ONE_SIGN_FRACTION.sub(lambda sign: " " + sign[0], text)
    text = " ".join(unicodedata.normalize("NFKC", text).replace("\u2044", "/").split())
    if (match := _FRACTION.fullmatch(text)) and int(match[2]) < int(match[3]):
        return int(match[1] or 0) + int(match[2]) / int(match[3])
    if ticks and (match := _TICKS.fullmatch(text)):
        whole, count, half, eighths, rest = match.groups()
        part = 0.5 if half else fraction(rest) if rest else int(eighths or 0) / 8
        return int(whole) + (int(count) + part) / 32
    return math.nan


def numbers_at(
    sheet: Sheet, rows: Integers, columns: Integers, expected: str, decimal: str | None
) -> Numbers:
    """Read cells from all over a sheet, in the shape of `rows`. Row 0 stands for no cell."""
    values = np.full(rows.shape, np.nan)
    percent, basis_points = np.zeros((2, *rows.shape), dtype=bool)
    notes: list[Note] = []
    for column in np.unique(columns[rows > 0]):
        here = (columns == column) & (rows > 0)
        part = parse_numbers(sheet, sheet.cells[column].loc[rows[here]], expected, decimal)
        values[here], percent[here], basis_points[here] = (
            part.values,
            part.percent,
            part.basis_points,
        )
        notes += part.notes
    return Numbers(values, percent, basis_points, tuple(dict.fromkeys(notes)))


def _bare(cells: pd.Series) -> pd.Series:
    """Without units, currency signs, Excel's text marks, and a ledger's ways with a minus."""
    return (
        cells.str.replace('^\'|^="|"$|[$\u20ac\u00a3] ?| [\u20ac\u00a3]$', "", regex=True)
        .str.replace(_PERCENT, "", regex=True)
        .str.replace(_BASIS_POINTS, "", regex=True)
        .str.replace("^[\u2212\u2013]", "-", regex=True)
        .str.replace(r"^\(([\d.,]+)%?\)$", r"-\1", regex=True)
        .str.replace(r"^([\d.,]+)-$", r"-\1", regex=True)
    )


def _votes(bare: pd.Series) -> tuple[int, int]:
    """How many cells can be read only with a decimal point, and only with a decimal comma."""
    point, comma = (bare.str.fullmatch(_PATTERNS[mark]) for mark in ".,")
    return int((point & ~comma).sum()), int((comma & ~point).sum())


def _decimal_mark(sheet: Sheet, bare: pd.Series) -> str:
    points, commas = _votes(bare)
    if points or commas:
        return "." if points >= commas else ","
    # What is left is whole numbers, and the likes of 1,234 and 1.234.
    doubtful = bare.str.fullmatch(_PATTERNS["."]) & bare.str.contains("[.,]")
    if not doubtful.any():
        return "."
    sample = sheet.cells.head(ROWS_TO_JUDGE_NUMBERS)
    points, commas = _votes(_bare(pd.concat([sample[column] for column in sample])))
    if bool(points) != bool(commas):
        return "." if points else ","
    if sheet.separator != ";" and points >= commas and not bare.str.contains(",").any():
        return "."
    raise sheet.unexpected(
        int(doubtful.index[doubtful][0]),
        column_number(bare),
        "a number whose decimal mark is clear",
        'Set decimal to "." or ",".',
    )
