"""The process that a fund's spread follows."""

import math
from dataclasses import dataclass, replace
from typing import Self

from creditesg.common.errors import InputError


@dataclass(frozen=True)
class LogSpreadProcess:
    """ln s' = min(ln s + beta (ln tau - ln s) + sigma Z, ln max_spread), monthly, in decimals."""

    tau: float
    beta: float
    sigma: float
    max_spread: float = math.inf

    def __post_init__(self) -> None:
        if not (self.tau > 0 and 0 < self.beta <= 1 and self.sigma > 0 and self.max_spread > 0):
            raise InputError(f"{self} needs positive values, and a beta of at most 1.")

    @property
    def stationary_variance(self) -> float:
        """The long-run variance of the log spread, were there no cap."""
        return self.sigma**2 / (2 * self.beta - self.beta**2)

    def with_reversion(self, beta: float) -> Self:
        """A faster or slower process whose long-run variance is unchanged."""
        return replace(self, beta=beta, sigma=self.sigma * volatility_scale(self.beta, beta))


def volatility_scale(old_beta: float, new_beta: float) -> float:
    """The factor on sigma that keeps the long-run variance; infinite if there is none to keep."""
    if not 0 < old_beta < 2:
        return math.inf
    return math.sqrt((2 * new_beta - new_beta**2) / (2 * old_beta - old_beta**2))
