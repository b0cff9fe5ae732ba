"""Dated cash flows as weights on a curve's knots, so that a price is one short dot product.

    price = sum over payments of amount exp(-add_on t) D(t),    D(t) = sum over knots of L_k(t) D_k

L_k are the weights of the cubic through the four knots nearest t. They apply to D(t) exp(c t),
which a typical yield c keeps nearly level.

D is B S, the Treasury's discount times the spread's. A floating coupon that will be set at t for a
period p pays B(t) / B(t + p) - 1 beside its margin, and so is worth B(t) S(t + p) - D(t + p).
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from creditesg.bonds.arithmetic import add_months
from creditesg.common.arrays import Dates, Flags, Floats, Integers
from creditesg.common.compiling import compiled
from creditesg.portfolio.payments import Payments

Policy = Literal["hold", "reset", "hold_and_reset"]

_TYPICAL_YIELD = 0.05
_KNOTS = (0, 0.25, 0.5, 0.75, 1, 1.5, *range(2, 12), *range(12, 30, 2), *range(30, 45, 3))


def months_after(start: date, days: Dates) -> Floats:
    """The model's clock: whole calendar months, and the share of the month under way."""
    today = np.datetime64(start, "D")
    whole = (days.astype("datetime64[M]") - today.astype("datetime64[M]")).astype(int)
    whole -= add_months(today, whole) > days
    last, following = add_months(today, whole), add_months(today, whole + 1)
    return whole + (days - last) / (following - last)


class Grid(NamedTuple):
    """Where a book needs its curves: at the knots, and again for each period of its floaters.

    A discount factor on the grid is the Treasury's at `treasury_years` times the spread's at
    `spread_years`.
    """

    knots: Floats
    periods: Floats

    @property
    def treasury_years(self) -> Floats:
        return np.tile(self.knots, 1 + len(self.periods))

    @property
    def spread_years(self) -> Floats:
        return np.concatenate([self.knots + period for period in (0, *self.periods)])


class Position(NamedTuple):
    """Each bond at some age, per 1 of par. `next_payment` counts along the whole schedule.

    A plain bond has `weights` on the knots. Each entry of a contingent one has `cubics`,
    (entries, 2, 4), on the grid from `lows`, (entries, 2): one for its date and one for its reset.
    """

    weights: Floats
    knots_used: Integers
    next_payment: Integers
    accrued: Floats
    cubics: Floats
    lows: Integers


class Ageing(NamedTuple):
    """Each bond over the step from `month`. A `renewed` one is then bought again, as new."""

    month: int
    age: Integers
    step_months: int
    opening: Position
    closing: Position
    renewed: Flags


class Schedule(NamedTuple):
    """`Payments` for the kernels, `months` from the start.

    A bond is `contingent` if it floats or is callable. `period` is its place in the grid's.
    """

    first: Integers
    months: Floats
    amounts: Floats
    floats: Flags
    calls: Floats
    accrued: Floats
    starting_accrued: Floats
    add_on: Floats
    contingent: Flags
    period: Integers
    grid: Grid

    def at(self, age: Integers) -> Position:
        """`age` is each bond's months since it was bought."""
        bonds, entries = len(age), len(self.months) if self.contingent.any() else 0
        position = Position(
            weights=np.zeros((bonds, len(self.grid.knots))),
            knots_used=np.zeros(bonds, np.int64),
            next_payment=np.zeros(bonds, np.int64),
            accrued=np.zeros(bonds),
            cubics=np.zeros((entries, 2, 4)),
            lows=np.zeros((entries, 2), np.int64),
        )
        _fill_position(position, self, age, np.empty(4))
        return position

    def ageing(self, policy: Policy, step_months: int) -> Iterator[Ageing]:
        """Step after step. It is the same in every scenario: a bond in default keeps its dates."""
        age = np.zeros(len(self.add_on), np.int64)
        opening = self.at(age)
        for month in itertools.count(0, step_months):
            closing = self.at(age + step_months)
            matured = closing.next_payment == self.first[1:]
            renewed = (policy == "reset") | ((policy == "hold_and_reset") & matured)
            yield Ageing(month, age, step_months, opening, closing, renewed)
            age = np.where(renewed, 0, age + step_months)
            opening = self.at(age) if renewed.any() else closing


