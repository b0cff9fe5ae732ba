"""The portfolio through every scenario, again through its tail, and again with a fixed matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from creditesg.lineage.artifacts import PartedTable
from creditesg.lineage.derivation import Setting
from creditesg.lineage.step import Outputs, StepContext, step
from creditesg.models.market_source import market_source
from creditesg.models.migration.stored import load_model
from creditesg.models.portfolio import outcomes as tables
from creditesg.models.portfolio.allocation import Tail
from creditesg.models.portfolio.economy import CreditStep, Economy
from creditesg.models.portfolio.holdings import Book
from creditesg.models.portfolio.issuers import RECOVERIES, CreditRisk, Recovery
from creditesg.models.portfolio.liabilities import Liabilities
from creditesg.models.portfolio.projection import Portfolio, Projection
from creditesg.readers.raw import RawFile
from schemas.config.portfolio import ProjectionSettings
from schemas.tables.portfolio import CLASS_RETURNS, CLASSES, MOVES, OUTCOMES, PATHS, TAIL_SHARES

_CHUNK = 500
# A chunk of the tail runs few of its scenarios, but stores rows for every bond.
_TAIL_CHUNK = 10 * _CHUNK
# On disk for each scenario: its tables other than the paths, and its returns by class.
_OTHER_BYTES, CLASS_RETURN_BYTES = 600, 160


class Sources(TypedDict):
    holdings: pd.DataFrame
    liabilities: pd.DataFrame
    as_of: pd.DataFrame
    market: pd.DataFrame
    model: pd.DataFrame
    supplied: NotRequired[Mapping[str, Any]]
    model_code: NotRequired[list[RawFile]]


def stored_bytes(settings: ProjectionSettings, *, has_liabilities: bool) -> int:
    """What one scenario takes on disk. A column that stays 0 takes nothing."""
    columns = 8 + 2 * has_liabilities + (settings.equity_weight > 0)
    return 8 * columns * (settings.months // settings.step_months + 1) + _OTHER_BYTES


@step(
    "simulate.portfolio",
    outputs={
        "portfolio_classes": CLASSES,
        "portfolio_paths": PATHS,
        "portfolio_outcomes": OUTCOMES,
        "portfolio_class_returns": CLASS_RETURNS,
        "portfolio_moves": MOVES,
    },
)
def scenarios(
    context: StepContext, sources: Sources, settings: ProjectionSettings, seed: int, count: int
) -> Outputs:
    portfolio, economy = _assemble(sources, settings, seed)
    _record(context, settings, portfolio)
    size = stored_bytes(settings, has_liabilities=not sources["liabilities"].empty)
    make = partial(_all_tables, sources, settings, seed)
    parts = context.map_parts(make, count, _CHUNK, bytes_each=size)
    classes = tables.class_values(portfolio, economy).items()
    return {**parts, "portfolio_classes": pd.DataFrame(classes, columns=list(CLASSES.columns))}


@step("simulate.portfolio_tail", outputs={"portfolio_tail_shares": TAIL_SHARES})
def tail(
    context: StepContext,
    sources: Sources,
    settings: ProjectionSettings,
    seed: int,
    outcomes: PartedTable,
    level: float,
) -> Outputs:
    losses = outcomes.to_pandas()["loss"].to_numpy()
    shares = partial(_tail_shares, sources, settings, seed, Tail.of(losses, level))
    return {**context.map_parts(shares, len(losses), _TAIL_CHUNK)}


@step("simulate.portfolio_fixed_matrix", outputs={"portfolio_fixed_returns": CLASS_RETURNS})
def fixed_matrix(
    context: StepContext, sources: Sources, settings: ProjectionSettings, seed: int, count: int
) -> Outputs:
    portfolio, economy = _assemble(sources, settings, seed)
    fixed = economy.with_fixed_matrix(portfolio.book.schedule.knots, count)
    returns = partial(_fixed_returns, sources, settings, seed, fixed.fixed)
    return {**context.map_parts(returns, count, _CHUNK, bytes_each=CLASS_RETURN_BYTES)}


# Each chunk assembles its own portfolio, since a user's model cannot be sent to a worker.
def _all_tables(sources: Sources, settings: ProjectionSettings, seed: int, chunk: range) -> Outputs:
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
) -> Outputs:
    return {"portfolio_tail_shares": tail.shares(*_assemble(sources, settings, seed), chunk)}


def _fixed_returns(
    sources: Sources,
    settings: ProjectionSettings,
    seed: int,
    fixed: Sequence[CreditStep],
    chunk: range,
) -> Outputs:
    portfolio, economy = _assemble(sources, settings, seed)
    run = _project(portfolio, replace(economy, fixed=fixed), chunk)
    return {"portfolio_fixed_returns": tables.class_return_table(run, chunk, portfolio, economy)}


def _project(portfolio: Portfolio, economy: Economy, chunk: range) -> Projection:
    runs = [portfolio.project(economy, batch) for batch in tables.batches(portfolio, chunk)]
    return Projection(*map(np.concatenate, zip(*(vars(run).values() for run in runs), strict=True)))


def _assemble(
    sources: Sources, settings: ProjectionSettings, seed: int
) -> tuple[Portfolio, Economy]:
    as_of = sources["as_of"]["as_of"].iloc[0].date()
    economy = Economy(
        market_source(sources["market"], sources.get("supplied", {})),
        load_model(sources["model"], sources.get("model_code")),
        seed,
        settings.months,
        settings.step_months,
        settings.sovereign_default,
    )
    book = Book.of(sources["holdings"], as_of, economy.states)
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
        Liabilities.from_table(sources["liabilities"], as_of),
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
