"""A migration model's curves and matrices as long tables, worked out from its stored factors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError
from creditesg.common.ratings import DEFAULT
from creditesg.migration.interface import MigrationModel

CURVE_MATURITIES = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0)
_BLOCK_ROWS = 1_000_000


@dataclass(frozen=True)
class Curves:
    """Zero spreads at each month, continuously compounded, for `maturities` in years to run."""

    model: MigrationModel
    months: tuple[int, ...]
    maturities: tuple[float, ...]

    @classmethod
    def within(
        cls, model: MigrationModel, horizon: int, months: Sequence[int], maturities: Sequence[float]
    ) -> Self:
        """By default, at the start, at each year's end and at the `horizon`."""
        if max(months, default=0) > horizon:
            raise InputError(
                f"--months {max(months)}: the run's scenarios end at month {horizon}. Choose "
                "earlier months, or run again with a larger simulation.months."
            )
        yearly = sorted({*range(0, horizon, 12), horizon})
        return cls(model, tuple(months or yearly), tuple(maturities or CURVE_MATURITIES))

    @property
    def rows_each(self) -> int:
        return len(self.months) * len(self.model.ratings) * len(self.maturities)

    def table(self, factors: Floats, numbers: Integers) -> pa.Table:
        years = np.array(self.maturities)
        spreads = np.stack([self.model.spreads(factors, month, years) for month in self.months], 1)
        axes = {"month": self.months, "rating": self.model.ratings, "maturity": self.maturities}
        return _long_table({"scenario": numbers, **axes}, "spread", spreads)


@dataclass(frozen=True)
class Transitions:
    """Real-world probabilities over the `maturities` in years that follow each month."""

    model: MigrationModel
    months: tuple[int, ...]
    maturities: tuple[float, ...]

    @classmethod
    def within(
        cls, model: MigrationModel, horizon: int, months: Sequence[int], maturities: Sequence[float]
    ) -> Self:
        """By default, over one year, from the start of each year that leaves time for it."""
        years = tuple(maturities or [min(horizon, 12) / 12])
        for each in years:
            if abs(12 * each - round(12 * each)) > 1e-9 or round(12 * each) < 1:
                raise InputError(
                    f"--maturities {each:g}: a matrix covers whole months. Give years such as 1, "
                    "0.25 or 1/12."
                )
        longest, last = round(12 * max(years)), max(months, default=0)
        if last + longest > horizon:
            raise InputError(
                f"A matrix for the {longest} months from month {last} would end after month "
                f"{horizon}, the run's last. Choose earlier --months or shorter --maturities."
            )
        return cls(model, tuple(months or range(0, horizon - longest + 1, 12)), years)

    @property
    def rows_each(self) -> int:
        live = len(self.model.ratings)
        return len(self.months) * len(self.maturities) * (live + 1) ** 2

    def table(self, factors: Floats, numbers: Integers) -> pa.Table:
        matrices = [
            self.model.transitions(factors, month, month + round(12 * years))
            for month in self.months
            for years in self.maturities
        ]
        states = (*self.model.ratings, DEFAULT)
        axes = {"scenario": numbers, "month": self.months, "maturity": self.maturities}
        ends = {"from_rating": states, "to_rating": states}
        return _long_table({**axes, **ends}, "probability", np.stack(matrices, 1))


def in_blocks(
    layout: Curves | Transitions, factors: Floats, numbers: Integers
) -> Iterator[pa.Table]:
    """A few scenarios at a time, so that memory does not grow with the months chosen."""
    size = max(1, _BLOCK_ROWS // layout.rows_each)
    for low in range(0, len(numbers), size):
        yield layout.table(factors[low : low + size], numbers[low : low + size])


def _long_table(axes: Mapping[str, Any], name: str, values: Floats) -> pa.Table:
    """A row for each of `values`, whose axes are labelled in order by `axes`."""
    places = np.indices([len(labels) for labels in axes.values()], np.int32).reshape(len(axes), -1)
    keys = {key: pa.array(axes[key]).take(at) for key, at in zip(axes, places, strict=True)}
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        place = ", ".join(f"{key} {column[bad[0]].as_py()}" for key, column in keys.items())
        raise InputError(f"The model gives no finite {name} for {place}. Choose other maturities.")
    return pa.table(keys | {name: values.ravel()})
