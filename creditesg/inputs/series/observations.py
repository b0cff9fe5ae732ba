"""Observations with their cells, as one frame while they are being worked on."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, inference, listed
from creditesg.reading.column_uses import SheetUse
from creditesg.reading.result import Reading
from creditesg.reading.sheet import PLACE, column_letters, place_of, quoted
from creditesg.reading.units import unit_change

KEY = ["date", "series"]
_TYPES = {
    "date": "datetime64[ms]",
    **dict.fromkeys(["series", "measure", "file", "sheet", "column"], "str"),
    "value": "float64",
    "row": "int64",
}


def joined(reading: Reading) -> pd.DataFrame:
    """A reading's table and cells side by side. They have the same rows in the same order."""
    return reading.table.reset_index(drop=True).join(reading.cells[PLACE].reset_index(drop=True))


def split_reading(frame: pd.DataFrame, notes: Iterable[Note]) -> Reading:
    frame = frame.reset_index(drop=True)
    table, cells = frame[[*KEY, "measure", "value"]], frame[KEY + PLACE]
    return Reading(table, cells, tuple(dict.fromkeys(notes)))


def each_series(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each series' name, and those of its rows that have a value."""
    for name, series in frame.dropna(subset="value").groupby("series", sort=False):
        yield str(name), series


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """By series and date, and otherwise in the order given. Names differing in case are one."""
    frame = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=list(_TYPES))
    frame = frame.astype(_TYPES)
    names = frame["series"].unique().tolist()
    spelling = {name.casefold(): name for name in reversed(names)}
    if len(spelling) < len(names):
        frame["series"] = frame["series"].map({name: spelling[name.casefold()] for name in names})
    return frame.sort_values(["series", "date"], kind="stable", ignore_index=True)


def without_spare_blanks(frame: pd.DataFrame) -> pd.DataFrame:
    """Keeps a row with no value only where its series and date have no other row."""
    blank = frame["value"].isna()
    if not blank.any():
        return frame
    values_first = frame.loc[frame["date"].isin(frame.loc[blank, "date"]), KEY].assign(blank=blank)
    spare = values_first.sort_values("blank", kind="stable").duplicated(KEY) & values_first["blank"]
    return frame.drop(spare.index[spare])


def checked(
    frames: Sequence[pd.DataFrame], notes: list[Note], uses: Sequence[SheetUse]
) -> pd.DataFrame:
    """One file's observations, with equal duplicates collapsed and conflicting ones refused."""
    frame = without_spare_blanks(stacked(frames))
    previous = frame[[*KEY, "value"]].shift(1)
    repeats = (frame["date"] == previous["date"]) & (frame["series"] == previous["series"])
    if (conflicts := repeats & (frame["value"] != previous["value"])).any():
        first, second = frame.iloc[conflicts.argmax() - 1], frame.iloc[conflicts.argmax()]
        raise InputError(
            f"{place_of(second)}: {second['series']} on {second['date']:%Y-%m-%d} is given twice, "
            f"and differs from {place_of(first)}. Remove the one that is wrong."
            + _suspects(uses, first, second)
        )
    if repeats.any():
        first = frame.iloc[repeats.argmax()]
        notes.append(
            inference(f"{place_of(first)}: equal duplicates collapsed, {repeats.sum()} in all.")
        )
    return frame[~repeats]


def _suspects(uses: Sequence[SheetUse], first: pd.Series, second: pd.Series) -> str:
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


def check_series(series: pd.DataFrame) -> None:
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
