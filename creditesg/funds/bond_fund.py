"""One bond fund: its spread, its frictional cost and its maturity.

Each parameter of the fund model is declared here. The `parameters` table, the report and `explain`
follow from that, and a parameter of `BondFund` itself is also a key of the config's `[funds.NAME]`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.parameters import parameter, parameters_of, values_of

# The kernel counts a par bond's coupons in this many bits.
COUPON_BITS = 7


@dataclass(frozen=True)
class LogSpreadProcess:
    """A spread whose logarithm reverts to a level, in monthly steps and under a cap.

    With Z a standard normal shock::

        ln s(t) = min(ln s(t-1) + beta (ln tau - ln s(t-1)) + sigma Z(t), ln max_spread)

    Parameters
    ----------
    tau
        The spread to whose logarithm the log spread reverts, as a decimal.
    beta
        Share of the gap to ln tau that closes in a month, above 0 and at most 1.
    sigma
        Monthly standard deviation of the shock to the log spread.
    max_spread
        The cap on the spread, as a decimal. By default there is none.

    Examples
    --------
    >>> process = creditesg.LogSpreadProcess(tau=0.04134, beta=0.03, sigma=0.09565)
    >>> round(process.stationary_variance, 4)
    0.1548
    """

    tau: float = parameter("The spread to whose logarithm the log spread reverts.", unit="bp")
    beta: float = parameter("The share of the way there that it goes in a month.", unit="percent")
    sigma: float = parameter("The monthly volatility of the log spread.", unit="percent")
    max_spread: float = parameter("The cap on the spread.", default=math.inf, unit="bp")

    def __post_init__(self) -> None:
        if not (self.tau > 0 and 0 < self.beta <= 1 and self.sigma > 0 and self.max_spread > 0):
            raise InputError(f"{self} needs positive values, and a beta of at most 1.")

    @property
    def stationary_variance(self) -> float:
        """The long-run variance of the log spread, were there no cap."""
        return stationary_variance(self.beta, self.sigma)

    def with_reversion(self, beta: float) -> Self:
        """Change the speed of reversion, keeping the stationary variance.

        That variance is sigma^2 / (2 beta - beta^2).

        Parameters
        ----------
        beta
            Share of the gap to ln tau that closes in a month, above 0 and at most 1.

        Returns
        -------
        LogSpreadProcess
            A process with that beta, and with sigma rescaled.

        Examples
        --------
        >>> fitted = creditesg.LogSpreadProcess(tau=0.04, beta=0.03443, sigma=0.10235)
        >>> round(fitted.with_reversion(0.03).sigma, 5)
        0.09565
        """
        return replace(self, beta=beta, sigma=self.sigma * volatility_scale(self.beta, beta))


@dataclass(frozen=True)
class FrictionalCost:
    """What defaults and downgrades cost a fund in a month, as a share of its value.

    With a the mean of the three spreads before the month::

        c = drift + m1 min(a, kappa) + m2 max(a - kappa, 0)

    Call it with an array of a, in decimals, to get c in the same shape.

    Parameters
    ----------
    drift
        The fixed part of a month's cost, as a decimal.
    kappa
        The spread at which the cost steepens, as a decimal.
    m1, m2
        The monthly cost of each unit of spread up to kappa, and above it.

    Examples
    --------
    >>> import numpy as np
    >>> cost = creditesg.FrictionalCost(drift=0.00034, kappa=0.0365, m1=0.001, m2=0.12111)
    >>> (1e4 * cost(np.array([0.03, 0.08]))).round(1).tolist()
    [3.7, 56.4]
    """

    drift: float = parameter(
        "The fixed part of a month's cost, solved for the target excess return.", unit="bp"
    )
    kappa: float = parameter("The spread at which the cost steepens.", unit="bp")
    m1: float = parameter(
        "The monthly cost of each unit of the last three months' mean spread, up to kappa.",
        unit="percent",
    )
    m2: float = parameter("The same above kappa.", unit="percent")

    def __call__(self, trailing: Floats) -> Floats:
        below, above = np.minimum(trailing, self.kappa), np.maximum(trailing - self.kappa, 0)
        return self.drift + self.m1 * below + self.m2 * above


@dataclass(frozen=True)
class BondFund:
    """A fund that earns its spread, less the price effect of the spread's move and a cost.

    With D the duration of a par bond, a month's return in excess of a government fund is::

        e(t) = s(t-1) / 12 - (D(t) + D(t-1)) (s(t) - s(t-1)) / 2 - c(t)

    Parameters
    ----------
    process
        The process that the spread s follows.
    cost
        The monthly cost c.
    maturity_years
        Maturity of the par bond, a whole number of half years under 64.

    Examples
    --------
    >>> process = creditesg.LogSpreadProcess(tau=0.02, beta=0.03, sigma=0.1, max_spread=0.08)
    >>> cost = creditesg.FrictionalCost(drift=0.0002, kappa=0.02, m1=0.0, m2=0.1)
    >>> fund = creditesg.BondFund(process, cost, maturity_years=7.5)
    >>> creditesg.FundModel({"bbb": fund}).maturities
    [7.5]
    """

    process: LogSpreadProcess
    cost: FrictionalCost
    maturity_years: float = parameter(
        "The maturity of the par bond that gives the fund its duration.",
        unit="years",
        gt=0,
        le=50,
        multiple_of=0.5,
    )

    def __post_init__(self) -> None:
        if 2 * self.maturity_years not in range(1, 2**COUPON_BITS):
            raise InputError(
                f"A maturity is a whole number of half years under 64, not {self.maturity_years}."
            )

    @classmethod
    def from_values(cls, values: Mapping[str, float]) -> Self:
        """From parameters by name. One that is left out takes its default."""
        cost = FrictionalCost(**declared_by(FrictionalCost, values))
        process = LogSpreadProcess(**declared_by(LogSpreadProcess, values))
        return cls(process, cost, **declared_by(cls, values))

    @property
    def values(self) -> dict[str, float]:
        """Every parameter by name."""
        return values_of(self.process) | values_of(self) | values_of(self.cost)


PARAMETERS = (
    parameters_of(LogSpreadProcess) | parameters_of(BondFund) | parameters_of(FrictionalCost)
)


def declared_by(model: type, values: Mapping[str, float]) -> dict[str, float]:
    """Those of the values that are parameters of one of the classes above."""
    return {name: values[name] for name in parameters_of(model) if name in values}


def stationary_variance(beta: float, sigma: float) -> float:
    """The long-run variance of the log spread, were there no cap."""
    return sigma**2 / (2 * beta - beta**2)


def volatility_scale(old_beta: float, new_beta: float) -> float:
    """The factor on sigma that keeps the long-run variance; infinite if there is none to keep."""
    if not 0 < old_beta < 2:
        return math.inf
    return math.sqrt((2 * new_beta - new_beta**2) / (2 * old_beta - old_beta**2))