@dataclass(frozen=True, eq=False)
class Pricing:
    """Payments on the model's clock, before the add-ons are known.

    Its methods take `discounts`, (bonds, grid): each bond's discount factors at the start.
    """

    payments: Payments
    months: Floats
    grid: Grid

    @classmethod
    def of(cls, holdings: pd.DataFrame, as_of: date) -> Self:
        payments = Payments.of(holdings, as_of)
        flows = payments.flows
        months = months_after(as_of, flows.dates)
        knots = np.array([*_KNOTS, *range(45, math.ceil(months.max() / 12) + 11, 5)], dtype=float)
        # Two knots past the last payment are all that its cubic can reach.
        needed = np.searchsorted(knots, months.max() / 12, side="right") + 2
        periods = np.unique(1 / flows.frequency[flows.bond[payments.floats]])
        return cls(payments, months, Grid(knots[: max(needed, 4)], periods))

    def schedule(self, add_on: Floats) -> Schedule:
        payments, flows = self.payments, self.payments.flows
        return Schedule(
            payments.first,
            self.months,
            flows.amounts,
            payments.floats,
            payments.calls,
            payments.accrued,
            flows.accrued,
            add_on,
            flows.total((payments.floats | (payments.calls > 0)).astype(float)) > 0,
            self._period,
            self.grid,
        )

    def least(self, discounts: Floats, add_on: Floats) -> tuple[Floats, Integers]:
        """The least of each bond's values to its calls and to maturity, and that date's entry."""
        return self._least(*self._values(discounts), add_on)

    def to_maturity(self, discounts: Floats, add_on: Floats) -> Floats:
        """Dirty prices, if no bond were called."""
        return self.payments.flows.total(self._values(discounts)[0] * self._carry(add_on))

    def add_ons(self, discounts: Floats, dirty_prices: Floats) -> Floats:
        """The continuous rates that give these prices; 0 for a price that is NaN."""
        values, calls = self._values(discounts)
        last = self.payments.first[1:] - 1
        # Each round fits the date that was cheapest in the one before, and can only lower a rate.
        for _ in range(np.diff(self.payments.first).max()):
            ended = self.payments.ending_at(last, values, calls)
            rates = self.payments.flows.flat_rate(dirty_prices, ended, self.months / 12)
            rates = np.where(np.isnan(dirty_prices), 0.0, rates)
            fitted, last = last, self._least(values, calls, rates)[1]
            if np.array_equal(fitted, last):
                break
        return rates

    @property
    def _period(self) -> Integers:
        return np.searchsorted(self.grid.periods, 1 / self.payments.flows.frequency)

    def _carry(self, add_on: Floats) -> Floats:
        return np.exp(-add_on[self.payments.flows.bond] * self.months / 12)

    def _least(self, values: Floats, calls: Floats, add_on: Floats) -> tuple[Floats, Integers]:
        carry = self._carry(add_on)
        return _cheapest(self.payments.first, values * carry, calls * carry)

    def _values(self, discounts: Floats) -> tuple[Floats, Floats]:
        """Of each entry's payment and of its call, before add-ons."""
        payments, knots, years = self.payments, self.grid.knots, self.months / 12
        bond, floating = payments.flows.bond, np.flatnonzero(payments.floats)
        factors = _interpolate(knots, discounts, bond, years, np.zeros_like(bond))
        values = payments.flows.amounts * factors
        offsets = len(knots) * (1 + self._period[bond[floating]])
        at_reset = _interpolate(knots, discounts, bond[floating], years[floating - 1], offsets)
        values[floating] += at_reset - factors[floating]
        return values, payments.calls * factors


@compiled(_nrt=False)
def _cubic(knots: Floats, years: float, weights: Floats) -> int:
    """Fills the four `weights`, and gives the first of their knots."""
    # By halves, as np.searchsorted takes numba a second to compile.
    low, high = 0, len(knots) - 4
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if knots[middle + 2] <= years else (low, middle)
    for knot in range(4):
        above, below = math.exp(_TYPICAL_YIELD * (knots[low + knot] - years)), 1.0
        for other in range(4):
            if other != knot:
                above *= years - knots[low + other]
                below *= knots[low + knot] - knots[low + other]
        weights[knot] = above / below
    return low


@compiled()
def _interpolate(
    knots: Floats, discounts: Floats, bond: Integers, years: Floats, offsets: Integers
) -> Floats:
    factors, weights = np.zeros(len(years)), np.zeros(4)
    for payment in range(len(years)):
        low = offsets[payment] + _cubic(knots, years[payment], weights)
        for k in range(4):
            factors[payment] += weights[k] * discounts[bond[payment], low + k]
    return factors


@compiled()
def _cheapest(first: Integers, values: Floats, calls: Floats) -> tuple[Floats, Integers]:
    least, last = np.zeros(len(first) - 1), np.zeros(len(first) - 1, np.int64)
    for b in range(len(least)):
        total, least[b], last[b] = 0.0, np.inf, first[b + 1] - 1
        for entry in range(first[b], first[b + 1]):
            total += values[entry]
            if total + calls[entry] <= least[b]:
                least[b], last[b] = total + calls[entry], entry
    return least, last


@compiled(_nrt=False)
def _fill_position(position: Position, schedule: Schedule, age: Integers, cubic: Floats) -> None:
    """`position` starts as zeros, and `cubic` is room for four weights."""
    weights, knots_used, next_payment, accrued, cubics, lows = position
    first, months, amounts = schedule.first, schedule.months, schedule.amounts
    knots, owed = schedule.grid.knots, schedule.accrued
    for b in range(len(age)):
        due, stop = first[b], first[b + 1]
        while due < stop and months[due] <= age[b]:
            due += 1
        next_payment[b] = due
        for payment in range(due, stop):
            years = (months[payment] - age[b]) / 12
            low = _cubic(knots, years, cubic)
            carry = math.exp(-schedule.add_on[b] * years)
            if not schedule.contingent[b]:
                for k in range(4):
                    weights[b, low + k] += amounts[payment] * carry * cubic[k]
                knots_used[b] = low + 4
                continue
            lows[payment, 0] = low
            for k in range(4):
                cubics[payment, 0, k] = carry * cubic[k]
            if schedule.floats[payment] and payment > due:
                low = _cubic(knots, (months[payment - 1] - age[b]) / 12, cubic)
                lows[payment, 1] = low + len(knots) * (1 + schedule.period[b])
                for k in range(4):
                    cubics[payment, 1, k] = carry * cubic[k]
        if due < stop:
            since, base = 0.0, schedule.starting_accrued[b]
            if due > first[b]:
                since, base = months[due - 1], owed[due - 1]
            coupon = amounts[due] + owed[due] - (due == stop - 1)
            accrued[b] = base + (coupon - base) * (age[b] - since) / (months[due] - since)
