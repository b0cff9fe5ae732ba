"""One try at one quarter."""

from dataclasses import dataclass

from creditesg.common.errors import InputError
from creditesg.common.quarters import Quarter
from creditesg.lineage.step import DATA_STAGES
from creditesg.lineage.workspace import Workspace
from flows.runs import runner
from flows.runs.notice import Notice
from flows.runs.outcome import Outcome
from flows.runs.preparation import prepare
from flows.schedule.freshness import with_freshness_check
from flows.schedule.ledger import record
from schemas.config.loading import LoadedConfig


@dataclass(frozen=True)
class Tried:
    """`awaits_data` if it failed for want of fresh, readable data."""

    notice: Notice
    outcome: Outcome | None
    awaits_data: bool


def try_quarter(
    workspace: Workspace,
    loaded: LoadedConfig,
    quarter: Quarter,
    earlier_run: str,
    orchestrate: runner.Orchestrator,
) -> Tried:
    """An unfinished `earlier_run` is resumed if its inputs and config are still the same."""
    name = str(quarter)
    loaded = loaded.overridden({"as_of": quarter.end})
    try:
        engine = runner.in_place_of(prepare(workspace, loaded), earlier_run)
    except InputError as error:
        return Tried(Notice.of_error(name, error), None, awaits_data=True)
    record(workspace, name, run_id=engine.record.run_id)
    outcome = runner.start(engine, with_freshness_check(orchestrate, loaded.config))
    return Tried(Notice.of(name, outcome), outcome, _awaits_data(outcome))


def _awaits_data(outcome: Outcome) -> bool:
    """Bad input in the data's own stages may be data that has not arrived yet."""
    reached = [step.name for step in outcome.steps if step.status != "skipped"]
    return outcome.bad_input and all(name.startswith(DATA_STAGES) for name in reached[-1:])
