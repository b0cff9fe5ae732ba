"""The portfolio: from a bond list to its risk, its capital and its frontiers."""

from datetime import date

from creditesg.lineage.plan import Plan
from creditesg.report.charts import FAN_LEVELS
from flows.bonds import HOLDINGS, wire_bonds, wire_cash_flows
from flows.funds import Standards
from flows.inputs import Inputs
from flows.migration import could_fit_exactly, wire_martingales, wire_portfolio_model
from flows.results import Results
from schemas.config.root import Config
from schemas.portfolio import PortfolioConfig
from tasks.market.tables import MarketTables
from tasks.migration.tables import Histories
from tasks.portfolio import accept, backtest, calibrate, headlines, publish, sensitivities, simulate

_BUNDLED_HOLDINGS = "examples/portfolio/simulated_holdings.csv"
_BUNDLED_DATE = date(2021, 12, 31)


def wire_portfolio(
    plan: Plan,
    config: Config,
    settings: PortfolioConfig,
    inputs: Inputs,
    standards: Standards,
    market: MarketTables,
) -> Results:
    credit = wire_portfolio_model(plan, config, inputs, standards)
    name, model, as_of = config.portfolio_model, credit.model, inputs.as_of
    listed = wire_bonds(
        plan,
        "",
        settings.holdings,
        settings.ratings,
        settings.read.bonds,
        as_of,
        needs=(*HOLDINGS, "seniority"),
        bundled=_BUNDLED_HOLDINGS,
    )
    liabilities = wire_cash_flows(
        plan, "portfolio", settings.liabilities, settings.read.cash_flows, as_of
    )
    priced = plan.add(calibrate.holdings)(
        listed.bonds,
        as_of,
        as_of_stated=config.as_of is not None,
        market=market,
        model=model,
        unrated=settings.unrated,
        risk_free=settings.risk_free,
        limited=sorted(settings.limits),
        bundled=not settings.holdings,
        model_name=name,
        target=config.migration_settings.target,
    )
    holdings = priced.portfolio_holdings
    capital = plan.add(calibrate.standard_formula)(
        holdings,
        listed.bonds,
        as_of,
        settings.regulation,
        settings.charges,
        holds_equity=settings.equity_weight > 0,
    )

    sources = simulate.Sources(holdings, liabilities, as_of, market, model)
    rules, level = settings.projection, settings.level
    seed, count = config.simulation.seed, config.simulation.scenarios
    run = plan.add(simulate.scenarios)(sources, rules, seed=seed, count=count)
    size = simulate.stored_bytes(rules, has_liabilities=bool(settings.liabilities))
    plan.expected_bytes += count * (size + settings.frontier * simulate.CLASS_RETURN_BYTES)
    classes, outcomes = run.portfolio_classes, run.portfolio_outcomes
    tail = plan.add(simulate.tail)(sources, rules, seed, outcomes, level)
    measured = plan.add(simulate.risk)(
        holdings,
        classes,
        run.portfolio_paths,
        outcomes,
        run.portfolio_moves,
        tail,
        level,
        FAN_LEVELS,
    )
    varied = plan.add(sensitivities.sensitivities)(
        sources,
        rules,
        seed,
        count,
        level,
        listed.bonds,
        settings.unrated,
        settings.risk_free,
    ).portfolio_sensitivities
    plan.add(headlines.risk)(measured.portfolio_risk, measured.portfolio_allocation, level)
    plan.add(headlines.capital)(holdings, capital.market_capital)
    past = _wire_backtest(plan, config, settings, inputs, standards, sources)
    martingales = wire_martingales(plan, config, credit)
    tested = plan.add(accept.required)(
        name,
        model,
        credit.curves,
        martingales,
        run.portfolio_matrix_errors,
        holdings,
        measured.portfolio_migrations,
        scenarios=count,
        model_label=credit.label,
        could_fit_exactly=could_fit_exactly(config, name),
        backtest=past.backtest_counts if past and config.is_for_one_year_risk else None,
    )
    frontier = None
    if settings.frontier:
        fixed = plan.add(simulate.fixed_matrix)(sources, rules, seed=seed, count=count)
        returns = {"stochastic": run.portfolio_class_returns, "fixed": fixed}
        frontier = plan.add(simulate.frontier)(classes, outcomes, returns, level, settings.limits)
    plan.add(publish.sections)(
        priced,
        listed.bonds_left_out,
        classes,
        outcomes,
        measured,
        varied,
        capital,
        frontier,
        rules,
        level,
        name,
        tested.portfolio_acceptance,
    )
    if past:
        plan.add(backtest.sections)(past, classes, level)
    sheets = [*measured, *capital, *priced, *(frontier or ()), classes, listed.bonds_left_out]
    return Results(
        [*sheets, varied, *(past or ()), tested.portfolio_acceptance],
        [tested.portfolio_acceptance],
        models=[name],
        stand_ins={} if settings.holdings else {"portfolio.holdings": _BUNDLED_DATE},
    )


def _wire_backtest(
    plan: Plan,
    config: Config,
    settings: PortfolioConfig,
    inputs: Inputs,
    standards: Standards,
    sources: simulate.Sources,
) -> backtest.Backtested | None:
    if not (config.inputs.yields or config.inputs.oas):
        return None
    spreads = Histories(inputs.history, inputs.rating_history)
    return plan.add(backtest.backtest, "portfolio")(
        sources,
        settings.projection,
        backtest.History(inputs.treasury_history, spreads, config.funds, standards.targets),
        settings.level,
        config.simulation.seed,
        one_year_spreads=config.migration_settings.target == "one_year",
        fitted_copula=config.market.fit,
    )
