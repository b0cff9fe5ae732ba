"""The fund model: its targets, its calibration, its scenarios and the verdict on them."""

from dataclasses import dataclass

import pandas as pd

from creditesg.acceptance.criteria import MEANS, Role, model_roles
from creditesg.acceptance.statistics import Quantity
from creditesg.common.parameters import parameters_of
from creditesg.funds.bond_fund import BondFund
from creditesg.funds.implied import too_few_to_judge
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.plan import Plan
from flows.acceptance import wire_diagnostics_report
from flows.inputs import Inputs
from flows.results import Results
from schemas.acceptance import Acceptance, Criteria
from schemas.config.root import Config
from schemas.funds import (
    CostEstimates,
    Estimates,
    FundParameters,
    FundScenarios,
    ImpliedCosts,
    SpreadParameters,
    StartSpreads,
    Targets,
)
from schemas.market import CopulaEstimates, MarketScenarios
from tasks.funds import ingest, publish, simulate
from tasks.funds.accept import criteria, diagnostics, facts, headlines
from tasks.funds.calibrate import costs, estimates, parameters, targets
from tasks.funds.calibrate.implied import Implied, implied_shocks
from tasks.market.tables import MarketTables


@dataclass(frozen=True)
class Standards:
    """What any set of fund scenarios is judged against, whatever made it."""

    published: ingest.AcademyTables
    criteria: Criteria
    implied_costs: ImpliedCosts
    cost_fit: CostEstimates
    targets: Targets


@dataclass(frozen=True)
class Calibration:
    estimates: Estimates
    spread_parameters: SpreadParameters
    parameters: FundParameters
    start: StartSpreads


@dataclass(frozen=True)
class JudgedSet:
    """A set of fund scenarios with its market, what was measured of it, and the verdicts."""

    scenarios: Parts[FundScenarios]
    market_scenarios: Parts[MarketScenarios]
    measured: criteria.Measured
    acceptance: Acceptance

    def results(self, model: str, *, deciding: bool = True) -> Results:
        """Unless they are `deciding`, the verdicts are shown and the run's does not cover them."""
        percentiles = self.measured.wealth_percentiles, self.measured.spread_percentiles
        sheets = [self.acceptance, *percentiles]
        if not deciding:
            return Results(sheets, not_covered=[model])
        return Results(sheets, [self.acceptance], models=[model])


def wire_standards(plan: Plan, config: Config, inputs: Inputs) -> Standards:
    published = plan.add(ingest.academy)(
        parameters=plan.files(
            "academy_parameters", bundled="published/academy_parameters_2022.csv"
        ),
        history=plan.files("academy_history", bundled="published/academy_history_1999-2021.csv"),
        wealth=plan.files("academy_wealth", bundled="published/wealth_factor_percentiles.csv"),
        annualised=plan.files("academy_annualised", bundled="published/academy_annualised_30y.csv"),
    )
    path = config.acceptance.criteria
    files = plan.files("criteria", [path] if path else [], bundled="criteria.csv")
    bounds = plan.add(ingest.criteria)(
        files, replaced=bool(path), funds=list(config.funds)
    ).criteria
    implied = plan.add(costs.implied_costs)(
        inputs.history, inputs.excess_history, inputs.treasury_history, config.maturities
    )
    cost_fit = plan.add(costs.cost_fit)(
        implied, published.academy, config.funds, config.calibration.method.weak_returns
    )
    long_run = plan.add(targets.targets)(inputs.vm20, cost_fit, config.funds)
    return Standards(published, bounds, implied, cost_fit, long_run)


def wire_calibration(
    plan: Plan, config: Config, inputs: Inputs, standards: Standards, market: MarketTables
) -> Calibration:
    method, academy = config.calibration.method, standards.published.academy
    like = {name: fund.like for name, fund in config.funds.items()}
    fitted = plan.add(estimates.estimates)(inputs.history, academy, inputs.as_of, like, method)
    configured = {
        key: {name: getattr(fund, key) for name, fund in config.funds.items()}
        for key in parameters_of(BondFund)
    }
    adjusted = plan.add(parameters.adjustments)(fitted, standards.targets, configured, method.beta)
    yields_move = isinstance(config.market.treasury, str) or market.supplied
    tuned = plan.add(parameters.drift)(
        adjusted,
        standards.cost_fit,
        standards.targets,
        config.market.treasury,
        market if yields_move else None,
    )
    starts = plan.add(targets.start_spreads)(
        inputs.history,
        inputs.vm20_current,
        adjusted,
        inputs.as_of,
        config.funds,
        given=config.simulation.start_spreads,
        start_from=config.simulation.start_from,
    )
    plan.add(publish.calibration)(
        tuned,
        standards.targets,
        starts,
        academy,
        inputs.history,
        fitted,
        standards.cost_fit,
        standards.implied_costs,
    )
    return Calibration(fitted, adjusted, tuned, starts)


