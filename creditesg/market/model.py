"""The Treasury and equity scenarios, and the credit driver that belongs with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from creditesg.bonds.treasury import FlatPaths, TreasuryPaths, require_decimal_yields
from creditesg.common.arrays import Floats, Integers
from creditesg.market.copulas import Copula
from creditesg.market.correlation import Correlation
from creditesg.market.equity import LogVolatilityEquity
from creditesg.market.rates import AcademyRates

# A driver's shocks depend on those before it alone. So spreads do not move with the choice of
# equity or rates, nor equity with the choice of rates.
EQUITY_DRIVERS = ("equity_return", "equity_volatility")
RATE_DRIVERS = ("rate_level", "rate_slope", "rate_volatility")
DRIVERS = ("credit", *EQUITY_DRIVERS, *RATE_DRIVERS)

ACADEMY_CORRELATIONS = {
    ("credit", "equity_return"): -0.60,
    # Printed as -0.55, which gives no valid matrix and fails the Academy's own criteria.
    ("credit", "equity_volatility"): 0.55,
    ("credit", "rate_level"): -0.35,
    ("credit", "rate_volatility"): 0.20,
    # The equity model's own. The -0.63 printed with the credit model would cut its mean return.
    ("equity_return", "equity_volatility"): -0.2488,
    ("rate_level", "rate_slope"): -0.19197,
}


@dataclass(frozen=True, eq=False)
class MarketPaths:
    """Shocks and returns are (scenarios, months); levels are (scenarios, months + 1).

    Shocks are standard normal. A positive credit shock widens spreads; a positive equity shock is
    a gain. The variance is annual, and None where a user's equity scenarios come without one.
    """

    credit_shock: Floats
    equity_shock: Floats
    equity_log_return: Floats
    equity_variance: Floats | None
    treasury: TreasuryPaths
    # What a user's own file calls these scenarios.
    numbers: Integers | None = None

    def par_yields(self, maturities: Sequence[float]) -> Floats:
        """Treasury yields with semi-annual coupons, (scenarios, maturities, months + 1)."""
        return self.treasury.par_yields(maturities)


@dataclass(frozen=True)
class Market:
    """`Market()` is the Academy's rates and equity; `Market(0.03)` has a flat yield instead."""

    treasury: AcademyRates | float = field(default_factory=AcademyRates)
    equity: LogVolatilityEquity = field(default_factory=LogVolatilityEquity)
    copula: Copula = field(
        default_factory=lambda: Copula(Correlation.from_pairs(DRIVERS, ACADEMY_CORRELATIONS))
    )

    def __post_init__(self) -> None:
        if not isinstance(self.treasury, AcademyRates):
            require_decimal_yields(self.treasury)

    def simulate(self, seed: int, scenarios: range, months: int, stream: str = "") -> MarketPaths:
        """Scenarios count from 0. Any chunking and any longer horizon give the same bits.

        A named `stream` gives scenarios apart from the run's own, whatever the seed.
        """
        flat = not isinstance(self.treasury, AcademyRates)
        drivers = ("credit", *EQUITY_DRIVERS) if flat else DRIVERS
        return self.paths(self.copula.of(drivers).shocks(seed, scenarios, months, stream))

    def paths(self, shocks: Mapping[str, Floats]) -> MarketPaths:
        """The paths that given shocks lead to."""
        log_return, variance = self.equity.paths(*(shocks[name] for name in EQUITY_DRIVERS))
        treasury: TreasuryPaths
        if isinstance(self.treasury, AcademyRates):
            treasury = self.treasury.paths(*(shocks[name] for name in RATE_DRIVERS))
        else:
            treasury = FlatPaths(float(self.treasury), *log_return.shape)
        return MarketPaths(
            shocks["credit"], shocks["equity_return"], log_return, variance, treasury
        )
