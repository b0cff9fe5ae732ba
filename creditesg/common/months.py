"""Calendar months as consecutive numbers, so that gaps in a history can be seen."""

import pandas as pd

from creditesg.common.arrays import Integers


def month_numbers(dates: pd.Series) -> Integers:
    return (dates.dt.year * 12 + dates.dt.month - 1).to_numpy(dtype="int64")


def last_whole_month(day: pd.Timestamp) -> int:
    """The number of the latest month that has ended by the close of `day`."""
    return int(day.year * 12 + day.month - (1 if day.is_month_end else 2))
