"""Judging someone else's scenario files, in place of calibrating and simulating our own."""

from creditesg.lineage.plan import Plan, Ref
from flows.branches.contribution import Contribution
from flows.branches.funds import wire_verdicts
from flows.branches.references import References
from schemas.config.root import Config
from tasks.accept import checked
from tasks.ingest import scenarios
from tasks.publish import markets as publish


def wire_check(plan: Plan, config: Config, references: References) -> tuple[Ref, Contribution]:
    """Gives the set's statistics too."""
    read = plan.add(
        scenarios.scenarios,
        files=plan.files("scenario", config.check.files),
        names=config.check.names,
        factors=config.check.factors,
        time_step=config.check.step,
        funds=list(config.funds),
    )
    series = read["checked_series"]
    measured = plan.add(
        checked.measurements,
        scenarios=read["scenarios"],
        market=read["market_scenarios"],
        series=series,
        funds=list(config.funds),
    )
    judged = wire_verdicts(plan, references, measured)
    files = plan.add(publish.files, series=series, acceptance=judged.verdicts[0])["file_sections"]
    contribution = Contribution(
        [files, *judged.sections], [*judged.sheets, series], judged.verdicts
    )
    return measured["statistics"], contribution