def wire_scenarios(
    plan: Plan, config: Config, standards: Standards, model: Calibration, market: MarketTables
) -> JudgedSet:
    size = config.simulation
    seed, months, funds = size.seed, size.months, len(config.funds)
    implied = _wire_implied(plan, config, model, market)
    stored = plan.add(simulate.scenarios)(
        model.parameters, model.start, market, seed, months, size.stored, implied
    )
    plan.expected_bytes += size.stored * simulate.stored_bytes(funds, months)
    unstored = None
    if others := size.scenarios - size.stored:
        unstored = plan.add(simulate.unstored)(
            model.parameters,
            model.start,
            market,
            seed=seed,
            months=months,
            stored=size.stored,
            count=size.scenarios,
            implied=implied,
        )
        plan.expected_bytes += others * simulate.unstored_bytes(funds, months)
    probes = plan.add(simulate.probes)(model.parameters, market, seed, with_cap=not implied)
    measured = plan.add(criteria.measurements)(stored.scenarios, unstored, stored.market_scenarios)
    roles = model_roles(
        [*MEANS, "halfway_month"] if config.calibration.method.beta == "solve" else MEANS
    )
    if implied:
        # How spreads move with equity then comes from the files, and from no setting of ours.
        roles |= dict.fromkeys(("spread_equity_variance", "spread_equity_return"), "independent")
    acceptance = wire_verdicts(
        plan,
        standards,
        measured,
        probes,
        model.parameters,
        roles,
        only="spread" if implied else None,
        why_not_assessed=too_few_to_judge(size.scenarios) if implied else "",
        deciding=not config.is_for_one_year_risk,
    )
    return JudgedSet(stored.scenarios, stored.market_scenarios, measured, acceptance)


def _wire_implied(
    plan: Plan, config: Config, model: Calibration, market: MarketTables
) -> Implied | None:
    if not (market.supplied and (returns := market.supplied.returns)):
        return None
    others = [*config.migration_models, *(["the portfolio"] if config.portfolio else [])]
    shocks = plan.add(implied_shocks)(
        returns, market.supplied.extent, model.parameters, model.start, other_models=others
    )
    return Implied(returns, shocks)


def wire_verdicts(
    plan: Plan,
    standards: Standards,
    measured: criteria.Measured,
    probes: simulate.Probes | None = None,
    parameters: FundParameters | None = None,
    roles: dict[str, Role] | None = None,
    only: Quantity | None = None,
    why_not_assessed: str = "",
    deciding: bool = True,
) -> Acceptance:
    """Judge and describe a measured set. Someone else's has no probes, parameters or roles."""
    acceptance = plan.add(criteria.criteria)(
        measured.statistics,
        standards.criteria,
        standards.targets,
        probes=probes.probes if probes else None,
        parameters=parameters,
        roles=roles,
        only=only,
        why_not_assessed=why_not_assessed,
    )
    plan.add(headlines.wealth)(measured.wealth_percentiles, measured.statistics, parameters)
    plan.add(publish.scenarios)(
        acceptance,
        standards.targets,
        measured.mean_paths,
        measured.spread_percentiles,
        measured.wealth_percentiles,
        standards.published.published_wealth,
        standards.published.published_annualised,
        probes.halfway_by_start if probes else None,
        deciding,
    )
    return acceptance


def wire_facts(
    plan: Plan,
    config: Config,
    inputs: Inputs,
    standards: Standards,
    judged: JudgedSet,
    market: MarketTables | None = None,
    copula: CopulaEstimates | None = None,
) -> Results:
    """Describe a set beside history. Someone else's has no `market` model or `copula`."""
    sample = plan.add(facts.sample)(
        judged.scenarios, judged.market_scenarios, config.maturities, market
    )
    compared = plan.add(facts.facts)(
        sample.scenario_facts,
        judged.measured.fund_correlations,
        inputs.history,
        inputs.excess_history,
        inputs.treasury_history,
        inputs.equity_history,
        standards.published.academy,
        plan.files("academy_correlations", bundled="published/academy_fund_correlations.csv"),
        config.maturities,
    )
    model = market.parameters if market else None
    plan.add(publish.markets)(
        model,
        market.supplied.shocks if market and market.supplied else None,
        sample.market_percentiles,
        compared.fund_dependence,
        compared.principal_components,
        copula,
        compared.stylized_facts,
        sample.traced_scenarios,
    )
    sheets = [compared.stylized_facts, model, copula]
    return Results([table for table in sheets if table is not None])


def wire_vm20_comparison(
    plan: Plan,
    config: Config,
    inputs: Inputs,
    standards: Standards,
    model: Calibration,
    judged: JudgedSet,
) -> Results:
    """Compare the funds with VM-20's current spreads and default costs, where those are given."""
    mean_paths, grading, default_costs = judged.measured.mean_paths, None, None
    if config.inputs.vm20_current:
        grading = plan.add(publish.vm20_grading)(
            inputs.vm20_current, standards.targets, mean_paths, config.funds
        )
    if config.inputs.vm20_default_costs:
        default_costs = plan.add(publish.vm20_costs)(
            inputs.vm20_default_costs, model.parameters, config.funds
        )
    sheets: list[pd.DataFrame] = [table for table in (grading, default_costs) if table is not None]
    if sheets:
        plan.add(publish.vm20)(mean_paths, grading, default_costs)
    return Results(sheets)


def wire_fund_diagnostics(
    plan: Plan, config: Config, inputs: Inputs, standards: Standards, model: Calibration
) -> Results:
    tested = plan.add(diagnostics.diagnostics, "fund")(
        inputs.history,
        model.spread_parameters,
        standards.published.academy,
        standards.targets,
        like={name: fund.like for name, fund in config.funds.items()},
        method=config.calibration.method,
        backtest_from=config.diagnostics.backtest_from,
    )
    return wire_diagnostics_report(plan, "fund", tested)
