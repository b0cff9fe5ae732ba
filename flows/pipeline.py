"""The whole pipeline, as a plan made from the config alone."""

from creditesg.lineage.plan import Plan
from flows import funds, migration
from flows.acceptance import wire_outcome
from flows.bonds import wire_bond_checks
from flows.inputs import bundled_inputs, wire_daily_yield_checks, wire_inputs
from flows.market import bundled_rates, wire_copula_fit, wire_market
from flows.report import wire_report
from flows.results import Results
from flows.scenario_files import wire_check, wire_implied, wire_market_statistics
from schemas.config.root import Config


def run_kind(config: Config) -> str:
    return "check" if config.check.files else "run"


def build_plan(config: Config) -> Plan:
    plan = Plan(config=config.model_dump(mode="json"))
    (_wire_check if config.check.files else _wire_run)(plan, config)
    return plan


def _wire_check(plan: Plan, config: Config) -> None:
    inputs = wire_inputs(plan, config)
    standards = funds.wire_standards(plan, config, inputs)
    judged, files = wire_check(plan, config, standards)
    results = [
        bundled_inputs(config),
        judged.results("files"),
        files,
        funds.wire_facts(plan, config, inputs, standards, judged),
        wire_market_statistics(plan, config, standards, judged, None),
    ]
    statistics = judged.measured.statistics
    outcome = wire_outcome(plan, config.acceptance, results, statistics, inputs.as_of)
    wire_report(plan, "Checked scenarios", outcome, results)


def _wire_run(plan: Plan, config: Config) -> None:
    inputs = wire_inputs(plan, config)
    standards = funds.wire_standards(plan, config, inputs)
    market, copula = wire_market(plan, config, inputs), wire_copula_fit(plan, config, inputs)
    model = funds.wire_calibration(plan, config, inputs, standards, market)
    generator = migration.wire_generator(plan, config, inputs)
    judged = funds.wire_scenarios(plan, config, standards, model, market)
    calibrated = (model.parameters, standards.targets, model.estimates, standards.cost_fit)
    results = [
        bundled_inputs(config),
        bundled_rates(config),
        # The Academy's criteria are on 30 years, so they say nothing of one year's risk.
        judged.results("fund", deciding=not config.is_for_one_year_risk),
        Results([*calibrated, model.start, generator]),
        funds.wire_facts(plan, config, inputs, standards, judged, market, copula),
        wire_market_statistics(plan, config, standards, judged, market),
        wire_implied(plan, config, standards, judged, market),
        funds.wire_vm20_comparison(plan, config, inputs, standards, model, judged),
        migration.wire_migration(plan, config, inputs, standards, market, judged),
    ]
    # These features are imported only by a run that uses them, as their solvers are slow to load.
    if config.portfolio:
        from flows.portfolio import wire_portfolio

        results.append(wire_portfolio(plan, config, config.portfolio, inputs, standards, market))
    if config.ppa:
        from flows.ppa import wire_ppa

        results.append(wire_ppa(plan, config, config.ppa, inputs.as_of))
    if settings := config.cost_of_capital:
        from flows.cost_of_capital import wire_cost_of_capital

        results.append(wire_cost_of_capital(plan, config, settings, inputs, generator))
    if config.has_spread_history:
        results.append(funds.wire_fund_diagnostics(plan, config, inputs, standards, model))
        results += migration.wire_migration_diagnostics(plan, config, inputs, standards)
    results.append(migration.wire_eigenvalue_report(plan, config, inputs))
    wire_bond_checks(plan)
    wire_daily_yield_checks(plan)
    statistics, stored = judged.measured.statistics, config.simulation.stored
    outcome = wire_outcome(plan, config.acceptance, results, statistics, inputs.as_of, stored)
    wire_report(plan, "Credit scenarios", outcome, results)
