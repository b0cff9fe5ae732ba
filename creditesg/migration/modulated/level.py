"""The level of credit risk: a square-root diffusion with exponential jumps."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import bdtrc, gammainccinv, ndtr, ndtri, pdtrc

from creditesg.common import streams
from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError
from creditesg.migration.interface import MONTH

# Abate and Whitt's Euler inversion: the terms' weights, and a damping that leaves an error of 1e-8.
_TERMS = np.arange(100)
_EULER_WEIGHTS = (-1.0) ** _TERMS * np.append([0.5, *[1.0] * 84], bdtrc(np.arange(15), 15, 0.5))
_DAMPING = 18.4


@dataclass(frozen=True, eq=False)
class LevelShocks:
    """Shape (scenarios, months): standard normals, and the month's jumps in mean jump sizes."""

    diffusion: Floats
    jumps: Floats


def split_shock(seed: int, scenarios: range, shock: Floats, jump_rate: float) -> LevelShocks:
    """An independent diffusion and jumps, both out of the one credit shock.

    The shock's worst outcomes are the months with jumps, and the rest are stretched back to a
    normal. So the level has exactly its model's law, and its jumps come when equities crash.
    """
    jumps = np.zeros_like(shock)
    if jump_rate == 0:
        return LevelShocks(shock, jumps)
    expected = jump_rate * MONTH
    chance = -math.expm1(-expected)
    jumped = shock > -ndtri(chance)
    diffusion = streams.normals(seed, "migration.level", scenarios, shock.shape[1])
    calm = ndtri(np.clip(ndtr(shock) / (1 - chance), 1e-300, 1 - 1e-16))
    np.copyto(diffusion, calm, where=~jumped)
    tails = np.maximum(ndtr(-shock[jumped]), 1e-300)
    more_than = pdtrc(np.arange(200), expected)
    counts = np.maximum(np.searchsorted(-more_than, -tails, side="right"), 1)
    within = (tails - more_than[counts]) / (more_than[counts - 1] - more_than[counts])
    jumps[jumped] = gammainccinv(counts, np.clip(within, 1e-300, 1.0))
    return LevelShocks(diffusion, jumps)


