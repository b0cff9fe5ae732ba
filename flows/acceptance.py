"""What is done alike for every model: reporting its diagnostics, and the run's verdict."""

from collections.abc import Sequence

from creditesg.lineage.plan import Plan, named
from flows.results import Results
from schemas.acceptance import AcceptanceConfig, Statistics
from schemas.inputs.tables import AsOf
from schemas.report import RunOutcome
from tasks.acceptance import headlines, outcome, publish
from tasks.acceptance.diagnostics import Diagnostics


def wire_diagnostics_report(plan: Plan, model: str, tested: Diagnostics) -> Results:
    plan.add(publish.diagnostics, model)(*tested)
    return Results([tested.residual_tests, tested.backtest, tested.backtest_coverage])


def wire_outcome(
    plan: Plan,
    settings: AcceptanceConfig,
    results: Sequence[Results],
    statistics: Statistics,
    as_of: AsOf,
    stored: int | None = None,
) -> RunOutcome:
    """`stored` is how many of the run's own scenarios are kept."""
    verdicts = [table for each in results for table in each.verdicts]
    advisories = named(table for each in results for table in each.advisories)
    ending = plan.add(outcome.outcome)(
        verdicts=verdicts,
        advisories=advisories,
        statistics=statistics,
        as_of=as_of,
        stored=stored,
        models=[name for each in results for name in each.models],
        not_covered=[name for each in results for name in each.not_covered],
        stand_ins={name: day for each in results for name, day in each.stand_ins.items()},
        strict=settings.strict,
    )
    plan.add(headlines.verdict)(ending, named(verdicts), advisories)
    return ending
