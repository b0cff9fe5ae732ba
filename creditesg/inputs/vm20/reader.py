"""The NAIC's VM-20 tables of spreads and default costs, by rating and weighted average life."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.common.parameters import parameter
from creditesg.common.ratings import VM20_RATINGS, is_investment_grade, rank
from creditesg.common.raw_file import RawFile
from creditesg.inputs.vm20.layout import LifeTable, life_tables
from creditesg.reading import units
from creditesg.reading.cells import read_sheets
from creditesg.reading.column_uses import SheetUse, column_uses, rival_columns
from creditesg.reading.dates import date_in
from creditesg.reading.headings import stated_unit, words
from creditesg.reading.numbers import Numbers, numbers_at
from creditesg.reading.options import FileOptions, RateUnit
from creditesg.reading.result import Reading
from creditesg.reading.sheet import PLACE, Sheet, place_of, quoted


@dataclass(frozen=True, kw_only=True)
class Vm20Options(FileOptions):
    unit: RateUnit | None = parameter(
        "The figures are in this unit; by default their title or their size says.", default=None
    )


@dataclass(frozen=True, kw_only=True)
class Vm20Reading(Reading):
    """`dates` is `title, date`, for each table that was used and gives its date."""

    dates: pd.DataFrame


@dataclass(frozen=True)
class Kind:
    """`input` is its key under `[inputs]`. A table is `stale` that many days after its date."""

    description: str
    letters: str
    phrase: str
    input: str
    column: str = "spread"
    longest_life: int = 30
    stale: int = 88

    def read(
        self, files: Sequence[RawFile], options: Vm20Options, as_of: datetime.date | None
    ) -> Vm20Reading:
        return read_vm20(files, self, options, as_of)


LONG_TERM = Kind("long-term spreads (Tables H and I)", "hi", r"\blong ?term\b", "vm20")
CURRENT = Kind("current spreads (Tables F and G)", "fg", r"\bcurrent\b", "vm20_current")
DEFAULT_COSTS = Kind(
    "default costs (Table A)", "a", r"\bdefault costs?\b", "vm20_default_costs", "cost", 10, 730
)
KINDS = (LONG_TERM, CURRENT, DEFAULT_COSTS)
_OTHER = Kind("other figures", "bcdejkx", r"\b(default rates|recovery|swap|increase)\b", "")
_KEY = ["rating", "wal"]


def read_vm20(
    files: Sequence[RawFile],
    kind: Kind = LONG_TERM,
    options: Vm20Options | None = None,
    as_of: datetime.date | None = None,
) -> Vm20Reading:
    """`rating, wal` and `spread` (or `cost`). Of several dates, `as_of` picks the last up to it."""
    options = options or Vm20Options()
    notes: list[Note] = []
    sheets = [read_sheets(file, options) for file in files]
    tables = [table for book in sheets for table in _tables_of_kind(book, kind, notes)]
    tables = _in_force(tables, kind, as_of, notes)
    uses = [table.use(kind.column) for table in tables]
    notes += filter(None, map(rival_columns, uses))
    frames = [_figures(table, kind, options, notes) for table in tables]
    frame = pd.concat(frames, ignore_index=True).drop_duplicates([*_KEY, kind.column])
    if (twice := frame.duplicated(_KEY)).any():
        second = frame[twice].iloc[0]
        first = frame[(frame[_KEY] == second[_KEY]).all(axis=1)].iloc[0]
        raise InputError(
            f"{place_of(second)}: {second['rating']} at a life of {second['wal']} differs from "
            f"{place_of(first)}. Give one table for each rating, or set sheet to those to read."
        )
    frame = frame.astype({"rating": "str", "wal": "int64", kind.column: "float64", "row": "int64"})
    frame = frame.assign(rank=frame["rating"].map(rank))
    frame = frame.sort_values(["rank", "wal"], ignore_index=True)
    notes += _gaps(frame, kind)
    dated = {(table.sheet.title, day) for table in tables if (day := _date_of(table))}
    dates = pd.DataFrame(sorted(dated), columns=["title", "date"])
    return Vm20Reading(
        frame[[*_KEY, kind.column]],
        frame[_KEY + PLACE],
        tuple(notes),
        column_uses([*(SheetUse(sheet) for book in sheets for sheet in book), *uses]),
        dates=dates.astype({"title": "str", "date": "datetime64[ms]"}),
    )


def _gaps(frame: pd.DataFrame, kind: Kind) -> list[Note]:
    """Investment grade and the rest are separate tables, so either may come alone."""
    given = set(frame["rating"])
    grades = set(map(is_investment_grade, given))
    expected = [rating for rating in VM20_RATINGS if is_investment_grade(rating) in grades]
    lacking: dict[str, Sequence[object]] = {
        "the ratings": [rating for rating in expected if rating not in given],
        "the lives": sorted(set(range(1, kind.longest_life + 1)) - set(frame["wal"])),
    }
    return [
        warning(f"The VM-20 {kind.description} have no figures for {what} {listed(items, 20)}.")
        for what, items in lacking.items()
        if items
    ]


def _descriptions(table: LifeTable) -> tuple[str, ...]:
    return *table.titles, table.sheet.name, table.sheet.file


def _letters(text: str) -> set[str]:
    """`{"h", "i"}` for "Tables H & I"."""
    if re.fullmatch(r"[f-i]( ?(and )?[f-i])*", words(text)):
        text = f"table {text}"
    match = re.search(r"\b(?:tables?|vm ?20) ?((?:[a-z]|hi|fg)(?: (?:and )?[a-z])*)\b", words(text))
    return set(re.sub("and| ", "", match[1])) if match else set()


def _kind_of(table: LifeTable) -> tuple[Kind | None, str]:
    """With the nearest text that names one kind. A title's letter comes before a note's words."""
    everything = (*KINDS, _OTHER)
    for texts in (table.titles, [table.sheet.name], [table.sheet.file]):
        by_letter = (
            ([each for each in everything if _letters(t) & set(each.letters)], t) for t in texts
        )
        by_words = (
            ([each for each in everything if re.search(each.phrase, words(t))], t) for t in texts
        )
        for kinds, text in (*by_letter, *by_words):
            if len(kinds) == 1 or _OTHER in kinds:
                return kinds[-1], text
    return None, ""


def _tables_of_kind(sheets: Sequence[Sheet], kind: Kind, notes: list[Note]) -> list[LifeTable]:
    tables = []
    for sheet in sheets:
        notes += sheet.notes
        found = life_tables(sheet, kind.longest_life)
        if not found:
            notes.append(inference(f"{sheet.title}: left out, as it has no ratings by life."))
        tables += found
    if not tables:
        raise InputError(
            f"{sheets[0].file}: has no table of ratings by weighted average life. It needs ratings "
            "(Aaa/AAA, Aaa, AAA or 1 to 20) along one side and lives in years along the other, or "
            f"the columns rating, wal and {kind.column}. Its first row has "
            f"{listed(map(quoted, sheets[0].cells.iloc[0]))}."
        )
    kinds, evidence = zip(*map(_kind_of, tables), strict=True)
    if kind not in kinds and None not in kinds:
        other = next(each for each in kinds if each)
        remedy = f" Give it as {other.input}, under [inputs] or to `creditesg read`."
        raise InputError(
            f"{tables[0].sheet.title}: holds {other.description}, not {kind.description}, "
            f"going by {quoted(evidence[0])}."
            + (remedy if other.input else " Check that it is the right file.")
        )
    chosen = []
    for table, found_kind in zip(tables, kinds, strict=True):
        title, span = table.sheet.title, f"{table.ratings[0]} to {table.ratings[-1]}"
        if found_kind not in (kind, None):
            notes.append(inference(f"{title}: {span} left out, as {found_kind.description}."))
            continue
        chosen.append(table)
        notes.append(
            inference(f"{title}: {span} read as {kind.description}.")
            if found_kind
            else warning(
                f"{title}: nothing in it says which VM-20 table it is. It is taken for "
                f"{kind.description}; a title, or the table's letter in its name, would confirm it."
            )
        )
    return chosen


def _date_of(table: LifeTable) -> datetime.date | None:
    return next(filter(None, map(date_in, _descriptions(table))), None)


def _in_force(
    tables: list[LifeTable], kind: Kind, as_of: datetime.date | None, notes: list[Note]
) -> list[LifeTable]:
    dates = [_date_of(table) for table in tables]
    chosen, used = [], set()
    for table, date in zip(tables, dates, strict=True):
        rivals = {
            day
            for other, day in zip(tables, dates, strict=True)
            if day and set(other.ratings) & set(table.ratings)
        }
        past = [day for day in rivals if as_of and day <= as_of]
        if len(rivals) > 1 and not past:
            raise InputError(
                f"{table.sheet.file}: there are tables for {listed(sorted(rivals), 12)}"
                + (f", all after as_of, {as_of}" if as_of else "")
                + ". Set as_of to the date wanted, or set sheet to its sheets."
            )
        if date and len(rivals) > 1 and date != max(past):
            continue
        chosen.append(table)
        if date:
            used.add(date)
            notes.append(_dated_note(table.sheet.title, date, kind, as_of))
    if len(used) > 1:
        notes.append(warning(f"The VM-20 {kind.description} mix dates: {listed(sorted(used))}."))
    return chosen


def _dated_note(title: str, date: datetime.date, kind: Kind, as_of: datetime.date | None) -> Note:
    if as_of and date > as_of:
        return warning(f"{title}: the table is dated {date}, which is after as_of, {as_of}.")
    if as_of and (as_of - date).days > kind.stale:
        return warning(f"{title}: the table is dated {date}, well before as_of, {as_of}.")
    return inference(f"{title}: the table is dated {date}.")


def _figures(table: LifeTable, kind: Kind, options: Vm20Options, notes: list[Note]) -> pd.DataFrame:
    sheet = table.sheet
    _check_grades(table)
    expected = f"a {kind.column}"
    numbers = numbers_at(sheet, table.rows, table.columns, expected, options.decimal)
    frame = sheet.locate(table.rows, table.columns).assign(rating=table.ratings, wal=table.lives)
    missing = np.isnan(numbers.values)
    longest = frame[~missing].groupby("rating")["wal"].max()
    for at in np.flatnonzero(missing):
        row, column, rating = table.rows[at], table.columns[at], table.ratings[at]
        # A rating's figures may stop short of the longest life, but may have no hole in them.
        if sheet.text(row, column) or table.lives[at] <= longest.get(rating, 99):
            remedy = f"Fill in {rating} at a life of {table.lives[at]}, and run again."
            raise sheet.unexpected(row, column, expected, remedy)
    if missing.any():
        short = listed(frame.loc[missing, "rating"].unique())
        notes.append(warning(f"{sheet.title}: the longest lives are empty for {short}."))
    unit, why = _unit(table, numbers, kind, options)
    notes += (*numbers.notes, inference(f"{sheet.title}: read as {units.IN_WORDS[unit]}, {why}."))
    return frame.assign(**{kind.column: units.to_decimals(numbers, unit)})[~missing]


def _check_grades(table: LifeTable) -> None:
    """Table I renumbered from 1 would otherwise pass for investment grade."""
    titles = [letters for text in (*table.titles, table.sheet.name) if (letters := _letters(text))]
    if titles and titles[0] <= {"g", "i"} and all(map(is_investment_grade, table.ratings)):
        raise InputError(
            f"{table.sheet.title}: Tables G and I are below investment grade, ratings 11 to 20, "
            f"but this one has {table.ratings[0]} to {table.ratings[-1]}. Correct its labels."
        )


def _unit(table: LifeTable, numbers: Numbers, kind: Kind, options: Vm20Options) -> tuple[str, str]:
    values = units.unmarked(numbers)
    if not len(values):
        return "percent" if numbers.percent.any() else "bp", "as the cells say"
    if options.unit:
        return options.unit, "as set"
    if unit := stated_unit(table.titles):
        return unit, "as the title says"
    if kind is not DEFAULT_COSTS:
        possible = units.SPREADS.units(values)
    else:
        # Default costs run from a hundredth of a bp to tens of percent: only the top tells.
        possible = {"bp"} if values.max() > 100 else set()
    if len(possible) != 1:
        raise InputError(
            f"{table.sheet.title}: nothing says what unit the table is in, and its figures, "
            f"{values.min():.4g} to {values.max():.4g}, do not settle it. "
            'Set unit to "bp", "percent" or "decimal".'
        )
    return possible.pop(), "the only unit plausible for their size"
