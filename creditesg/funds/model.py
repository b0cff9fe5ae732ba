"""The American Academy of Actuaries' model of corporate bond funds."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self

import numba
import numpy as np

from creditesg.bonds.treasury import require_decimal_yields
from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError
from creditesg.common.scenarios import ScenarioBatch
from creditesg.common.streams import BLOCK, checked_shape, normals
from creditesg.funds.costs import FrictionalCost
from creditesg.funds.kernel import COUPON_BITS, LEAST_HALF_YIELD, simulate_funds
from creditesg.funds.spreads import LogSpreadProcess

# Scenarios to a call of the kernel: few enough that their shocks stay in cache.
_AT_ONCE = 2 * BLOCK


@dataclass(frozen=True)
class BondFund:
    """e_t = s_{t-1} / 12 - (D_t + D_{t-1}) / 2 (s_t - s_{t-1}) - c_t, a month's excess return.

    s follows `process`, D is the duration of a par bond of `maturity_years`, and c is the `cost`
    at the mean of the three spreads before month t.
    """

    process: LogSpreadProcess
    cost: FrictionalCost
    maturity_years: float

    def __post_init__(self) -> None:
        if 2 * self.maturity_years not in range(1, 2**COUPON_BITS):
            raise InputError(
                f"A maturity is a whole number of half years under 64, not {self.maturity_years}."
            )


@dataclass(frozen=True)
class FundModel:
    """Funds by name, all driven by one standard normal shock a month."""

    funds: Mapping[str, BondFund]

    @classmethod
    def from_entries(cls, entries: Iterable[tuple[str, str, float]]) -> Self:
        """From the rows of a `parameters` table: fund, parameter, value."""
        values: dict[str, dict[str, float]] = {}
        for fund, parameter, value in entries:
            values.setdefault(fund, {})[parameter] = value
        return cls(
            {
                name: BondFund(
                    LogSpreadProcess(own["tau"], own["beta"], own["sigma"], own["max_spread"]),
                    FrictionalCost(own["drift"], own["kappa"], own["m1"], own["m2"]),
                    own["maturity_years"],
                )
                for name, own in values.items()
            }
        )

    @property
    def maturities(self) -> list[float]:
        return [fund.maturity_years for fund in self.funds.values()]

    def simulate(
        self,
        start: Mapping[str, float | Sequence[float]],
        seed: int,
        scenarios: range,
        months: int,
        treasury: float = 0.03,
    ) -> ScenarioBatch:
        """Paths on a flat Treasury yield. Scenarios count from 0; any chunking gives the same."""

        def draw(rows: slice) -> Floats:
            return normals(seed, "credit", scenarios[rows], months)

        count, months = checked_shape(seed, scenarios, months)
        return self._filled(start, draw, count, months, treasury, scenarios.start)

    def paths(
        self,
        start: Mapping[str, float | Sequence[float]],
        shocks: Floats,
        treasury: float | Floats,
        first: int = 0,
    ) -> ScenarioBatch:
        """The paths that `shocks`, of shape (scenarios, months), lead to.

        `start` gives each fund's spread at month 0, or at months -2, -1 and 0. `treasury` is a flat
        yield, or par yields at the funds' maturities, of shape (scenarios, funds, months + 1).
        """
        shocks = np.ascontiguousarray(shocks, dtype=float)
        if shocks.ndim != 2 or not np.isfinite(shocks).all():
            raise InputError("Give shocks as finite numbers, of shape (scenarios, months).")
        count, months = shocks.shape
        return self._filled(start, shocks.__getitem__, count, months, treasury, first)

    def _filled(
        self,
        start: Mapping[str, float | Sequence[float]],
        shocks: Callable[[slice], Floats],
        count: int,
        months: int,
        treasury: float | Floats,
        first: int,
    ) -> ScenarioBatch:
        shape = (count, len(self.funds), months + 1)
        starts = np.array([_start(name, fund, start) for name, fund in self.funds.items()])
        flat = np.ndim(treasury) == 0
        if not flat and np.shape(treasury) != shape:
            raise InputError(f"Give a flat yield, or yields of shape {shape}.")
        yields = np.full((1, *shape[1:]), treasury) if flat else np.asarray(treasury)
        require_decimal_yields(yields[..., 0])
        constants = np.array([_constants(fund) for fund in self.funds.values()])
        spread, excess = np.empty(shape), np.empty(shape)

        def fill(lows: Integers) -> None:
            for low in lows.tolist():
                rows = slice(low, low + _AT_ONCE)
                own = np.array(yields if flat else yields[rows], dtype=float, order="C")
                simulate_funds(constants, starts, shocks(rows), own, spread[rows], excess[rows])

        # Threads of our own, since numba's default pool cannot be entered from two at once. Each
        # fills one stretch of the output: taking turns, they would wait on each other's new pages.
        threads = numba.config.NUMBA_NUM_THREADS
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(fill, np.array_split(np.arange(0, count, _AT_ONCE), threads)))
        return ScenarioBatch(tuple(self.funds), spread, excess, first=first)


def par_duration(annual_yield: Floats | float, maturity_years: float) -> Floats:
    """The Macaulay duration, in years, of a par bond with semi-annual coupons."""
    half = np.maximum(np.asarray(annual_yield) / 2, LEAST_HALF_YIELD)
    return (1 + half) / (2 * half) * (1 - (1 + half) ** (-2 * maturity_years))


def spread_return(
    before: Floats, after: Floats, duration_before: Floats, duration: Floats
) -> Floats:
    """A month's carry less the price effect of the spread's move, before any cost."""
    return before / 12 - (duration + duration_before) / 2 * (after - before)


def _start(name: str, fund: BondFund, start: Mapping[str, float | Sequence[float]]) -> Floats:
    if name not in start or np.shape(start[name]) not in ((), (3,)):
        raise InputError(f"Give {name} a start: its spread at month 0, or at months -2, -1 and 0.")
    spreads = np.full(3, start[name], dtype=float)
    if not (((spreads > 0) & (spreads < 1)).all() and spreads[2] <= fund.process.max_spread):
        raise InputError(
            f"{name} starts at {start[name]}. Give a positive decimal, as 0.0358 is for 358 bp, "
            f"up to its cap of {fund.process.max_spread:g}."
        )
    return spreads


def _constants(fund: BondFund) -> list[float]:
    process, cost = fund.process, fund.cost
    levels = [math.log(process.tau), process.beta, process.sigma, process.max_spread]
    return [*levels, cost.drift, cost.kappa, cost.m1, cost.m2, 2 * fund.maturity_years]
