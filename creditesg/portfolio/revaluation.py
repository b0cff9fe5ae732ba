"""One step of every holding in every scenario: what it pays, what it is then worth, and why."""

import math
from typing import NamedTuple

import numpy as np

from creditesg.common.arrays import Flags, Floats, Integers
from creditesg.common.compiling import compiled
from creditesg.portfolio.issuers import Defaults
from creditesg.portfolio.moves import States
from creditesg.portfolio.schedule import Ageing, Position, Schedule

BOND_RISKS = ("interest_rate", "spread", "migration", "default")


class Discounts(NamedTuple):
    """Treasury and spread together, (S, R, grid), and the log growth of cash over the step, (S,).

    `at_rates` is the closing Treasury curve under the opening spreads, and `surprise` is that less
    the same of the forward curve. `fixings` are as in `EconomyStep`.
    """

    opening: Floats
    at_rates: Floats
    surprise: Floats
    closing: Floats
    log_growth: Floats
    fixings: Floats


class Holdings(NamedTuple):
    """Each is (S, lots). A lot in default keeps its last live `state`."""

    value: Floats
    state: States
    defaulted: Flags


class Revaluation(NamedTuple):
    """By scenario: `risks` is (S, BOND_RISKS), and the class totals are (S, classes)."""

    cash: Floats
    income: Floats
    capital: Floats
    risks: Floats
    class_value: Floats
    class_gain: Floats


def starting_prices(schedule: Schedule, discounts: Floats) -> Floats:
    """Dirty prices as the scenarios take them, from each bond's discount factors on the grid."""
    position = schedule.at(np.zeros(len(schedule.add_on), np.int64))
    prices = (position.weights * discounts[:, : len(schedule.grid.knots)]).sum(axis=1)
    for b in np.flatnonzero(schedule.contingent):
        due, stop = schedule.first[b : b + 2]
        known = np.array([[schedule.amounts[due], 0.0]])
        curve = np.ascontiguousarray(discounts[b])
        prices[b] = _least(schedule, position, curve, 1.0, known, due, due, stop)[0]
    return prices


@compiled(inline="always")
def _factor(cubics: Floats, lows: Integers, curve: Floats, entry: np.uint64, which: int) -> float:
    factor, low = 0.0, np.uint64(lows[entry, which])
    for k in range(4):
        factor += cubics[entry, which, k] * curve[low + np.uint64(k)]
    return factor


# None of these allocates. Counting references to their many arrays would quadruple their time.
@compiled(_nrt=False)
def _least(
    schedule: Schedule,
    position: Position,
    curve: Floats,
    scale: float,
    known: Floats,
    due: int,
    later: int,
    stop: int,
) -> tuple[float, float, int]:
    """A bond's least value to any call or to maturity, the part of it from `later`, and its entry.

    From `due`, `known` has each amount that is set, and beside those before `later` its factor.
    """
    amounts, floats, calls = schedule.amounts, schedule.floats, schedule.calls
    cubics, lows = position.cubics, position.lows
    early, rest, least, part, last = 0.0, 0.0, np.inf, 0.0, stop - 1
    for entry in range(due, later):
        amount, factor = known[entry - due, 0], known[entry - due, 1]
        early += amount * factor
        if early + calls[entry] * factor <= least:
            least, last = early + calls[entry] * factor, entry
    for entry in range(later, stop):
        # Unsigned, so that numba does not test each index for counting from the end.
        at = np.uint64(entry)
        factor = scale * _factor(cubics, lows, curve, at, 0)
        if entry == later:
            rest = known[entry - due, 0] * factor
        elif floats[at]:
            rest += (amounts[at] - 1) * factor + scale * _factor(cubics, lows, curve, at, 1)
        else:
            rest += amounts[at] * factor
        if calls[at] >= 0:
            ended = rest + calls[at] * factor
            if early + ended <= least:
                least, part, last = early + ended, ended, entry
    return least, part, last


