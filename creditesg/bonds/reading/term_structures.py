"""Series of curves: yields by date and term, or spreads by date, rating and term."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import inference, listed
from creditesg.common.ratings import DEFAULT, parse_rating
from creditesg.common.raw_file import RawFile
from creditesg.reading import units
from creditesg.reading.codes import treasury_tenor
from creditesg.reading.column_uses import SheetUse, column_uses
from creditesg.reading.dates import is_date
from creditesg.reading.fields import Field, are_dates, are_numbers, are_text, most
from creditesg.reading.headed import HeadedTable, TableOptions
from creditesg.reading.header import TableKind, find_table, is_dismissed
from creditesg.reading.heading_units import LONGEST_YEARS
from creditesg.reading.headings import stated_unit, tidy_name
from creditesg.reading.numbers import Numbers, is_number
from creditesg.reading.result import Reading
from creditesg.reading.sheet import PLACE, place_of, quoted
from creditesg.reading.unused import account_for

_DATE = r"(observation |curve |valuation )?date|as of( date)?|month|month end|day"
_TERM = r"(term|tenor|maturity|duration)( in)?( years| months)?|years"
_RATING = r"(credit )?rating|quality|grade"
_VALUE = r"(spot |zero )?(yield|rate|spot|spread|oas|value)s?( (in )?(bps?|pct|percent|decimal))?"
_FIELDS = {
    "date": Field([_DATE], are_dates),
    "term": Field([_TERM], lambda cells: most(cells.map(_term_of).notna())),
    "rate": Field([_VALUE], are_numbers),
    "rating": Field([_RATING], are_text),
}


def read_yield_curves(
    files: Sequence[RawFile], as_of: date, options: TableOptions | None = None
) -> Reading:
    """`date, term, rate`, from a row per term or a column per term."""
    return _read(files, as_of, options or TableOptions(), by_rating=False)


def read_spread_curves(
    files: Sequence[RawFile], as_of: date, options: TableOptions | None = None
) -> Reading:
    """`date, rating, term, rate`, from a row per term or a column per term."""
    return _read(files, as_of, options or TableOptions(), by_rating=True)


def _read(
    files: Sequence[RawFile], as_of: date, options: TableOptions, *, by_rating: bool
) -> Reading:
    if not files:
        return Reading(pd.DataFrame(), pd.DataFrame())
    fields = {name: field for name, field in _FIELDS.items() if by_rating or name != "rating"}
    kind = TableKind(fields, [["date"], ["rating"]] if by_rating else [["date"]], _are_headings)
    tables = [find_table(file, kind, options).without_remarks() for file in files]
    parts, uses = zip(*(_points(table, kind) for table in tables), strict=True)
    points = pd.concat(parts, ignore_index=True)
    notes = [note for table in tables for note in table.notes]
    names = listed(file.name for file in files)
    if (late := points["date"] > pd.Timestamp(as_of)).all():
        raise InputError(
            f"{names}: no curve is dated {as_of} or earlier. Check the file and as_of."
        )
    if late.any():
        notes.append(inference(f"{names}: curves after {as_of} are not used."))
    key = ["date", "rating", "term"] if by_rating else ["date", "term"]
    points = points[~late].drop_duplicates([*key, "rate"]).sort_values(key, kind="stable")
    if (twice := points.duplicated(key, keep=False)).any():
        one, other = points[twice].iloc[0], points[twice].iloc[1]
        raise InputError(
            f"{place_of(one)}, and {place_of(other)}, give different rates for {one['term']:g} "
            f"years on {one['date']:%Y-%m-%d}. Keep one."
        )
    points = points.reset_index(drop=True)
    table, cells = points[[*key, "rate"]], points[key + PLACE]
    return Reading(table, cells, tuple(notes), column_uses(uses))


def _term_of(label: str) -> float | None:
    """Years, for `10`, `0,5`, `6 Mo` or FRED's `HQMCB10YR`."""
    name = re.sub(r"(?i)^HQMCB(\d+)YR$", r"\1Y", tidy_name(label))
    years = treasury_tenor(f"{name}Y" if re.fullmatch(r"[\d.,]+", name) else name)
    return years if years and years <= LONGEST_YEARS else None


def _are_headings(headings: Mapping[int, str]) -> bool:
    # A title block may say "Date, 2021-12-31" above the table.
    return len(headings) > 1 and not any(
        is_date(text) for text in headings.values() if not _term_of(text)
    )


