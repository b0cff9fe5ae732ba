"""Suites for spread, return and Treasury histories."""

import sys
from typing import Any, Literal

import numpy as np
import pandas as pd

from creditesg.common.months import last_whole_month, month_numbers
from creditesg.common.ratings import rank
from schemas.common.checks import Check, Suite

_UNIT = "Check the unit (read.oas.unit) and the column."


def spread_suite(
    table: str,
    history: pd.DataFrame,
    baseline: pd.DataFrame | None,
    as_of: pd.Timestamp,
    max_stale_months: int,
    order: dict[str, int] | None = None,
) -> Suite:
    """For spreads by fund, which `order` ranks by quality, or else by rating."""
    owner = "fund" if order else "rating"
    frame = history.sort_values([owner, "date"]).reset_index(drop=True)
    frame["owner"], frame["month"] = frame[owner], month_numbers(frame["date"])
    frame["log"] = np.log(frame["spread"].where(frame["spread"] > 0))
    series = frame.groupby("owner")
    last = ~frame["owner"].duplicated(keep="last")
    frame["median"] = series["spread"].transform("median").where(last)
    frame["months_late"] = (last_whole_month(as_of) - frame["month"]).where(last)
    frame["missing_months"] = series["month"].diff() - 1
    rise, fall = series["log"].diff(), series["log"].diff(-1)
    frame["jump"] = np.exp(rise.abs())
    frame["spike"] = np.exp(np.minimum(rise.abs(), fall.abs().where(rise * fall > 0)))
    runs = frame.groupby((series["spread"].diff() != 0).cumsum())
    frame["repeats"] = runs["spread"].transform("size").where(runs.cumcount() == 0)
    quality = frame["owner"].map(order or rank)
    by_quality = frame.pivot_table("spread", "month", quality, aggfunc="min")
    better = by_quality.cummax(axis=1).shift(axis=1).stack()
    above = better.reindex(pd.MultiIndex.from_arrays([frame["month"], quality])).to_numpy()
    frame["over_better"] = frame["spread"] - above

    def at(row: Any) -> str:
        return f"{row.owner} is {row.spread * 1e4:,.1f} bp at {row.date:%Y-%m-%d}"

    # By rating, a history may be no more than a by-product of the file, so it cannot stop a run.
    strict: Literal["blocking", "warning"] = "blocking" if order else "warning"
    checks = [
        Check(
            "spreads are positive", strict, "spread", 1e-9, None, at, "Correct or remove the value."
        ),
        Check("spreads are under 60%", "blocking", "spread", None, 0.6, at, _UNIT),
        Check(
            "the median spread is from 10 to 2,500 bp",
            "blocking",
            "median",
            0.001,
            0.25,
            lambda row: f"{row.owner} has a median of {row.median * 1e4:,.2f} bp",
            _UNIT,
        ),
        Check(
            "the history reaches as_of",
            strict,
            "months_late",
            None,
            max_stale_months,
            lambda row: f"{row.owner} ends at {row.date:%Y-%m-%d}, and as_of is {as_of:%Y-%m-%d}",
            "Bring the file up to date, set as_of earlier, or raise validation.max_stale_months.",
        ),
        Check(
            "no month is missing",
            "warning",
            "missing_months",
            None,
            0,
            lambda row: f"{row.owner} lacks {row.missing_months:.0f} before {row.date:%Y-%m-%d}",
        ),
        Check("no spread moves fivefold in a month", "warning", "jump", None, 5, at),
        Check("no month is 2.5 times out from both neighbours", "warning", "spike", None, 2.5, at),
        Check(
            "no spread stands still for four months",
            "warning",
            "repeats",
            None,
            3,
            lambda row: f"{at(row)}, and for {row.repeats:.0f} months in all",
        ),
        Check("lower quality has the wider spread", "warning", "over_better", 0, None, at),
    ]
    if baseline is not None:
        before = baseline.rename(columns={"spread": "before"})
        frame = frame.merge(before, on=["date", owner], how="left")
        frame["revision"] = (frame["spread"] - frame["before"]).abs()
        checks.append(
            Check(
                "no month is revised from the baseline run by over 1 bp",
                "warning",
                "revision",
                None,
                1.000001e-4,
                lambda row: f"{at(row)}, and was {row.before * 1e4:,.1f} bp",
            )
        )
    return Suite(table, (owner, "date"), frame, checks)


def return_suite(excess_history: pd.DataFrame) -> Suite:
    frame = excess_history.sort_values(["fund", "date"]).reset_index(drop=True)
    last = ~frame["fund"].duplicated(keep="last")
    frame["deviation"] = frame.groupby("fund")["excess_return"].transform("std").where(last)
    remedy = "Check the unit (read.returns.unit), and whether the series is an index or a return."
    checks = [
        Check(
            "monthly excess returns are within 40%",
            "blocking",
            "excess_return",
            -0.4,
            0.4,
            lambda row: f"{row.fund} has {row.excess_return:.1%} at {row.date:%Y-%m-%d}",
            remedy,
        ),
        Check(
            "monthly excess returns vary by 3 bp or more",
            "blocking",
            "deviation",
            3e-4,
            None,
            lambda row: f"{row.fund} has a standard deviation of {row.deviation * 1e4:.2f} bp",
            remedy,
        ),
    ]
    return Suite("excess_history", ("fund", "date"), frame, checks)


_YIELD_RANGE = Check(
    "Treasury yields are from -2% to 25%",
    "blocking",
    "rate",
    -0.02,
    0.25,
    lambda row: f"the {row.tenor:g}-year yield is {row.rate:.2%} at {row.date:%Y-%m-%d}",
    "Correct the cell, or check the unit (read.yields.unit).",
)


def day_yield_suite(yields: pd.DataFrame) -> Suite:
    """For rows of `yields_by_day`."""
    frame = yields.assign(date=yields["dated"], rate=yields["value"]).reset_index(drop=True)
    return Suite("yields_observations", ("series", "date"), frame, [_YIELD_RANGE])


def treasury_suite(treasury_history: pd.DataFrame) -> Suite:
    frame = treasury_history.reset_index(drop=True)
    longer = frame["rate"].where(frame["tenor"] >= 5)
    # Decimals read as percent are all tiny. A real curve that passes through zero is not.
    tiny = frame["rate"].abs().quantile(0.75) < 0.0025
    median = longer.median() if tiny else np.nan
    frame["median"] = pd.Series(median, index=longer.dropna().index[-1:], dtype="float64")
    checks = [
        _YIELD_RANGE,
        Check(
            "yields of 5 years and longer have a median of 0.1% or more",
            "blocking",
            "median",
            0.001,
            None,
            lambda row: f"their median is {row.median:.4%}",
            "Check the unit (read.yields.unit).",
        ),
    ]
    return Suite("treasury_history", ("tenor", "date"), frame, checks)


def series_suite(table: str, spreads: pd.DataFrame) -> Suite:
    """For series that belong to no fund yet: they have no order of quality, and none is late."""
    history, alike = spreads.rename(columns={"series": "fund"}), dict.fromkeys(spreads["series"], 0)
    return spread_suite(table, history, None, spreads["date"].max(), sys.maxsize, alike)
