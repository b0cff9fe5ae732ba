"""What is shown of a set's first scenarios: two of them in full, and the market's percentiles."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.scenarios import SAMPLE, ScenarioBatch
from creditesg.funds.stylized_facts import FundSeries, measure_facts
from creditesg.market.grid import Grid, from_month_zero
from creditesg.scenario_files.stored_sets import CompleteScenarios

_LEVELS = (0.01, 0.5, 0.99)


@dataclass(frozen=True, eq=False)
class FirstScenarios:
    """Arrays are (scenarios, months + 1), and NaN where the set lacks a series."""

    market: Grid
    funds: dict[str, FundSeries]
    total_returns: dict[str, Floats]

    @classmethod
    def of(
        cls,
        market: Grid,
        batch: ScenarioBatch | None,
        complete: CompleteScenarios | None,
        maturities: dict[str, float],
    ) -> Self:
        """`complete` holds the same scenarios with their yields, where those are known."""
        market = {name: values[:SAMPLE] for name, values in market.items()}
        if batch is None:
            return cls(market, {}, {})
        unknown = np.full(market["month"].shape, np.nan)
        yields = complete.treasury_yield if complete else None
        totals = from_month_zero(complete.corporate.total) if complete else None
        funds, total_returns = {}, {}
        for place, fund in enumerate(batch.funds):
            spread, excess, treasury, total_returns[fund] = (
                unknown if cube is None else cube[:SAMPLE, place]
                for cube in (batch.spread, batch.excess_return, yields, totals)
            )
            funds[fund] = FundSeries(maturities.get(fund, np.nan), spread, excess, treasury)
        return cls(market, funds, total_returns)

    def facts(self) -> Iterator[tuple[str, str, float]]:
        return measure_facts(
            self.funds, self._series("long_rate"), self._series("equity_log_return")
        )

    def traces(self) -> pd.DataFrame:
        """A median and a tail scenario.

        They are ranked by the funds' summed excess returns; with none, by spreads, widest worst.
        """
        if not self.funds:
            return pd.DataFrame()
        merit = np.nansum([fund.excess_return for fund in self.funds.values()], axis=(0, 2))
        if not merit.any():
            merit = -np.nansum([fund.spread for fund in self.funds.values()], axis=(0, 2))
        ranked = np.argsort(merit, kind="stable")
        market = {
            "scenario": self.market["number"],
            "month": self.market["month"],
            "treasury_20y": self._series("long_rate"),
            **{name: self._series(name) for name in ("equity_log_return", "equity_variance")},
        }
        frames = []
        for role, level in (("median", 0.5), ("tail", 0.01)):
            row = ranked[int(level * (len(ranked) - 1))]
            for name, fund in self.funds.items():
                columns = market | {
                    "spread": fund.spread,
                    "excess_return": fund.excess_return,
                    "total_return": self.total_returns[name],
                }
                frame = pd.DataFrame({key: values[row] for key, values in columns.items()})
                frames.append(frame.assign(role=role, fund=name))
        return pd.concat(frames)

    def market_percentiles(self) -> Iterator[tuple[str, int, float, float]]:
        """Series, year, level and value."""
        series = {}
        if "long_rate" in self.market:
            series["treasury_20y"] = self.market["long_rate"]
        if "equity_log_return" in self.market:
            series["equity_wealth"] = np.exp(self.market["equity_log_return"].cumsum(axis=1))
        for name, values in series.items():
            for year in (1, 5, 10, 20, 30):
                if 12 * year < values.shape[1]:
                    for level in _LEVELS:
                        yield name, year, level, np.quantile(values[:, 12 * year], level)

    def _series(self, name: str) -> Floats:
        return np.asarray(self.market.get(name, np.full(self.market["month"].shape, np.nan)))
