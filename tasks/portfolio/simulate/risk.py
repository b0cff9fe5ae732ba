"""What the portfolio's scenarios come to: risk measures, their allocation, and frontiers."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.bonds.bond_list import odd_cover
from creditesg.common.frames import rows as each_row
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.portfolio.allocation import MEASURES, allocation_table, risk_table
from creditesg.portfolio.frontier import Opportunities
from creditesg.portfolio.outcomes import migration_check
from creditesg.portfolio.risk import tail_size
from creditesg.report.charts import FAN_LEVELS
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
)

FRONTIER_POINTS = 11
_THIN_TAIL = 20
_METHODS = {
    "mean": "the mean",
    "var": "the quantile at the level",
    "tvar": "the mean beyond the level",
}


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
) -> RiskTables:
    results = outcomes.to_pandas()
    if (beyond := tail_size(len(results), level)) < _THIN_TAIL:
        context.warn(
            f"Only {beyond:g} of {len(results):,} scenarios lie beyond {100 * level:g}%, so VaR, "
            "TVaR, their allocation and the frontier are rough. Raise simulation.scenarios to "
            f"{_THIN_TAIL / (1 - level):,.0f} or more."
        )
    measures = risk_table(results, level)
    for row in each_row(measures):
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
    _require_whole(allocation, measures, scale=values.sum() + abs(owed))
    return RiskTables(
        portfolio_risk=PortfolioRisk(measures),
        portfolio_allocation=PortfolioAllocation(allocation),
        portfolio_migrations=PortfolioMigrations(migration_check(moves.to_pandas())),
        portfolio_percentiles=PortfolioPercentiles(_percentiles(paths)),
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
    """`returns` are by matrix. Point 0 is the portfolio as it is held."""
    names, values = classes["asset_class"].tolist(), classes["market_value"].to_numpy()
    liability_loss = outcomes.to_pandas()["liability_loss"].to_numpy() / values.sum()
    choices = {
        matrix: Opportunities(
            table.to_pandas()["total_return"].to_numpy().reshape(-1, len(names)),
            liability_loss,
            level,
        )
        for matrix, table in returns.items()
    }
    most = np.array([limits.get(name, 1.0) for name in names])
    points, weights = [], []
    for matrix in ("stochastic", "fixed"):
        own = choices[matrix]
        for point, mix in enumerate([values / values.sum(), *own.frontier(FRONTIER_POINTS, most)]):
            risks = (each.tail_value_at_risk(mix) for each in (own, choices["stochastic"]))
            points.append((matrix, point, own.expected_return(mix), *risks))
            weights += [(matrix, point, *entry) for entry in zip(names, mix, strict=True)]
    return FrontierTables(
        portfolio_frontier=PortfolioFrontier(
            pd.DataFrame(points, columns=list(PortfolioFrontier.schema.columns))
        ),
        portfolio_frontier_weights=PortfolioFrontierWeights(
            pd.DataFrame(weights, columns=list(PortfolioFrontierWeights.schema.columns))
        ),
    )


def _require_whole(allocation: pd.DataFrame, measures: pd.DataFrame, scale: float) -> None:
    totals = measures[measures["risk"] == "total"].set_index("measure")["value"][MEASURES]
    gap = (allocation.groupby("by")[MEASURES].sum() - totals).abs().to_numpy().max()
    if gap > 1e-9 * max(scale, totals.abs().max()):
        raise ArithmeticError(
            f"The tail scenarios came out {gap:.3g} differently when run again. A migration "
            "model's results for a scenario must depend on that scenario alone."
        )


def _percentiles(paths: Parts) -> pd.DataFrame:
    months = np.unique(paths[0]["month"].to_numpy())
    table = pd.MultiIndex.from_product([months, FAN_LEVELS], names=["month", "level"]).to_frame()
    columns = [[part[name].to_numpy() for name in ("assets", "surplus")] for part in paths]
    for name, pieces in zip(("assets", "surplus"), zip(*columns, strict=True), strict=True):
        by_scenario = np.concatenate(pieces).reshape(-1, len(months))
        table[name] = np.quantile(by_scenario, FAN_LEVELS, axis=0).T.ravel()
    return table
