"""The fund model's long-run means, cap included, by quadrature rather than simulation.

The log spread is laid on Gauss-Legendre nodes, with one more state for the mass at the cap.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, roots_legendre

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.funds.bond_fund import BondFund, LogSpreadProcess
from creditesg.funds.model import par_duration

_DEVIATIONS = 8.0
_NODES_PER_SIGMA = 3.0


@dataclass(frozen=True, eq=False)
class SpreadChain:
    process: LogSpreadProcess
    logs: Floats
    weights: Floats

    @classmethod
    def of(cls, process: LogSpreadProcess, start: float | None = None) -> Self:
        """A chain wide enough for the steady state, and for paths from `start`."""
        reach = _DEVIATIONS * math.sqrt(process.stationary_variance)
        centres = [math.log(process.tau), math.log(start or process.tau)]
        high = min(math.log(process.max_spread), max(centres) + reach)
        low = min(*centres, high) - reach
        count = max(64, math.ceil(_NODES_PER_SIGMA * (high - low) / process.sigma))
        nodes, weights = roots_legendre(count)
        half = (high - low) / 2
        return cls(process, np.append(low + half * (nodes + 1), high), half * weights)

    @property
    def spreads(self) -> Floats:
        return np.exp(self.logs)

    def transitions(self, logs: Floats | None = None) -> Floats:
        """Probabilities from each of `logs` (by default the states) to each state."""
        logs = self.logs if logs is None else logs
        process = self.process
        means = logs + process.beta * (math.log(process.tau) - logs)
        scores = (self.logs - means[:, None]) / process.sigma
        density = np.exp(-(scores[:, :-1] ** 2) / 2) / (process.sigma * math.sqrt(2 * math.pi))
        rows = np.column_stack([density * self.weights, ndtr(-scores[:, -1])])
        return rows / rows.sum(axis=1, keepdims=True)

    def stationary(self) -> Floats:
        count = len(self.logs)
        # pi (I - P + 1 1') = 1' holds for the stationary distribution alone.
        system = (np.eye(count) - self.transitions() + 1).T
        return np.linalg.solve(system, np.ones(count)).astype(np.float64)


@dataclass(frozen=True)
class SteadyReturn:
    """Monthly means. The excess return is carry - repricing - variable_cost - drift."""

    carry: float
    repricing: float
    variable_cost: float


def mean_spread(process: LogSpreadProcess) -> float:
    chain = SpreadChain.of(process)
    return float(chain.stationary() @ chain.spreads)


def with_mean_spread(process: LogSpreadProcess, target: float) -> LogSpreadProcess:
    """The process with the tau at which its steady-state mean is `target`."""
    if not target < 0.9 * process.max_spread:
        raise InputError(
            f"a target of {target * 1e4:.0f} bp leaves no room under the cap of "
            f"{process.max_spread * 1e4:.0f} bp"
        )

    def miss(log_tau: float) -> float:
        return math.log(mean_spread(replace(process, tau=math.exp(log_tau))) / target)

    # The cap can only lower the mean, so tau is no less than it would be without one.
    low = math.log(target) - process.stationary_variance / 2 - 0.01
    width = 0.1
    while miss(low + width) < 0:
        width *= 2
    return replace(process, tau=math.exp(brentq(miss, low, low + width, xtol=1e-13)))


def steady_return(fund: BondFund, treasury: float) -> SteadyReturn:
    chain = SpreadChain.of(fund.process)
    spreads, steps, weights = chain.spreads, chain.transitions(), chain.stationary()
    pairs = weights[:, None] * steps
    durations = par_duration(treasury + spreads, fund.maturity_years)
    repricing = (durations[:, None] + durations) / 2 * (spreads - spreads[:, None])
    variable = replace(fund.cost, drift=0.0)
    cost = 0.0
    # Given the middle month of three, the months on either side of it are independent.
    for middle, spread in enumerate(spreads):
        before, after = pairs[:, middle] > 1e-18, steps[middle] > 1e-18
        trailing = (spreads[before, None] + spread + spreads[after]) / 3
        cost += pairs[before, middle] @ variable(trailing) @ steps[middle, after]
    return SteadyReturn(
        float(weights @ spreads / 12), float((pairs * repricing).sum()), float(cost)
    )


def mean_path(process: LogSpreadProcess, start: float, months: int) -> Floats:
    """The expected spread in months 0 to `months`."""
    chain = SpreadChain.of(process, start)
    steps, weights = chain.transitions(), chain.transitions(np.log([start]))[0]
    means = [start]
    for _ in range(months):
        means.append(weights @ chain.spreads)
        weights = weights @ steps
    return np.array(means)
