"""Everything that is kept of a scenario set in order to judge and describe it."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Self, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from creditesg.acceptance.histograms import Histograms
from creditesg.acceptance.sums import PathSums, group_numbers, products
from creditesg.common.arrays import Floats
from creditesg.common.scenarios import ScenarioBatch

LEVELS = (0, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995, 1)
# "exponential" is exp(sum of e), as in the Academy's tables; "compound" is the product of 1 + e.
CONVENTIONS = ("exponential", "compound")
_WEALTH_STEP = 1e-4
_SPREAD_STEP = 4e-3
_BASIS_POINT = 1e-4

_Axes = Mapping[str, Sequence[str | int]]
Part = TypeVar("Part", PathSums, Histograms)


@dataclass(frozen=True, eq=False)
class Measurements:
    """Adding two gives those of both sets of scenarios together."""

    funds: tuple[str, ...]
    months: int
    spread: PathSums | None = None
    excess: PathSums | None = None
    products: Floats = field(default_factory=lambda: np.empty(0))
    spread_histograms: Histograms | None = None
    wealth_histograms: Histograms | None = None
    has_equity_return: bool = False
    has_equity_variance: bool = False

    @classmethod
    def of(cls, batch: ScenarioBatch) -> Self:
        groups, months = group_numbers(batch), batch.shape[2] - 1
        spread, excess = batch.spread, batch.excess_return
        return cls(
            batch.funds,
            months,
            None if spread is None else PathSums.of(spread, groups),
            None if excess is None else PathSums.of(excess, groups),
            products(batch, groups),
            None if spread is None else _spread_histograms(spread),
            None if excess is None else _wealth_histograms(excess),
            batch.equity_return is not None,
            batch.equity_variance is not None,
        )

    def __add__(self, other: Self) -> Self:
        if (self.funds, self.months) != (other.funds, other.months):
            raise ValueError("Only scenarios of the same funds and months can be put together.")
        return replace(
            self,
            spread=_added(self.spread, other.spread),
            excess=_added(self.excess, other.excess),
            products=self.products + other.products,
            spread_histograms=_added(self.spread_histograms, other.spread_histograms),
            wealth_histograms=_added(self.wealth_histograms, other.wealth_histograms),
        )

    def mean_paths(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([self.funds, range(self.months + 1)])
        means = {
            name: np.nan if sums is None else sums.means.ravel()
            for name, sums in {"spread": self.spread, "excess_return": self.excess}.items()
        }
        return pd.DataFrame(means, index.set_names(["fund", "month"])).reset_index()

    def spread_percentiles(self) -> pd.DataFrame:
        """`fund, month, level, spread`, within 0.2% of the value."""
        axes: _Axes = {"fund": self.funds, "month": fan_months(self.months)}
        frame = _percentiles(self.spread_histograms, axes, "spread")
        return frame.assign(spread=np.sinh(frame["spread"] * _SPREAD_STEP) * _BASIS_POINT).dropna()

    def wealth_percentiles(self) -> pd.DataFrame:
        """`convention, fund, year, level, wealth`, within 0.005% of the value."""
        axes: _Axes = {
            "convention": CONVENTIONS,
            "fund": self.funds,
            "year": wealth_years(self.months),
        }
        frame = _percentiles(self.wealth_histograms, axes, "wealth")
        return frame.assign(wealth=np.exp(frame["wealth"] * _WEALTH_STEP))

    def to_table(self) -> pa.Table:
        """`field, value`: the arrays end to end, for a worker to hand back."""
        arrays = {name: array.ravel().astype(float) for name, array in self._arrays().items()}
        codes = np.repeat(np.arange(len(arrays)), [len(array) for array in arrays.values()])
        values = np.concatenate(list(arrays.values()))
        # A group with no scenario has no largest total.
        values[np.isinf(values)] = np.nan
        return pa.table({"field": pa.array(list(arrays)).take(codes), "value": values})

    def like(self, table: pa.Table) -> Self:
        """The measurements in `table`, which are of the same funds, months and quantities."""
        fields = table["field"].combine_chunks().dictionary_encode()
        pieces = np.split(table["value"].to_numpy(), np.flatnonzero(np.diff(fields.indices)) + 1)
        flat = dict(zip(fields.dictionary.to_pylist(), pieces, strict=True))
        changes = {"products": flat["products"].reshape(self.products.shape)}
        for name, part in vars(self).items():
            if isinstance(part, PathSums):
                arrays = {
                    key: flat[f"{name}.{key}"].reshape(old.shape) for key, old in vars(part).items()
                }
                arrays["largest"] = np.nan_to_num(arrays["largest"], nan=-np.inf)
                changes[name] = PathSums(**arrays)
            elif isinstance(part, Histograms):
                pair = (flat.get(f"{name}.{key}", np.empty(0)) for key in vars(part))
                changes[name] = Histograms(*(values.astype(np.int64) for values in pair))
        return replace(self, **changes)

    def _arrays(self) -> dict[str, np.ndarray]:
        return {"products": self.products} | {
            f"{name}.{key}": array
            for name, part in vars(self).items()
            if isinstance(part, PathSums | Histograms)
            for key, array in vars(part).items()
        }


def measure(batches: Iterable[ScenarioBatch]) -> Measurements:
    return reduce(operator.add, map(Measurements.of, batches))


def fan_months(months: int) -> list[int]:
    return sorted(
        {month for month in (1, 3, 6, 18, *range(0, months, 12), months) if month <= months}
    )


def wealth_years(months: int) -> list[int]:
    return [year for year in (1, *range(5, months // 12 + 1, 5)) if 12 * year <= months]


def _spread_histograms(spread: Floats) -> Histograms:
    chosen = spread[:, :, fan_months(spread.shape[2] - 1)]
    # Like a logarithm, but defined for another generator's negative spreads too.
    return Histograms.of(np.arcsinh(chosen / _BASIS_POINT) / _SPREAD_STEP)


def _wealth_histograms(excess: Floats) -> Histograms:
    ends = [12 * year for year in wealth_years(excess.shape[2] - 1)]
    logs = np.empty((len(excess), len(CONVENTIONS), excess.shape[1], len(ends)))
    total, product = np.zeros(excess.shape[:2]), np.ones(excess.shape[:2])
    for index, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
        returns = excess[:, :, start + 1 : end + 1]
        total += returns.sum(axis=2)
        product *= np.maximum(1 + returns, 0).prod(axis=2)
        logs[:, 0, :, index], logs[:, 1, :, index] = total, np.log(np.maximum(product, 1e-300))
    return Histograms.of(logs / _WEALTH_STEP)


def _percentiles(histograms: Histograms | None, axes: _Axes, name: str) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([*axes.values(), LEVELS], names=[*axes, "level"])
    if histograms is None or index.empty:
        return pd.DataFrame({name: np.empty(0)}, index[:0]).reset_index()
    values = [histograms.percentiles(series, LEVELS) for series in range(len(index) // len(LEVELS))]
    return pd.DataFrame({name: np.concatenate(values)}, index).reset_index()


def _added(first: Part | None, second: Part | None) -> Part | None:
    return None if first is None or second is None else first + second
