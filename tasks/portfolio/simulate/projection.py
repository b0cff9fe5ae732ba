"""The portfolio through every scenario, again through its tail, and again with a fixed matrix."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Setting
from creditesg.lineage.step import StepContext, step
from creditesg.portfolio import outcomes as tables
from creditesg.portfolio.allocation import Tail
from creditesg.portfolio.economy import CreditStep, Economy
from creditesg.portfolio.holdings import Book
from creditesg.portfolio.issuers import RECOVERIES, CreditRisk, Recovery
from creditesg.portfolio.liabilities import Liabilities
from creditesg.portfolio.projection import Portfolio, Projection
from schemas.bonds.tables import Payments
from schemas.inputs.tables import AsOf
from schemas.portfolio import (
    PortfolioClasses,
    PortfolioClassReturns,
    PortfolioHoldings,
    PortfolioMoves,
    PortfolioOutcomes,
    PortfolioPaths,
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


@step("simulate.portfolio")
def scenarios(
    context: StepContext, sources: Sources, settings: ProjectionSettings, seed: int, count: int
) -> Projected:
    portfolio, economy = _assemble(sources, settings, seed)
    _record(context, settings, portfolio)
    size = stored_bytes(settings, has_liabilities=not sources.liabilities.empty)
    make = partial(_all_tables, sources, settings, seed)
    parts = context.map_parts(make, count, _CHUNK, bytes_each=size)
    classes = tables.class_values(portfolio, economy).items()
    return Projected(
        **parts,
        portfolio_classes=PortfolioClasses(
            pd.DataFrame(classes, columns=list(PortfolioClasses.schema.columns))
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
    losses = outcomes.to_pandas()["loss"].to_numpy()
    shares = partial(_tail_shares, sources, settings, seed, Tail.of(losses, level))
    return context.map_parts(shares, len(losses), _TAIL_CHUNK)["portfolio_tail_shares"]


@step("simulate.portfolio_fixed_matrix", output="portfolio_fixed_returns")
def fixed_matrix(
    context: StepContext, sources: Sources, settings: ProjectionSettings, seed: int, count: int
) -> Parts[PortfolioClassReturns]:
    portfolio, economy = _assemble(sources, settings, seed)
    fixed = economy.with_fixed_matrix(portfolio.book.schedule.knots, count)
    returns = partial(_fixed_returns, sources, settings, seed, fixed.fixed)
    return context.map_parts(returns, count, _CHUNK, bytes_each=CLASS_RETURN_BYTES)[
        "portfolio_fixed_returns"
    ]


# Each chunk assembles its own portfolio, since a user's model cannot be sent to a worker.
def _all_tables(
    sources: Sources, settings: ProjectionSettings, seed: int, chunk: range
) -> dict[str, Any]:
    portfolio, economy = _assemble(sources, settings, seed)
    run = _project(portfolio, economy, chunk)
    return {
        "portfolio_paths": tables.path_table(run, chunk, economy.step_months),
        "portfolio_outcomes": tables.outcome_table(run, chunk),
        "portfolio_class_returns": tables.class_return_table(run, chunk, portfolio, economy),
        "portfolio_moves": tables.move_table(run, chunk, economy),
    }


def _tail_shares(
    sources: Sources, settings: ProjectionSettings, seed: int, tail: Tail, chunk: range
) -> dict[str, Any]:
    return {"portfolio_tail_shares": tail.shares(*_assemble(sources, settings, seed), chunk)}


def _fixed_returns(
    sources: Sources,
    settings: ProjectionSettings,
    seed: int,
    fixed: Sequence[CreditStep],
    chunk: range,
) -> dict[str, Any]:
    portfolio, economy = _assemble(sources, settings, seed)
    run = _project(portfolio, replace(economy, fixed=fixed), chunk)
    return {"portfolio_fixed_returns": tables.class_return_table(run, chunk, portfolio, economy)}


def _project(portfolio: Portfolio, economy: Economy, chunk: range) -> Projection:
    runs = [portfolio.project(economy, batch) for batch in tables.batches(portfolio, chunk)]
    return Projection(*map(np.concatenate, zip(*(vars(run).values() for run in runs), strict=True)))


def _assemble(
    sources: Sources, settings: ProjectionSettings, seed: int
) -> tuple[Portfolio, Economy]:
    as_of = sources.as_of["as_of"].iloc[0].date()
    economy = Economy(
        sources.market.source(),
        sources.model.load(),
        seed,
        settings.months,
        settings.step_months,
        settings.sovereign_default,
    )
    book = Book.of(sources.holdings, as_of, economy.states)
    assets = book.market_value.sum() / (1 - settings.cash_weight - settings.equity_weight)
    own: dict[str, Recovery] = {
        name: Recovery(each.mean, each.deviation) for name, each in settings.recoveries.items()
    }
    credit = CreditRisk(
        settings.equity_share,
        settings.sector_share,
        settings.recovery_correlation,
        settings.recovery_link,
        RECOVERIES | own,
    )
    portfolio = Portfolio(
        book,
        credit,
        settings.policy,
        assets * settings.cash_weight,
        assets * settings.equity_weight,
        settings.rebalance_months,
        Liabilities.from_table(sources.liabilities, as_of),
    )
    return portfolio, economy


def _record(context: StepContext, settings: ProjectionSettings, portfolio: Portfolio) -> None:
    for key, value in settings:
        if isinstance(value, float):
            name = f"portfolio.{key}"
            context.derive(name, value, formula="setting", setting=Setting(name, value))
    for seniority in np.unique(portfolio.book.seniority):
        for moment, value in asdict(portfolio.credit.recoveries[seniority]).items():
            name = f"portfolio.recoveries.{seniority}.{moment}"
            if seniority in settings.recoveries:
                context.derive(name, value, formula="setting", setting=Setting(name, value))
            else:
                context.derive(name, value, method="published by Carty and Lieberman (1996)")