@dataclass(frozen=True)
class LevelProcess:
    """dm = (inflow - reversion m) dt + volatility sqrt(m) dW + dJ, in years.

    J jumps `jump_rate` times a year, by exponential sizes of mean `jump_size`.
    """

    inflow: float
    reversion: float
    volatility: float
    jump_rate: float = 0.0
    jump_size: float = 0.0

    def __post_init__(self) -> None:
        others = (self.inflow, self.jump_rate, self.jump_size)
        if not (self.reversion > 0 and self.volatility > 0 and min(others) >= 0):
            raise InputError(
                f"Reversion and volatility must be positive, and nothing negative, in {self}. "
                "For a mean of 1, jump rate x jump size must not exceed the reversion."
            )

    @classmethod
    def with_unit_mean(
        cls, reversion: float, volatility: float, jump_rate: float = 0.0, jump_size: float = 0.0
    ) -> Self:
        return cls(reversion - jump_rate * jump_size, reversion, volatility, jump_rate, jump_size)

    @property
    def jump_variance_share(self) -> float:
        """The jumps' share of the variance of a short step from a level of 1."""
        jumps = 2 * self.jump_rate * self.jump_size**2
        return jumps / (jumps + self.volatility**2)

    def paths(self, start: float, shocks: LevelShocks) -> Floats:
        """Month-end levels, shape (scenarios, months + 1).

        The diffusion takes Andersen's quadratic-exponential step, which has the exact conditional
        mean and variance and needs no floor, whether or not the Feller condition holds.
        """
        kept = math.exp(-self.reversion * MONTH)
        span = (1 - kept) / self.reversion
        variance = self.volatility**2 * span
        # What the month's jumps add to the diffusion's variance before the month is out.
        inflow = self.inflow + self.jump_rate * self.jump_size
        return _step_levels(
            start,
            shocks.diffusion,
            shocks.jumps,
            (self.inflow * span, kept),
            (variance * inflow * span / 2, variance * kept),
            self.jump_size * span / MONTH,
        )

    def transform(self, rates: NDArray[Any], years: Floats) -> tuple[NDArray[Any], NDArray[Any]]:
        """(a, b) such that E[exp(rate x the integral of m over `years`)] = exp(a + b m).

        Rates may be complex, with no positive real part. They broadcast against `years`.
        """
        root = np.sqrt(self.reversion**2 - 2 * self.volatility**2 * rates)
        gone = -np.expm1(-root * years)

        def integral(lead: NDArray[Any]) -> NDArray[Any]:
            """Of 2 rate (1 - e) / (lead + (2 root - lead) e) over time, with e = exp(-root t)."""
            x = (lead / (2 * root) - 1) * gone
            small = np.abs(x) < 1e-5
            log_ratio = np.where(small, 1 - x / 2 + x * x / 3, np.log1p(x) / np.where(small, 1, x))
            return 2 * rates / lead * (years - gone * log_ratio / root)

        lead = root + self.reversion
        jumps = self.jump_rate * self.jump_size * integral(lead - 2 * rates * self.jump_size)
        slope = 2 * rates * gone / (2 * root + (lead - 2 * root) * gone)
        return self.inflow * integral(lead) + jumps, slope

    def moments(self, levels: Floats, years: float, order: int) -> Floats:
        """E[m^n] after `years` from each level, for n from 0 to `order`: (levels, order + 1)."""
        return np.vander(levels, order + 1, increasing=True) @ expm(years * self._drifts(order)).T

    def chance_above(self, level: float, start: float, years: float) -> float:
        """P(m > `level`) after `years` from `start`, by inverting m's Laplace transform."""
        s = (_DAMPING + 2j * np.pi * _TERMS) / (2 * level)
        kept = math.exp(-self.reversion * years)
        spread = self.volatility**2 * (1 - kept) / (2 * self.reversion)
        log_transform = -start * kept * s / (1 + spread * s)
        log_transform -= 2 * self.inflow / self.volatility**2 * np.log1p(spread * s)
        # The jumps' term is written so that it keeps its limit where `gap` is zero.
        gap = (spread - self.jump_size * (1 - kept)) * s / (1 + self.jump_size * s)
        small = np.abs(gap) < 1e-6
        log_ratio = np.where(small, 1 - gap / 2, np.log1p(gap) / np.where(small, 1, gap))
        expected = self.jump_rate * (1 - kept) / self.reversion
        log_transform -= expected * self.jump_size * s / (1 + self.jump_size * s) * log_ratio
        terms = (-np.expm1(log_transform) / s).real
        return float(math.exp(_DAMPING / 2) / level * (_EULER_WEIGHTS @ terms))

    def upper_quantile(self, start: float, years: float, chance: float) -> float:
        """The level that m passes with this `chance`, after `years` from `start`."""
        _, mean, square = self.moments(np.array([start]), years, 2)[0]
        # By Chebyshev's inequality it is no higher.
        highest = mean + math.sqrt((square - mean**2) / chance)
        return float(brentq(lambda m: self.chance_above(m, start, years) - chance, 1e-3, highest))

    def steady_moments(self, order: int) -> Floats:
        """E[m^n] in the long run, for n from 0 to `order`."""
        drifts = self._drifts(order)
        return np.append(1.0, np.linalg.solve(drifts[1:, 1:], -drifts[1:, 0]))

    def residuals(self, levels: Floats) -> Floats:
        """Each month's surprise in a path of levels, in conditional standard deviations."""
        _, mean, square = self.moments(levels[:-1], MONTH, 2).T
        return (levels[1:] - mean) / np.sqrt(square - mean**2)

    def _drifts(self, order: int) -> Floats:
        """Row n is the drift of m^n, as a polynomial in m."""
        drifts = np.zeros((order + 1, order + 1))
        for n in range(1, order + 1):
            drifts[n, n] = -n * self.reversion
            drifts[n, n - 1] = n * self.inflow + n * (n - 1) * self.volatility**2 / 2
            for power in range(1, n + 1):
                drifts[n, n - power] += self.jump_rate * math.perm(n, power) * self.jump_size**power
        return drifts


def integrated(levels: Floats) -> Floats:
    """The integral in years of month-end levels along the last axis, by the trapezium rule."""
    return (levels[..., :-1] + levels[..., 1:]).sum(axis=-1) * (MONTH / 2)


@compiled()
def _step_levels(
    start: float,
    diffusion: Floats,
    jumps: Floats,
    mean_line: tuple[float, float],
    variance_line: tuple[float, float],
    jump_size: float,
) -> Floats:
    scenarios, months = diffusion.shape
    levels = np.empty((scenarios, months + 1))
    for scenario in range(scenarios):
        levels[scenario, 0] = start
    # Months outside, so that the processor overlaps the scenarios' square roots.
    for first in range(0, scenarios, 16):
        for month in range(months):
            for scenario in range(first, min(first + 16, scenarios)):
                level, normal = levels[scenario, month], diffusion[scenario, month]
                mean = mean_line[0] + mean_line[1] * level
                variance = variance_line[0] + variance_line[1] * level
                if mean == 0:
                    level = 0.0
                elif variance <= 1.5 * mean * mean:
                    ratio = 2 * mean * mean / variance
                    offset = ratio - 1 + math.sqrt(ratio * (ratio - 1))
                    level = mean / (1 + offset) * (math.sqrt(offset) + normal) ** 2
                else:
                    positive = 2 * mean * mean / (variance + mean * mean)
                    tail = max(math.erfc(normal / math.sqrt(2)) / 2, 1e-300)
                    level = mean / positive * math.log(max(positive / tail, 1.0))
                levels[scenario, month + 1] = level + jump_size * jumps[scenario, month]
    return levels
