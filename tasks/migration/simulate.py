"""A migration model's factors, its funds' scenarios, and its risk-neutral check."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from creditesg.acceptance.statistics import Statistic, halfway_crossing
from creditesg.acceptance.sums import HORIZON
from creditesg.common.errors import InputError
from creditesg.common.scenarios import PART_SCENARIOS, ScenarioBatch
from creditesg.funds.probes import HALFWAY_START
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.market.source import MarketSource
from creditesg.migration.funds import RatedFund, fund_paths
from creditesg.migration.martingale import martingale_tests
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.modulated.steady_state import mean_spread_path
from creditesg.migration.stored import factor_table, factors_from
from schemas.acceptance import Statistics
from schemas.funds import FundConfig, FundScenarios, Targets
from schemas.migration.tables import FactorPaths, Martingales, MatrixErrors, ModelParameters
from tasks.market.tables import MarketTables
from tasks.migration.tables import StoredModel, model_from, rated_funds

_BYTES_A_FACTOR_ROW = 10
_BYTES_A_FUND_ROW = 17


def stored_bytes(months: int, factors: int = 0, funds: int = 0) -> int:
    """What one scenario of so many factors and funds takes on disk."""
    return (_BYTES_A_FACTOR_ROW * factors + _BYTES_A_FUND_ROW * funds) * (months + 1)


def _factor_part(
    stored: StoredModel, market: MarketSource, seed: int, months: int, chunk: range
) -> dict[str, pa.Table | pd.DataFrame]:
    model = stored.load()
    values = model.simulate(seed, chunk, market.simulate(seed, chunk, months).credit_shock)
    return {"factors": factor_table(model.factor_names, values, chunk.start)}


def _fund_part(
    stored: StoredModel, funds: Sequence[RatedFund], factors: Parts[FactorPaths], chunk: range
) -> dict[str, pa.Table | pd.DataFrame]:
    paths = fund_paths(stored.load(), funds, factors_from(factors[chunk.start // PART_SCENARIOS]))
    if not (np.isfinite(paths.spread).all() and np.isfinite(paths.excess_return).all()):
        raise InputError(
            f"The model {stored.table['model'].iloc[0]} gives a price that is zero, negative or "
            f"not a number in scenarios {chunk.start + 1} to {chunk.stop}. Check its inputs."
        )
    excess = np.pad(paths.excess_return, ((0, 0), (0, 0), (1, 0)))
    names = tuple(fund.name for fund in funds)
    return {
        "scenarios": ScenarioBatch(names, paths.spread, excess, first=chunk.start).to_table(),
        "matrix_errors": pd.DataFrame(
            [paths.matrix_errors], columns=list(MatrixErrors.schema.columns)
        ),
    }


@step("simulate.factors", output="factors")
def factors(
    context: StepContext,
    model: StoredModel,
    market: MarketTables,
    seed: int,
    months: int,
    count: int,
) -> Parts[FactorPaths]:
    """Simulate a model's factors from the market's credit shock."""
    work = partial(_factor_part, model, market.source(), seed, months)
    size = stored_bytes(months, factors=len(model.load().factor_names))
    return context.map_parts(work, count, bytes_each=size)["factors"]


class SimulatedFunds(NamedTuple):
    scenarios: Parts[FundScenarios]
    matrix_errors: Parts[MatrixErrors]


@step("simulate.scenarios")
def scenarios(
    context: StepContext,
    model: StoredModel,
    factors: Parts[FactorPaths],
    funds: dict[str, FundConfig],
    targets: Targets,
    months: int,
    count: int,
) -> SimulatedFunds:
    """Work out each fund's spreads and excess returns from a model's factors."""
    work = partial(_fund_part, model, rated_funds(funds, targets), factors)
    size = stored_bytes(months, funds=len(funds))
    return SimulatedFunds(**context.map_parts(work, count, bytes_each=size))


@step("simulate.probes", output="probes")
def probes(
    context: StepContext, model: ModelParameters, funds: dict[str, FundConfig], targets: Targets
) -> Statistics:
    """Find the modulated model's halfway month, from the start that the criterion needs."""
    loaded = model_from(model, ModulatedModel)
    statistics = []
    for fund in rated_funds(funds, targets):
        month = halfway_crossing(mean_spread_path(loaded, fund, HALFWAY_START, HORIZON))
        statistics.append(Statistic("halfway_month", fund.name, np.ceil(month), 0.0))
    return Statistics(pd.DataFrame(statistics))


@step("simulate.martingales")
def martingales(context: StepContext, model: StoredModel, seed: int) -> Martingales:
    """Compare a model's mean risk-neutral prices with today's."""
    return Martingales(pd.DataFrame(martingale_tests(model.load(), seed)))
