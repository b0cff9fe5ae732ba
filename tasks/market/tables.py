"""The tables from which any step can make the run's market scenarios."""

from typing import NamedTuple

from creditesg.lineage.artifacts import Parts
from creditesg.market.source import MarketSource, SuppliedSource
from creditesg.market.start_curve import LONG_RUN_CURVE
from creditesg.market.supplied import SuppliedMarket
from creditesg.market.table import market_from_table, recovery_from_table
from schemas.funds import FundScenarios
from schemas.market import MarketParameters, SuppliedExtent, SuppliedScenarios, SuppliedShocks


class Supplied(NamedTuple):
    """The user's own scenarios, and what was measured of them."""

    parts: Parts[SuppliedScenarios]
    extent: SuppliedExtent
    shocks: SuppliedShocks
    # Their corporate funds' excess returns, if spreads are to be implied by them.
    returns: Parts[FundScenarios] | None


class MarketTables(NamedTuple):
    parameters: MarketParameters
    supplied: Supplied | None

    @property
    def has_supplied_rates(self) -> bool:
        return bool(self.supplied and self.supplied.extent["has_rates"].item())

    @property
    def has_given_curve(self) -> bool:
        """Whether rates start from a curve of the user's. A yield history need not hold one."""
        rates = market_from_table(self.parameters).treasury
        stands_in = not isinstance(rates, float) and rates.start in (None, LONG_RUN_CURVE)
        return self.has_supplied_rates or not stands_in

    def source(self) -> MarketSource:
        model = market_from_table(self.parameters)
        if self.supplied is None:
            return model
        parts, extent, shocks, _ = self.supplied
        market = SuppliedMarket(model, recovery_from_table(shocks))
        return SuppliedSource(market, parts, extent["scenarios"].item(), extent["months"].item())
