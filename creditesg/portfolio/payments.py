"""What each holding may pay, and when: fixed coupons, floating ones, and calls."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from creditesg.bonds.arithmetic import CashFlows
from creditesg.bonds.bond_list import bond_flows
from creditesg.common.arrays import Dates, Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Payments:
    """Each array has an entry per date of `flows`. Amounts are per 1 of par.

    Where a coupon `floats`, `flows` holds only its margin, and the Treasury rate for its period is
    added. `calls` is what the issuer may pay on top, to end the bond there: 0 at maturity, and NaN
    where it may not. `accrued` is the interest still owed after the date, which is 0 unless that is
    a call between two coupons.
    """

    flows: CashFlows
    floats: Flags
    calls: Floats
    accrued: Floats

    @classmethod
    def of(cls, holdings: pd.DataFrame, as_of: date) -> Self:
        """A bond with a `margin` floats, and one with a `call_date` is callable from then on."""
        flows = bond_flows(holdings, as_of)
        bond, dates = flows.bond, flows.dates
        is_first, is_last = np.diff(bond, prepend=-1) != 0, np.diff(bond, append=-1) != 0
        periods = bond_flows(holdings.assign(coupon=1.0), as_of).amounts - is_last
        margin = holdings["margin"].to_numpy(float)[bond]
        # By the period's middle, as a list's dates may be moved to business days and ours are not.
        middle = dates - (dates - np.roll(dates, 1)) // 2
        still_fixed = is_first | (middle < _days(holdings["floats_from"])[bond])
        floats = ~np.isnan(margin) & ~still_fixed
        amounts = np.where(floats, margin * periods + is_last, flows.amounts)

        call_date = _days(holdings["call_date"])[bond]
        price = holdings["call_price"].to_numpy(float)[bond] / 100
        calls = np.where(is_last, 0.0, np.where(dates >= call_date, price, np.nan))
        # A fixed bond's first call may fall between coupons, and then pays the interest accrued.
        since = np.where(is_first, np.datetime64(as_of), np.roll(dates, 1))
        at = np.flatnonzero((since < call_date) & (call_date < dates) & np.isnan(margin))
        elapsed = bond_flows(holdings.iloc[bond[at]].assign(coupon=1.0), call_date[at]).accrued
        owed = elapsed * holdings["coupon"].to_numpy(float)[bond[at]]
        return cls(
            replace(
                flows,
                bond=np.insert(bond, at, bond[at]),
                dates=np.insert(dates, at, call_date[at]),
                amounts=np.insert(amounts, at, 0.0),
                years=np.insert(flows.years, at, flows.years[at] - periods[at] + elapsed),
            ),
            np.insert(floats, at, False),
            np.insert(calls, at, price[at] + owed),
            np.insert(np.zeros(len(bond)), at, owed),
        )

    @property
    def first(self) -> Integers:
        """Bond b's entries are those from `first[b]` up to `first[b + 1]`."""
        return np.searchsorted(self.flows.bond, np.arange(len(self.flows.accrued) + 1))

    def ending_at(self, last: Integers, amounts: Floats, calls: Floats) -> Floats:
        """`amounts`, if each bond ends at its entry `last` and pays `calls` there."""
        kept = np.where(np.arange(len(amounts)) <= last[self.flows.bond], amounts, 0.0)
        kept[last] += calls[last]
        return kept


def _days(dates: pd.Series) -> Dates:
    return dates.to_numpy("datetime64[D]")
