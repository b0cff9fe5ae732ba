"""One step of every holding in every scenario: what it pays, what it is then worth, and why."""

import math
from typing import NamedTuple

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.portfolio.issuers import Defaults, Flags, States
from creditesg.portfolio.schedule import Ageing, Schedule

BOND_RISKS = ("interest_rate", "spread", "migration", "default")


class Discounts(NamedTuple):
    """Treasury and spread together, (S, R, K), and the log growth of cash over the step, (S,).

    `surprise` is the closing Treasury curve less the forward one, under the opening spreads.
    """

    opening: Floats
    surprise: Floats
    closing: Floats
    log_growth: Floats


class Holdings(NamedTuple):
    """Each is (S, bonds). A bond in default keeps its last live `state`."""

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


@compiled(error_model="numpy")
def revalue(
    holdings: Holdings,
    after: States,
    defaults: Defaults,
    discounts: Discounts,
    schedule: Schedule,
    ageing: Ageing,
    first_state: States,
    by_holding: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """Moves `holdings` on in place, and gives a `Revaluation`'s fields.

    A renewed holding is bought with all that it paid and is worth; others pay into cash. Gains
    are added to `by_holding`, (S, bonds, BOND_RISKS), unless that is empty.
    """
    value, state, defaulted = holdings
    age, step_months, opening, closing, renewed = ageing
    opening_weights, knots_used, first_due, opening_accrued = opening
    closing_weights, _, next_due, closing_accrued = closing
    opening_curves, surprises, closing_curves, log_growth = discounts
    first, months, amounts = schedule.first, schedule.months, schedule.amounts
    default_times, recovered = defaults
    scenarios, live, _ = opening_curves.shape
    cash, income, capital = np.zeros(scenarios), np.zeros(scenarios), np.zeros(scenarios)
    risks = np.zeros((scenarios, 4))
    class_value, class_gain = np.zeros((scenarios, live)), np.zeros((scenarios, live))
    add_on_discount = np.exp(-schedule.add_on * step_months / 12)
    cash_return = np.expm1(log_growth)
    event = 0
    for s in range(scenarios):
        for b in range(len(age)):
            held = value[s, b]
            if held == 0:
                continue
            now, then, bought_as = np.uint8(state[s, b]), np.uint8(after[s, b]), first_state[b]
            start = surprise = end = 0.0
            for k in range(np.uint64(knots_used[b])):
                start += opening_weights[b, k] * opening_curves[s, now, k]
                surprise += closing_weights[b, k] * surprises[s, now, k]
                end += closing_weights[b, k] * closing_curves[s, now, k]
            par = held / start if start > 0 else np.nan

            kept, lost_after = 1.0, np.inf
            if then == live:
                kept, lost_after = recovered[event], default_times[event]
                event += 1
            promised = paid = principal = 0.0
            for payment in range(first_due[b], next_due[b]):
                elapsed = (months[payment] - age[b]) / step_months
                grown = amounts[payment] * math.exp(log_growth[s] * (1 - elapsed))
                share = kept if elapsed > lost_after else 1.0
                promised += grown
                paid += share * grown
                if payment == first[b + 1] - 1:
                    principal = share

            rate = held * cash_return[s] + par * surprise * add_on_discount[b]
            spread = par * (end + promised) - held - rate
            migration = default = 0.0
            if then == live:
                default = par * ((kept - 1) * end + paid - promised)
                end *= kept
                defaulted[s, b] = True
            elif then != now:
                unmoved, end = end, 0.0
                for k in range(np.uint64(knots_used[b])):
                    end += closing_weights[b, k] * closing_curves[s, then, k]
                migration = par * (end - unmoved)
                state[s, b] = then

            accrual = kept * closing_accrued[b] - opening_accrued[b]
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
                value[s, b] = par * (end + paid)
                state[s, b], defaulted[s, b] = bought_as, False
            else:
                value[s, b] = par * end
                cash[s] += par * paid
    return cash, income, capital, risks, class_value, class_gain
