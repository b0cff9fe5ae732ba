"""A schedule of payments, its value on discount curves, and the index of that value."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from creditesg.bonds.arithmetic import year_fraction
from creditesg.bonds.discount import CurveRates, DiscountCurve, Valuation, YieldCurve
from creditesg.common.arrays import Dates, Floats
from creditesg.common.errors import InputError


@dataclass(frozen=True, eq=False)
class Schedule:
    """Payments `due` on dates, which run off, or at terms in years, which start afresh each day."""

    due: Floats | Dates
    amounts: Floats

    @classmethod
    def level(cls) -> Self:
        """1 at the end of each month for 50 years."""
        return cls(np.arange(1, 601) / 12, np.ones(600))

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        """From `date, term, amount`, with one of the first two blank; level if it has no rows."""
        if table.empty:
            return cls.level()
        due = table["term"] if table["date"].isna().all() else table["date"]
        return cls(due.to_numpy(), table["amount"].to_numpy(float))

    @property
    def dated(self) -> bool:
        return self.due.dtype.kind == "M"

    def owed(self, day: date) -> tuple[Floats, Floats]:
        """The terms, on 30/360, and the amounts of the payments after `day`."""
        if not self.dated:
            return np.asarray(self.due, float), self.amounts
        later = self.due > np.datetime64(day)
        if not later.any():
            raise InputError(f"No payment of the cash flows falls after {day}. Check their dates.")
        return year_fraction(np.datetime64(day), self.due[later]), self.amounts[later]

    def aged(self, start: date, end: date) -> Floats:
        """The terms at `end` of the payments owed at `start`: 0 for those made in between."""
        if self.dated:
            terms = year_fraction(np.datetime64(end), self.due[self.due > np.datetime64(start)])
        else:
            # The European rule's periods add up over a year of month-ends; the bond basis's do not.
            elapsed = year_fraction(np.datetime64(start), np.datetime64(end), "30E/360")
            terms = np.asarray(self.due, float) - elapsed
        return np.maximum(terms, 0.0)


@dataclass(frozen=True, eq=False)
class LiabilityIndex:
    """Levels chained from 100, with the liabilities' valuation on each date.

    A period's return is the value at its end, with the payments made in it at face, over the value
    at its start: each payment's return as a zero-coupon bond, weighted by its market value.
    """

    dates: tuple[date, ...]
    levels: Floats
    valuations: tuple[Valuation, ...]

    @classmethod
    def of(cls, schedule: Schedule, curves: Mapping[date, YieldCurve]) -> Self:
        dates = tuple(sorted(curves))
        valuations = tuple(Valuation.of(curves[day], *schedule.owed(day)) for day in dates)
        growth = [
            curves[end].discount(schedule.aged(start, end))
            @ schedule.owed(start)[1]
            / opening.present_value
            for (start, end), opening in zip(pairwise(dates), valuations, strict=False)
        ]
        if min(growth, default=1) <= 0:
            raise InputError(
                "The cash flows' value changes sign from one curve to the next, so it has no "
                "return. Index payments and receipts apart."
            )
        return cls(dates, 100 * np.cumprod([1.0, *growth]), valuations)

    def level_on(self, day: date) -> float:
        if day not in self.dates:
            nearest = min(self.dates, key=lambda other: abs(other - day))
            raise InputError(
                f"The liability index has no curve for {day}. The nearest is for {nearest}: use "
                "that date, or add a curve."
            )
        return float(self.levels[self.dates.index(day)])

    def calendar_periods(self) -> list[tuple[date, date]]:
        """From each year's last curve to the next year's, and then from the first to the last."""
        dates = self.dates
        marks = sorted({dates[0], *{day.year: day for day in dates}.values()})
        return [*pairwise(marks), (dates[0], dates[-1])] if len(dates) > 1 else []

    def total_return(self, start: date, end: date) -> float:
        return self.level_on(end) / self.level_on(start) - 1


def described(cash_flows: pd.DataFrame) -> str:
    if cash_flows.empty:
        return "payments of 1 a month for 50 years"
    return f"the {len(cash_flows):,} payments given"


def present_values(valuations: Mapping[str, Valuation]) -> pd.DataFrame:
    """A row for each curve."""
    return pd.DataFrame(map(asdict, valuations.values())).assign(curve=list(valuations))


def rates_table(curve: DiscountCurve) -> pd.DataFrame:
    """A row for each half year."""
    return pd.DataFrame(asdict(CurveRates.of(curve)))
