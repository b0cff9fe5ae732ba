"""One row for each series and date: duplicates are collapsed, and vintages are spliced.

The frames here have each observation's `date, series, measure, value` beside its cell.
"""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.frames import rows
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.reading.column_uses import SheetUse
from creditesg.reading.result import Reading
from creditesg.reading.sheet import PLACE, column_letters, place_of, quoted
from creditesg.reading.units import unit_change

_KEY = ["date", "series"]
TABLE_COLUMNS = [*_KEY, "measure", "value"]
_TYPES = {
    "date": "datetime64[ms]",
    **dict.fromkeys(["series", "measure", "file", "sheet", "column"], "str"),
    "value": "float64",
    "row": "int64",
}
# More revisions than this mean another series altogether, and the rest are only counted.
_MOST_REVISIONS_LISTED = 1000


def with_cells(reading: Reading) -> pd.DataFrame:
    """A reading's table and cells side by side. They have the same rows in the same order."""
    return reading.table.reset_index(drop=True).join(reading.cells[PLACE].reset_index(drop=True))


def as_reading(frame: pd.DataFrame, notes: Iterable[Note]) -> Reading:
    frame = frame.reset_index(drop=True)
    table, cells = frame[TABLE_COLUMNS], frame[_KEY + PLACE]
    return Reading(table, cells, tuple(notes))


