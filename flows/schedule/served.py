"""The flow that `serve` deploys: the quarterly run, on a config that Prefect cannot change.

Whoever can write to Prefect could otherwise name a model file, and have `serve` execute it.
"""

import json
import multiprocessing
import os
import threading
from collections.abc import Sequence
from typing import Any

from prefect import flow

from creditesg.common.timetable import Timetable
from creditesg.lineage.workspace import Workspace
from flows.schedule.firing import run_quarter
from schemas.config.loading import LoadedConfig

_SERVED = "_CREDITESG_SERVED"


def pass_to_flow(workspace: Workspace, loaded: LoadedConfig, settings: Sequence[str]) -> None:
    """Put what the flow works on in the environment, which the runner's processes inherit."""
    schedule = loaded.config.schedule
    config = loaded.path and str(loaded.path)
    served = [config, list(settings), str(workspace.root), schedule.cron, schedule.timezone]
    os.environ[_SERVED] = json.dumps(served)


@flow(name="creditesg", persist_result=False)
def served(quarter: str = "") -> Any:
    """Calibrate and simulate as of the last quarter-end before each firing.

    Args:
        quarter: As 2021Q4. By default the last to end before the scheduled time.
    """
    threading.Thread(target=_end_with_runner, daemon=True).start()
    config, settings, workspace, *timetable = json.loads(os.environ[_SERVED])
    return run_quarter(quarter, config, settings, workspace, Timetable(*timetable))


def _end_with_runner() -> None:
    """Prefect's processes would outlive a runner that is killed."""
    if runner := multiprocessing.parent_process():
        runner.join()
        os._exit(1)
