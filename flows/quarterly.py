"""The flow for a schedule, which works out its quarter and waits for late data."""

from pathlib import Path
from typing import Any

from prefect import flow

from creditesg.common.settings import setting_texts
from flows.schedule.firing import run_quarter


@flow(name="creditesg-quarterly", persist_result=False)
def quarterly(
    quarter: str = "",
    config: str | Path | None = None,
    settings: dict[str, Any] | None = None,
    workspace: str | Path | None = None,
) -> Any:
    """Run a quarter as of its end, once its data is there, and tell the webhook how it ended.

    Args:
        quarter: As 2021Q4. By default the last to end before the scheduled time.
        config: A TOML file, or a folder that holds creditesg.toml. By default the bundled example.
        settings: Values by their dotted keys, which override the config's.
        workspace: Where runs are kept. By default CREDITESG_WORKSPACE, or ./creditesg-workspace.
    """
    return run_quarter(quarter, config, setting_texts(settings), workspace)
