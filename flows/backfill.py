"""The flow that runs a range of past quarters, each as a subflow."""

from pathlib import Path
from typing import Any

from prefect import flow
from prefect.artifacts import create_markdown_artifact
from prefect.states import Completed, Failed

from creditesg.common.errors import InputError, StoreError
from creditesg.common.settings import setting_texts
from creditesg.lineage.engine import Engine
from flows.calibration import calibration
from flows.runs.backfill import Backfill, publish, quarters_to_run, run_quarters
from flows.runs.flow_run import (
    NotAccepted,
    hand_over,
    mask_parameters,
    not_started,
    open_workspace,
    rename,
)
from flows.runs.notice import as_code, state_name
from flows.runs.outcome import Outcome
from flows.runs.runner import Attempt
from schemas.config.loading import load_config


@flow(name="creditesg-backfill", persist_result=False)
def backfill(
    first: str,
    last: str | None = None,
    config: str | Path | None = None,
    settings: dict[str, Any] | None = None,
    workspace: str | Path | None = None,
) -> Any:
    """Run each quarter on the data up to its end, and plot the results.

    Args:
        first: The first quarter, as 2007Q1.
        last: The last quarter. By default the latest to have ended.
        config: A TOML file, or a folder that holds creditesg.toml.
        settings: Values by their dotted keys, which override the config's.
        workspace: Where runs are kept. By default CREDITESG_WORKSPACE, or ./creditesg-workspace.
    """
    mask_parameters()
    try:
        loaded = load_config(config, setting_texts(settings))
        quarters = quarters_to_run(loaded, first, last)
        opened = open_workspace(workspace)
    except (InputError, StoreError, OSError) as error:
        return not_started(error)

    def as_subflow(engine: Engine) -> Outcome:
        with Attempt(engine) as attempt:
            return hand_over(attempt, calibration)

    rename(f"{quarters[0]} to {quarters[-1]} backfill")
    results = run_quarters(opened, loaded, quarters, as_subflow)
    done = Backfill(publish(opened, loaded, results), results)
    lines = [
        f"- {each.quarter}: {state_name(each.status)}. {as_code(each.reason)}" for each in results
    ]
    create_markdown_artifact("\n".join([f"Report: {as_code(str(done.report))}", "", *lines]))
    worst = max(results, key=lambda result: result.exit_code)
    accepted = sum(result.status == "accepted" for result in results)
    message = f"{accepted} of {len(results)} quarters are accepted."
    if worst.status == "accepted":
        return Completed(name="Accepted", message=message, data=done)
    return Failed(name=state_name(worst.status), message=message, data=NotAccepted(message, done))
