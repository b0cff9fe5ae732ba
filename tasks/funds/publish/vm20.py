"""The scenarios beside VM-20's own grading of spreads and its default costs."""

import numpy as np
import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.ratings import VM20_RATINGS, rank
from creditesg.funds.model import FundModel
from creditesg.funds.report.vm20 import vm20_section
from creditesg.funds.steady_state import steady_return
from creditesg.inputs.vm20.reader import DEFAULT_COSTS
from creditesg.lineage.derivation import Between, Number, Rows
from creditesg.lineage.step import StepContext, step
from creditesg.report.html import sections_table
from schemas.acceptance import MeanPaths
from schemas.funds import FundConfig, FundParameters, Targets, Vm20Costs, Vm20Grading
from schemas.inputs.tables import DefaultCosts, Vm20Current
from schemas.report import Sections
from tasks.funds.calibrate.targets import table_mean

_YEARS_SHOWN = 10
# VM-20 reaches the long-term spreads in this projection year.
_LONG_TERM_YEAR = 4


@step("publish.vm20_grading")
def grading(
    context: StepContext,
    current: Vm20Current,
    targets: Targets,
    mean_paths: MeanPaths,
    funds: dict[str, FundConfig],
) -> Vm20Grading:
    long_term = targets.set_index("fund")["spread"]
    opening = mean_paths[mean_paths["month"] < min(mean_paths["month"].max(), 12 * _YEARS_SHOWN)]
    simulated = opening.groupby(["fund", (opening["month"] // 12 + 1).rename("year")])["spread"]
    table = simulated.mean().loc[list(funds)].reset_index(name="simulated")
    start = table["fund"].map(
        {
            name: table_mean(context, current, "vm20_current", name, fund, "current_spread").value
            for name, fund in funds.items()
        }
    )
    share = np.minimum((table["year"] - 1) / (_LONG_TERM_YEAR - 1), 1)
    table["prescribed"] = start + share * (table["fund"].map(long_term) - start)
    return Vm20Grading(table)


@step("publish.vm20_costs")
def costs(
    context: StepContext,
    default_costs: DefaultCosts,
    parameters: FundParameters,
    funds: dict[str, FundConfig],
) -> Vm20Costs:
    model = FundModel.from_entries(parameters.itertuples(index=False))
    rows = []
    for name, fund in funds.items():
        # The Treasury yield moves the repricing, not the cost.
        variable = steady_return(model.funds[name], 0.0).variable_cost
        frictional = context.derive(
            f"{name}.steady_frictional_cost",
            12 * (model.funds[name].cost.drift + variable),
            formula="12 * (drift + variable_cost)",
            drift=Number(f"{name}.drift", model.funds[name].cost.drift),
            variable_cost=Number(f"{name}.steady_variable_cost", variable),
        )
        rows.append((name, _default_cost(context, default_costs, name, fund), frictional.value))
    return Vm20Costs(pd.DataFrame(rows, columns=list(Vm20Costs.schema.columns)))


def _default_cost(context: StepContext, table: pd.DataFrame, name: str, fund: FundConfig) -> float:
    ratings = list(VM20_RATINGS[rank(fund.ratings[0]) : rank(fund.ratings[1]) + 1])
    longest = max(DEFAULT_COSTS.longest_life, int(table["wal"].max()))
    lives = [min(life, longest) for life in range(fund.lives[0], fund.lives[1] + 1)]
    wanted = pd.MultiIndex.from_product([ratings, lives])
    cells = table.set_index(["rating", "wal"])["cost"].reindex(wanted)
    if cells.isna().any():
        rating, life = cells.isna().idxmax()
        raise InputError(
            f"inputs.vm20_default_costs: {name} needs the cost of {rating} at a life of {life} "
            "years, which the table lacks. Give the whole of Table A and run again."
        )
    return context.derive(
        f"{name}.vm20_default_cost",
        cells.mean(),
        method=f"mean over {ratings[0]} to {ratings[-1]}, lives {lives[0]} to {lives[-1]}",
        rows=[Rows("vm20_default_costs", {"rating": ratings, "wal": Between(lives[0], lives[-1])})],
    ).value


@step("publish.vm20", output="vm20_sections")
def sections(
    context: StepContext,
    mean_paths: MeanPaths,
    vm20_grading: Vm20Grading | None = None,
    vm20_costs: Vm20Costs | None = None,
) -> Sections:
    return Sections(sections_table(vm20_section(vm20_grading, mean_paths, vm20_costs)))
