"""The report's sections on the fund model, on any scenario set, and on both beside VM-20."""

import pandas as pd

from creditesg.common.frames import groups, rows
from creditesg.funds.calibration import fitted_band
from creditesg.funds.costs import compare_costs
from creditesg.funds.model import FundModel, values_by_fund
from creditesg.funds.published import wealth_distances
from creditesg.funds.report.calibration import history_section, parameters_section
from creditesg.funds.report.criteria import criteria_section
from creditesg.funds.report.distributions import spread_section, wealth_section
from creditesg.funds.report.facts import facts_section, traces_section
from creditesg.funds.report.vm20 import vm20_section
from creditesg.funds.steady_state import steady_return
from creditesg.funds.vm20 import grading_table, mean_of_cells, ratings_between
from creditesg.inputs.vm20.reader import DEFAULT_COSTS
from creditesg.lineage.derivation import Between, Number, Rows
from creditesg.lineage.step import StepContext, step
from creditesg.market.report import dependence_section, market_section
from creditesg.market.table import market_from_table, with_tail_dependence
from creditesg.report.html import sections_table
from schemas.acceptance import (
    Acceptance,
    HalfwayByStart,
    MeanPaths,
    SpreadPercentiles,
    WealthPercentiles,
)
from schemas.funds import (
    Academy,
    CostEstimates,
    Estimates,
    FundConfig,
    FundDependence,
    FundParameters,
    ImpliedCosts,
    PrincipalComponents,
    PublishedAnnualised,
    PublishedWealth,
    StartSpreads,
    StylizedFacts,
    Targets,
    TracedScenarios,
    Vm20Costs,
    Vm20Grading,
)
from schemas.inputs.tables import DefaultCosts, FundSpreadHistory, Vm20Current
from schemas.market import CopulaEstimates, MarketParameters, MarketPercentiles, SuppliedShocks
from schemas.report import Sections
from tasks.funds.calibrate.targets import table_mean


@step("publish.calibration", output="calibration_sections")
def calibration(
    context: StepContext,
    parameters: FundParameters,
    targets: Targets,
    start: StartSpreads,
    academy: Academy,
    history: FundSpreadHistory,
    estimates: Estimates,
    cost_fit: CostEstimates,
    implied: ImpliedCosts,
) -> Sections:
    """Write the report's sections on the parameters and on their fit to history."""
    columns = list(FundParameters.schema.columns)
    fitted = values_by_fund(rows(estimates.loc[estimates["source"] == "history", columns]))
    bands = {fund: band for fund, values in fitted.items() if (band := fitted_band(values))}
    costs = values_by_fund(rows(cost_fit[columns]))
    compared = {fund: compare_costs(part, costs[fund]) for fund, part in groups(implied, "fund")}
    sections = sections_table(
        parameters_section(parameters, targets, start, academy),
        history_section(history, estimates, cost_fit, targets, bands, compared),
    )
    return Sections(sections)


@step("publish.scenarios", output="scenario_sections")
def scenarios(
    context: StepContext,
    acceptance: Acceptance,
    targets: Targets,
    mean_paths: MeanPaths,
    spreads: SpreadPercentiles,
    wealth: WealthPercentiles,
    published_wealth: PublishedWealth,
    published_annualised: PublishedAnnualised,
    halfway: HalfwayByStart | None = None,
    deciding: bool = True,
) -> Sections:
    """Write the report's sections on the criteria, the spread fans and wealth."""
    distances = wealth_distances(wealth, published_wealth)
    sections = sections_table(
        criteria_section(acceptance, halfway, deciding=deciding),
        spread_section(spreads, mean_paths, targets),
        wealth_section(wealth, published_wealth, published_annualised, distances),
    )
    return Sections(sections)


@step("publish.markets", output="market_sections")
def markets(
    context: StepContext,
    model: MarketParameters | None,
    supplied_shocks: SuppliedShocks | None,
    percentiles: MarketPercentiles,
    fund_dependence: FundDependence,
    components: PrincipalComponents,
    copula_fit: CopulaEstimates | None,
    facts: StylizedFacts,
    traced: TracedScenarios,
) -> Sections:
    """Write the report's sections on markets, dependence, stylized facts and traced scenarios."""
    market = None if model is None else market_from_table(model)
    fit = None if copula_fit is None else with_tail_dependence(copula_fit)
    sections = sections_table(
        market_section(market, supplied_shocks, percentiles),
        dependence_section(fund_dependence, components, fit, simulated=market is not None),
        facts_section(facts),
        traces_section(traced),
    )
    return Sections(sections)


@step("publish.vm20_grading")
def vm20_grading(
    context: StepContext,
    current: Vm20Current,
    targets: Targets,
    mean_paths: MeanPaths,
    funds: dict[str, FundConfig],
) -> Vm20Grading:
    """Set the simulated mean spreads beside VM-20's grading from current to long-term ones."""
    start = {
        name: table_mean(context, current, "vm20_current", name, fund, "current_spread").value
        for name, fund in funds.items()
    }
    long_term = dict(zip(targets["fund"], targets["spread"], strict=True))
    return Vm20Grading(grading_table(mean_paths, start, long_term))


@step("publish.vm20_costs")
def vm20_costs(
    context: StepContext,
    default_costs: DefaultCosts,
    parameters: FundParameters,
    funds: dict[str, FundConfig],
) -> Vm20Costs:
    """Set each fund's steady-state frictional cost beside VM-20's default cost."""
    model = FundModel.from_entries(rows(parameters))
    table = []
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
        table.append((name, _default_cost(context, default_costs, name, fund), frictional.value))
    return Vm20Costs(pd.DataFrame(table, columns=list(Vm20Costs.schema.columns)))


def _default_cost(context: StepContext, table: DefaultCosts, name: str, fund: FundConfig) -> float:
    ratings = ratings_between(*fund.ratings)
    longest = max(DEFAULT_COSTS.longest_life, int(table["wal"].max()))
    lives = [min(life, longest) for life in range(fund.lives[0], fund.lives[1] + 1)]
    subject = f"inputs.vm20_default_costs: {name}"
    remedy = "Give the whole of Table A and run again."
    return context.derive(
        f"{name}.vm20_default_cost",
        mean_of_cells(table, "cost", ratings, lives, subject, remedy),
        method=f"mean over {ratings[0]} to {ratings[-1]}, lives {lives[0]} to {lives[-1]}",
        rows=[Rows("vm20_default_costs", {"rating": ratings, "wal": Between(lives[0], lives[-1])})],
    ).value


@step("publish.vm20", output="vm20_sections")
def vm20(
    context: StepContext,
    mean_paths: MeanPaths,
    vm20_grading: Vm20Grading | None = None,
    vm20_costs: Vm20Costs | None = None,
) -> Sections:
    """Write the report's section that compares the funds with VM-20."""
    return Sections(sections_table(vm20_section(vm20_grading, mean_paths, vm20_costs)))
