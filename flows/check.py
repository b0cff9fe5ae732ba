"""The flow that tests anyone's scenario files."""

from pathlib import Path
from typing import Any

from prefect import flow

from creditesg.common.settings import setting_texts
from flows.runs.checked_files import with_checked_files
from flows.runs.flow_run import carry_out
from schemas.config.loading import load_config


@flow(name="creditesg-check", persist_result=False)
def check(
    files: list[str | Path],
    config: str | Path | None = None,
    settings: dict[str, Any] | None = None,
    workspace: str | Path | None = None,
) -> Any:
    """Apply the acceptance criteria to scenario files.

    Args:
        files: The files of one set, or a folder of its CSV files.
        config: A TOML file or its folder, for the targets, criteria and history to judge by.
        settings: Values by their dotted keys, which override the config's.
        workspace: Where runs are kept. By default CREDITESG_WORKSPACE, or ./creditesg-workspace.
    """
    return carry_out(
        lambda: with_checked_files(load_config(config, setting_texts(settings)), files), workspace
    )
