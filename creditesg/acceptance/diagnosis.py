"""Residual tests and backtests of any fitted model, as tables.

Histories here are frames with a column per series and a row for every month, on a `PeriodIndex`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from creditesg.acceptance.backtest import FAN_PERCENTILES, Backtest
from creditesg.acceptance.residuals import can_diagnose, diagnose, normal_quantiles
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.frames import groups
from creditesg.common.months import month_ends

BACKTEST_SCENARIOS = 4000
BACKTEST_DRIVER = "backtest"
BANDS = (50, 90, 98)
LONGEST_DEFAULT_BACKTEST = 120

# From a start month and a count of months to the spreads after it: (scenarios, months, series).
Projection = Callable[[pd.Period, int], Floats]


@dataclass(frozen=True, eq=False)
class Subject:
    """Series that one model restarts together.

    `earlier` refits on the history up to its start, and raises `InputError` where it cannot.
    """

    history: pd.DataFrame
    today: Projection
    earlier: Projection


def residual_tables(residuals: list[pd.Series]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The residuals, and their tests. A series too short to test is in neither."""
    values, tests = [], []
    for series in residuals:
        if not can_diagnose(series.to_numpy()):
            continue
        known = series.dropna()
        values += [(series.name, *row) for row in zip(month_ends(known.index), known, strict=True)]
        tests += [
            (series.name, result.test, len(known), result.statistic, result.p_value)
            for result in diagnose(series.to_numpy())
        ]
    return (
        pd.DataFrame(values, columns=["series", "date", "residual"]),
        pd.DataFrame(tests, columns=["series", "test", "months", "statistic", "p_value"]),
    )


def qq_points(residuals: pd.DataFrame) -> dict[str, tuple[Floats, Floats]]:
    """By series, where sorted standard normals are expected to fall, and its sorted residuals."""
    return {
        series: (normal_quantiles(len(part)), np.sort(part["residual"]))
        for series, part in groups(residuals, "series")
    }


def backtest_tables(
    subjects: list[Subject], wanted: date | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fans with the realised path, and their coverage, from the month-end at or before `wanted`."""
    fans, coverage = [], []
    for subject in subjects:
        for parameters, project in (("today", subject.today), ("earlier", subject.earlier)):
            try:
                start = _start(subject.history, wanted)
                after = subject.history.loc[start + 1 :]
                paths = project(start, len(after))
            except InputError as fault:
                coverage += [
                    {"series": name, "parameters": parameters, "months": 0, "reason": str(fault)}
                    for name in subject.history
                ]
                continue
            for column, name in enumerate(after):
                result = Backtest.of(paths[:, :, column], after[name].to_numpy())
                key = {"series": name, "parameters": parameters}
                points = {"date": month_ends(after.index), "realised": result.realised}
                fan = {f"p{p}": row for p, row in zip(FAN_PERCENTILES, result.fan, strict=True)}
                fans.append(pd.DataFrame(key | points | {"rank": result.ranks} | fan))
                inside = {f"inside_{band}": result.coverage(band / 100) for band in BANDS}
                span = {"start": start.end_time.normalize(), "months": after[name].count()}
                coverage.append(key | span | inside | {"reason": ""})
    columns = ["series", "parameters", "start", "months", *(f"inside_{b}" for b in BANDS), "reason"]
    return pd.concat(fans) if fans else pd.DataFrame(), pd.DataFrame(coverage, columns=columns)


def _start(history: pd.DataFrame, wanted: date | None) -> pd.Period:
    whole = history.dropna().index
    if len(whole) < 2:
        raise InputError("There are not two months of history.")
    if wanted is None:
        latest = whole[-1] - max(1, min(LONGEST_DEFAULT_BACKTEST, len(history) // 3))
    else:
        # The day after a month-end is the first on which the month before is over.
        latest = pd.Period(pd.Period(wanted, "D") + 1, "M") - 1
    if not whole[0] <= latest < whole[-1]:
        raise InputError(
            f"The history runs from {whole[0]} to {whole[-1]}, so it cannot be restarted from "
            f"{wanted}. Set diagnostics.backtest_from within it."
        )
    return whole[whole <= latest][-1]
