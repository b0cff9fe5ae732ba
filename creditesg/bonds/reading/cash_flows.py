"""A schedule of liability payments, by date or by term."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from creditesg.common.arrays import Dates, Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.raw_file import RawFile
from creditesg.reading.cells import read_sheets
from creditesg.reading.column_uses import column_uses
from creditesg.reading.dates import is_date
from creditesg.reading.fields import Field, are_dates, are_numbers
from creditesg.reading.headed import HeadedTable, TableOptions
from creditesg.reading.header import TableKind, find_table, is_dismissed
from creditesg.reading.heading_units import LONGEST_YEARS
from creditesg.reading.numbers import is_number
from creditesg.reading.result import Reading
from creditesg.reading.sheet import Sheet, quoted
from creditesg.reading.unused import account_for

_DATE = r"(pay(ment)? ?|due ?|cash ?flow ?)?dates?|due"
_TERM = r"(\w+ )?(term|time|t|tenor|maturity|years?|quarters?|months?)( (in )?(years|months))?"
_AMOUNT = r"(?!.*(date|year$)).*(amount|cash ?flow|payment|benefit|liabilit|cf|total).*"
_FIELDS = {
    "time": Field([_DATE, _TERM], lambda cells: are_numbers(cells) or are_dates(cells)),
    "amount": Field(["amount", _AMOUNT], are_numbers, adds_up=True),
}
# Two-digit years may lie this far back, for a schedule that began before the valuation.
_YEARS_PAST = 10


def _are_headings(headings: Mapping[int, str]) -> bool:
    # A title block may say "Date, 2021-12-31" above the table.
    return len(headings) > 1 and not any(heading[0].isdigit() for heading in headings.values())


_SCHEDULE = TableKind(_FIELDS, required=[["time"]], suits=_are_headings)


def read_cash_flows(
    files: Sequence[RawFile], as_of: date, options: TableOptions | None = None
) -> Reading:
    """`payment` (from 1), `date`, `term` in years and `amount`; `date` or `term` is blank.

    The payments of several files add up. Amounts are in currency, as a bond list's are.
    """
    if not files:
        return Reading(pd.DataFrame(), pd.DataFrame())
    parts = [_read_file(file, as_of, options or TableOptions()) for file in files]
    table = pd.concat([part.table for part in parts], ignore_index=True)
    if table["date"].notna().any() and table["term"].notna().any():
        raise InputError(
            f"{listed(file.name for file in files)}: some give dates and some terms. Use one kind."
        )
    cells = pd.concat([part.cells for part in parts], ignore_index=True)
    for frame in (table, cells):
        frame.insert(0, "payment", np.arange(1, len(table) + 1))
    notes = tuple(note for part in parts for note in part.notes)
    columns = pd.concat([part.columns for part in parts], ignore_index=True)
    return Reading(table, cells, notes, columns)


def _read_file(file: RawFile, as_of: date, options: TableOptions) -> Reading:
    sheets = read_sheets(file, options)
    table = _without_headings(sheets, options) or find_table(file, _SCHEDULE, options, sheets)
    table = _with_amount(table.without_remarks())
    numbers = table.numbers("amount", "an amount")
    unusable = np.isnan(numbers.values) | numbers.percent | numbers.basis_points
    table.refuse("amount", unusable, "an amount", "Write 0 where nothing is paid.")
    table.check_units("amount")
    payments = _times(table, as_of).assign(amount=table.amounts("amount"))
    if (past := payments["date"] <= pd.Timestamp(as_of)).any():
        table.warn(
            f"the payments of rows {listed(table.rows[past])} fall on or before {as_of}, and are "
            "in no value at that date"
        )
    columns = column_uses([account_for(table, _SCHEDULE)])
    cells = table.sheet.locate(table.rows, table.columns["amount"])
    return Reading(payments, cells, tuple(table.notes), columns)


def _without_headings(sheets: Sequence[Sheet], options: TableOptions) -> HeadedTable | None:
    """Two columns of figures with no headings, of which the first rises as times do."""
    sheet, cells = sheets[0], sheets[0].cells
    if len(sheets) > 1 or cells.shape[1] != 2:
        return None
    first, second = map(int, cells.columns)
    figures = is_number(cells[second])
    times = cells.loc[figures, first]
    numbered = is_number(times).all()
    if not figures.any() or (cells.loc[: figures.idxmax(), second].iloc[:-1] != "").any():
        return None
    if not numbered and not all(map(is_date, times.head(20))):
        return None
    rows = cells.loc[figures.idxmax() :].index
    columns = {"time": first, "amount": second}
    table = HeadedTable(sheet, {}, columns, rows, options, list(sheet.notes))
    if numbered:
        paid = table.only(figures[rows])
        steps = np.diff(paid.numbers("time", "a term").values)
        remedy = 'Head the columns "term" or "date", and "amount".'
        paid.refuse("time", np.append(False, steps <= 0), "a later time", remedy)
    table.warn("has no headings, so its columns are taken for the time and the amount")
    return table


def _with_amount(table: HeadedTable) -> HeadedTable:
    """A lone column beside the times holds the amounts, whatever it is called."""
    if "amount" in table:
        return table
    others = {at: text for at, text in table.headings.items() if at != table.columns["time"]}
    kept = [at for at, text in others.items() if not is_dismissed(text, table.options)]
    if len(kept) != 1:
        raise InputError(
            f"{table.sheet.title}: none of the columns {listed(map(quoted, others.values()))} is "
            f"known to hold the amount. If one does, {_SCHEDULE.remedy('amount', 'its heading')}."
        )
    table.warn(
        f"{quoted(others[kept[0]])} is taken for the amount, as the only column that could be"
    )
    return table.with_field("amount", kept[0])


def _times(table: HeadedTable, as_of: date) -> pd.DataFrame:
    dates = None
    if is_number(table.cells("time")).mean() >= 0.5:
        values = table.numbers("time", "a term or a date").values
        middle = np.nanmedian(values)
        if middle < 1900:
            table.check_units("time")
            table.infer(f"terms are years from {as_of}")
            return pd.DataFrame({"date": np.datetime64("NaT", "ms"), "term": table.terms("time")})
        if middle <= 2300:
            dates = _mid_years(table, values)
    if dates is None:
        dates = table.dates("time", as_of.year - _YEARS_PAST)
    far = dates.astype("datetime64[Y]").astype(int) + 1970 > as_of.year + LONGEST_YEARS
    table.refuse("time", far, f"a date within {LONGEST_YEARS} years")
    return pd.DataFrame({"date": dates, "term": np.nan})


def _mid_years(table: HeadedTable, years: Floats) -> Dates:
    """A year's payments are spread over it, so that their mean date is its middle."""
    remedy = "Give each payment's date, such as 2030-06-30, or its term in years."
    odd = ~((years >= 1900) & (years <= 2300) & (years % 1 == 0)) | pd.Series(years).duplicated()
    table.refuse("time", odd, "a calendar year of its own", remedy)
    table.warn(
        "the times are calendar years, so each payment is dated 30 June. If they fall on another "
        "day, give their dates"
    )
    return np.array([f"{year:.0f}-06-30" for year in years], dtype="datetime64[ms]")
