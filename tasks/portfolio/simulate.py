"""Steps that project the portfolio, measure its risk and find its frontiers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from creditesg.bonds.bond_list import odd_cover
from creditesg.common.arrays import Floats
from creditesg.common.frames import rows
from creditesg.common.parameters import values_of
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.portfolio import outcomes as tables
from creditesg.portfolio.allocation import Tail, allocation_table, require_shares_to_sum, risk_table
from creditesg.portfolio.book import Book
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.frontier import frontier_tables
from creditesg.portfolio.liabilities import Liabilities
from creditesg.portfolio.projection import Portfolio
from creditesg.portfolio.risk import tail_size
from schemas.bonds.tables import Payments
from schemas.inputs.tables import AsOf
from schemas.migration.tables import MatrixErrors
from schemas.portfolio import (
    PortfolioAllocation,
    PortfolioClasses,
    PortfolioClassReturns,
    PortfolioFrontier,
    PortfolioFrontierWeights,
    PortfolioHoldings,
    PortfolioMigrations,
    PortfolioMoves,
    PortfolioOutcomes,
    PortfolioPaths,
    PortfolioPercentiles,
    PortfolioRisk,
    PortfolioTailShares,
    ProjectionSettings,
)
from tasks.market.tables import MarketTables
from tasks.migration.tables import StoredModel

_CHUNK = 500
# A chunk of the tail runs few of its scenarios, but stores rows for every bond.
_TAIL_CHUNK = 10 * _CHUNK
# On disk for each scenario: its tables other than the paths, and its returns by class.
_OTHER_BYTES, CLASS_RETURN_BYTES = 600, 160
_THIN_TAIL = 20
_METHODS = {
    "mean": "the mean",
    "var": "the quantile at the level",
    "tvar": "the mean beyond the level",
}


class Sources(NamedTuple):
    holdings: PortfolioHoldings
    liabilities: Payments
    as_of: AsOf
    market: MarketTables
    model: StoredModel


def stored_bytes(settings: ProjectionSettings, *, has_liabilities: bool) -> int:
    """What one scenario takes on disk. A column that stays 0 takes nothing."""
    columns = 8 + 2 * has_liabilities + (settings.equity_weight > 0)
    return 8 * columns * (settings.months // settings.step_months + 1) + _OTHER_BYTES


class Projected(NamedTuple):
    portfolio_classes: PortfolioClasses
    portfolio_paths: Parts[PortfolioPaths]
    portfolio_outcomes: Parts[PortfolioOutcomes]
    portfolio_class_returns: Parts[PortfolioClassReturns]
    portfolio_moves: Parts[PortfolioMoves]
    portfolio_matrix_errors: Parts[MatrixErrors]


@step("simulate.portfolio")
def scenarios(
    context: StepContext, sources: Sources, settings: ProjectionSettings, seed: int, count: int
) -> Projected:
    """Project the portfolio through every scenario."""
    portfolio, economy = assemble(sources, settings, seed)
    _derive_settings(context, settings, portfolio)
    size = stored_bytes(settings, has_liabilities=not sources.liabilities.empty)
    project = partial(_all_tables, sources, settings, seed)
    parts = context.map_parts(project, count, _CHUNK, bytes_each=size)
    classes = tables.class_values(portfolio, economy).items()
    return Projected(
        **parts,
        portfolio_classes=PortfolioClasses(
            pd.DataFrame(classes, columns=["asset_class", "market_value"])
        ),
    )


@step("simulate.portfolio_tail")
def tail(
    context: StepContext,
    sources: Sources,
    settings: ProjectionSettings,
    seed: int,
    outcomes: Parts[PortfolioOutcomes],
    level: float,
) -> Parts[PortfolioTailShares]:
    """Run the tail's scenarios again, to find each holding's share of VaR and TVaR."""
    losses = outcomes.to_pandas()["loss"].to_numpy()
    shares = partial(_tail_shares, sources, settings, seed, Tail.of(losses, level))
    return context.map_parts(shares, len(losses), _TAIL_CHUNK)["portfolio_tail_shares"]


@step("simulate.portfolio_fixed_matrix", output="portfolio_fixed_returns")
def fixed_matrix(
    context: StepContext, sources: Sources, settings: ProjectionSettings, seed: int, count: int
) -> Parts[PortfolioClassReturns]:
    """Project the classes' returns again, with the mean matrix in every scenario."""
    fixed = assemble(sources, settings, seed)[1].with_fixed_matrix(count)
    returns = partial(_fixed_returns, sources, settings, seed, fixed.fixed)
    return context.map_parts(returns, count, _CHUNK, bytes_each=CLASS_RETURN_BYTES)[
        "portfolio_fixed_returns"
    ]


# Each chunk assembles its own portfolio, since a user's model cannot be sent to a worker.
def _all_tables(
    sources: Sources, settings: ProjectionSettings, seed: int, chunk: range
) -> dict[str, Any]:
    portfolio, economy = assemble(sources, settings, seed)
    run = tables.project_in_batches(portfolio, economy, chunk)
    return {
        "portfolio_paths": tables.path_table(run, chunk, economy.step_months),
        "portfolio_outcomes": tables.outcome_table(run, chunk),
        "portfolio_class_returns": tables.class_return_table(run, chunk, portfolio, economy),
        "portfolio_moves": tables.move_table(run, chunk, economy),
        "portfolio_matrix_errors": tables.matrix_error_table(run),
    }


def _tail_shares(
    sources: Sources, settings: ProjectionSettings, seed: int, tail: Tail, chunk: range
) -> dict[str, Any]:
    return {"portfolio_tail_shares": tail.shares(*assemble(sources, settings, seed), chunk)}


