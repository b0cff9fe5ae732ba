"""A run's market scenarios, whether simulated or supplied by the user, behind one interface."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from creditesg.bonds.treasury import TabulatedPaths
from creditesg.common.arrays import Floats
from creditesg.common.tenors import YIELD_COLUMNS
from creditesg.lineage.artifacts import Parts
from creditesg.market.grid import read_grid
from creditesg.market.model import MarketPaths
from creditesg.market.supplied import SuppliedMarket, SuppliedPaths


class MarketSource(Protocol):
    def simulate(self, seed: int, scenarios: range, months: int, stream: str = "") -> MarketPaths:
        """As `Market.simulate`."""


@dataclass(frozen=True)
class SuppliedSource:
    """`parts` is the table `supplied_market`, of `count` scenarios to month `months`.

    Sets that need more scenarios, such as probes, use the user's over again with new credit draws.
    `credit` is the table `implied_shocks`, for a set that takes those in place of any draws.
    """

    market: SuppliedMarket
    parts: Parts[Any]
    count: int
    months: int
    credit: Parts[Any] | None = None

    def simulate(self, seed: int, scenarios: range, months: int, stream: str = "") -> MarketPaths:
        places = [number % self.count for number in scenarios]
        grid = read_grid(self.parts, places, months)
        credit = read_grid(self.credit, places, months)["shock"][:, 1:] if self.credit else None
        paths = self.market.complete(supplied_paths(grid), seed, scenarios, stream, credit)
        return replace(paths, numbers=grid["number"][:, 0])


def source_for_horizon(source: MarketSource, months: int) -> MarketSource:
    """The source itself, or the model behind it if the user's scenarios end too soon."""
    if isinstance(source, SuppliedSource) and source.months < months:
        return source.market.model
    return source


def supplied_paths(columns: Mapping[str, Floats]) -> SuppliedPaths:
    yields = {tenor: columns[name] for name, tenor in YIELD_COLUMNS.items() if name in columns}
    returns = columns.get("equity_log_return")
    return SuppliedPaths(
        TabulatedPaths(tuple(yields), np.stack(list(yields.values()), axis=1)) if yields else None,
        None if returns is None else returns[:, 1:],
        columns.get("equity_variance"),
    )
