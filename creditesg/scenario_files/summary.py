"""Each series of someone else's set in a few figures: its mean, deviation and final percentiles."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.scenario_files.reading.files import ScenarioSet
from creditesg.scenario_files.reading.series import Quantity, ScenarioBlock, Series


class SeriesSummary(NamedTuple):
    """A row of the table `checked_series`."""

    quantity: str
    fund: str
    file: str
    layout: str
    scenarios: int
    months: int
    mean: float
    deviation: float
    percentile_1: float
    percentile_50: float
    percentile_99: float
    step_months: int


class SetSummary:
    """Takes a set's blocks as they are read, and keeps three numbers for each path."""

    def __init__(self, scenarios: ScenarioSet) -> None:
        self._scenarios = scenarios
        self._moments: dict[Series, list[Floats]] = defaultdict(list)

    def add(self, block: ScenarioBlock) -> None:
        for series, values in block.values.items():
            self._moments[series].append(_by_scenario(series, values[:, 1:]))

    def rows(self) -> list[SeriesSummary]:
        return [self._row(series) for series in self._moments]

    def _row(self, series: Series) -> SeriesSummary:
        scenarios = self._scenarios
        means, squares, finals = np.concatenate(self._moments[series]).T
        periods = 1 if series.quantity.is_level else 12 // scenarios.step
        variance = max(squares.mean() - means.mean() ** 2, 0.0)
        low, median, high = np.quantile(finals, [0.01, 0.5, 0.99])
        file = next((file for file in scenarios.files if series in file.series), None)
        return SeriesSummary(
            quantity=series.quantity.value if series.fund else str(series),
            fund=series.fund,
            file=file.name if file else "",
            layout=file.layout if file else "derived",
            scenarios=len(finals),
            months=scenarios.months,
            mean=periods * means.mean(),
            deviation=(periods * variance) ** 0.5,
            percentile_1=low,
            percentile_50=median,
            percentile_99=high,
            step_months=scenarios.step,
        )


def _by_scenario(series: Series, values: Floats) -> Floats:
    """Columns of each scenario's mean, its mean square, and where it ends."""
    if series.quantity.is_level:
        final = values[:, -1]
    elif series.quantity in (Quantity.EXCESS_RETURN, Quantity.EQUITY_LOG_RETURN):
        final = np.exp(values.sum(axis=1))
    else:
        final = (1 + values).prod(axis=1)
    return np.column_stack([values.mean(axis=1), (values**2).mean(axis=1), final])