def each_series(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each series' name, and those of its rows that have a value."""
    for name, series in frame.dropna(subset="value").groupby("series", sort=False):
        yield str(name), series


def _sorted_together(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """By series and date, and otherwise in the order given. Names differing in case are one."""
    frame = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=list(_TYPES))
    frame = frame.astype(_TYPES)
    names = frame["series"].unique().tolist()
    spelling = {name.casefold(): name for name in reversed(names)}
    if len(spelling) < len(names):
        frame["series"] = frame["series"].map({name: spelling[name.casefold()] for name in names})
    return frame.sort_values(["series", "date"], kind="stable", ignore_index=True)


def _without_extra_blanks(frame: pd.DataFrame) -> pd.DataFrame:
    """Keeps a row with no value only where its series and date have no other row."""
    blank = frame["value"].isna()
    if not blank.any():
        return frame
    values_first = frame.loc[frame["date"].isin(frame.loc[blank, "date"]), _KEY].assign(blank=blank)
    extra = (
        values_first.sort_values("blank", kind="stable").duplicated(_KEY) & values_first["blank"]
    )
    return frame.drop(extra.index[extra])


def without_duplicates(
    frames: Sequence[pd.DataFrame], notes: list[Note], uses: Sequence[SheetUse]
) -> pd.DataFrame:
    """One file's observations, with equal duplicates collapsed and conflicting ones refused."""
    frame = _without_extra_blanks(_sorted_together(frames))
    previous = frame[[*_KEY, "value"]].shift(1)
    repeats = (frame["date"] == previous["date"]) & (frame["series"] == previous["series"])
    if (conflicts := repeats & (frame["value"] != previous["value"])).any():
        first, second = frame.iloc[conflicts.argmax() - 1], frame.iloc[conflicts.argmax()]
        raise InputError(
            f"{place_of(second)}: {second['series']} on {second['date']:%Y-%m-%d} is given twice, "
            f"and differs from {place_of(first)}. Remove the one that is wrong."
            + _headings_to_check(uses, first, second)
        )
    if repeats.any():
        first = frame.iloc[repeats.argmax()]
        notes.append(
            inference(f"{place_of(first)}: equal duplicates collapsed, {repeats.sum()} in all.")
        )
    return frame[~repeats]


def _headings_to_check(uses: Sequence[SheetUse], first: pd.Series, second: pd.Series) -> str:
    """A misread table gives two values for a date too, so name the columns that could be why."""
    use = next(each for each in uses if each.sheet.name == second["sheet"])
    pair = {first["column"], second["column"]}
    usual = {"series"} | ({"date"} if list(use.fields.values()).count("date") > 1 else set())
    headings = [
        quoted(heading)
        for column, heading in use.headings.items()
        if heading
        and (
            use.fields.get(column, "series") in usual
            or (len(pair) > 1 and column_letters(column) in pair)
        )
    ]
    return f" If both are right, check the headings {listed(headings)}." if headings else ""


def splice(vintages: Sequence[pd.DataFrame], notes: list[Note], *, in_order: bool) -> pd.DataFrame:
    """Join several files' observations. Over the dates that it spans, the later vintage wins.

    With `in_order` the vintages are given oldest first. Otherwise the later vintage of a series
    is the one that runs to the later date, and two that end together must agree.
    """
    frame = _sorted_together([each.assign(vintage=at) for at, each in enumerate(vintages)])
    blank = frame["value"].isna()
    spliced = [frame[blank]]
    for _, series in frame[~blank].groupby("series", sort=False):
        parts = [part for _, part in series.groupby("vintage")]
        if not in_order:
            parts.sort(key=lambda part: part["date"].iloc[-1])
        whole = parts[0]
        for later in parts[1:]:
            whole = _overlaid(whole, later, in_order, notes)
        _check_series(whole)
        spliced.append(whole)
    return _without_extra_blanks(_sorted_together(spliced))


def _overlaid(
    earlier: pd.DataFrame, later: pd.DataFrame, in_order: bool, notes: list[Note]
) -> pd.DataFrame:
    name, file = later["series"].iloc[0], listed(later["file"].unique())
    start, end = later["date"].iloc[[0, -1]]
    months, later_months = (part["date"].dt.to_period("M") for part in (earlier, later))
    replaced = earlier["date"].between(start, end) & months.isin(later_months)
    # A monthly archive dates a month-end the 31st where a daily file may have it on the 29th.
    month_ends = later.set_index(later_months)["value"].groupby(level=0).last()
    by_month = months.map(month_ends).where(months != months.shift(-1))
    by_month = by_month.where((earlier["date"] < end) & (months.map(months.value_counts()) == 1))
    new = earlier["date"].map(later.set_index("date")["value"]).fillna(by_month)
    revised = earlier.assign(new=new)[replaced & new.notna() & (new != earlier["value"])]
    if len(revised) and not in_order and earlier["date"].iloc[-1] == end:
        raise InputError(
            f"{place_of(revised.iloc[0])}: {name} on {revised['date'].iloc[0]:%Y-%m-%d} differs "
            f"from {file}, and both end on {end:%Y-%m-%d}, so neither is plainly the later "
            'vintage. List the files oldest first and set vintages to "listed".'
        )
    if later["measure"].iloc[0].endswith("_index") and len(revised):
        ratio = (new / earlier["value"]).dropna().median()
        if abs(ratio - 1) > 0.02:
            raise InputError(
                f"{file}: {name} is {ratio:.4g} times its level in {earlier['file'].iloc[-1]} on "
                "the dates that they share, so joining them would invent a return. Put both on "
                "one base."
            )
    why = "is listed later" if in_order else "runs to the later date"
    notes.append(
        inference(
            f"{name}: {file}, {start:%Y-%m-%d} to {end:%Y-%m-%d}, is spliced on to "
            f"{listed(earlier['file'].unique())}"
            + (f"; it {why}, so it wins." if len(revised) else ", and revises nothing.")
        )
    )
    if len(revised):
        changes = (
            f"{row.date:%Y-%m-%d} from {row.value:.10g} to {row.new:.10g}" for row in rows(revised)
        )
        notes.append(
            warning(f"{name}: revised by {file}: {listed(changes, _MOST_REVISIONS_LISTED)}.")
        )
    return pd.concat([earlier[~replaced], later]).sort_values("date", kind="stable")


def _check_series(series: pd.DataFrame) -> None:
    """Refuse one series, in date order, if it is not the same thing throughout."""
    name, measure = series["series"].iloc[0], series["measure"].iloc[0]
    if (other := series["measure"] != measure).any():
        cell = series.iloc[other.argmax()]
        raise InputError(
            f"{place_of(cell)}: {name} is read as {cell['measure']} here, but as {measure} at "
            f"{place_of(series.iloc[0])}. Give the two series different names."
        )
    is_return = measure.endswith("_return")
    values = series["value"].to_numpy()
    at = unit_change(values, signed=is_return, floor=0.01 if measure == "yield" else 0.0)
    if at is not None:
        before, after = series.iloc[at - 1], series.iloc[at]
        raise InputError(
            f"{place_of(after)}: {name} seems to change its unit {'near' if is_return else 'on'} "
            f"{after['date']:%Y-%m-%d}. As a decimal it goes from {before['value']:.6g} "
            f"({place_of(before)}) to {after['value']:.6g}. Put the whole series in one unit."
        )
    if measure.endswith("_index") and values.min() <= 0:
        raise InputError(
            f"{place_of(series.iloc[values.argmin()])}: {name} is read as index levels, which "
            "must be above zero. Correct the cell, or set unit to that of the returns."
        )
    if is_return and (crowded := series["date"].dt.to_period("M").duplicated()).any():
        cell = series.iloc[crowded.argmax()]
        raise InputError(
            f"{place_of(cell)}: {name} has several returns in {cell['date']:%B %Y}, which could be "
            "daily or month to date. Give one return a month, or the levels of the index."
        )
