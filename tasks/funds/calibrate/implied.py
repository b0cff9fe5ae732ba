"""The credit shocks that the supplied files' corporate fund returns imply."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from creditesg.common.arrays import Floats
from creditesg.common.frames import groups, rows
from creditesg.common.notes import listed
from creditesg.common.progress import counted
from creditesg.common.scenarios import ScenarioBatch
from creditesg.common.threads import in_order
from creditesg.funds import implied
from creditesg.funds.model import FundModel
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Number
from creditesg.lineage.step import StepContext, step
from creditesg.market.grid import from_month_zero, grid_table, part_size
from schemas.funds import FundParameters, FundScenarios, StartSpreads
from schemas.market import SuppliedExtent
from schemas.scenario_files import ImpliedShocks


class Implied(NamedTuple):
    """Their funds' excess returns, and the shocks that our spreads take to go with them."""

    returns: Parts[FundScenarios]
    shocks: Parts[ImpliedShocks]


@step("calibrate.implied_shocks", output="implied_shocks")
def implied_shocks(
    context: StepContext,
    returns: Parts[FundScenarios],
    extent: SuppliedExtent,
    parameters: FundParameters,
    start: StartSpreads,
    other_models: list[str],
) -> Parts[ImpliedShocks]:
    """Work out each supplied scenario's credit shocks from its corporate funds' excess returns."""
    model, count = FundModel.from_entries(rows(parameters)), extent["scenarios"].item()
    starts = {f: each["spread"].tolist() for f, each in groups(start.sort_values("month"), "fund")}
    batches = in_order(lambda at: ScenarioBatch.from_table(returns[at]), range(len(returns)))
    shocks = implied.implied_shocks(
        model, starts, counted(batches, len(returns), context.on_progress), count
    )
    context.derive(
        "implied.persistence",
        implied.persistence(model),
        method="1 less the funds' mean speed of reversion",
        terms={
            f"{name}.beta": Number(f"{name}.beta", fund.process.beta)
            for name, fund in model.funds.items()
        },
    )
    if count < implied.FEWEST_RANKED:
        context.caveat(
            f"The {count} supplied scenarios are too few to rank, so each is placed by its returns "
            f"among {implied.REFERENCE_SCENARIOS:,} simulated scenarios of our fund model. For a "
            "subset, it is better to supply the full set and pick with `export --subset`."
        )
    if other_models:
        context.caveat(
            f"Only the fund model's spreads are implied. The credit of {listed(other_models)} is "
            "drawn given the supplied rates and equity, and does not follow their corporate funds."
        )
    size = part_size(returns)
    parts = (
        {"implied_shocks": _table(first, shocks[first : first + size])}
        for first in range(0, count, size)
    )
    return context.store_parts(parts)["implied_shocks"]


def _table(first: int, shocks: Floats) -> pa.Table:
    count, months = shocks.shape
    table = grid_table(first, np.arange(count), months, {"shock": from_month_zero(shocks)})
    return table.drop_columns("number")
