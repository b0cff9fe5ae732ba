"""From observations to month-ends."""

import datetime
from collections import defaultdict

import pandas as pd

from creditesg.common.notes import inference, listed, warning
from creditesg.inputs.series.observations import as_reading, each_series, with_cells
from creditesg.reading.result import Reading

# as_of where nothing else gives one: the date of the published estimates.
PUBLISHED_AS_OF = datetime.date(2021, 12, 31)

_WEEK = pd.Timedelta(days=7)
_VALUE_COLUMNS = {"oas": "spread", "yields": "rate"}


def month_ends(observations: Reading, kind: str, as_of: datetime.date | None = None) -> Reading:
    """Each series' last observation in each whole month up to `as_of`, dated the month's last day.

    The table is `date, series` and then `spread` for "oas", `rate` for "yields" or
    `measure, value` for "returns". Its notes do not include those of `observations`.
    """
    frame = with_cells(observations)
    # Cut first, so that later data cannot decide whether a month counts.
    cutoff = pd.Timestamp(as_of or datetime.date.max)
    frame = frame[frame["date"] <= cutoff]
    frame = frame.assign(end=(frame["date"] + pd.offsets.MonthEnd(0)).astype("datetime64[ms]"))
    kept, notes = [], []
    names_by_note = defaultdict(list)
    reached = frame.groupby("series")["date"].max()
    for name, series in each_series(frame):
        last = series.drop_duplicates("end", keep="last")
        early = last["end"] - last["date"] > _WEEK
        if len(last) == len(series) and early.iloc[-13:].mean() > 0.7 and _dated_alike(last, early):
            day = "the first" if (last["date"].dt.day == 1).mean() > 0.5 else "a day"
            names_by_note[f"a value dated {day} of a month stands for its end"].append(name)
        else:
            if _cut_short(series["date"], reached[name]):
                day = f"{series['date'].iloc[-1]:%Y-%m-%d}"
                names_by_note[f"the month that stops on {day} is left out"].append(name)
                last, early = last.iloc[:-1], early.iloc[:-1]
            if early.any():
                days = listed(last.loc[early, "date"].dt.strftime("%Y-%m-%d"))
                notes.append(
                    warning(f"{name}: a month's last value is over a week before its end: {days}.")
                )
        kept.append(last[last["end"] <= cutoff])
    notes += [inference(f"{listed(names, 60)}: {text}.") for text, names in names_by_note.items()]
    ends = pd.concat(kept) if kept else frame.iloc[:0]
    reading = as_reading(ends.assign(date=ends["end"]), notes)
    if kind not in _VALUE_COLUMNS:
        return reading
    table = reading.table.drop(columns="measure").rename(columns={"value": _VALUE_COLUMNS[kind]})
    return Reading(table, reading.cells, reading.notes)


def _dated_alike(last: pd.DataFrame, early: pd.Series) -> bool:
    """Whether the final value is dated like the rest: a lone one only if it is the 1st."""
    return len(last) > 1 or (bool(early.iloc[0]) and last["date"].iloc[0].day == 1)


def _cut_short(dates: pd.Series, reached: pd.Timestamp) -> bool:
    """`reached` is the last date in the file, with or without a value."""
    end = dates.iloc[-1] + pd.offsets.MonthEnd(0)
    if dates.iloc[-10:].diff().median() == _WEEK:
        return bool(reached + _WEEK <= end)
    to_come = list(filter(_is_trading_day, pd.date_range(reached, end)[1:]))
    if to_come == [end] and end.month == 12:
        # Many markets close on New Year's Eve, as the series' earlier years would show.
        eves = pd.date_range(dates.iloc[0], reached, freq="YE")
        return bool(dates.isin(eves).any() or (eves.day_of_week >= 5).all())
    return bool(to_come)


def _is_trading_day(day: pd.Timestamp) -> bool:
    """Memorial Day and Good Friday are the bond market's holidays that can end a month."""
    memorial_day = day.month == 5 and day.weekday() == 0 and day.day >= 25
    good_friday = pd.offsets.Easter().is_on_offset(day + pd.Timedelta(days=2))
    return day.weekday() < 5 and not memorial_day and not good_friday
