"""The fund model's scenarios, and the probe sets that two criteria need."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from creditesg.acceptance.measurements import measure
from creditesg.acceptance.sums import HORIZON
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.frames import groups, rows
from creditesg.common.scenarios import PART_SCENARIOS, ScenarioBatch
from creditesg.funds.model import FundModel
from creditesg.funds.probes import cap_probe, halfway_by_start, halfway_probe
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import grid_of, market_table, part_size, read_batch, with_equity
from creditesg.market.source import MarketSource, SuppliedSource, source_for_horizon
from schemas.acceptance import HalfwayByStart, PartialMeasurements, Statistics
from schemas.funds import FundParameters, FundScenarios, StartSpreads
from schemas.market import MarketScenarios
from tasks.funds.calibrate.implied import Implied
from tasks.market.tables import MarketTables

_MEASURED_CHUNK = 25 * PART_SCENARIOS
_IMPLIED_DECIMALS = 10
_STORED_BYTES_A_ROW = 17
_MARKET_BYTES_A_ROW = 32
_UNSTORED_ROWS_A_BYTE = 12


@dataclass(frozen=True)
class _Simulation:
    """All that a worker needs to make any chunk of a set."""

    model: FundModel
    start: dict[str, list[float]]
    market: MarketSource
    seed: int
    months: int
    implied: Implied | None

    @classmethod
    def of(
        cls,
        parameters: FundParameters,
        start: StartSpreads,
        market: MarketSource,
        seed: int,
        months: int,
        count: int,
        implied: Implied | None,
    ) -> Self:
        if isinstance(market, SuppliedSource) and (count > market.count or months > market.months):
            raise InputError(
                f"market.supplied holds {market.count:,} scenarios of {market.months} months. Set "
                f"simulation.scenarios to {market.count} or fewer, and simulation.months to "
                f"{market.months} or fewer."
            )
        model = FundModel.from_entries(rows(parameters))
        in_order = groups(start.sort_values("month"), "fund")
        by_fund = {fund: months["spread"].tolist() for fund, months in in_order}
        if implied and isinstance(market, SuppliedSource):
            market = replace(market, credit=implied.shocks)
        return cls(model, by_fund, market, seed, months, implied)

    @property
    def chunk(self) -> int:
        """Supplied scenarios are taken a stored part at a time."""
        market = self.market
        return part_size(market.parts) if isinstance(market, SuppliedSource) else PART_SCENARIOS

    def simulate(self, scenarios: range) -> tuple[ScenarioBatch, pa.Table]:
        paths = self.market.simulate(self.seed, scenarios, self.months)
        yields = paths.par_yields(self.model.maturities)
        batch = self.model.paths(self.start, paths.credit_shock, yields, scenarios.start)
        if self.implied:
            theirs = read_batch(self.implied.returns, scenarios)
            places = [batch.funds.index(fund) for fund in theirs.funds]
            excess = np.asarray(theirs.excess_return)[:, :, : self.months + 1]
            np.asarray(batch.excess_return)[:, places] = excess
            # An estimate has no use for more places, which would double its room on disk.
            batch = replace(batch, spread=np.asarray(batch.spread).round(_IMPLIED_DECIMALS))
        return batch, market_table(paths, scenarios)

    def batch(self, scenarios: range) -> ScenarioBatch:
        batch, market = self.simulate(scenarios)
        return with_equity(batch, grid_of(market))

    def paths(self, scenarios: range) -> dict[str, Any]:
        batch, market = self.simulate(scenarios)
        return {"scenarios": batch.to_table(), "market_scenarios": market}

    def measurements(self, skipped: int, chunk: range) -> dict[str, Any]:
        numbers = range(skipped + chunk.start, skipped + chunk.stop)
        starts = range(0, len(chunk), PART_SCENARIOS)
        batches = (self.batch(numbers[low : low + PART_SCENARIOS]) for low in starts)
        return {"unstored_measurements": measure(batches).to_table()}


def stored_bytes(funds: int, months: int) -> int:
    """What one scenario takes on disk."""
    return (_STORED_BYTES_A_ROW * funds + _MARKET_BYTES_A_ROW) * (months + 1)


def unstored_bytes(funds: int, months: int) -> int:
    """One scenario's share of what is kept of its chunk."""
    return funds * (months // _UNSTORED_ROWS_A_BYTE + 1)


class Simulated(NamedTuple):
    scenarios: Parts[FundScenarios]
    market_scenarios: Parts[MarketScenarios]


@step("simulate.scenarios")
def scenarios(
    context: StepContext,
    parameters: FundParameters,
    start: StartSpreads,
    market: MarketTables,
    seed: int,
    months: int,
    count: int,
    implied: Implied | None = None,
) -> Simulated:
    """Simulate and store the funds' spreads and excess returns, with their market.

    Where spreads are `implied`, the shocks and the excess returns are the supplied files'.
    """
    simulation = _Simulation.of(parameters, start, market.source(), seed, months, count, implied)
    size = stored_bytes(len(simulation.start), months)
    return Simulated(
        **context.map_parts(simulation.paths, count, simulation.chunk, bytes_each=size)
    )


@step("simulate.unstored", output="unstored_measurements")
def unstored(
    context: StepContext,
    parameters: FundParameters,
    start: StartSpreads,
    market: MarketTables,
    seed: int,
    months: int,
    stored: int,
    count: int,
    implied: Implied | None = None,
) -> Parts[PartialMeasurements]:
    """Simulate the scenarios after the stored ones, and keep only their measurements."""
    simulation = _Simulation.of(parameters, start, market.source(), seed, months, count, implied)
    size = unstored_bytes(len(simulation.start), months)
    work = partial(simulation.measurements, stored)
    return context.map_parts(work, count - stored, _MEASURED_CHUNK, bytes_each=size)[
        "unstored_measurements"
    ]


class Probes(NamedTuple):
    probes: Statistics
    halfway_by_start: HalfwayByStart


@step("simulate.probes")
def probes(
    context: StepContext,
    parameters: FundParameters,
    market: MarketTables,
    seed: int,
    with_cap: bool = True,
) -> Probes:
    """Measure the halfway month and the cap on sets that start where those criteria need."""
    model = FundModel.from_entries(rows(parameters))
    targets = {row.fund: row.value for row in rows(parameters) if row.parameter == "target_spread"}
    source = source_for_horizon(market.source(), HORIZON)

    def drivers(chunk: range) -> tuple[Floats, Floats]:
        paths = source.simulate(seed, chunk, HORIZON, "cap probe ")
        return paths.credit_shock, paths.par_yields(model.maturities)

    measured = [*halfway_probe(model, targets, seed)]
    measured += cap_probe(model, targets, drivers) if with_cap else []
    by_start = pd.DataFrame(
        halfway_by_start(model, targets), columns=list(HalfwayByStart.schema.columns)
    )
    return Probes(
        probes=Statistics(pd.DataFrame(measured)), halfway_by_start=HalfwayByStart(by_start)
    )
