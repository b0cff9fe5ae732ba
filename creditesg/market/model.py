"""The Treasury and equity scenarios, and the credit driver that belongs with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from creditesg.bonds.treasury import FlatPaths, TreasuryPaths, require_decimal_yields
from creditesg.common.arrays import Floats, Integers
from creditesg.market.copulas import Copula
from creditesg.market.correlation import Correlation
from creditesg.market.equity import LogVolatilityEquity
from creditesg.market.normal_rates import NormalRates
from creditesg.market.rates import AcademyRates

# A driver's shocks depend on those before it alone. So spreads do not move with the choice of
# equity or rates, nor equity with the choice of rates.
EquityDriver = Literal["equity_return", "equity_volatility"]
RateDriver = Literal["rate_level", "rate_slope", "rate_volatility"]
Driver = Literal["credit", EquityDriver, RateDriver]
EQUITY_DRIVERS, RATE_DRIVERS, DRIVERS = map(get_args, (EquityDriver, RateDriver, Driver))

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
        """Give the Treasury par yields at some maturities.

        Parameters
        ----------
        maturities
            In years, each above zero.

        Returns
        -------
        ndarray of shape (scenarios, maturities, months + 1)
            Decimals a year, with semi-annual coupons.
        """
        return self.treasury.par_yields(maturities)


@dataclass(frozen=True)
class Market:
    """Monthly Treasury rates and equity returns, and the credit shock that moves with them.

    By default both are the American Academy of Actuaries' models. With r the 20-year rate, a its
    excess over the 1-year rate, v the volatility of ln r and q the equity's annual volatility::

        ln v' = (1 - beta3) ln v + beta3 ln tau3 + sigma3 Z3
        a'    = (1 - beta2) a + beta2 tau2 + phi ln(r / tau1) + sigma2 r Z2
        ln r' = clip((1 - beta1) ln r + beta1 ln tau1 + psi (tau2 - a)) + v' Z1

        ln q' = clip(min(0.64771 ln q + 0.35229 ln 0.12515, ln 0.30) + 0.32645 Zv)
        log return = (0.055 + 0.56 q' - 0.9 q'^2) / 12 + q' Zs / sqrt(12)

    docs/methods/markets.md gives the rates' parameters and the bounds of each clip.

    Parameters
    ----------
    treasury
        The rate generator, or a flat par yield as a decimal a year. The default generator starts
        at its long-run levels: 3.5% at 20 years and 2.5% at 1.
    equity
        The model of equity returns.
    copula
        How the five shocks above and the credit shock depend on one another. The default is
        Gaussian, with the Academy's correlations.

    Examples
    --------
    >>> paths = creditesg.Market().simulate(seed=1, scenarios=range(100), months=12)
    >>> paths.par_yields([1, 20])[0, :, 0].round(4).tolist()
    [0.025, 0.035]
    >>> flat = creditesg.Market(0.03).simulate(seed=1, scenarios=range(100), months=12)
    >>> bool((flat.credit_shock == paths.credit_shock).all())
    True
    """

    treasury: AcademyRates | NormalRates | float = field(default_factory=AcademyRates)
    equity: LogVolatilityEquity = field(default_factory=LogVolatilityEquity)
    copula: Copula = field(
        default_factory=lambda: Copula(Correlation.from_pairs(DRIVERS, ACADEMY_CORRELATIONS))
    )

    def __post_init__(self) -> None:
        if not isinstance(self.treasury, AcademyRates | NormalRates):
            require_decimal_yields(self.treasury)

    @property
    def drivers(self) -> tuple[str, ...]:
        """The names of the shocks that move it."""
        moving = isinstance(self.treasury, AcademyRates | NormalRates)
        return DRIVERS if moving else ("credit", *EQUITY_DRIVERS)

    def simulate(self, seed: int, scenarios: range, months: int, stream: str = "") -> MarketPaths:
        """Simulate some scenarios. Any chunking and any longer horizon give the same bits.

        Parameters
        ----------
        seed
            With a scenario's number, it fixes that scenario's draws.
        scenarios
            Their numbers, which count from 0.
        months
            The horizon.
        stream
            A name gives scenarios that are independent of a run's, whatever the seed.

        Returns
        -------
        MarketPaths
            `credit_shock` and `equity_shock` (standard normal) and `equity_log_return` (monthly)
            have the shape (scenarios, months). `equity_variance` (annual) has the shape
            (scenarios, months + 1). `par_yields(maturities)` gives the Treasury yields.

        Examples
        --------
        >>> paths = creditesg.Market().simulate(seed=1, scenarios=range(100), months=12)
        >>> paths.credit_shock.shape, paths.par_yields([1, 10, 20]).shape
        ((100, 12), (100, 3, 13))
        """
        return self.paths(self.copula.of(self.drivers).shocks(seed, scenarios, months, stream))

    def paths(self, shocks: Mapping[str, Floats]) -> MarketPaths:
        """Give the paths that some shocks lead to.

        Parameters
        ----------
        shocks
            Standard normal values of shape (scenarios, months), by driver: `credit`,
            `equity_return`, `equity_volatility` and, unless the yield is flat, `rate_level`,
            `rate_slope` and `rate_volatility`.

        Returns
        -------
        MarketPaths
            As from `simulate`.
        """
        log_return, variance = self.equity.paths(*(shocks[name] for name in EQUITY_DRIVERS))
        treasury: TreasuryPaths
        if isinstance(self.treasury, AcademyRates):
            treasury = self.treasury.paths(*(shocks[name] for name in RATE_DRIVERS))
        elif isinstance(self.treasury, NormalRates):
            # The loadings already hold how the curve's points move together.
            treasury = self.treasury.paths(*self.copula.uncorrelated(shocks, RATE_DRIVERS))
        else:
            treasury = FlatPaths(float(self.treasury), *log_return.shape)
        return MarketPaths(
            shocks["credit"], shocks["equity_return"], log_return, variance, treasury
        )


def mean_equity_factor(market: Market) -> float:
    """The mean wealth factor of equity after a year, on 40,000 scenarios that no run uses."""
    paths = replace(market, treasury=0.0).simulate(0, range(40_000), 12, "equity check ")
    return float(np.exp(paths.equity_log_return.sum(axis=1)).mean())
