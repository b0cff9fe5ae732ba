"""Market prices over several dates, in the one form that the calibration needs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from creditesg.bonds.arithmetic import CashFlows
from creditesg.bonds.discount import DiscountCurve
from creditesg.common.arrays import Dates, Floats, Integers

_PER_PAYMENT = ("quote", "terms", "amounts")


@dataclass(frozen=True, eq=False)
class Quotes:
    """price = sum of amounts V(terms), with each amount already discounted free of risk.

    `quote`, `terms` and `amounts` have an entry per payment; the rest, one per quote. `spreads` is
    the constant continuous spread that gives the price, and `durations` is -d ln price / d spread.
    """

    dates: Dates
    ratings: NDArray[np.str_]
    instruments: NDArray[np.str_]
    prices: Floats
    spreads: Floats
    durations: Floats
    quote: Integers
    terms: Floats
    amounts: Floats

    @classmethod
    def of_spreads(
        cls, dates: ArrayLike, ratings: ArrayLike, terms: ArrayLike, spreads: ArrayLike
    ) -> Self:
        """Each spread is taken for the continuous spot spread of a single payment."""
        years, rates = np.asarray(terms, float), np.asarray(spreads, float)
        return cls(
            dates=np.asarray(dates, "datetime64[D]"),
            ratings=np.asarray(ratings, str),
            instruments=np.array([f"{term:g} years" for term in years], str),
            prices=np.exp(-rates * years),
            spreads=rates,
            durations=years,
            quote=np.arange(len(years)),
            terms=years,
            amounts=np.ones(len(years)),
        )

    @classmethod
    def of_bonds(
        cls,
        day: np.datetime64,
        ids: ArrayLike,
        ratings: ArrayLike,
        flows: CashFlows,
        dirty_prices: Floats,
        risk_free: DiscountCurve,
    ) -> Self:
        amounts = flows.amounts * risk_free.discount(flows.years)
        spreads = flows.flat_rate(dirty_prices, amounts, flows.years)
        values = amounts * np.exp(-spreads[flows.bond] * flows.years)
        return cls(
            dates=np.full(len(spreads), day, "datetime64[D]"),
            ratings=np.asarray(ratings, str),
            instruments=np.asarray(ids, str),
            prices=dirty_prices,
            spreads=spreads,
            durations=flows.total(values * flows.years) / dirty_prices,
            quote=flows.bond,
            terms=flows.years,
            amounts=amounts,
        )

    @classmethod
    def joined(cls, parts: Sequence["Quotes"]) -> Self:
        arrays = {
            field.name: np.concatenate([getattr(part, field.name) for part in parts])
            for field in fields(cls)
        }
        starts = np.cumsum([0, *(len(part.prices) for part in parts)])
        arrays["quote"] += np.repeat(starts[:-1], [len(part.quote) for part in parts])
        return cls(**arrays)

    def where(self, keep: NDArray[np.bool_]) -> Self:
        paid = keep[self.quote]
        arrays = {
            name: values[paid if name in _PER_PAYMENT else keep]
            for name, values in vars(self).items()
        }
        arrays["quote"] = (np.cumsum(keep) - 1)[arrays["quote"]]
        return type(self)(**arrays)

    def total(self, per_payment: Floats) -> Floats:
        return np.asarray(np.bincount(self.quote, per_payment, len(self.prices)), float)
