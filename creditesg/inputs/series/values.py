"""A series' values, checked against what they are taken for."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, listed, warning
from creditesg.inputs.series.observations import each_series
from creditesg.reading.codes import known_code
from creditesg.reading.headings import rating_in, subject
from creditesg.reading.result import as_setting
from creditesg.reading.sheet import place_of

# Outside a crisis, an index's spread does not stay above these, and its yield mostly does.
_HIGHEST_USUAL = {"AAA": 0.02, "AA": 0.025, "A": 0.03, "BBB": 0.04, "BBB-": 0.05}
_HIGHEST_FOR_FUNDS = dict.fromkeys(("ig_1_5", "ig_5_10", "ig_long"), 0.035)
_CRISES = (("2007-11-01", "2009-09-30"), ("2020-03-01", "2020-05-31"))
# Below investment grade the two overlap, but in ten years a spread has always dipped under these.
_HIGHEST_LOW = {"BB": 0.03, "B": 0.042, "hy": 0.039}
_CALLED_AVERAGES = re.compile(r"monthly[ _-]*(mean|average|avg)", re.IGNORECASE)
_DECADE = pd.Timedelta(days=3650)
# A rate this far from zero does not get there, and back, in a day.
_FAR_FROM_ZERO = 0.0025
_LONG_WEEKEND = pd.Timedelta(days=5)


def without_false_zeros(frames: Sequence[pd.DataFrame], notes: list[Note]) -> list[pd.DataFrame]:
    """One sheet's series, blank where a download has written 0 for a day with no value."""
    suspects = [_impossible_zeros(frame) for frame in frames]
    closed = pd.concat(
        [frame["date"][zeros] for frame, zeros in zip(frames, suspects, strict=True)]
    )
    cleaned = []
    for frame, zeros in zip(frames, suspects, strict=True):
        if len(closed) and frame["measure"].iloc[0] == "yield":
            # A bill can yield 0, but not on a day when the market was closed.
            zeros = zeros | ((frame["value"] == 0) & frame["date"].isin(closed))
        if zeros.any():
            first, days = frame[zeros].iloc[0], frame["date"][zeros].dt.strftime("%Y-%m-%d")
            text = f"{first['series']} is 0 on {listed(days)}, which is taken for no value"
            notes.append(warning(f"{place_of(first)}: {text}."))
        cleaned.append(frame.assign(value=frame["value"].mask(zeros)))
    return cleaned


def _impossible_zeros(frame: pd.DataFrame) -> pd.Series:
    zeros = frame["value"] == 0
    if not zeros.any() or frame["measure"].iloc[0].endswith("_index"):
        return zeros
    if frame["measure"].iloc[0].endswith("_return"):
        return zeros & False
    real = frame[["date", "value"]].where(frame["value"].notna() & ~zeros)
    before, after = real.ffill(), real.bfill()
    gap = pd.concat([frame["date"] - before["date"], after["date"] - frame["date"]], axis=1)
    nearest = np.fmin(before["value"].abs(), after["value"].abs())
    return zeros & (gap.max(axis=1) <= _LONG_WEEKEND) & (nearest >= _FAR_FROM_ZERO)


def average_doubts(frame: pd.DataFrame) -> list[Note]:
    """For one file's observations: which series could be means over each month."""
    if len(frame) and _CALLED_AVERAGES.search(file := frame["file"].iloc[0]):
        text = "by its name it holds monthly averages, which understate volatility"
        return [warning(f"{file}: {text}. They are taken for month-ends.")]
    names = []
    for name, series in each_series(frame):
        code, measure = known_code(name), series["measure"].iloc[0]
        if len(series) < 2 or (code and code.monthly_mean) or not (code or measure == "spread"):
            continue
        if series["date"].dt.to_period("M").duplicated().any():
            continue
        firsts = (series["date"].dt.day == 1).all()
        in_bp = series["value"] * 1e4
        fine = measure in ("spread", "yield") and ((in_bp - in_bp.round(1)).abs() > 1e-6).any()
        # FRED has these by the day, in whole bp.
        daily_at_fred = bool(code) and name.upper().startswith(("BAML", "DGS"))
        if (firsts and (code or fine)) or (daily_at_fred and fine):
            names.append(name)
    if not names:
        return []
    return [
        warning(
            f"{frame['file'].iloc[0]}: the values of {listed(names, 60)} are taken for month-ends, "
            "but look like monthly averages, which understate volatility. FRED's monthly download "
            'is an average by default: choose "End of Period" there, or the daily series.'
        )
    ]


def check_spreads(frame: pd.DataFrame, picked: Collection[str], stated: set[str]) -> list[Note]:
    """Refuse spreads that have the size of yields, or only warn if they are `picked` by name.

    `stated` names the series that their heading or unit shows to be meant as spreads.
    """
    notes, refused = [], {}
    for name, series in each_series(frame):
        code, dates = known_code(name), series["date"]
        quality = (code.rating or code.fund) if code else rating_in(name) or subject(name)
        highest = _HIGHEST_USUAL.get(quality) or _HIGHEST_USUAL.get(quality.rstrip("+-"))
        # BAA is FRED's code for Moody's yield, which has been as low as 3.1%.
        highest = 0.03 if name == "BAA" else highest or _HIGHEST_FOR_FUNDS.get(quality, np.inf)
        crisis = np.any([dates.between(*span) for span in _CRISES], axis=0)
        usual, lowest = series["value"][~crisis].median(), series["value"].min()
        place = place_of(series.iloc[0])
        # Anything higher is no yield either, but in the wrong unit.
        if highest < usual < 0.25:
            doubt = f"{name} is typically {usual * 1e4:,.0f} bp"
            # A user's own fund may hold weaker bonds than its name suggests.
            is_users_fund = quality in _HIGHEST_FOR_FUNDS and name in stated
            if name.casefold() not in picked and not is_users_fund:
                refused[doubt] = place, name
                continue
        elif dates.max() - dates.min() > _DECADE and _HIGHEST_LOW.get(quality, 1) < lowest < 0.25:
            doubt = f"{name} never falls under {lowest * 1e4:,.0f} bp"
        else:
            continue
        notes.append(warning(f"{place}: {doubt}, more like a yield than the spread it is read as."))
    if refused:
        (place, _), *_ = refused.values()
        names = list(frame["series"].unique())
        others = [name for name in names if name not in {each for _, each in refused.values()}]
        raise InputError(
            f"{place}: {listed(refused)}. At that quality these are yields, not spreads. Give "
            "yields in inputs.yields, and name them in history.<fund>.series with less_treasury. "
            f"If they are spreads after all, set series to {as_setting(names)}."
            + (f" To leave them out, set series to {as_setting(others)}." if others else "")
        )
    return notes