@compiled(error_model="numpy", _nrt=False)
def _contingent(
    schedule: Schedule,
    ageing: Ageing,
    discounts: Discounts,
    known: Floats,
    s: int,
    b: int,
    now: int,
    then: int,
) -> tuple[float, float, float, float, int, float, float]:
    """A floater or a callable bond over a step, per 1 of par. It leaves its amounts in `known`.

    Gives the opening price; the closing value with what was paid, at the new rates alone and then
    with the new spreads; the closing price in the state `then`, and the entry that this runs to;
    and the floating interest accrued at the opening and at the close.
    """
    months, floats, age = schedule.months, schedule.floats, ageing.age[b]
    opening, closing, step_months = ageing.opening, ageing.closing, ageing.step_months
    due, later, stop = opening.next_payment[b], closing.next_payment[b], schedule.first[b + 1]
    curve, log_growth = discounts.opening[s, now], discounts.log_growth[s]
    accrued_before = accrued_after = 0.0
    for entry in range(due, min(later + 1, stop)):
        fixing = 0.0
        if floats[entry]:
            reset, length = months[entry - 1], months[entry] - months[entry - 1]
            month = ageing.month - age + reset
            below, period = math.floor(month), schedule.period[b]
            fixing = discounts.fixings[s, period, below]
            fixing += (month - below) * (discounts.fixings[s, period, math.ceil(month)] - fixing)
            if entry == due:
                accrued_before = fixing * (age - reset) / length
            if entry == later:
                accrued_after = fixing * (age + step_months - reset) / length
        known[entry - due, 0] = schedule.amounts[entry] + fixing
    start = _least(schedule, opening, curve, 1.0, known, due, due, stop)[0]

    for entry in range(due, later):
        factor = _factor(opening.cubics, opening.lows, curve, np.uint64(entry), 0)
        known[entry - due, 1] = factor * math.exp(log_growth)
    carry, curve = math.exp(-schedule.add_on[b] * step_months / 12), discounts.at_rates[s, now]
    at_rates = _least(schedule, closing, curve, carry, known, due, later, stop)[0]

    for entry in range(due, later):
        known[entry - due, 1] = math.exp(log_growth * (1 - (months[entry] - age) / step_months))
    curve = discounts.closing[s, now]
    unmoved, end, last = _least(schedule, closing, curve, 1.0, known, due, later, stop)
    if then != now:
        curve = discounts.closing[s, then]
        _, end, last = _least(schedule, closing, curve, 1.0, known, due, later, stop)
    return start, at_rates, unmoved, end, last, accrued_before, accrued_after


def revalue(
    holdings: Holdings,
    bond_of: Integers,
    after: States,
    defaults: Defaults,
    discounts: Discounts,
    schedule: Schedule,
    ageing: Ageing,
    first_state: States,
    by_holding: Floats,
) -> Revaluation:
    """Moves `holdings` on in place. Lots are of `bond_of`.

    A renewed lot is bought with all that it paid and is worth; others pay into cash. Gains are
    added to `by_holding`, (S, bonds, BOND_RISKS), unless that is empty.
    """
    scenarios, live, _ = discounts.opening.shape
    widths = (), (), (), (len(BOND_RISKS),), (live,), (live,)
    totals = Revaluation._make(np.zeros((scenarios, *width)) for width in widths)
    most_due = (ageing.closing.next_payment - ageing.opening.next_payment).max()
    room = np.zeros((most_due + 1, 2)), np.empty(len(schedule.add_on))
    lots = holdings, bond_of, after, defaults
    _revalue(*lots, discounts, schedule, ageing, first_state, by_holding, totals, *room)
    return totals


