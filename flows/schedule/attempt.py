"""One try at one quarter."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from creditesg.common.errors import InputError
from creditesg.common.quarters import Quarter
from creditesg.lineage.engine import Engine
from creditesg.lineage.runs import VERDICTS, Run, find_run
from creditesg.lineage.workspace import Workspace
from flows.runs import runner
from flows.runs.outcome import Outcome
from flows.runs.preparation import prepare
from flows.schedule.freshness import with_freshness_check
from flows.schedule.notice import Notice
from schemas.config.loading import LoadedConfig

# Bad input in these stages may be data that has not arrived yet. Later, waiting would not help.
_DATA_STAGES = ("ingest.", "validate.")


@dataclass(frozen=True)
class Attempt:
    """`awaits_data` if it failed for want of fresh, readable data."""

    notice: Notice
    awaits_data: bool = False


def try_quarter(
    workspace: Workspace,
    loaded: LoadedConfig,
    quarter: Quarter,
    earlier_run: str,
    orchestrate: runner.Orchestrator,
    on_start: Callable[[str], None],
) -> Attempt:
    """An unfinished `earlier_run` is resumed if its inputs and config are still the same."""
    name = str(quarter)
    loaded = replace(loaded, config=loaded.config.model_copy(update={"as_of": quarter.end}))
    orchestrate = with_freshness_check(orchestrate, loaded.config)
    try:
        engine = prepare(workspace, loaded)
    except InputError as error:
        return Attempt(Notice(name, "failed", error=str(error)), awaits_data=True)
    if (earlier := _recorded_run(workspace, earlier_run)) and _can_resume(earlier, engine):
        if engine.claim:
            engine.claim.release()
        outcome = runner.resume(earlier, orchestrate)
    else:
        on_start(engine.record.run_id)
        outcome = runner.start(engine, orchestrate)
    return Attempt(
        Notice.of(name, outcome, find_run(workspace, outcome.run_id)), _awaits_data(outcome)
    )


def _recorded_run(workspace: Workspace, run_id: str) -> Run | None:
    """None if there was no run, or it was stopped before it was on record."""
    try:
        return find_run(workspace, run_id)
    except InputError:
        return None


def _can_resume(earlier: Run, engine: Engine) -> bool:
    if earlier.status in (*VERDICTS, "running"):
        return False
    return all(
        getattr(earlier.record, part) == getattr(engine.record, part)
        for part in ("config", "sources", "baseline")
    )


def _awaits_data(outcome: Outcome) -> bool:
    reached = [step.name for step in outcome.steps if step.status != "skipped"]
    return outcome.bad_input and all(name.startswith(_DATA_STAGES) for name in reached[-1:])
