"""History laid on one monthly calendar, and the residuals that stand for each driver in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.months import by_month
from creditesg.common.statistics import lagged_fit
from creditesg.market.copula_fit import FEWEST_MONTHS
from creditesg.market.rates import LONG_TENOR, SHORT_TENOR, YIELD_FLOOR

# A yield of ten years or more can stand in for the 20-year one; a shorter one cannot.
SHORTEST_LONG_TENOR = 10.0


@dataclass(frozen=True, eq=False)
class MarketHistory:
    """Frames indexed by every month of the spreads' history, NaN where a month is unknown.

    `spreads` has a column a fund, `yields` a column a tenor, and `equity` has `log_return` and
    `volatility`.
    """

    spreads: pd.DataFrame
    yields: pd.DataFrame
    equity: pd.DataFrame

    @classmethod
    def of(cls, spreads: pd.DataFrame, treasury: pd.DataFrame, equity: pd.DataFrame) -> Self:
        """From the tables `history`, `treasury_history` and `equity_history`."""
        months = pd.PeriodIndex([], freq="M")
        if len(spreads):
            months = pd.period_range(spreads["date"].min(), spreads["date"].max(), freq="M")
        return cls(
            by_month(spreads, "fund", "spread", months),
            by_month(treasury, "tenor", "rate", months).sort_index(axis=1),
            equity.set_index(equity["date"].dt.to_period("M")).reindex(months),
        )

    def par_yield(self, maturity: float) -> Floats:
        """Linear between the tenors that each month has, and level beyond them."""
        curves = (curve.dropna() for _, curve in self.yields.iterrows())
        return np.array([np.interp(maturity, c.index, c) if len(c) else np.nan for c in curves])

    def long_rate(self) -> Floats:
        known = self._has_yield(SHORTEST_LONG_TENOR, np.inf)
        return np.where(known, self.par_yield(LONG_TENOR), np.nan)

    def fund_residuals(self) -> pd.DataFrame:
        """Standardised AR(1) residuals of each fund's log spread."""
        residuals = {fund: lagged_fit(np.log(s.to_numpy()))[1] for fund, s in self.spreads.items()}
        frame = pd.DataFrame(residuals).dropna(axis=1, how="all")
        return frame / frame.std()

    def driver_residuals(self) -> Mapping[str, Floats]:
        """For the drivers with enough history beside credit's, over the months that all have."""
        volatility, long_rate = self.equity["volatility"].to_numpy(float), self.long_rate()
        returns = self.equity["log_return"].to_numpy(float)[1:]
        scaled = returns / volatility[:-1]
        short = self._has_yield(0.0, SHORT_TENOR)
        slope = np.where(short, long_rate - self.par_yield(SHORT_TENOR), np.nan)
        candidates = {
            "credit": self.fund_residuals().mean(axis=1).reindex(range(len(returns))).to_numpy(),
            "equity_return": scaled if np.isfinite(scaled).sum() >= FEWEST_MONTHS else returns,
            "equity_volatility": lagged_fit(np.log(volatility))[1],
            "rate_level": lagged_fit(np.log(np.maximum(long_rate, YIELD_FLOOR)))[1],
            "rate_slope": lagged_fit(slope)[1] / np.maximum(long_rate[:-1], YIELD_FLOOR),
        }
        kept, known = [], np.isfinite(candidates["credit"])
        for driver, values in candidates.items():
            if (common := known & np.isfinite(values)).sum() >= FEWEST_MONTHS:
                kept.append(driver)
                known = common
        return {driver: candidates[driver][known] for driver in kept}

    def _has_yield(self, shortest: float, longest: float) -> "pd.Series[bool]":
        """Whether each month has a yield of some tenor in this range."""
        tenors = [tenor for tenor in self.yields.columns.to_numpy() if shortest <= tenor <= longest]
        return self.yields[tenors].notna().any(axis=1)
