"""What is shown of a set without a verdict: stylized facts, dependence, and two whole scenarios."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from creditesg.common.raw_file import RawFile
from creditesg.common.scenarios import SAMPLE, ScenarioBatch
from creditesg.common.statistics import FEWEST_MONTHS
from creditesg.funds.published import read_by_fund
from creditesg.funds.stylized_facts import FundSeries, measure_facts
from creditesg.funds.yield_effect import REFERENCE_YIELD
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.correlation import principal_components
from creditesg.market.grid import Grid, from_month_zero, grid_beside, grid_of
from creditesg.market.history import MarketHistory, by_month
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

_LEVELS = (0.01, 0.5, 0.99)
# With less variance a component's direction is rounding, which differs between machines.
_LEAST_EIGENVALUE = 1e-4
_PUBLISHED_FACTS = {"mean_oas_bp": "mean_spread", "frictional_cost_bp": "mean_cost"}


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
    """On the set's first scenarios. Without its market `model`, a fund's yield is not known."""
    whole = grid_of(market[0])
    grid = {name: values[:SAMPLE] for name, values in whole.items()}
    unknown = np.full(grid["month"].shape, np.nan)
    funds, totals = {}, {}
    for batch in map(ScenarioBatch.from_table, [scenarios[0]] if scenarios else []):
        yields = {}
        if model is not None:
            supplied = model.supplied.parts if model.supplied else None
            drivers = market_from_table(model.parameters)
            stored = StoredSet(scenarios, market, supplied, drivers, maturities)
            theirs = grid_beside(supplied, batch) if supplied else {}
            complete = stored.complete(batch, whole, theirs, np.arange(len(unknown)))
            yields = dict(zip(batch.funds, complete.treasury_yield.swapaxes(0, 1), strict=True))
            returns = from_month_zero(complete.corporate.total).swapaxes(0, 1)
            totals = dict(zip(batch.funds, returns, strict=True))
        for place, fund in enumerate(batch.funds):
            spread, excess = (
                unknown if cube is None else cube[:SAMPLE, place]
                for cube in (batch.spread, batch.excess_return)
            )
            maturity = maturities.get(fund, np.nan)
            funds[fund] = FundSeries(maturity, spread, excess, yields.get(fund, unknown))
    market_series = (grid.get(name, unknown) for name in ("long_rate", "equity_log_return"))
    return Sample(
        scenario_facts=StylizedFacts(_facts("scenarios", measure_facts(funds, *market_series))),
        traced_scenarios=TracedScenarios(_traces(funds, totals, grid)),
        market_percentiles=MarketPercentiles(
            pd.DataFrame(_market_percentiles(grid), columns=list(MarketPercentiles.schema.columns))
        ),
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
    """The scenarios' figures beside those of the user's history, and of the Academy's."""
    past = MarketHistory.of(history, treasury_history, equity_history)
    residuals = past.fund_residuals().dropna()
    published = read_by_fund(published_correlations).table
    order = list(published["fund"].unique())
    matrices = {
        "scenarios": _matrix(fund_correlations[fund_correlations["quantity"] == "spread"]),
        "history": residuals.corr() if len(residuals) >= FEWEST_MONTHS else pd.DataFrame(),
        "published": published.set_index(["fund", "parameter"])["value"]
        .unstack()
        .loc[order, order],
    }
    theirs = [
        (_PUBLISHED_FACTS[row.parameter], row.fund, row.value / 1e4)
        for row in academy.itertuples()
        if row.parameter in _PUBLISHED_FACTS
    ] + [("fund_correlation", fund, least) for fund, least in matrices["published"].min().items()]
    found = [
        scenario_facts,
        _facts("history", _history_facts(past, excess_history, maturities)),
        _facts("published", iter(theirs)),
    ]
    pairs, components = [], []
    for source, matrix in matrices.items():
        if len(matrix) < 2 or matrix.isna().any(axis=None):
            continue
        pairs += [(source, *pair, value) for pair, value in matrix.stack().items()]
        for number, (value, loadings) in enumerate(principal_components(matrix.to_numpy()), 1):
            if value >= _LEAST_EIGENVALUE:
                components += [
                    (source, number, value, *row) for row in zip(matrix, loadings, strict=True)
                ]
    return Facts(
        stylized_facts=StylizedFacts(pd.concat([table for table in found if len(table)])),
        fund_dependence=FundDependence(
            pd.DataFrame(pairs, columns=list(FundDependence.schema.columns))
        ),
        principal_components=PrincipalComponents(
            pd.DataFrame(components, columns=list(PrincipalComponents.schema.columns))
        ),
    )


