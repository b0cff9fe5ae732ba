"""The reading commands on a workspace of 400 runs, against the imports that they cannot avoid."""

import sys
import tempfile
import uuid
from dataclasses import replace
from functools import partial

from benchmarks.figure import CREDITESG, Figure, best_time, run_process
from creditesg.audit.approval import approve
from creditesg.common.bundled import DATA
from creditesg.lineage.runs import find_run, list_runs
from creditesg.lineage.workspace import Workspace
from flows.runs.preparation import prepare
from flows.runs.runner import directly, start
from schemas.config.loading import load_config

RUNS = 400
_COMMANDS = (["runs"], ["show", "parameters"], ["explain", "hy.sigma"], ["explain", "hy.drift"])


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        _fill(Workspace.open(folder, create=True))
        imports = partial(run_process, [sys.executable, "-c", "import duckdb, pandas"])
        figures = []
        for words in _COMMANDS:
            floor = best_time(imports)
            seconds = best_time(partial(run_process, [*CREDITESG, *words, "--workspace", folder]))
            figures.append(
                Figure(
                    f"`{' '.join(words)}` on {RUNS} runs, to importing duckdb and pandas",
                    seconds / floor,
                    "x",
                    at_most=2,
                    detail=f"{seconds:.2f} s and {floor:.2f} s",
                )
            )
    return figures


def _fill(workspace: Workspace) -> None:
    """One real run, then its records under new ids and keys.

    The commands read the catalogue and one run's artifacts, so the others' need not differ.
    """
    loaded = load_config(DATA / "examples" / "history", ["simulation.scenarios=100"])
    run = find_run(workspace, start(prepare(workspace, loaded), directly).run_id)
    approve(run, "first", "A benchmark's run")
    copies = []
    for run_id in (uuid.uuid4().hex[:12] for _ in range(RUNS - 1)):
        steps = [replace(step, key=uuid.uuid4().hex * 2) for step in run.steps]
        copies += [replace(item, run_id=run_id) for item in (run.record, *steps, *run.events)]
    workspace.catalogue.append(copies)
    assert len(list_runs(workspace)) == RUNS
