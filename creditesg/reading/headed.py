"""A table under one row of headings, whose columns are read by the names of their fields."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from creditesg.common.arrays import Dates, Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.common.parameters import parameter
from creditesg.reading.dates import FIRST_OBSERVATION_YEAR, is_date, parse_dates
from creditesg.reading.heading_units import LONGEST_YEARS, RATE_UNITS, unit_of
from creditesg.reading.numbers import Numbers, is_number, parse_numbers
from creditesg.reading.options import DatedOptions, Names
from creditesg.reading.result import as_setting
from creditesg.reading.sheet import Sheet, column_letters, column_numbers, is_missing, quoted


@dataclass(frozen=True, kw_only=True)
class TableOptions(DatedOptions):
    """`unit` and `coupon_unit` are config keys only for the tables that have such figures."""

    columns: dict[str, str] = parameter(
        'Each of these fields is in the column with the given heading, as in { par = "Nennwert" }.',
        default={},
    )
    unused: Names = parameter(
        "The columns with these headings are passed over without a warning.", default=()
    )
    unit: str | None = None
    coupon_unit: str | None = None


@dataclass(frozen=True)
class HeadedTable:
    """Some `rows` of a sheet. What is inferred in reading them goes on `notes`.

    `headings` are by column number, and `columns` gives the number of each field's column.
    """

    sheet: Sheet
    headings: Mapping[int, str]
    columns: Mapping[str, int]
    rows: pd.Index
    options: TableOptions
    notes: list[Note]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def only(self, chosen: pd.Series) -> Self:
        return replace(self, rows=self.rows[chosen.to_numpy()])

    def with_field(self, name: str, column: int) -> Self:
        return replace(self, columns={**self.columns, name: column})

    def heading(self, name: str) -> str:
        return self.headings.get(self.columns[name], "")

    def place(self, name: str) -> str:
        letters = column_letters(self.columns[name])
        return f"{self.sheet.title}, column {letters}: {quoted(self.heading(name))}"

    def cells(self, name: str) -> pd.Series:
        return self.sheet.cells.loc[self.rows, self.columns[name]]

    def text(self, *names: str) -> pd.Series:
        """For each row, the first of these columns that is filled."""
        found = pd.Series(None, index=self.rows, dtype="str")
        for name in filter(self.__contains__, names):
            found = found.fillna(self.cells(name).mask(is_missing))
        # Names that look alike must compare equal, or one issuer would default as two.
        spelled = {each: " ".join(normalize("NFC", each).split()) for each in set(found.dropna())}
        return found.map(spelled).astype("str")

    def numbers(self, name: str, expected: str) -> Numbers:
        if name not in self:
            unmarked = np.zeros(len(self.rows), dtype=bool)
            return Numbers(np.full(len(self.rows), np.nan), unmarked, unmarked)
        numbers = parse_numbers(self.sheet, self.cells(name), expected, self.options.decimal)
        self.notes.extend(numbers.notes)
        return numbers

    def dates(self, name: str, first_year: int = FIRST_OBSERVATION_YEAR) -> Dates:
        dates = parse_dates(self.sheet, self.cells(name), self.options.date_order, first_year)
        self.notes.extend(dates.notes)
        self.refuse(name, np.isnat(dates.values), "a date")
        return dates.values

    def scale(self, name: str) -> float | None:
        """From the unit in the heading, if it states one, to currency, years or decimals."""
        return unit_of(name, self.heading(name)).scale if name in self else None

    def rate_unit(self, name: str) -> str:
        """The unit that the heading of a column of rates states; else empty."""
        return RATE_UNITS[scale] if (scale := self.scale(name)) else ""

    def amounts(self, name: str) -> Floats:
        """In units of currency, whether or not the heading says thousands or millions."""
        if scale := self.scale(name):
            self.infer(f"{quoted(self.heading(name))} is in units of {scale:,.0f}")
        return self.numbers(name, "an amount").values * (scale or 1)

    def years(self, name: str, expected: str) -> Floats:
        if scale := self.scale(name):
            self.infer(f"{quoted(self.heading(name))} is divided by {1 / scale:g} to give years")
        return self.numbers(name, expected).values / (1 / (scale or 1))

    def terms(self, name: str) -> Floats:
        years = self.years(name, "a term")
        inside = (years >= 0) & (years <= LONGEST_YEARS)
        self.refuse(name, ~inside, f"a term of 0 to {LONGEST_YEARS} years")
        return years

    def check_units(self, *names: str) -> None:
        """Stop at a heading whose unit can be neither converted nor ignored."""
        for name in filter(self.__contains__, names):
            heading = self.heading(name)
            if not (unknown := unit_of(name, heading).unknown):
                continue
            if name not in self.options.columns:
                raise InputError(
                    f"{self.place(name)} may state a unit, {quoted(unknown)}, that is not known. "
                    "Give amounts in currency, times in years, prices per 100 and frequencies per "
                    'year, or write the unit as in "(USD millions)" or "(months)". If it changes '
                    f"nothing, set columns to {{ {name} = {as_setting(heading)} }}."
                )
            self.warn(f"{quoted(unknown)} in the header {quoted(heading)} is ignored")

    def without_remarks(self) -> Self:
        """Without totals, repeats of the headings, and rows that hold no figure or date at all."""
        body = self.sheet.cells.loc[self.rows]
        remarks = pd.Series(True, index=body.index)
        totals = ~remarks
        for column in body:
            cells = body[column]
            totals |= cells.str.fullmatch(r"(?i)(grand |sub-?)?totals?:?|sum")
            unsure = remarks & ~is_missing(cells)
            remarks[unsure] = ~is_number(cells[unsure])
        dated = [any(map(is_date, cells)) for cells in body[remarks].itertuples(index=False)]
        remarks[remarks] = ~np.array(dated, dtype=bool)
        headings = [self.headings.get(column, "") for column in column_numbers(body)]
        remarks |= totals | body.eq(headings).all(axis=1)
        if remarks.any():
            self.infer(f"rows {listed(body.index[remarks])} are remarks or totals, and left out")
        if remarks.all():
            raise InputError(
                f"{self.sheet.title}: nothing is under the headings. Check that it is whole."
            )
        # A data frame's index is saved as a first column with no heading; a later one is a split.
        for column in body.columns[1:].difference([*self.headings, *self.columns.values()]):
            cells = body[column][~remarks]
            remedy = "Head the column; if commas have split the numbers, save with semicolons."
            self.sheet.refuse(cells, cells != "", "no value without a heading", remedy)
        return self.only(~remarks)

    def refuse(self, name: str, bad: ArrayLike, expected: str, remedy: str = "") -> None:
        if np.any(bad):
            self.sheet.refuse(self.cells(name), bad, expected, remedy)

    def infer(self, text: str) -> None:
        self.notes.append(inference(f"{self.sheet.title}: {text}."))

    def warn(self, text: str) -> None:
        self.notes.append(warning(f"{self.sheet.title}: {text}."))
