"""Arithmetic of fixed-coupon bullet bonds, many at once. Prices are per 1 of par."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from creditesg.common.arrays import Dates, Floats, Integers

DAY_COUNTS = ("30/360", "30A/360", "30E/360", "ACT/ACT", "ACT/365", "ACT/360")
FREQUENCIES = (1, 2, 4, 12)


def add_months(dates: ArrayLike, months: ArrayLike) -> Dates:
    """The same day of another month. A month's last day goes to the last day."""
    days = np.asarray(dates, dtype="datetime64[D]")
    month = days.astype("datetime64[M]") + np.asarray(months).astype("timedelta64[M]")
    last = (month + 1).astype("datetime64[D]") - 1
    same = month.astype("datetime64[D]") + (_day_of_month(days) - 1)
    return np.where(_day_of_month(days + 1) == 1, last, np.minimum(same, last))


def year_fraction(
    start: ArrayLike, end: ArrayLike, day_count: str = "30/360", month_ends: ArrayLike = False
) -> Floats:
    """`30A/360` is the bond basis of ISDA 2006, 4.16(f), and `30E/360` that of 4.16(g).

    `30/360` is the US rule. It differs from `30A/360` only for a bond that pays at `month_ends`:
    a count from the last day of February starts on the 30th, and ends on it if it ends on another.

    `ACT/ACT` (ICMA) has a meaning only within a coupon period: see `CashFlows`.
    """
    first, last = np.asarray(start, "datetime64[D]"), np.asarray(end, "datetime64[D]")
    if day_count in ("ACT/365", "ACT/360"):
        return (last - first).astype(float) / int(day_count[4:])
    if day_count not in ("30/360", "30A/360", "30E/360"):
        raise ValueError(f"Two dates alone give no year fraction under {day_count!r}.")
    from_day, to_day = np.minimum(_day_of_month(first), 30), _day_of_month(last)
    if day_count == "30/360":
        moved = np.asarray(month_ends, dtype=bool) & _ends_february(first)
        from_day = np.where(moved, 30, from_day)
        to_day = np.where(moved & _ends_february(last), 30, to_day)
    to_day = np.where((from_day == 30) | (day_count == "30E/360"), np.minimum(to_day, 30), to_day)
    months = (last.astype("datetime64[M]") - first.astype("datetime64[M]")).astype(int)
    return (30 * months + to_day - from_day) / 360


