"""The statistics of Treasury rates and equity that the NAIC looks at in a set of scenarios.

They have no verdict unless a criteria file bounds them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from creditesg.common.arrays import Floats

_HIGH = 0.995
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
_AVERAGE_YEARS, _WEALTH_YEARS, _MEDIAN_YEAR = (10, 30), (1, 5, 10, 20, 30), 30


class MarketStatistic(NamedTuple):
    """`measure` is of a `series` at a `year`, or over all months where that is 0."""

    series: str
    measure: str
    year: int
    percentile: float

    @property
    def name(self) -> str:
        if not self.year:
            return f"{self.series}_{self.measure}"
        return f"{self.series}_{self.measure}_{self.year}y_p{self.percentile:g}"

    @property
    def description(self) -> str:
        what = {
            "highest": "the highest, over all months, of the 99.5th percentile",
            "lowest": "the lowest value in any scenario and month",
            "level": f"the median at the end of year {self.year}",
            "average": f"percentile {self.percentile:g} of the geometric average of the first "
            f"{self.year} years",
            "wealth": f"percentile {self.percentile:g} of the wealth factor in year {self.year}",
        }
        return f"{self.series}: {what[self.measure]}"


def _declared() -> Iterator[MarketStatistic]:
    for series in ("treasury_1y", "treasury_20y"):
        yield MarketStatistic(series, "highest", 0, 100 * _HIGH)
        yield MarketStatistic(series, "lowest", 0, 0)
        yield MarketStatistic(series, "level", _MEDIAN_YEAR, 50)
    for series, measure, years in (
        ("treasury_20y", "average", _AVERAGE_YEARS),
        ("equity", "wealth", _WEALTH_YEARS),
    ):
        yield from (MarketStatistic(series, measure, y, p) for y in years for p in _PERCENTILES)


MARKET_STATISTICS = {statistic.name: statistic for statistic in _declared()}


def measure_market(blocks: Iterable[dict[str, Floats]], count: int) -> dict[str, float]:
    """The value of each statistic that `count` scenarios support, in one pass over their blocks.

    A block has whichever the set has of `treasury_1y`, `treasury_20y` and `equity`, the log
    return, as (scenarios, months) from month 1.
    """
    # Only each month's highest few yields are needed to find its high percentile exactly.
    rank = _HIGH * (count - 1)
    kept = count - int(rank)
    highest: dict[str, Floats] = {}
    by_scenario: dict[tuple[str, str, int], list[Floats]] = defaultdict(list)
    measures = dict.fromkeys(each[:3] for each in MARKET_STATISTICS.values())
    for block in blocks:
        for series, measure, year in measures:
            if series not in block or block[series].shape[1] < 12 * year:
                continue
            paths = block[series][:, : 12 * year or None]
            if measure == "highest":
                both = np.concatenate([highest.get(series, paths[:0]), paths])
                highest[series] = np.sort(both, axis=0)[-kept:]
            else:
                by_scenario[series, measure, year].append(_of_each_scenario(measure, paths))
    values = {}
    for name, each in MARKET_STATISTICS.items():
        if each.measure == "highest" and each.series in highest:
            low, high = highest[each.series][[0, min(1, kept - 1)]]
            values[name] = float((low + rank % 1 * (high - low)).max())
        elif each[:3] in by_scenario:
            whole = np.concatenate(by_scenario[each[:3]])
            values[name] = float(np.percentile(whole, each.percentile))
    return values


def _of_each_scenario(measure: str, paths: Floats) -> Floats:
    match measure:
        case "lowest":
            return np.asarray(paths.min(axis=1))
        case "average":
            return np.asarray(np.expm1(np.log1p(paths).mean(axis=1)))
        case "wealth":
            return np.asarray(np.exp(paths.sum(axis=1)))
    return paths[:, -1].copy()
