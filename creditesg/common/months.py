"""Histories laid on the calendar's months, so that their gaps can be seen."""

import pandas as pd

from creditesg.common.arrays import Integers

# One-year risk is fitted to no shorter a history than this.
HISTORY_YEARS = 10
FEWEST_YEARLY_CHANGES = 12 * (HISTORY_YEARS - 1)


def month_numbers(dates: pd.Series) -> Integers:
    return (dates.dt.year * 12 + dates.dt.month - 1).to_numpy(dtype="int64")


def last_whole_month(day: pd.Timestamp) -> int:
    """The number of the latest month that has ended by the close of `day`."""
    return int(day.year * 12 + day.month - (1 if day.is_month_end else 2))


def month_ends(months: pd.Index) -> pd.DatetimeIndex:
    return pd.PeriodIndex(months).to_timestamp(how="end").normalize()


def by_month(
    table: pd.DataFrame, series: str, value: str, months: pd.Index | None = None
) -> pd.DataFrame:
    """A long table by `date` with a column a series, in the order in which they first appear.

    It has a row for each of `months`, by default all from the table's first to its last.
    """
    monthly = table.assign(date=table["date"].dt.to_period("M"))
    wide = monthly.pivot(index="date", columns=series, values=value)[list(table[series].unique())]
    if months is None:
        months = pd.period_range(wide.index[0], wide.index[-1])
    return wide.reindex(months)


def yearly_changes(levels: pd.DataFrame) -> pd.DataFrame:
    """From rows by month, the 12-month changes that all columns have, by their first month."""
    return (levels.set_axis(pd.PeriodIndex(levels.index) - 12) - levels).dropna().sort_index()
