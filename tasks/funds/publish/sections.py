"""The report's sections on the fund model and on any scenario set."""

from creditesg.funds.report.calibration import history_section, parameters_section
from creditesg.funds.report.criteria import criteria_section
from creditesg.funds.report.distributions import spread_section, wealth_section
from creditesg.funds.report.facts import facts_section, traces_section
from creditesg.lineage.step import StepContext, step
from creditesg.market.report import dependence_section, market_section
from creditesg.market.table import market_from_table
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
)
from schemas.inputs.tables import FundSpreadHistory
from schemas.market import CopulaEstimates, MarketParameters, MarketPercentiles, SuppliedShocks
from schemas.report import Sections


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
    sections = sections_table(
        parameters_section(parameters, targets, start, academy),
        history_section(history, estimates, cost_fit, implied, targets),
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
) -> Sections:
    sections = sections_table(
        criteria_section(acceptance, halfway),
        spread_section(spreads, mean_paths, targets),
        wealth_section(wealth, published_wealth, published_annualised),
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
    market = None if model is None else market_from_table(model)
    sections = sections_table(
        market_section(market, supplied_shocks, percentiles),
        dependence_section(fund_dependence, components, copula_fit, own_model=market is not None),
        facts_section(facts),
        traces_section(traced),
    )
    return Sections(sections)