@compiled(error_model="numpy", _nrt=False)
def _revalue(
    holdings: Holdings,
    bond_of: Integers,
    after: States,
    defaults: Defaults,
    discounts: Discounts,
    schedule: Schedule,
    ageing: Ageing,
    first_state: States,
    by_holding: Floats,
    totals: Revaluation,
    known: Floats,
    add_on_discount: Floats,
) -> None:
    """Adds to `totals`. The last two arguments are room to work in."""
    value, state, defaulted = holdings
    _, age, step_months, opening, closing, renewed = ageing
    opening_weights, knots_used, first_due, opening_accrued, _, _ = opening
    closing_weights, _, next_due, closing_accrued, _, _ = closing
    opening_curves, _, surprises, closing_curves, log_growth, _ = discounts
    first, months, amounts, calls = (
        schedule.first,
        schedule.months,
        schedule.amounts,
        schedule.calls,
    )
    contingent, owed_at_call = schedule.contingent, schedule.accrued
    default_times, recovered, lumpiness = defaults
    scenarios, live, _ = opening_curves.shape
    cash, income, capital, risks, class_value, class_gain = totals
    for bond in range(len(add_on_discount)):
        add_on_discount[bond] = math.exp(-schedule.add_on[bond] * step_months / 12)
    event = 0
    for s in range(scenarios):
        cash_return = math.expm1(log_growth[s])
        for lot in range(len(bond_of)):
            held = value[s, lot]
            if held == 0:
                continue
            b = np.uint64(bond_of[lot])
            now, then, bought_as = np.uint8(state[s, lot]), np.uint8(after[s, lot]), first_state[b]
            kept, lost_after, lumpy, priced_as = 1.0, np.inf, 1.0, then
            if then == live:
                kept, lost_after, lumpy = recovered[event], default_times[event], lumpiness[event]
                priced_as = now
                event += 1

            final = last = first[bond_of[lot] + 1] - 1
            accrued_before, accrued_after = opening_accrued[b], closing_accrued[b]
            if contingent[b]:
                start, at_rates, unmoved, end, last, before, since = _contingent(
                    schedule, ageing, discounts, known, s, bond_of[lot], now, priced_as
                )
                par = held / start if start > 0 else np.nan
                rate = par * at_rates - held
                accrued_before += before
                accrued_after = accrued_after + since if last >= next_due[b] else 0.0
            else:
                start = surprise = end = 0.0
                for k in range(np.uint64(knots_used[b])):
                    start += opening_weights[b, k] * opening_curves[s, now, k]
                    surprise += closing_weights[b, k] * surprises[s, now, k]
                    end += closing_weights[b, k] * closing_curves[s, now, k]
                par = held / start if start > 0 else np.nan
                rate = held * cash_return + par * surprise * add_on_discount[b]
                unmoved = end
                if priced_as != now:
                    end = 0.0
                    for k in range(np.uint64(knots_used[b])):
                        end += closing_weights[b, k] * closing_curves[s, then, k]

            promised = paid = principal = 0.0
            for payment in range(first_due[b], min(next_due[b], last + 1)):
                elapsed = (months[payment] - age[b]) / step_months
                amount = known[payment - first_due[b], 0] if contingent[b] else amounts[payment]
                # The share of the lot's defaults that came before this payment.
                hit = lumpy * (elapsed > lost_after) + (1 - lumpy) * elapsed
                share = 1 - hit * (1 - kept)
                if payment == last:
                    amount += calls[last]
                    principal = share * (1.0 if last == final else calls[last] - owed_at_call[last])
                grown = amount * math.exp(log_growth[s] * (1 - elapsed))
                promised += grown
                paid += share * grown
            if not contingent[b]:
                unmoved += promised

            spread = par * unmoved - held - rate
            if now == 0:
                # A risk-free bond's add-on only mends the Treasury curve.
                rate, spread = rate + spread, 0.0
            migration = default = 0.0
            if then == live:
                default = par * ((kept - 1) * end + paid - promised)
                end *= kept
                defaulted[s, lot] = True
            elif then != now:
                migration = par * (end + promised - unmoved)
                state[s, lot] = then

            accrual = kept * accrued_after - accrued_before
            income[s] += par * (paid - principal + accrual)
            capital[s] += par * (end + principal - accrual) - held
            risks[s, 0] += rate
            risks[s, 1] += spread
            risks[s, 2] += migration
            risks[s, 3] += default
            if len(by_holding):
                by_holding[s, b, 0] += rate
                by_holding[s, b, 1] += spread
                by_holding[s, b, 2] += migration
                by_holding[s, b, 3] += default
            class_value[s, bought_as] += held
            class_gain[s, bought_as] += par * (end + paid) - held
            if renewed[b]:
                value[s, lot] = par * (end + paid)
                state[s, lot], defaulted[s, lot] = bought_as, False
            else:
                value[s, lot] = par * end
                cash[s] += par * paid
