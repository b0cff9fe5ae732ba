"""A small migration model and bond lists, whose results can be worked out by hand."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from creditesg.market.model import Market
from creditesg.portfolio.book import Book
from creditesg.portfolio.holdings import price_holdings
from creditesg.portfolio.issuers import CreditRisk, Recovery
from creditesg.portfolio.projection import Portfolio
from schemas.bonds.tables import Bonds

AS_OF = date(2021, 12, 31)
FLAT = Market(0.03)
# A year's chances, from A and BBB to A, BBB and default.
RISKY = ((0.80, 0.15, 0.05), (0.10, 0.70, 0.20))
SAFE = ((1, 0, 0), (0, 1, 0))


@dataclass(frozen=True)
class ToyModel:
    """A user's own model: the month's credit shock scales every move and every spread."""

    rows: tuple = RISKY
    levels: tuple = (0.01, 0.03)
    swing: float = 0.0
    ratings = ("A", "BBB")

    def simulate(self, seed, scenarios, shock):
        scale = 1 + self.swing * np.tanh(2 * shock)
        return np.hstack([np.ones((len(shock), 1)), scale])[:, :, None]

    def spreads(self, factors, month, maturities):
        return factors[:, month, :, None] * np.outer(self.levels, np.ones_like(maturities))

    def transitions(self, factors, start, stop):
        moves = np.array([*self.rows, (0, 0, 1)]) - np.eye(3)
        return np.eye(3) + factors[:, stop, :, None] * moves * (stop - start) / 12


def bond_list(count=1, **columns):
    usual = {"rating": "A", "market_value": 100.0, "coupon": 0.04, "maturity": "2031-12-31"}
    ids = [f"bond {number}" for number in range(count)]
    given = {"id": ids, "issuer": ids, **usual, **columns}
    return Bonds.schema.validate(pd.DataFrame(dict.fromkeys(Bonds.schema.columns) | given))


def portfolio(bonds, economy, **settings):
    holdings, _ = price_holdings(bonds, AS_OF, economy, "BBB", ["Treasury"])
    return Portfolio(Book.of(holdings, AS_OF, economy.states), **settings)


def fixed_recovery(share, **settings):
    return CreditRisk(recoveries={"senior_unsecured": Recovery(share, 0)}, **settings)
