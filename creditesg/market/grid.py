"""Market scenarios as stored: a row per scenario and month, in parts of one size."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from creditesg.bonds.treasury import FlatPaths, TreasuryPaths
from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError
from creditesg.common.scenarios import PART_SCENARIOS, ScenarioBatch
from creditesg.lineage.artifacts import Parts
from creditesg.market.model import Market, MarketPaths
from creditesg.market.normal_rates import NormalPaths, NormalRates
from creditesg.market.rates import LONG_TENOR, AcademyPaths, AcademyRates

MARKET_COLUMNS = ("long_rate", "slope", "equity_log_return", "equity_variance")

# Arrays of shape (scenarios, months + 1), by column: integers for the keys, else floats.
Grid = dict[str, NDArray[Any]]


def grid_table(
    first: int, numbers: Integers, months: int, columns: Mapping[str, Floats | None]
) -> pa.Table:
    """`scenario` counts on from `first`; `number` is what a user's file calls that scenario."""
    count, points = len(numbers), months + 1
    table = {
        "scenario": np.repeat(np.arange(count) + first + 1, points),
        "number": np.repeat(numbers, points),
        "month": np.tile(np.arange(points), count),
    }
    absent = np.full(count * points, np.nan)
    return pa.table(table | {k: absent if v is None else v.ravel() for k, v in columns.items()})


def grid_of(table: pa.Table) -> Grid:
    """The columns of one part that are not empty."""
    points = table["month"][-1].as_py() + 1
    return {
        name: column.to_numpy().reshape(-1, points)
        for name, column in zip(table.column_names, table.columns, strict=True)
        if column.null_count < len(column)
    }


def part_size(parts: Parts[Any]) -> int:
    """The scenarios in each part of a table but its last. Those of long files hold fewer."""
    return _first_part_size(parts) if len(parts) > 1 else PART_SCENARIOS


@lru_cache(maxsize=32)
def _first_part_size(parts: Parts[Any]) -> int:
    return int(parts[0]["scenario"][-1].as_py())


def read_batch(parts: Parts[Any], scenarios: range) -> ScenarioBatch:
    """Those of some consecutive scenarios that a table of fund scenarios has."""
    size = part_size(parts)
    held = range(scenarios.start // size, min(-(-scenarios.stop // size), len(parts)))
    batch = ScenarioBatch.from_table(pa.concat_tables(parts[index] for index in held))
    rows = slice(scenarios.start - batch.first, scenarios.stop - batch.first)
    spread, excess = (
        None if cube is None else cube[rows] for cube in (batch.spread, batch.excess_return)
    )
    return ScenarioBatch(batch.funds, spread, excess, first=scenarios.start)


def read_grid(parts: Parts[Any], scenarios: Sequence[int], months: int) -> Grid:
    """Any scenarios, counted from 0, of a table in parts."""
    part, row = np.divmod(np.asarray(scenarios), part_size(parts))
    arrays: Grid = {}
    for index in np.unique(part).tolist():
        grid = grid_of(parts[index]) if index < len(parts) else {"month": np.empty((0, 0))}
        count, points = grid["month"].shape
        wanted = part == index
        if row[wanted].max() >= count or months >= points:
            raise InputError(
                f"Scenario {max(scenarios) + 1:,} is needed to month {months}, but the market's "
                "scenarios are fewer or shorter. Use the same size for all of a run's sets."
            )
        for name, values in grid.items():
            if name not in arrays:
                arrays[name] = np.empty((len(part), months + 1), values.dtype)
            arrays[name][wanted] = values[row[wanted], : months + 1]
    return arrays


def from_month_zero(returns: Floats, start: float = 0.0) -> Floats:
    return np.concatenate([np.full((*returns.shape[:-1], 1), start), returns], axis=-1)


def market_table(paths: MarketPaths, scenarios: range) -> pa.Table:
    """Only the factors are kept. Curves and total returns are worked out from them on demand."""
    treasury = paths.treasury
    rates = (
        (treasury.long_rate, treasury.slope)
        if isinstance(treasury, AcademyPaths | NormalPaths)
        else (treasury.par_yields([LONG_TENOR])[:, 0], None)
    )
    values = (*rates, from_month_zero(paths.equity_log_return), paths.equity_variance)
    numbers = np.array(scenarios) + 1 if paths.numbers is None else paths.numbers
    columns = dict(zip(MARKET_COLUMNS, values, strict=True))
    if isinstance(treasury, NormalPaths):
        columns["curvature"] = treasury.curvature
    return grid_table(scenarios.start, numbers, paths.credit_shock.shape[1], columns)


def stored_treasury(model: Market, market: Grid) -> TreasuryPaths:
    """The curves that follow from the factors in `market_scenarios`."""
    rates = model.treasury
    if isinstance(rates, AcademyRates):
        return AcademyPaths(
            market["long_rate"], market["slope"], rates.start, rates.short_rate_floor
        )
    if isinstance(rates, NormalRates):
        return NormalPaths(market["long_rate"], market["slope"], market["curvature"], rates)
    count, points = market["month"].shape
    return FlatPaths(rates, count, points - 1)


def with_equity(batch: ScenarioBatch, grid: Grid) -> ScenarioBatch:
    returns, variance = grid.get("equity_log_return"), grid.get("equity_variance")
    return replace(batch, equity_return=returns, equity_variance=variance)


def grid_beside(parts: Parts[Any], batch: ScenarioBatch) -> Grid:
    count, _, points = batch.shape
    return read_grid(parts, range(batch.first, batch.first + count), points - 1)
