"""Scenarios of the funds' spreads and excess returns, as arrays and as a long table."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from creditesg.common.arrays import Floats

# How many scenarios each part of a stored set holds.
PART_SCENARIOS = 1_000
# How many scenarios the stylised facts use. They have no verdict, and history is only one path.
SAMPLE = 500


@dataclass(frozen=True, eq=False)
class ScenarioBatch:
    """Consecutive scenarios from number `first`, which counts from 0. What a set lacks is None.

    `spread` and `excess_return` are (scenarios, funds, months + 1); the equity's log return and
    variance are (scenarios, months + 1). Month 0 holds the start, and a return of 0.
    """

    funds: tuple[str, ...]
    spread: Floats | None
    excess_return: Floats | None
    equity_return: Floats | None = None
    equity_variance: Floats | None = None
    first: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        return next(item.shape for item in (self.spread, self.excess_return) if item is not None)

    def to_table(self) -> pa.Table:
        """`scenario` (from 1), `month`, `fund`, `spread`, `excess_return`, a path at a time."""
        count, funds, points = self.shape
        codes = np.tile(np.repeat(np.arange(funds, dtype=np.int32), points), count)
        values = {"spread": self.spread, "excess_return": self.excess_return}
        return pa.table(
            {
                "scenario": np.repeat(np.arange(count) + self.first + 1, funds * points),
                "month": np.tile(np.arange(points), count * funds),
                "fund": pa.array(self.funds, pa.large_string()).take(codes),
                **{
                    name: np.full(len(codes), np.nan) if cube is None else cube.ravel()
                    for name, cube in values.items()
                },
            }
        )

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        """The reverse of `to_table`, whose order of rows it relies on."""
        numbers = table["scenario"]
        count = numbers[-1].as_py() - numbers[0].as_py() + 1
        points = table["month"][-1].as_py() + 1
        funds = tuple(table["fund"].take(np.arange(0, len(table) // count, points)).to_pylist())
        spread, excess = (
            None
            if table[name].null_count == len(table)
            else table[name].to_numpy().reshape(count, len(funds), points)
            for name in ("spread", "excess_return")
        )
        return cls(funds, spread, excess, first=numbers[0].as_py() - 1)