def _facts(source: str, rows: Iterator[tuple[str, str, float]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["fact", "fund", "value"]).assign(source=source)


def _history_facts(
    past: MarketHistory, excess_history: pd.DataFrame, maturities: dict[str, float]
) -> Iterator[tuple[str, str, float]]:
    if past.spreads.empty:
        return
    excess = by_month(excess_history, "fund", "excess_return", past.spreads.index)
    excess = excess.reindex(columns=past.spreads.columns).astype(float)
    funds = {
        fund: FundSeries(
            maturities[fund],
            spreads.to_numpy()[None],
            excess[fund].to_numpy()[None],
            np.nan_to_num(past.par_yield(maturities[fund]), nan=REFERENCE_YIELD)[None],
        )
        for fund, spreads in past.spreads.items()
    }
    equity = past.equity["log_return"].to_numpy(float)
    yield from measure_facts(funds, past.long_rate()[None], equity[None])


def _matrix(pairs: pd.DataFrame) -> pd.DataFrame:
    funds = list(dict.fromkeys([*pairs["fund"], *pairs["other_fund"]]))
    matrix = pd.DataFrame(np.where(np.eye(len(funds)), 1, np.nan), funds, funds)
    for pair in pairs.itertuples():
        matrix.loc[pair.fund, pair.other_fund] = pair.correlation
        matrix.loc[pair.other_fund, pair.fund] = pair.correlation
    return matrix


def _traces(funds: dict[str, FundSeries], totals: dict[str, Any], grid: Grid) -> pd.DataFrame:
    """Ranked by the funds' summed excess returns; with none, by their spreads, widest worst."""
    if not funds:
        return pd.DataFrame()
    merit = np.nansum([fund.excess_return for fund in funds.values()], axis=(0, 2))
    if not merit.any():
        merit = -np.nansum([fund.spread for fund in funds.values()], axis=(0, 2))
    ranked = np.argsort(merit, kind="stable")
    market = {
        "scenario": grid["number"],
        "month": grid["month"],
        "treasury_20y": grid.get("long_rate"),
        **{name: grid.get(name) for name in ("equity_log_return", "equity_variance")},
    }
    frames = []
    for role, level in (("median", 0.5), ("tail", 0.01)):
        row = ranked[int(level * (len(ranked) - 1))]
        for name, fund in funds.items():
            own = {"spread": fund.spread, "excess_return": fund.excess_return}
            columns = market | own | {"total_return": totals.get(name)}
            values = {key: np.nan if v is None else v[row] for key, v in columns.items()}
            frames.append(pd.DataFrame(values).assign(role=role, fund=name))
    return pd.concat(frames)


def _market_percentiles(grid: Grid) -> Iterator[tuple[str, int, float, float]]:
    series = {}
    if "long_rate" in grid:
        series["treasury_20y"] = grid["long_rate"]
    if "equity_log_return" in grid:
        series["equity_wealth"] = np.exp(grid["equity_log_return"].cumsum(axis=1))
    for name, values in series.items():
        for year in (1, 5, 10, 20, 30):
            if 12 * year < values.shape[1]:
                yield from ((name, year, p, np.quantile(values[:, 12 * year], p)) for p in _LEVELS)
