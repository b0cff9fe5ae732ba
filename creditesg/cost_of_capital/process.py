"""The cost of capital through time, and the expected cost of a stream of capital."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.parameters import parameter

# Square matrices on the last two axes; complex where they are a generator's eigenvalues.
Squares = NDArray[Any]


@dataclass(frozen=True)
class CostOfCapital:
    """dp = reversion (long_run - p) dt + volatility sqrt(p) dz, in years, from p = `current`."""

    current: float
    # These defaults are real-world. Once risk-neutral, the first two are the paper's 0.15 and 0.10.
    reversion: float = parameter(
        "The real-world speed at which the cost of capital reverts, a year.",
        default=0.20,
        gt=0,
        le=10,
    )
    long_run: float = parameter(
        "The real-world level to which the cost of capital reverts.", default=0.075, gt=0, le=2
    )
    volatility: float = parameter(
        "The real-world volatility, which multiplies the root of the cost of capital.",
        default=0.5,
        ge=0,
        le=5,
    )

    @classmethod
    def constant(cls, cost: float) -> Self:
        return cls(cost, reversion=0.0, long_run=0.0, volatility=0.0)

    def __post_init__(self) -> None:
        if not all(0 <= value < math.inf for value in vars(self).values()):
            raise InputError(f"No parameter of the cost of capital may be negative: {self}.")

    def risk_neutral(self, sentiment: float) -> Self:
        """This real-world process, loaded for the capital held against a rise of `sentiment`."""
        if self.reversion <= sentiment:
            raise InputError(
                f"The cost of capital reverts at {self.reversion:g} a year, no faster than its "
                f"sentiment shock of {sentiment:g}, so it has no risk-neutral long-run level. "
                "Raise the reversion or lower the shock."
            )
        reversion = self.reversion - sentiment
        return replace(
            self,
            reversion=reversion,
            long_run=self.long_run * self.reversion / reversion,
            volatility=math.hypot(self.volatility, sentiment),
        )

    def exponents(
        self, capital: Callable[[float], Squares], terms: Floats
    ) -> tuple[Squares, Squares]:
        """A and P in E[exp(-integral of p(t) capital(T - t) dt)] = exp(A(T) + P(T) p(0)).

            P' = -reversion P + volatility^2 P^2 / 2 - capital(T),    A' = reversion long_run P

        `capital` gives matrices that commute with one another. Both results have the shape
        (terms, *that shape).
        """
        template = capital(0.0)
        distinct, position = np.unique(terms, return_inverse=True)
        if not (distinct.size and distinct[0] >= 0 and np.isfinite(distinct[-1])):
            raise InputError("Give at least one term, in years, and none that is negative.")

        def slopes(term: float, state: Squares) -> Squares:
            slope = state[template.size :].reshape(template.shape)
            change = self.volatility**2 / 2 * slope @ slope - self.reversion * slope - capital(term)
            return np.concatenate([self.reversion * self.long_run * slope, change], axis=None)

        start = np.zeros(2 * template.size, dtype=template.dtype)
        span = (0.0, max(distinct[-1], 1e-6))
        with np.errstate(over="ignore", invalid="ignore"):
            solution = solve_ivp(slopes, span, start, "DOP853", distinct, rtol=1e-9, atol=1e-11)
        if not solution.success:
            raise InputError(
                f"Negative capital at a cost as volatile as {self.volatility:g} has no finite "
                f"value over {distinct[-1]:g} years. Lower the volatility or the shock's size."
            )
        states = solution.y.T[position].reshape(len(position), 2, *template.shape)
        return states[:, 0], states[:, 1]

    def innovations(self, path: Floats, steps: Floats) -> Floats:
        """Each move along `path`, less its exact mean and over its exact standard deviation.

        `steps` are the years between the points. The process must revert and be volatile.
        """
        kept = np.exp(-self.reversion * steps)
        mean = self.long_run + (path[:-1] - self.long_run) * kept
        scale = self.volatility**2 * (1 - kept) / self.reversion
        variance = scale * (path[:-1] * kept + self.long_run * (1 - kept) / 2)
        return np.asarray((path[1:] - mean) / np.sqrt(variance))
