"""Chunks on a real local Dask cluster, and an interrupted simulation."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from creditesg.common.errors import InputError
from creditesg.lineage import chunks
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace
from flows.runs import runner
from flows.runs.preparation import prepare
from schemas.config.loading import load_config

OFFLINE = Path(__file__).resolve().parents[1] / "offline"


def test_dask_gives_the_same_bits_though_a_worker_is_killed(
    pipeline, prefect_url, shell_environment, shared_workspace, tmp_path
):
    # So that the command finds the calibration done.
    pipeline("simulation.scenarios=20", "simulation.months=24")
    settings = ["simulation.scenarios=8000", "simulation.months=24", "simulation.seed=28"]
    workspace, log = shared_workspace, tmp_path / "outside.log"
    on_cluster = [*settings, "cluster.dask=local", "cluster.workers=2"]
    words = [word for item in on_cluster for word in ("--set", item)]
    earlier = set(workspace.glob("chunks/*/*.json"))
    environment = {
        **shell_environment,
        "PREFECT_API_URL": prefect_url,
        "PYTHONPATH": os.pathsep.join([shell_environment["PYTHONPATH"], str(OFFLINE)]),
        "OUTSIDE_LOG": str(log),
    }
    command = [sys.executable, "-P", "-m", "flows", "run", *words]
    command += ["--json", "--workspace", workspace]
    with (
        (tmp_path / "stderr").open("w") as errors,
        subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=errors
        ) as process,
    ):
        while process.poll() is None and set(workspace.glob("chunks/*/*.json")) <= earlier:
            time.sleep(0.01)
        assert process.poll() is None, (tmp_path / "stderr").read_text()
        children = psutil.Process(process.pid).children()
        workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
        assert len(workers) == 2
        workers[0].kill()
        printed = json.loads(process.communicate(timeout=600)[0])
    assert printed["error"] is None, (tmp_path / "stderr").read_text()
    assert psutil.wait_procs(workers, timeout=20)[1] == []
    assert not log.exists(), log.read_text()

    # In this process, every step that can have chunks is computed again. Any other is reused only
    # if its inputs come out the same.
    on_dask = find_run(Workspace.open(workspace))
    engine = prepare(on_dask.workspace, load_config(None, settings))
    engine.forced = {step.name for step in on_dask.steps if step.stage in ("simulate", "accept")}
    alone = runner.start(engine, runner.directly)
    assert {step.name for step in alone.steps if step.status == "computed"} == engine.forced
    assert printed["status"] == alone.status
    assert on_dask.artifacts == find_run(on_dask.workspace, alone.run_id).artifacts


def test_a_worker_with_other_code_or_no_workspace_refuses(tmp_path, monkeypatch):
    monkeypatch.setenv("DO_NOT_TRACK", "1")
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    from flows.runs.cluster import _installation, run_chunk

    with pytest.raises(InputError, match="another version of numpy"):
        run_chunk.fn(b"", "1-2", {**_installation(), "numpy": "1.0"}, str(tmp_path))
    with pytest.raises(InputError, match="cannot see"):
        run_chunk.fn(b"", "1-2", _installation(), str(tmp_path / "unmounted"))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with pytest.raises(InputError, match="OPENBLAS_NUM_THREADS=1"):
        run_chunk.fn(b"", "1-2", _installation(), str(tmp_path))


def test_an_interrupted_simulation_keeps_its_finished_chunks(shared_workspace):
    workspace = Workspace.open(shared_workspace, create=True)
    settings = ["simulation.scenarios=4000", "simulation.months=3", "simulation.seed=496"]
    engine = prepare(workspace, load_config(None, settings))

    def stopping(jobs):
        yield from chunks.run_here(jobs[:3])
        raise KeyboardInterrupt

    engine.runner = stopping
    with pytest.raises(KeyboardInterrupt):
        runner.start(engine, runner.directly)
    run, kept = find_run(workspace, engine.record.run_id), []
    assert run.status == "interrupted"

    def watching(engine, on_step):
        def noting(jobs):
            kept.extend(bool(job.finished()) for job in jobs)
            return chunks.run_here(jobs)

        engine.runner = noting
        runner.directly(engine, on_step)

    assert runner.resume(run, watching).report.exists()
    assert kept == [True, True, True, False]


def test_a_run_that_cannot_fit_on_the_disk_says_so_before_it_starts(pipeline):
    with pytest.raises(InputError, match=r"needs about .* GB.*stored_scenarios"):
        pipeline("simulation.scenarios=1000000000", "simulation.months=1200")
