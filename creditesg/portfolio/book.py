"""Priced holdings as the arrays that a projection takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditesg.common.arrays import Floats, Integers
from creditesg.portfolio import spread_levels
from creditesg.portfolio.issuers import name_keys
from creditesg.portfolio.moves import Issuers, States
from creditesg.portfolio.schedule import Pricing, Schedule


@dataclass(frozen=True, eq=False)
class Book:
    """Holdings as arrays, an entry per row. `issuers.sector` counts along `sectors`.

    `spread_scales` is by state: how many times the model's spreads the holdings' prices show.
    """

    schedule: Schedule
    market_value: Floats
    state: States
    issuers: Issuers
    issuer_counts: Integers
    sectors: tuple[str, ...]
    seniority: NDArray[np.str_]
    spread_scales: Floats

    @classmethod
    def of(cls, holdings: pd.DataFrame, as_of: date, states: Sequence[str]) -> Self:
        """From the table that `price_holdings` gives."""
        issuer = holdings["issuer"].str.casefold()
        # An issuer has one latent draw, so one sector: that of its largest holding.
        by_size = holdings.sort_values(["market_value", "id"], ascending=False)
        sector_of = by_size["sector"].str.casefold().groupby(issuer).first()
        sector, sectors = pd.factorize(issuer.map(sector_of), sort=True)
        # An issuer's longest bond in each state stands for it. The others only repeat its moves.
        longest_first = holdings.assign(issuer=issuer).sort_values("maturity", ascending=False)
        repeats = longest_first.duplicated(["issuer", "state"]).reindex(holdings.index)
        state = holdings["state"].map(list(states).index).to_numpy(np.int64)
        scales = holdings["spread_scale"].to_numpy(float)
        return cls(
            Pricing.of(holdings, as_of).schedule(holdings["add_on"].to_numpy(float, copy=True)),
            holdings["market_value"].to_numpy(float),
            state.astype(np.int8),
            Issuers(name_keys(issuer), sector, ~repeats.to_numpy(bool)),
            holdings["issuers"].to_numpy(np.int64),
            tuple(sectors),
            holdings["seniority"].to_numpy(str),
            spread_levels.for_every_state(state, scales, len(states)),
        )

    @property
    def lots(self) -> int:
        """How many the scenarios hold: see `Lots`."""
        live = len(self.spread_scales)
        return len(self.state) + live * (live + 2) * int((self.issuer_counts > 1).sum())

    def cash_and_equity(self, cash_weight: float, equity_weight: float) -> tuple[float, float]:
        """The amounts that have these shares of all assets, once they are added to the bonds."""
        assets = self.market_value.sum() / (1 - cash_weight - equity_weight)
        return assets * cash_weight, assets * equity_weight
