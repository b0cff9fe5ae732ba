"""The American Academy of Actuaries' stochastic log-volatility model of equity returns."""

import math
from dataclasses import dataclass

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.common.parameters import parameter


@dataclass(frozen=True)
class LogVolatilityEquity:
    """Monthly total returns, with q the annual volatility.

    ln q' = clip(min((1 - phi) ln q + phi ln tau, ln soft_cap) + sigma Zv, ln floor, ln cap)
    log return = (a + b q' + c q'^2) / 12 + q' Zs / sqrt(12)
    """

    tau: float = parameter("The annual volatility reverts to this level.", default=0.12515)
    phi: float = parameter("ln q closes this share of its gap in a month.", default=0.35229)
    sigma: float = parameter("A monthly shock to ln q has this deviation.", default=0.32645)
    a: float = parameter("The annual mean log return has this constant term.", default=0.055)
    b: float = parameter("The annual mean log return has this weight on q.", default=0.56)
    c: float = parameter("The annual mean log return has this weight on q^2.", default=-0.9)
    start_volatility: float = parameter("The annual volatility q starts here.", default=0.1476)
    soft_cap: float = parameter("Before its shock, q is lowered to at most this.", default=0.30)
    floor: float = parameter("After its shock, q is raised to at least this.", default=0.0305)
    cap: float = parameter("After its shock, q is lowered to at most this.", default=0.7988)

    def paths(self, return_shock: Floats, volatility_shock: Floats) -> tuple[Floats, Floats]:
        """Log returns (scenarios, months) and annual variances (scenarios, months + 1)."""
        if return_shock.shape != volatility_shock.shape:
            raise ValueError("The two equity shocks must have one shape, (scenarios, months).")
        return _equity_paths(
            return_shock,
            volatility_shock,
            (self.tau, self.phi, self.sigma, self.start_volatility),
            (self.a, self.b, self.c),
            (self.soft_cap, self.floor, self.cap),
        )


@compiled()
def _equity_paths(
    return_shock: Floats,
    volatility_shock: Floats,
    volatility: tuple[float, float, float, float],
    mean: tuple[float, float, float],
    bounds: tuple[float, float, float],
) -> tuple[Floats, Floats]:
    tau, phi, sigma, start = volatility
    a, b, c = mean
    soft_cap, floor, cap = math.log(bounds[0]), math.log(bounds[1]), math.log(bounds[2])
    pull = phi * math.log(tau)
    scenarios, months = return_shock.shape
    log_return = np.empty((scenarios, months))
    variance = np.empty((scenarios, months + 1))
    for i in range(scenarios):
        log_q = math.log(start)
        variance[i, 0] = start * start
        for t in range(months):
            log_q = min((1 - phi) * log_q + pull, soft_cap) + sigma * volatility_shock[i, t]
            log_q = min(max(log_q, floor), cap)
            q = math.exp(log_q)
            variance[i, t + 1] = q * q
            log_return[i, t] = (a + b * q + c * q * q) / 12 + q * return_shock[i, t] / math.sqrt(12)
    return log_return, variance