@dataclass(frozen=True)
class CashFlows:
    """The payments after a settlement date, bond after bond and in order of date.

        dirty price = sum of amount (1 + y / f) ** (-f years),    clean price = dirty - accrued

    `bond`, `dates`, `amounts` and `years` have an entry per payment; the rest, one per bond.
    `years` runs from settlement on the bond's day count. The last amount includes the principal.
    """

    bond: Integers
    dates: Dates
    amounts: Floats
    years: Floats
    accrued: Floats
    frequency: Integers

    @classmethod
    def of(
        cls,
        settlement: date | np.datetime64 | Dates,
        maturity: ArrayLike,
        coupon: ArrayLike,
        frequency: ArrayLike = 2,
        day_count: ArrayLike = "30/360",
    ) -> Self:
        """Coupon dates step back from maturity, unadjusted. One due at settlement is not owed."""
        today, ends, rates, per_year, counts = np.broadcast_arrays(
            np.asarray(settlement, "datetime64[D]"),
            np.atleast_1d(np.asarray(maturity, "datetime64[D]")),
            coupon,
            frequency,
            day_count,
        )
        if not np.isin(per_year, FREQUENCIES).all():
            raise ValueError(f"Coupons a year must be one of {FREQUENCIES}.")
        if not np.isin(counts, DAY_COUNTS).all():
            raise ValueError(f"The day count must be one of {DAY_COUNTS}.")
        if not (ends > today).all():
            raise ValueError(f"Every bond must mature after {settlement}.")
        per_year = per_year.astype(np.int64)
        gap = 12 // per_year
        whole = (ends.astype("datetime64[M]") - today.astype("datetime64[M]")).astype(int) // gap
        payments = whole + (add_months(ends, -whole * gap) > today)
        bond = np.repeat(np.arange(len(ends)), payments)
        first = np.cumsum(payments) - payments
        position = np.arange(len(bond)) - first[bond]
        left = payments[bond] - 1 - position
        dates = add_months(ends[bond], -left * gap[bond])
        starts = add_months(ends[bond], -(left + 1) * gap[bond])

        periods, elapsed = np.empty(len(bond)), np.empty(len(ends))
        month_ends = _day_of_month(ends + 1) == 1
        for name in np.unique(counts):
            chosen = counts == name
            flows, current = chosen[bond], first[chosen]
            if name == "ACT/ACT":
                periods[flows] = 1 / per_year[bond[flows]]
                share = (today[chosen] - starts[current]) / (dates[current] - starts[current])
                elapsed[chosen] = share / per_year[chosen]
            else:
                periods[flows] = year_fraction(
                    starts[flows], dates[flows], name, month_ends[bond[flows]]
                )
                elapsed[chosen] = year_fraction(
                    starts[current], today[chosen], name, month_ends[chosen]
                )

        # Summed bond by bond, so that one bond's times do not depend on the others in the list.
        padded = np.zeros((len(ends), payments.max(initial=0)))
        padded[bond, position] = periods
        years = padded.cumsum(axis=1)[bond, position] - elapsed[bond]
        amounts = rates[bond] * periods + (left == 0)
        return cls(bond, dates, amounts, years, rates * elapsed, per_year)

    def total(self, per_payment: Floats) -> Floats:
        """A sum for each bond."""
        return np.asarray(np.bincount(self.bond, per_payment, len(self.accrued)), dtype=float)

    def dirty_price(self, yields: ArrayLike) -> Floats:
        return self.total(self._present_values(yields))

    def yield_to_maturity(self, dirty_price: ArrayLike) -> Floats:
        """Compounded at the coupon frequency; NaN where no time is left on the day count."""
        rate = self.flat_rate(dirty_price, self.amounts, self.years)
        with np.errstate(over="ignore"):
            return np.expm1(rate / self.frequency) * self.frequency

    def macaulay_duration(self, yields: ArrayLike) -> Floats:
        values = self._present_values(yields)
        return self.total(values * self.years) / self.total(values)

    def modified_duration(self, yields: ArrayLike) -> Floats:
        return self.macaulay_duration(yields) / (1 + np.asarray(yields) / self.frequency)

    def flat_rate(self, price: ArrayLike, amounts: Floats, years: Floats) -> Floats:
        """Each bond's continuous rate z, with price = sum of amounts exp(-z years)."""
        target = np.log(np.broadcast_to(np.asarray(price, float), self.accrued.shape))
        due_now = self.total(amounts * (years <= 0))
        solvable = (self.total(amounts * years) > 0) & (np.exp(target) > due_now)
        rate = np.where(solvable, 0.0, np.nan)
        moving = solvable.copy()
        # The log price is convex and falling in z, so Newton's method cannot go astray.
        for _ in range(100):
            values = amounts * np.exp(-rate[self.bond] * years)
            value = self.total(values)
            misfit = np.log(value) - target
            rate = np.where(moving, rate + misfit * value / self.total(values * years), rate)
            moving &= np.abs(misfit) > 1e-12
            if not moving.any():
                return rate
        raise ArithmeticError("No rate gives these prices.")

    def _present_values(self, yields: ArrayLike) -> Floats:
        growth = self.frequency * np.log1p(np.asarray(yields, float) / self.frequency)
        return self.amounts * np.exp(-growth[self.bond] * self.years)


def _ends_february(days: Dates) -> NDArray[np.bool_]:
    return np.asarray((_day_of_month(days + 1) == 1) & (_day_of_month(days) < 30))


def _day_of_month(days: Dates) -> Integers:
    return (days - days.astype("datetime64[M]").astype("datetime64[D]")).astype(np.int64) + 1
