"""Judging someone else's scenario files, whether checked or supplied, and any set's market."""

from creditesg.funds.implied import too_few_to_judge
from creditesg.lineage.plan import Plan
from flows.funds import JudgedSet, Standards, wire_verdicts
from flows.results import Results
from schemas.config.root import Config
from tasks.funds.accept import criteria, implied
from tasks.market import accept as market_accept
from tasks.market.tables import MarketTables
from tasks.scenario_files import accept, ingest, publish


def wire_check(plan: Plan, config: Config, standards: Standards) -> tuple[JudgedSet, Results]:
    settings, funds = config.check, list(config.funds)
    read = plan.add(ingest.scenarios)(
        plan.files("scenario", settings.files),
        settings.names,
        settings.factors,
        settings.step,
        funds,
        first_format=config.market.supplied.is_first_format,
    )
    measured = plan.add(accept.measurements)(
        read.scenarios, read.market_scenarios, read.checked_series, funds
    )
    acceptance = wire_verdicts(plan, standards, measured)
    plan.add(publish.files)(read.checked_series, acceptance)
    judged = JudgedSet(read.scenarios, read.market_scenarios, measured, acceptance)
    return judged, Results([read.checked_series])


def wire_implied(
    plan: Plan, config: Config, standards: Standards, judged: JudgedSet, market: MarketTables
) -> Results:
    """Judge the supplied funds' returns, outside the verdict, and how our spreads track them."""
    if not (market.supplied and (returns := market.supplied.returns)):
        return Results()
    theirs = plan.add(criteria.criteria, "supplied")(
        judged.measured.statistics,
        standards.criteria,
        standards.targets,
        only="excess_return",
        why_not_assessed=too_few_to_judge(config.simulation.scenarios),
    )
    tracking = plan.add(implied.tracking)(judged.scenarios, returns, config.maturities)
    plan.add(implied.section)(tracking, judged.acceptance, theirs, market.supplied.extent)
    return Results([tracking, theirs], not_covered=["the supplied fund returns"])


def wire_market_statistics(
    plan: Plan, config: Config, standards: Standards, judged: JudgedSet, market: MarketTables | None
) -> Results:
    """Checked files have no `market` model. Only a criteria file of the user's gives verdicts."""
    measured = plan.add(market_accept.market_statistics)(judged.market_scenarios, market)
    verdicts = None
    if config.acceptance.criteria:
        verdicts = plan.add(market_accept.market_criteria)(measured, standards.criteria)
    plan.add(market_accept.section)(measured, verdicts)
    bounded = [] if verdicts is None else [verdicts]
    return Results([measured, *bounded], bounded)
