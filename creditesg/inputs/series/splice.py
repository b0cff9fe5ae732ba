"""Several vintages of a series, joined into one."""

from collections.abc import Sequence

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.inputs.series.observations import (
    check_series,
    joined,
    split_reading,
    stacked,
    without_spare_blanks,
)
from creditesg.reading.result import Reading
from creditesg.reading.sheet import place_of

# More revisions than this mean another series altogether, and the rest are only counted.
_MOST_REVISIONS_LISTED = 1000


def splice(vintages: Sequence[Reading], *, in_order: bool = False) -> Reading:
    """Join readings of observations. Over the dates that it spans, the later vintage wins.

    With `in_order` the vintages are given oldest first. Otherwise the later vintage of a series
    is the one that runs to the later date, and two that end together must agree.
    """
    notes = [note for vintage in vintages for note in vintage.notes]
    frame = stacked([joined(each).assign(vintage=at) for at, each in enumerate(vintages)])
    blank = frame["value"].isna()
    spliced = [frame[blank]]
    for _, series in frame[~blank].groupby("series", sort=False):
        parts = [part for _, part in series.groupby("vintage")]
        if not in_order:
            parts.sort(key=lambda part: part["date"].iloc[-1])
        whole = parts[0]
        for later in parts[1:]:
            whole = _overlaid(whole, later, in_order, notes)
        check_series(whole)
        spliced.append(whole)
    return split_reading(without_spare_blanks(stacked(spliced)), notes)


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
            f"{row.date:%Y-%m-%d} from {row.value:.10g} to {row.new:.10g}"
            for row in revised.itertuples()
        )
        notes.append(
            warning(f"{name}: revised by {file}: {listed(changes, _MOST_REVISIONS_LISTED)}.")
        )
    return pd.concat([earlier[~replaced], later]).sort_values("date", kind="stable")
