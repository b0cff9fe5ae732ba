"""Monthly returns of government and corporate bond funds, split into price and income."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditesg.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class FundReturns:
    """Shape (scenarios, funds, months), as decimals of the value at the start of the month."""

    price: Floats
    income: Floats

    @property
    def total(self) -> Floats:
        return self.price + self.income


def government_returns(yields: Floats, maturities: Sequence[float]) -> FundReturns:
    """A fund that holds a par bond of constant maturity M; `yields` has months + 1 columns.

    income = y / 12,   price = (y - y') (1 - (1 + y' / 2)^(-2 M)) / y'
    """
    before, after = yields[..., :-1], yields[..., 1:]
    years = np.asarray(maturities, dtype=float)[:, None]
    discounted = -np.expm1(-2 * years * np.log1p(after / 2))
    at_zero_yield = np.broadcast_to(years, after.shape).copy()
    annuity = np.divide(discounted, after, out=at_zero_yield, where=after != 0)
    return FundReturns((before - after) * annuity, before / 12)


def corporate_returns(government: FundReturns, spread: Floats, excess: Floats) -> FundReturns:
    """The government fund's return plus `excess`. The spread is income; credit losses are price."""
    carry = spread[..., :-1] / 12
    return FundReturns(government.price + (excess - carry), government.income + carry)