def _fixed_returns(
    sources: Sources,
    settings: ProjectionSettings,
    seed: int,
    fixed: Sequence[Floats],
    chunk: range,
) -> dict[str, Any]:
    portfolio, economy = assemble(sources, settings, seed)
    run = tables.project_in_batches(portfolio, replace(economy, fixed=fixed), chunk)
    return {"portfolio_fixed_returns": tables.class_return_table(run, chunk, portfolio, economy)}


def assemble(
    sources: Sources, settings: ProjectionSettings, seed: int
) -> tuple[Portfolio, Economy]:
    as_of = sources.as_of["as_of"].iloc[0].date()
    economy = settings.build(
        Economy, market=sources.market.source(), model=sources.model.load(), seed=seed
    )
    book = Book.of(sources.holdings, as_of, economy.states)
    cash, equity = book.cash_and_equity(settings.cash_weight, settings.equity_weight)
    portfolio = settings.build(
        Portfolio,
        book=book,
        credit=settings.credit_risk(),
        cash=cash,
        equity=equity,
        liabilities=Liabilities.from_table(sources.liabilities, as_of),
    )
    return portfolio, economy


def _derive_settings(
    context: StepContext, settings: ProjectionSettings, portfolio: Portfolio
) -> None:
    for key, value in settings:
        if isinstance(value, float):
            name = f"portfolio.{key}"
            context.derive(name, value, formula="setting", setting=Setting(name, value))
    for seniority in np.unique(portfolio.book.seniority):
        for moment, value in values_of(portfolio.credit.recoveries[seniority]).items():
            name = f"portfolio.recoveries.{seniority}.{moment}"
            if seniority in settings.recoveries:
                context.derive(name, value, formula="setting", setting=Setting(name, value))
            else:
                context.derive(name, value, method="published by Carty and Lieberman (1996)")


class RiskTables(NamedTuple):
    portfolio_risk: PortfolioRisk
    portfolio_allocation: PortfolioAllocation
    portfolio_migrations: PortfolioMigrations
    portfolio_percentiles: PortfolioPercentiles


@step("simulate.portfolio_risk")
def risk(
    context: StepContext,
    holdings: PortfolioHoldings,
    classes: PortfolioClasses,
    paths: Parts[PortfolioPaths],
    outcomes: Parts[PortfolioOutcomes],
    moves: Parts[PortfolioMoves],
    tail_shares: Parts[PortfolioTailShares],
    level: float,
    percentiles: tuple[float, ...],
) -> RiskTables:
    """Measure VaR and TVaR, allocate them, and summarise the paths and the migrations."""
    results = outcomes.to_pandas()
    if (beyond := tail_size(len(results), level)) < _THIN_TAIL:
        context.warn(
            f"Only {beyond:g} of {len(results):,} scenarios lie beyond {100 * level:g}%, so VaR, "
            "TVaR, their allocation and the frontier are rough. Raise simulation.scenarios to "
            f"{_THIN_TAIL / (1 - level):,.0f} or more."
        )
    measures = risk_table(results, level)
    for row in rows(measures):
        context.derive(
            f"portfolio.{row.measure}" + ("" if row.risk == "total" else f".{row.risk}"),
            row.value,
            method=f"{_METHODS[row.measure]}, over the scenarios, of the {row.risk} loss",
            rows=[Rows("portfolio_outcomes"), Rows("bonds")],
            level=Setting("portfolio.level", level),
        )
    values = classes.set_index("asset_class")["market_value"]
    owed = paths[0]["liabilities"][0].as_py()
    context.notes += odd_cover(values.sum(), owed, "portfolio.liabilities")
    others = (values["cash"], values.get("equity", 0.0), -owed)
    allocation = allocation_table(tail_shares.to_pandas(), holdings, others)
    require_shares_to_sum(allocation, measures, scale=values.sum() + abs(owed))
    for row in rows(allocation[allocation["by"] == "risk"]):
        context.derive(
            f"portfolio.var_share.{row.name}",
            row.var,
            method=f"the mean {row.name} loss in the scenarios nearest to VaR, as Euler's share",
            rows=[Rows("portfolio_tail_shares", {"risk": [row.name]}), Rows("bonds")],
        )
    months = np.unique(paths[0]["month"].to_numpy())
    chunks = [[part[name].to_numpy() for name in ("assets", "surplus")] for part in paths]
    assets, surplus = zip(*chunks, strict=True)
    fan = tables.percentile_table(months, percentiles, assets=assets, surplus=surplus)
    return RiskTables(
        portfolio_risk=PortfolioRisk(measures),
        portfolio_allocation=PortfolioAllocation(allocation),
        portfolio_migrations=PortfolioMigrations(tables.migration_check(moves.to_pandas())),
        portfolio_percentiles=PortfolioPercentiles(fan),
    )


class FrontierTables(NamedTuple):
    portfolio_frontier: PortfolioFrontier
    portfolio_frontier_weights: PortfolioFrontierWeights


@step("simulate.portfolio_frontier")
def frontier(
    context: StepContext,
    classes: PortfolioClasses,
    outcomes: Parts[PortfolioOutcomes],
    returns: dict[str, Parts[PortfolioClassReturns]],
    level: float,
    limits: dict[str, float],
) -> FrontierTables:
    """Find the allocations of least TVaR, from the classes' returns under each matrix."""
    by_matrix = {
        matrix: table.to_pandas()["total_return"].to_numpy().reshape(-1, len(classes))
        for matrix, table in returns.items()
    }
    held = classes.set_index("asset_class")["market_value"]
    liability_loss = outcomes.to_pandas()["liability_loss"].to_numpy()
    points, weights = frontier_tables(held, by_matrix, liability_loss, level, limits)
    return FrontierTables(PortfolioFrontier(points), PortfolioFrontierWeights(weights))
