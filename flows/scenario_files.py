"""Judging someone else's scenario files, in place of calibrating and simulating our own."""

from creditesg.lineage.plan import Plan
from flows.funds import JudgedSet, Standards, wire_verdicts
from flows.results import Results
from schemas.config.root import Config
from tasks.scenario_files import accept, ingest, publish


def wire_check(plan: Plan, config: Config, standards: Standards) -> tuple[JudgedSet, Results]:
    settings, funds = config.check, list(config.funds)
    read = plan.add(ingest.scenarios)(
        plan.files("scenario", settings.files),
        settings.names,
        settings.factors,
        settings.step,
        funds,
    )
    measured = plan.add(accept.measurements)(
        read.scenarios, read.market_scenarios, read.checked_series, funds
    )
    acceptance = wire_verdicts(plan, standards, measured)
    plan.add(publish.files)(read.checked_series, acceptance)
    judged = JudgedSet(read.scenarios, read.market_scenarios, measured, acceptance)
    return judged, Results([read.checked_series])
