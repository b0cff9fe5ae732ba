"""The flow of one run, from its inputs to its report."""

from pathlib import Path
from typing import Any

from prefect import flow

from creditesg.common.settings import setting_texts
from flows.runs.flow_run import carry_out
from schemas.config.loading import load_config


@flow(name="creditesg-calibration", persist_result=False)
def calibration(
    config: str | Path | None = None,
    settings: dict[str, Any] | None = None,
    workspace: str | Path | None = None,
) -> Any:
    """Ingest, validate, calibrate, simulate, test and publish.

    Args:
        config: A TOML file, or a folder that holds creditesg.toml. By default the bundled example.
        settings: Values by their dotted keys, which override the config's.
        workspace: Where runs are kept. By default CREDITESG_WORKSPACE, or ./creditesg-workspace.
    """
    return carry_out(lambda: load_config(config, setting_texts(settings)), workspace)
