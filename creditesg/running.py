"""Starting a run from a notebook or a script."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

from creditesg.common.errors import InputError
from creditesg.common.settings import setting_texts

_BAD_INPUT = 2


@dataclass(frozen=True)
class RunResult:
    """`status` is `accepted`, `rejected` or `not_assessed`, and `report` the HTML file."""

    run_id: str
    status: str
    report: Path


def run(
    config: str | os.PathLike[str] | None = None,
    *,
    settings: Mapping[str, object] | None = None,
    workspace: str | os.PathLike[str] | None = None,
) -> RunResult:
    """Ingest, validate, calibrate, simulate, test and publish, as ``creditesg run`` does.

    The run has a process of its own, so that the caller's modules, threads and Prefect settings
    cannot change its numbers, and it changes none of them.

    Parameters
    ----------
    config
        A TOML file, or a folder that holds creditesg.toml. By default the bundled example.
    settings
        Values by their dotted keys, which override the config's.
    workspace
        Where runs are kept. By default CREDITESG_WORKSPACE, or else ./creditesg-workspace.

    Returns
    -------
    RunResult
        The run's ``run_id``, its ``status`` and the path of its ``report``. A run that gets no
        verdict raises ``InputError`` for bad input, and otherwise ``RuntimeError``.

    Examples
    --------
    >>> result = creditesg.run(settings={"simulation.scenarios": 20, "simulation.months": 24})
    >>> result.status, result.report.name
    ('accepted', 'report.html')
    """
    words = ["run", "--json", *(f"--set={text}" for text in setting_texts(settings))]
    words += [] if workspace is None else [f"--workspace={os.fspath(workspace)}"]
    words += [] if config is None else ["--", os.fspath(config)]
    code, printed = _command(words)
    # A user's model may have printed something first.
    answer = printed[printed.rfind('{\n  "run_id"') :]
    ending = json.loads(answer) if answer.startswith("{") else {}
    if ending.get("report"):
        return RunResult(ending["run_id"], ending["status"], Path(ending["report"]))
    error = ending.get("error") or f"The run's process ended with code {code}. Resume it."
    raise (InputError if code == _BAD_INPUT else RuntimeError)(error)


def _command(words: list[str]) -> tuple[int, str]:
    """Its progress is passed on through `sys.stderr`, which is all that a notebook shows."""
    # The caller may have found creditesg through a path of its own.
    settings = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "PYTHONIOENCODING": "utf-8"}
    with TemporaryFile("w+", encoding="utf-8") as output:
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "creditesg", *words],
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        ) as process:
            try:
                for line in process.stderr or ():
                    print(line, end="", file=sys.stderr, flush=True)
            except BaseException:
                process.terminate()
                process.communicate()
                raise
        output.seek(0)
        return process.returncode, output.read()
