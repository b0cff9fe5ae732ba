"""Fund scenarios together with the market that they belong to, and all that follows from both."""

from dataclasses import dataclass
from functools import cached_property

from creditesg.bonds.fund_returns import FundReturns, corporate_returns, government_returns
from creditesg.bonds.treasury import TreasuryPaths
from creditesg.common.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class CompleteScenarios:
    """Levels have months + 1 columns and returns have months.

    Fund arrays are (scenarios, funds, ...) and equity arrays (scenarios, ...). `equity_income` is
    the part of the equity's simple return that a user's file calls income.
    """

    numbers: Integers
    funds: tuple[str, ...]
    maturities: tuple[float, ...]
    spread: Floats
    excess_return: Floats
    treasury: TreasuryPaths
    equity_log_return: Floats
    equity_variance: Floats | None
    equity_income: Floats | None = None

    @property
    def months(self) -> int:
        return self.excess_return.shape[2]

    @cached_property
    def treasury_yield(self) -> Floats:
        """The par yield at each fund's maturity."""
        return self.treasury.par_yields(self.maturities)

    @cached_property
    def government(self) -> FundReturns:
        return government_returns(self.treasury_yield, self.maturities)

    @cached_property
    def corporate(self) -> FundReturns:
        return corporate_returns(self.government, self.spread, self.excess_return)