def _terms(table: HeadedTable, kind: TableKind) -> dict[int, Floats | float]:
    """Each column of rates, with the terms of its rows or the one term of its heading."""
    if "term" in table and "rate" in table:
        return {table.columns["rate"]: _term_column(table)}
    spare = {at: text for at, text in table.headings.items() if at not in table.columns.values()}
    wide: dict[int, Floats | float] = {
        at: years
        for at, text in spare.items()
        if (years := _term_of(text)) and not is_dismissed(text, table.options)
    }
    if "term" in table or not wide:
        lacking = "rate" if "term" in table else "term"
        among = f" It may be among {listed(map(quoted, spare.values()), 30)}." if spare else ""
        raise InputError(
            f"{table.sheet.title}: no heading names the {lacking}.{among} Curves need a column "
            'for the term and one for the rate, or a column for each term, headed as in "10 Yr". '
            f"If the column is there, {kind.remedy(lacking, 'its heading')}."
        )
    return wide


def _points(table: HeadedTable, kind: TableKind) -> tuple[pd.DataFrame, SheetUse]:
    keys = pd.DataFrame({"date": table.dates("date")})
    if "rating" in table:
        labels = table.cells("rating")
        ratings = labels.map({label: parse_rating(label) for label in labels.unique()})
        table.refuse("rating", ratings.isna() | (ratings == DEFAULT), "a rating")
        keys["rating"] = ratings.to_numpy()
    terms = _terms(table, kind)
    if "term" not in table:
        table = replace(table, columns={n: at for n, at in table.columns.items() if n != "rate"})
        keyed = {name: kind.fields[name] for name in table.columns}
        kind = replace(
            kind, fields={**keyed, "rate": Field([], are_numbers, heading_example="10 Yr")}
        )
    use = account_for(table, kind, also_fed=dict.fromkeys(terms, "rate"))
    numbers = {at: table.with_field("rate", at).numbers("rate", "a rate") for at in terms}
    if empty := [quoted(table.headings[at]) for at in terms if pd.isna(numbers[at].values).all()]:
        table.warn(f"there are no values under {listed(empty)}")
    unit = _unit(table, numbers, units.SPREADS if "rating" in table else units.YIELDS)
    parts = []
    for column, term in terms.items():
        column_unit = table.options.unit or stated_unit([table.headings[column]])
        rates = units.to_decimals(numbers[column], column_unit or unit)
        remedy = "Correct the cell, or set unit to the file's."
        wrong = (rates < -0.1) | (rates > 1)
        table.with_field("rate", column).refuse("rate", wrong, "a rate of -10% to 100%", remedy)
        parts.append(
            keys.assign(term=term, rate=rates).join(table.sheet.locate(table.rows, column))
        )
    points = pd.concat(parts).dropna(subset="rate")
    if points.empty:
        raise InputError(f"{table.sheet.title}: every rate is blank. Check that the file is whole.")
    if blank := sum(map(len, parts)) - len(points):
        table.infer(f"{blank:,} blank rates are left out")
    _refuse_unit_change(table, points)
    return points, use


def _term_column(table: HeadedTable) -> Floats:
    cells = table.cells("term")
    if is_number(cells).all():
        table.check_units("term")
        years = table.terms("term")
    else:
        years = cells.map({text: _term_of(text) for text in cells.unique()}).to_numpy(float)
    table.refuse("term", ~(years > 0), 'a term above zero, such as 10 or "6M"')
    return years


def _unit(table: HeadedTable, numbers: Mapping[int, Numbers], plausible: units.Plausible) -> str:
    """That of the rates whose cell and heading state none."""
    silent = [
        values for column, values in numbers.items() if not stated_unit([table.headings[column]])
    ]
    bare = np.concatenate([np.empty(0), *map(units.unmarked, silent)])
    if table.options.unit or not bare.any():
        return table.options.unit or "decimal"
    possible = plausible.units(bare)
    if others := stated_unit(table.headings[column] for column in numbers):
        if others not in possible:
            raise InputError(
                f"{table.sheet.title}: some headings say {units.IN_WORDS[others]}, which does not "
                f"suit the others' rates near {np.median(bare):g}. Put a unit in each heading."
            )
        possible = {others}
    # No yields are quoted in bp without saying so, and 12% would pass for 12 bp.
    elif plausible is units.YIELDS and "percent" in possible:
        possible.discard("bp")
    if len(possible) != 1:
        raise InputError(
            f"{table.sheet.title}: rates near {np.median(bare):g} do not show their unit. "
            'Set unit to "decimal", "percent" or "bp".'
        )
    unit = possible.pop()
    table.infer(f"rates are in {units.IN_WORDS[unit]}")
    return unit


def _refuse_unit_change(table: HeadedTable, points: pd.DataFrame) -> None:
    sizes = points["rate"].abs().groupby(points["date"]).max()
    if (position := units.unit_change(sizes.to_numpy())) is not None:
        raise InputError(
            f"{table.sheet.title}: the rates change their unit on {sizes.index[position]:%Y-%m-%d}."
            " Give them all in one unit."
        )
