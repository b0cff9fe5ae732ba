"""Holdings' yields and durations: the model's own, and those that the standard formula takes."""

from dataclasses import replace

import numpy as np

from creditesg.bonds.arithmetic import CashFlows
from creditesg.common.arrays import Floats, Integers
from creditesg.portfolio.schedule import Pricing
from creditesg.portfolio.treasury_curves import TreasuryCurves

_SHIFT = 1e-5


def yields(flows: CashFlows, dirty: Floats) -> Floats:
    found = flows.yield_to_maturity(dirty)
    return np.where(np.isfinite(found) & (found > -flows.frequency), found, np.nan)


def effective_duration(
    pricing: Pricing, discounts: Floats, add_on: Floats, years: Floats
) -> Floats:
    """Against a parallel move in the zero rates that apply for `years`, by place on the grid."""
    lower, higher = (
        pricing.least(discounts * np.exp(-shift * years), add_on)[0] for shift in (-_SHIFT, _SHIFT)
    )
    return np.log(lower / higher) / (2 * _SHIFT)


def modified_duration(
    pricing: Pricing, treasury: TreasuryCurves, dirty: Floats, last: Integers
) -> Floats:
    """At each bond's yield to its entry `last`.

    Coupons that are yet to be set are the forward Treasury rates, as in Article 176(2), and none is
    negative.
    """
    payments = pricing.payments
    amounts, unset = payments.flows.amounts.copy(), np.flatnonzero(payments.floats)
    opening, closing = (treasury.discount(pricing.months[at] / 12)[0] for at in (unset - 1, unset))
    amounts[unset] = np.maximum(opening / closing - 1, 0) + (payments.calls[unset] == 0)
    fixed = replace(payments.flows, amounts=payments.ending_at(last, amounts, payments.calls))
    return np.nan_to_num(fixed.modified_duration(yields(fixed, dirty)))
