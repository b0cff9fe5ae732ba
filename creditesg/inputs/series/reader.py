"""Time series of spreads, yields and returns, from any number of files to dated decimals."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditesg.common.arrays import Dates, Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.common.raw_file import RawFile
from creditesg.inputs.series.choice import KINDS, Choice, check_variants, choose
from creditesg.inputs.series.layout import DatedColumns, dated_columns, nearest_headings
from creditesg.inputs.series.names import NamedSeries, named_series
from creditesg.inputs.series.observations import as_reading, splice, without_duplicates
from creditesg.inputs.series.options import SeriesOptions
from creditesg.inputs.series.units import for_series, series_units
from creditesg.inputs.series.values import average_doubts, check_spreads, without_false_zeros
from creditesg.reading import units
from creditesg.reading.cells import read_sheets
from creditesg.reading.column_uses import SheetUse, column_uses
from creditesg.reading.dates import parse_dates
from creditesg.reading.headings import stated_measure, stated_unit, subject
from creditesg.reading.numbers import is_number, parse_numbers
from creditesg.reading.result import Reading
from creditesg.reading.sheet import Sheet

_FIELDS = {"oas": "spread", "yields": "rate", "returns": "value"}


@dataclass(frozen=True)
class _FileContents:
    """`stated_spreads` names the series that their heading or unit shows to be spreads."""

    observations: pd.DataFrame
    column_uses: pd.DataFrame
    variants: list[NamedSeries]
    stated_spreads: set[str]


def read_observations(
    files: Sequence[RawFile], kind: str, options: SeriesOptions | None = None
) -> Reading:
    """Every observation of one of `KINDS`, as `date, series, measure, value`.

    The value is NaN on a month's last date in the file, if the series has none that day.
    """
    options = options or SeriesOptions()
    picked = {name.casefold() for name in options.series}
    notes: list[Note] = []
    contents, vintages = [], []
    for downloads in _by_source(files):
        read = [_read_file(file, kind, options, picked, notes) for file in downloads]
        contents += read
        frames = [each.observations for each in read]
        vintages.append(splice(frames, notes, in_order=True) if frames[1:] else frames[0])
    frame = splice(vintages, notes, in_order=options.vintages == "listed")
    names = list(frame["series"].unique())
    notes += check_variants([series for each in contents for series in each.variants], names, kind)
    if kind == "oas":
        stated = {name for each in contents for name in each.stated_spreads}
        notes += check_spreads(frame, picked, stated)
    if files:
        _check_names_in_settings(options, names, files)
    uses = pd.concat([column_uses(), *(each.column_uses for each in contents)], ignore_index=True)
    return replace(as_reading(frame, notes), columns=uses)


def _check_names_in_settings(
    options: SeriesOptions, names: Sequence[str], files: Sequence[RawFile]
) -> None:
    known = {name.casefold() for name in names}
    settings = {"series": options.series, "unit": options.unit, "basis": options.basis}
    for setting, value in settings.items():
        named = value if isinstance(value, tuple | Mapping) else ()
        if absent := [name for name in named if name.casefold() not in known]:
            raise InputError(
                f"{listed(file.name for file in files)}: no series is called {listed(absent)}."
                f" Set {setting} to names that are in the files; without it, `creditesg read` "
                "lists them."
            )


def _by_source(files: Sequence[RawFile]) -> list[list[RawFile]]:
    """Files apart, but for the workspace's downloads of one address, which come oldest first."""
    sources: dict[str | int, list[RawFile]] = {}
    for at, file in enumerate(files):
        name, numbered = re.subn(r" \(download \d+\)", "", file.name)
        sources.setdefault(name if numbered else at, []).append(file)
    return list(sources.values())


def _read_file(
    file: RawFile, kind: str, options: SeriesOptions, picked: set[str], notes: list[Note]
) -> _FileContents:
    sheets = read_sheets(file, options)
    layouts = [dated_columns(sheet) for sheet in sheets]
    several = sum(map(bool, layouts)) > 1
    frames, left_out, variants, uses, stated = [], [], [], [], set[str]()
    for sheet, groups in zip(sheets, layouts, strict=True):
        notes += sheet.notes
        if not groups:
            notes.append(_undated(sheet))
        found = [series for group in groups for series in named_series(group, several)]
        choice = choose(found, kind, picked)
        notes += choice.notes
        if not picked:
            # Even a table that gives nothing may have passed over what was wanted.
            notes += [note for group in groups for note in group.notes if note.level == "warning"]
        left_out += [series.description for series in choice.left_out]
        variants += choice.variants
        frames += _observations(choice.chosen, kind, options, notes)
        stated |= {
            series.name
            for series in choice.chosen
            if series.measure == "spread" or stated_unit(series.headings) == "bp"
        }
        uses.append(_sheet_use(sheet, groups, choice, kind))
    if not (frames or left_out or variants):
        raise InputError(
            f"{file.name}: has no column of dates with figures beside it. A time series needs "
            "dates such as 2021-12-31 down one column, and a column for each series."
        )
    if not (frames or picked or variants):
        raise InputError(
            f"{file.name}: holds no {KINDS[kind]}s, going by its headings and codes: "
            f"{listed(dict.fromkeys(left_out))}. Check that it is the right file, or set series "
            "to the names to read all the same."
        )
    if left_out:
        why = "not named in the setting series" if picked else f"not known to be {KINDS[kind]}s"
        notes.append(
            inference(f"{file.name}: left out, as {why}: {listed(dict.fromkeys(left_out), 60)}.")
        )
    frame = without_duplicates(frames, notes, uses)
    notes += average_doubts(frame)
    return _FileContents(frame, column_uses(uses), variants, stated)


