"""The American Academy of Actuaries' model of corporate bond funds."""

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
from creditesg.funds.bond_fund import BondFund
from creditesg.funds.kernel import LEAST_HALF_YIELD, constants_of, simulate_funds

# The Treasury yield in a fund's duration, where the market's is unknown or is left aside.
FLAT_YIELD = 0.03
# Scenarios to a call of the kernel: few enough that their shocks stay in cache.
_AT_ONCE = 2 * BLOCK


@dataclass(frozen=True)
class FundModel:
    """Bond funds by name, all driven by one standard normal shock a month.

    `LogSpreadProcess` gives the equation of a fund's spread, and `BondFund` that of its return.

    Parameters
    ----------
    funds
        The funds by name. Results keep their order.

    Examples
    --------
    >>> high_yield = creditesg.published_model().funds["hy"]
    >>> model = creditesg.FundModel({"hy": high_yield})
    >>> model.simulate({"hy": 0.0358}, seed=1, scenarios=range(100), months=12).spread.shape
    (100, 1, 13)
    """

    funds: Mapping[str, BondFund]

    @classmethod
    def from_entries(cls, entries: Iterable[tuple[str, str, float]]) -> Self:
        """From the rows of a `parameters` table: fund, parameter, value."""
        by_fund = values_by_fund(entries)
        return cls({name: BondFund.from_values(values) for name, values in by_fund.items()})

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
        """Simulate spreads and excess returns on a flat Treasury yield.

        Parameters
        ----------
        start
            Each fund's spread as a decimal: at month 0, or at months -2, -1 and 0.
        seed
            Seed of the random stream.
        scenarios
            The scenarios to draw, counted from 0. Each is the same in any range that holds it.
        months
            Number of monthly steps.
        treasury
            The yield, as a decimal. It bears only on durations.

        Returns
        -------
        ScenarioBatch
            `funds`, with `spread` and monthly `excess_return` in decimals, each of shape
            (scenarios, funds, months + 1).

        Examples
        --------
        >>> model = creditesg.published_model()
        >>> start = {"ig_1_5": 0.0048, "ig_5_10": 0.0084, "ig_long": 0.0138, "hy": 0.0358}
        >>> ten = model.simulate(start, seed=1, scenarios=range(10), months=24)
        >>> last = model.simulate(start, seed=1, scenarios=range(9, 10), months=24)
        >>> bool((ten.spread[9] == last.spread[0]).all())
        True
        """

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
        """Work out the spreads and excess returns that given shocks lead to.

        Parameters
        ----------
        start
            Each fund's spread as a decimal: at month 0, or at months -2, -1 and 0.
        shocks
            Standard normal shocks, of shape (scenarios, months).
        treasury
            A flat yield, or par yields at the funds' maturities of shape
            (scenarios, funds, months + 1), in decimals.
        first
            The number of the first scenario, counted from 0.

        Returns
        -------
        ScenarioBatch
            As from `simulate`.

        Examples
        --------
        A shock of three standard deviations, and then a quiet month:

        >>> import numpy as np
        >>> model = creditesg.FundModel({"hy": creditesg.published_model().funds["hy"]})
        >>> paths = model.paths({"hy": 0.0358}, np.array([[3.0, 0.0]]), treasury=0.03)
        >>> (1e4 * paths.spread[0, 0]).round().tolist()
        [358.0, 479.0, 477.0]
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
        constants = np.array([constants_of(fund) for fund in self.funds.values()])
        spread, excess = np.empty(shape), np.empty(shape)

        def fill(lows: Integers) -> None:
            for low in lows.tolist():
                rows = slice(low, low + _AT_ONCE)
                part = np.array(yields if flat else yields[rows], dtype=float, order="C")
                simulate_funds(constants, starts, shocks(rows), part, spread[rows], excess[rows])

        # Threads of our own, since numba's default pool cannot be entered from two at once. Each
        # fills one stretch of the output: taking turns, they would wait on each other's new pages.
        threads = numba.config.NUMBA_NUM_THREADS
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(fill, np.array_split(np.arange(0, count, _AT_ONCE), threads)))
        return ScenarioBatch(tuple(self.funds), spread, excess, first=first)


def values_by_fund(entries: Iterable[tuple[str, str, float]]) -> dict[str, dict[str, float]]:
    """Rows of fund, parameter and value, as each fund's values by name."""
    values: dict[str, dict[str, float]] = {}
    for fund, parameter, value in entries:
        values.setdefault(fund, {})[parameter] = value
    return values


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
