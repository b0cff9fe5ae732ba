"""The portfolio branch: from a bond list to its risk, its capital and its frontiers."""

from creditesg.lineage.plan import Plan, Ref
from flows.branches.bond_inputs import HOLDINGS, wire_bonds, wire_cash_flows
from flows.branches.contribution import Contribution
from flows.branches.core import Core
from flows.branches.market import wire_market, wire_supplied
from flows.branches.migration_models import wire_model
from schemas.config.root import Config

_BUNDLED_HOLDINGS = "examples/portfolio/simulated_holdings.csv"


def wire_portfolio(plan: Plan, config: Config, core: Core) -> Contribution:
    if (section := config.portfolio) is None:
        return Contribution()
    # Imported here, so that a run without a portfolio does not wait for them.
    from tasks.calibrate import portfolio as calibrate
    from tasks.publish import portfolio as publish
    from tasks.simulate import portfolio as simulate
    from tasks.simulate import portfolio_risk as measure

    name = config.portfolio_model
    model = wire_model(plan, config, core, name)
    as_of = core.inputs.as_of
    world: dict[str, object] = {
        "as_of": as_of,
        "market": wire_market(plan, config, core.inputs),
        "model": model.table,
    }
    if model.code:
        world["model_code"] = model.code
    if supplied := wire_supplied(plan, config):
        world["supplied"] = supplied
    bonds = wire_bonds(
        plan,
        "",
        section.holdings,
        section,
        as_of,
        (*HOLDINGS, "seniority"),
        bundled=_BUNDLED_HOLDINGS,
    )
    payments, layout = section.liabilities, section.read.cash_flows
    liabilities = wire_cash_flows(plan, "portfolio", payments, layout, as_of)
    priced = plan.add(
        calibrate.holdings,
        "",
        bonds=bonds["bonds"],
        **world,
        as_of_stated=config.as_of is not None,
        unrated=section.unrated,
        risk_free=section.risk_free,
        limited=sorted(section.limits),
        bundled=not section.holdings,
    )
    holdings = priced["portfolio_holdings"]
    formula = plan.add(
        calibrate.standard_formula,
        holdings=holdings,
        bonds=bonds["bonds"],
        as_of=as_of,
        regulation=section.regulation,
        charges=section.charges,
        holds_equity=section.equity_weight > 0,
    )

    projection = {
        "sources": {"holdings": holdings, "liabilities": liabilities, **world},
        "settings": section.projection,
        "seed": config.simulation.seed,
    }
    count, level = config.simulation.scenarios, section.level
    run = plan.add(simulate.scenarios, "", **projection, count=count)
    size = simulate.stored_bytes(section.projection, has_liabilities=bool(payments))
    plan.expected_bytes += count * (size + section.frontier * simulate.CLASS_RETURN_BYTES)
    classes, outcomes = run["portfolio_classes"], run["portfolio_outcomes"]
    tail = plan.add(simulate.tail, "", **projection, outcomes=outcomes, level=level)
    risk = plan.add(
        measure.risk,
        holdings=holdings,
        classes=classes,
        paths=run["portfolio_paths"],
        outcomes=outcomes,
        moves=run["portfolio_moves"],
        tail_shares=tail["portfolio_tail_shares"],
        level=level,
    )
    shown = [risk, formula, priced]
    if section.frontier:
        fixed = plan.add(simulate.fixed_matrix, "", **projection, count=count)
        frontier = plan.add(
            measure.frontier,
            classes=classes,
            outcomes=outcomes,
            returns={
                "stochastic": run["portfolio_class_returns"],
                "fixed": fixed["portfolio_fixed_returns"],
            },
            level=level,
            limits=section.limits,
        )
        shown.append(frontier)
    sheets = [
        *(Ref(name) for node in shown for name in node.outputs),
        classes,
        bonds["bonds_left_out"],
    ]
    report = plan.add(
        publish.sections,
        tables={ref.name: ref for ref in sheets},
        outcomes=outcomes,
        settings=section.projection,
        level=level,
        model=name,
    )
    return Contribution(sections=[report["portfolio_sections"]], sheets=sheets)
