"""What is shown of a set without a verdict: stylized facts, dependence, and two whole scenarios."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from creditesg.common.raw_file import RawFile
from creditesg.common.scenarios import SAMPLE
from creditesg.funds.dependence import component_rows, correlation_matrices, pair_rows
from creditesg.funds.published import read_by_fund
from creditesg.funds.sample import FirstScenarios
from creditesg.funds.stylized_facts import history_facts, published_facts
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import grid_beside, grid_of, part_size, read_batch
from creditesg.market.history import MarketHistory
from creditesg.market.table import market_from_table
from creditesg.scenario_files.stored_sets import StoredSet
from schemas.acceptance import FundCorrelations
from schemas.funds import (
    Academy,
    FundDependence,
    FundScenarios,
    PrincipalComponents,
    StylizedFacts,
    TracedScenarios,
)
from schemas.inputs.tables import EquityHistory, ExcessHistory, FundSpreadHistory, TreasuryHistory
from schemas.market import MarketPercentiles, MarketScenarios
from tasks.market.tables import MarketTables


class Sample(NamedTuple):
    scenario_facts: StylizedFacts
    traced_scenarios: TracedScenarios
    market_percentiles: MarketPercentiles


@step("accept.sample")
def sample(
    context: StepContext,
    scenarios: Parts[FundScenarios],
    market: Parts[MarketScenarios],
    maturities: dict[str, float],
    model: MarketTables | None,
) -> Sample:
    """Measure the stylized facts on a set's first scenarios, and trace two of them in full.

    Without the set's market `model`, a fund's yield and total return are not known.
    """
    batch, complete = read_batch(scenarios, range(SAMPLE)) if scenarios else None, None
    grid = grid_of(pa.concat_tables(islice(market, math.ceil(SAMPLE / part_size(market)))))
    if batch is not None and model is not None:
        supplied = model.supplied.parts if model.supplied else None
        drivers = market_from_table(model.parameters)
        stored = StoredSet(scenarios, market, supplied, drivers, maturities)
        supplied_grid = grid_beside(supplied, batch) if supplied else {}
        complete = stored.complete(
            batch, grid, supplied_grid, np.arange(len(grid["month"]))[:SAMPLE]
        )
    first = FirstScenarios.of(grid, batch, complete, maturities)
    percentiles = pd.DataFrame(
        first.market_percentiles(), columns=list(MarketPercentiles.schema.columns)
    )
    return Sample(
        StylizedFacts(_facts("scenarios", first.facts())),
        TracedScenarios(first.traces()),
        MarketPercentiles(percentiles),
    )


class Facts(NamedTuple):
    stylized_facts: StylizedFacts
    fund_dependence: FundDependence
    principal_components: PrincipalComponents


@step("accept.facts")
def facts(
    context: StepContext,
    scenario_facts: StylizedFacts,
    fund_correlations: FundCorrelations,
    history: FundSpreadHistory,
    excess_history: ExcessHistory,
    treasury_history: TreasuryHistory,
    equity_history: EquityHistory,
    academy: Academy,
    published_correlations: list[RawFile],
    maturities: dict[str, float],
) -> Facts:
    """Set the scenarios' facts and correlations beside those of history and of the Academy."""
    past = MarketHistory.of(history, treasury_history, equity_history)
    matrices = correlation_matrices(
        fund_correlations[fund_correlations["quantity"] == "spread"],
        past,
        read_by_fund(published_correlations).table,
    )
    by_source = [
        scenario_facts,
        _facts("history", history_facts(past, excess_history, maturities)),
        _facts("published", published_facts(academy, matrices["published"])),
    ]
    pairs = pd.DataFrame(pair_rows(matrices), columns=list(FundDependence.schema.columns))
    components = pd.DataFrame(
        component_rows(matrices), columns=list(PrincipalComponents.schema.columns)
    )
    return Facts(
        StylizedFacts(pd.concat([table for table in by_source if len(table)])),
        FundDependence(pairs),
        PrincipalComponents(components),
    )


def _facts(source: str, rows: Iterator[tuple[str, str, float]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["fact", "fund", "value"]).assign(source=source)
