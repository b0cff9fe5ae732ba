"""A run's stored fund and market tables, put back together as complete scenarios."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from creditesg.bonds.fund_returns import FundReturns, corporate_returns, government_returns
from creditesg.bonds.treasury import TreasuryPaths
from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError
from creditesg.common.progress import OnProgress, counted
from creditesg.common.scenarios import ScenarioBatch
from creditesg.lineage.artifacts import Parts
from creditesg.market.grid import Grid, grid_beside, stored_treasury
from creditesg.market.model import Market
from creditesg.market.rates import LONG_TENOR
from creditesg.market.source import supplied_paths
from creditesg.scenario_files.layouts import HIGH_YIELD, HIGH_YIELD_TWIN
from creditesg.scenario_files.reading.names import plain
from creditesg.scenario_files.reading.series import INCOME_OF, Quantity, Series
from creditesg.scenario_files.subsets import SubsetFit, significance, stratum_middles

# Small enough that a block's 66 yields a month take little memory.
_BLOCK = 200
SIGNIFICANCE, LARGE_CAP = "significance", "large_cap"


@dataclass(frozen=True, eq=False)
class CompleteScenarios:
    """Fund scenarios with the market that they belong to, and the returns that follow from both.

    Levels have months + 1 columns and returns have months. Fund arrays are (scenarios, funds, ...)
    and equity arrays (scenarios, ...). `equity_income` is the part of the equity's simple return
    that a user's file calls income. `supplied_returns` are that file's own bond funds' returns,
    which take the place of those that would follow from the yields.
    """

    numbers: Integers
    funds: tuple[str, ...]
    maturities: tuple[float, ...]
    spread: Floats
    excess_return: Floats
    treasury: TreasuryPaths
    equity_log_return: Floats
    equity_variance: Floats | None
    equity_income: Floats | None = None
    supplied_returns: Mapping[Series, Floats] = field(default_factory=dict)

    @property
    def months(self) -> int:
        return self.excess_return.shape[2]

    @cached_property
    def treasury_yield(self) -> Floats:
        """The par yield at each fund's maturity."""
        return self.treasury.par_yields(self.maturities)

    @cached_property
    def government(self) -> FundReturns:
        supplied = [self.government_fund(fund, self.supplied_returns) for fund in self.funds]
        return self._as_supplied(government_returns(self.treasury_yield, self.maturities), supplied)

    @cached_property
    def corporate(self) -> FundReturns:
        ours = corporate_returns(self.government, self.spread, self.excess_return)
        return self._as_supplied(ours, [Series(Quantity.TOTAL_RETURN, f) for f in self.funds])

    @property
    def with_government_series(self) -> list[tuple[int, str]]:
        """The places and names of the funds that have a government fund of their own."""
        own = Series(Quantity.GOVERNMENT_RETURN, HIGH_YIELD) in self.supplied_returns
        return [
            (place, fund)
            for place, fund in enumerate(self.funds)
            if fund != HIGH_YIELD or own or not self._high_yield_has_twin
        ]

    def government_fund(self, fund: str, held: Collection[Series]) -> Series | None:
        """Which of the `held` series is the government fund beneath a corporate fund."""
        names = [fund, *[HIGH_YIELD_TWIN] * (fund == HIGH_YIELD and self._high_yield_has_twin)]
        choices = (Series(Quantity.GOVERNMENT_RETURN, name) for name in names)
        return next((series for series in choices if series in held), None)

    @property
    def _high_yield_has_twin(self) -> bool:
        """A supplied fund's excess return is taken over its twin, whatever maturity we give it."""
        maturity = dict(zip(self.funds, self.maturities, strict=True))
        supplied = Series(Quantity.TOTAL_RETURN, HIGH_YIELD) in self.supplied_returns
        return supplied or maturity.get(HIGH_YIELD) == maturity.get(HIGH_YIELD_TWIN)

    def _as_supplied(self, returns: FundReturns, totals: list[Series | None]) -> FundReturns:
        """A file that gives only a fund's total return leaves it our income."""
        for place, total in enumerate(totals):
            if total and total in self.supplied_returns:
                part = replace(total, quantity=INCOME_OF[total.quantity])
                income = self.supplied_returns.get(part, returns.income[:, place])
                returns.price[:, place] = self.supplied_returns[total] - income
                returns.income[:, place] = income
        return returns


@dataclass(frozen=True)
class StoredSet:
    """The tables `scenarios`, `market_scenarios` and, if the run has it, `supplied_market`."""

    scenarios: Parts[Any]
    market: Parts[Any]
    supplied: Parts[Any] | None
    model: Market
    maturities: Mapping[str, float]
    on_progress: OnProgress = lambda done, total: None

    def count(self) -> int:
        last = ScenarioBatch.from_table(self.scenarios[len(self.scenarios) - 1])
        return last.first + last.shape[0]

    def blocks(self, chosen: Integers | None = None) -> Iterator[CompleteScenarios]:
        """All the scenarios, or those at the `chosen` places, which count from 0."""
        for part in counted(self.scenarios, len(self.scenarios), self.on_progress):
            batch = ScenarioBatch.from_table(part)
            rows = np.arange(batch.shape[0])
            rows = rows if chosen is None else rows[np.isin(batch.first + rows, chosen)]
            if not len(rows):
                continue
            market = grid_beside(self.market, batch)
            supplied = grid_beside(self.supplied, batch) if self.supplied else {}
            for low in range(0, len(rows), _BLOCK):
                yield self.complete(batch, market, supplied, rows[low : low + _BLOCK])

    def subset(self, size: int, by: str) -> tuple[Integers, list[SubsetFit]]:
        """The places of `size` scenarios picked by significance or by a wealth factor."""
        choices = dict.fromkeys([SIGNIFICANCE, *self.maturities, LARGE_CAP])
        if by not in choices and (by := plain(by)) not in choices:
            raise InputError(f"A subset is picked by one of {', '.join(choices)}, not by {by!r}.")
        measures: dict[str, list[Floats]] = defaultdict(list)
        for block in self.blocks():
            long_rates = block.treasury.par_yields([LONG_TENOR])[:, 0]
            measures[SIGNIFICANCE].append(significance(long_rates))
            if by == LARGE_CAP and by not in block.funds:
                measures[by].append(np.exp(block.equity_log_return.sum(axis=1)))
            for place, fund in enumerate(block.funds):
                measures[fund].append(np.exp(block.excess_return[:, place].sum(axis=1)))
        whole = {name: np.concatenate(values) for name, values in measures.items()}
        if size < len(whole[by]) and not np.ptp(whole[by]):
            raise InputError(
                f"All scenarios have the same {by}, as on a flat yield. Pick by a fund instead."
            )
        chosen = stratum_middles(whole[by], size)
        funds = [name for name in whole if name != SIGNIFICANCE]
        return chosen, [SubsetFit.of(fund, whole[fund], chosen) for fund in funds]

    def complete(
        self, batch: ScenarioBatch, market: Grid, supplied: Grid, rows: Integers
    ) -> CompleteScenarios:
        assert batch.spread is not None
        assert batch.excess_return is not None
        market, supplied = ({k: v[rows] for k, v in grid.items()} for grid in (market, supplied))
        income = supplied.get("equity_income")
        return CompleteScenarios(
            market["number"][:, 0],
            batch.funds,
            tuple(self.maturities[fund] for fund in batch.funds),
            batch.spread[rows],
            batch.excess_return[rows, :, 1:],
            supplied_paths(supplied).treasury or stored_treasury(self.model, market),
            market["equity_log_return"][:, 1:],
            market.get("equity_variance"),
            None if income is None else income[:, 1:],
        )
