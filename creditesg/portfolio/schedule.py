"""Dated cash flows as weights on a curve's knots, so that a price is one short dot product.

    price = sum over payments of amount exp(-add_on t) D(t),    D(t) = sum over knots of L_k(t) D_k

L_k are the weights of the cubic through the four knots nearest t. They apply to D(t) exp(c t),
which a typical yield c keeps nearly level.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from creditesg.bonds.arithmetic import CashFlows, add_months
from creditesg.common.arrays import Dates, Floats, Integers
from creditesg.common.compiling import compiled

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


class Position(NamedTuple):
    """Each bond at some age, per 1 of par. `next_payment` counts along the whole schedule."""

    weights: Floats
    knots_used: Integers
    next_payment: Integers
    accrued: Floats


class Ageing(NamedTuple):
    """Each bond over one step, from `age`. A `renewed` one is then bought again as it first was."""

    age: Integers
    step_months: int
    opening: Position
    closing: Position
    renewed: NDArray[np.bool_]


class Schedule(NamedTuple):
    """Bond b's payments are those from `first[b]` up to `first[b + 1]`, `months` from the start."""

    first: Integers
    months: Floats
    amounts: Floats
    starting_accrued: Floats
    add_on: Floats
    knots: Floats

    def at(self, age: Integers) -> Position:
        """`age` is each bond's months since it was bought."""
        return Position(*_position(*self, age))

    def prices(self, discounts: Floats) -> Floats:
        """Dirty prices at the start, from each bond's discount factors at the knots."""
        return (self.at(np.zeros(len(self.add_on), np.int64)).weights * discounts).sum(axis=1)

    def ageing(self, policy: Policy, step_months: int) -> Iterator[Ageing]:
        """Step after step. It is the same in every scenario: a bond in default keeps its dates."""
        age = np.zeros(len(self.add_on), np.int64)
        opening = new = self.at(age)
        while True:
            closing = self.at(age + step_months)
            matured = closing.next_payment == self.first[1:]
            renewed = (policy == "reset") | ((policy == "hold_and_reset") & matured)
            yield Ageing(age, step_months, opening, closing, renewed)
            age = np.where(renewed, 0, age + step_months)
            opening = Position._make(part.copy() for part in closing)
            for part, fresh in zip(opening, new, strict=True):
                part[renewed] = fresh[renewed]


@dataclass(frozen=True, eq=False)
class Pricing:
    """Cash flows on the model's clock, before the add-ons are known."""

    flows: CashFlows
    months: Floats
    knots: Floats

    @classmethod
    def of(cls, flows: CashFlows, as_of: date) -> Self:
        months = months_after(as_of, flows.dates)
        knots = np.array([*_KNOTS, *range(45, math.ceil(months.max() / 12) + 11, 5)], dtype=float)
        # Two knots past the last payment are all that its cubic can reach.
        needed = np.searchsorted(knots, months.max() / 12, side="right") + 2
        return cls(flows, months, knots[: max(needed, 4)])

    def schedule(self, add_on: Floats) -> Schedule:
        first = np.searchsorted(self.flows.bond, np.arange(len(add_on) + 1))
        return Schedule(
            first, self.months, self.flows.amounts, self.flows.accrued, add_on, self.knots
        )

    def add_ons(self, discounts: Floats, dirty_prices: Floats) -> Floats:
        """The continuous rates that give these prices; 0 for a price that is NaN."""
        years = self.months / 12
        factors = _interpolate(self.knots, discounts, self.flows.bond, years)
        rates = self.flows.flat_rate(dirty_prices, self.flows.amounts * factors, years)
        return np.where(np.isnan(dirty_prices), 0.0, rates)


@compiled()
def _cubic(knots: Floats, years: float, weights: Floats) -> int:
    """Fills the four `weights`, and gives the first of their knots."""
    low = min(max(int(np.searchsorted(knots, years, side="right")) - 2, 0), len(knots) - 4)
    for knot in range(4):
        above, below = math.exp(_TYPICAL_YIELD * (knots[low + knot] - years)), 1.0
        for other in range(4):
            if other != knot:
                above *= years - knots[low + other]
                below *= knots[low + knot] - knots[low + other]
        weights[knot] = above / below
    return low


@compiled()
def _interpolate(knots: Floats, discounts: Floats, bond: Integers, years: Floats) -> Floats:
    factors, weights = np.zeros(len(years)), np.empty(4)
    for payment in range(len(years)):
        low = _cubic(knots, years[payment], weights)
        for k in range(4):
            factors[payment] += weights[k] * discounts[bond[payment], low + k]
    return factors


@compiled()
def _position(
    first: Integers,
    months: Floats,
    amounts: Floats,
    starting_accrued: Floats,
    add_on: Floats,
    knots: Floats,
    age: Integers,
) -> tuple[Floats, Integers, Integers, Floats]:
    bonds = len(age)
    weights, cubic = np.zeros((bonds, len(knots))), np.empty(4)
    knots_used, next_payment = np.zeros(bonds, np.int64), np.empty(bonds, np.int64)
    accrued = np.zeros(bonds)
    for b in range(bonds):
        due, stop = first[b], first[b + 1]
        while due < stop and months[due] <= age[b]:
            due += 1
        next_payment[b] = due
        for payment in range(due, stop):
            years = (months[payment] - age[b]) / 12
            low = _cubic(knots, years, cubic)
            value = amounts[payment] * math.exp(-add_on[b] * years)
            for k in range(4):
                weights[b, low + k] += value * cubic[k]
            knots_used[b] = low + 4
        if due < stop:
            since, base = (0.0, starting_accrued[b]) if due == first[b] else (months[due - 1], 0.0)
            coupon = amounts[due] - (due == stop - 1)
            accrued[b] = base + (coupon - base) * (age[b] - since) / (months[due] - since)
    return weights, knots_used, next_payment, accrued