def _undated(sheet: Sheet) -> Note:
    text = f"{sheet.title}: left out, as it has no dated figures."
    if sum(is_number(cells).sum() for _, cells in sheet.cells.head(200).items()) < 6:
        return inference(text)
    return warning(f"{text} Its figures need dates down a column; the setting sheet omits it.")


def _sheet_use(sheet: Sheet, groups: list[DatedColumns], choice: Choice, kind: str) -> SheetUse:
    fields: dict[int, str] = {}
    for series in choice.chosen:
        group = series.group
        fields |= group.qualifiers
        fields |= {group.date_column: "date", series.column.number: _FIELDS[kind]}
        if group.label_column is not None:
            fields[group.label_column] = "series"
    return SheetUse(sheet, nearest_headings(groups) if groups else {}, fields)


def _observations(
    chosen: Sequence[NamedSeries], kind: str, options: SeriesOptions, notes: list[Note]
) -> list[pd.DataFrame]:
    """One sheet's series, each as observations with their cells."""
    if not chosen:
        return []
    sheet = chosen[0].group.sheet
    dates, columns = {}, {}
    for series in chosen:
        group, column = series.group, series.column
        if group.date_column not in dates:
            dates[group.date_column] = parse_dates(sheet, group.dates, options.date_order)
            notes += (*group.notes, *dates[group.date_column].notes)
        if column.number not in columns:
            columns[column.number] = parse_numbers(
                sheet, column.cells, f"a {KINDS[kind]}", options.decimal
            )
            notes += columns[column.number].notes
    frames, figures = [], []
    for series in chosen:
        column, days = series.column, dates[series.group.date_column].values
        at = series.positions[np.argsort(days[series.positions], kind="stable")]
        at = at[_worth_keeping(days[at], columns[column.number].values[at])]
        numbers = columns[column.number].take(at)
        if series.fred_form == "LOG":
            # Capped, so that figures that are no logarithms fail the check of their size, and
            # rounded, since FRED's five decimals make 4.37 into 4.369987.
            levels = np.exp(np.minimum(numbers.values, 50)).round(3)
            numbers = replace(numbers, values=levels)
        figures.append(numbers)
        frames.append(sheet.locate(column.cells.index[at], column.number).assign(date=days[at]))
    decided = series_units(chosen, figures, kind, options.unit, notes)
    names_by_unit = defaultdict(list)
    for series, numbers, frame, (unit, why) in zip(chosen, figures, frames, decided, strict=True):
        measure = _measure(series, unit, kind, options)
        frame["series"], frame["measure"] = series.name, measure
        frame["value"] = units.to_decimals(numbers, unit)
        what = f"{measure.replace('_', ' ')}, " if kind == "returns" else ""
        names_by_unit[f"{what}{units.IN_WORDS[unit]}, {why}"].append(series.name)
    notes += [
        inference(f"{sheet.title}: {listed(names, 60)} read as {how}.")
        for how, names in names_by_unit.items()
    ]
    return [
        frame[_worth_keeping(frame["date"].to_numpy(), frame["value"].to_numpy())]
        for frame in without_false_zeros(frames, notes)
    ]


def _worth_keeping(days: Dates, values: Floats) -> NDArray[np.bool_]:
    """The values, and any blank that closes their month: it shows that the file runs that far."""
    present, months = ~np.isnan(values), days.astype("datetime64[M]")
    closes_month = np.append(months[:-1] != months[1:], True)
    return present | (closes_month & np.isin(months, months[present]))


def _measure(series: NamedSeries, unit: str, kind: str, options: SeriesOptions) -> str:
    if kind != "returns":
        return KINDS[kind]
    if series.measure == "volatility":
        return "volatility"
    form = "index" if unit == "index" else "return"
    if series.code.measure == "equity_index" or subject(series.name) in ("equity", "equities"):
        return f"equity_{form}"
    sheet = series.group.sheet
    context = (*series.headings, *series.group.titles, sheet.name, sheet.file)
    stated = [each for text in context if (each := stated_measure([text])) in ("excess", "total")]
    if series.code.measure == "total_index":
        stated = ["total"]
    basis = for_series(options.basis, series.name) or next(iter(stated), "")
    if not basis and form == "return":
        raise InputError(
            f"{sheet.title}: nothing says whether {series.description} is an excess return over "
            'Treasuries or a total return. Set basis to "excess" or "total", or put the word in '
            "the header."
        )
    return f"{basis or 'total'}_{form}"
