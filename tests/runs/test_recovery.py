"""Kills, interrupts, a full disk and two runs at once, with real processes and real signals."""

import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import time
from multiprocessing import forkserver
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from creditesg.audit.delivery import delivery_faults
from creditesg.audit.evidence import Evidence
from creditesg.lineage.runs import VERDICTS, find_run, list_runs
from creditesg.lineage.workspace import Workspace
from flows.runs import runner
from flows.runs.preparation import prepare
from flows.server.settings import client_environment
from schemas.config.loading import load_config
from tests.runs.dying import run_command

resource = pytest.importorskip("resource", reason="these need POSIX signals and limits")

# Two chunks, so that a kill can come between them.
SETTINGS = ("simulation.scenarios=1100", "simulation.months=12")
OPTIONS = [word for setting in SETTINGS for word in ("--set", setting)]
CAUGHT = {"interrupt": 130, "terminate": 143}
MOMENTS = [
    ("ingest", "artifact"),
    ("ingest", "interrupt"),
    ("validate", "record"),
    ("calibrate", "checkpoint"),
    ("calibrate", "terminate"),
    ("simulate", "chunk"),
    ("accept", "artifact"),
    ("publish", "delivery"),
]


@pytest.fixture(scope="module")
def forks(shell_environment, prefect_url, tmp_path_factory):
    """Processes forked from one that has done the imports, which take longer than these runs."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        [
            "tests.runs.dying",
            "flows.calibration",
            "schemas.common.expectations",
            "matplotlib.figure",
        ]
    )
    with (
        patch.dict(os.environ, shell_environment, PREFECT_API_URL=prefect_url, clear=True),
        client_environment(tmp_path_factory.mktemp("forks")),
    ):
        forkserver.ensure_running()
    return context


@pytest.fixture
def launch(forks, tmp_path):
    """Starts a command. Its process's `finish()` waits, and gives the exit code and the output."""
    started = []

    def start(words, workspace, *death):
        output = tmp_path / f"process {len(started)}"
        process = forks.Process(target=run_command, args=(words, workspace, output, *death))
        process.start()
        started.append(process)

        def finish():
            process.join(600)
            out, err = (output.with_suffix(end).read_text("utf-8") for end in (".out", ".err"))
            return subprocess.CompletedProcess(words, process.exitcode, out, err)

        return SimpleNamespace(is_alive=process.is_alive, finish=finish)

    yield start
    for process in started:
        process.kill()
        process.join()


@pytest.fixture(scope="module")
def clean(pipeline, tmp_path_factory):
    return pipeline(*SETTINGS, workspace=tmp_path_factory.mktemp("clean"))[1]


@pytest.fixture
def warm(clean, tmp_path):
    shutil.copytree(clean.workspace.root, tmp_path / "warm")
    return Workspace.open(tmp_path / "warm")


def assert_sound(run):
    evidence = Evidence.of(run)
    assert run.status in VERDICTS
    assert run.workspace.catalogue.log().faults() == evidence.artifact_faults() == []
    missing = []
    assert delivery_faults(run, missing) == missing == []


def test_killed_in_each_stage_and_resumed_it_equals_a_clean_run(clean, launch, cli, tmp_path):
    root = tmp_path / "workspace"
    for number, (stage, moment) in enumerate(MOMENTS):
        words = ["resume"] if number else ["run", *OPTIONS]
        died = launch(words, root, stage, moment).finish()
        assert died.returncode == CAUGHT.get(moment, -signal.SIGKILL), died.stderr
        assert ("creditesg resume" in died.stderr) == (moment in CAUGHT)
        assert (root / "catalogue.duckdb.wal").exists() or moment != "checkpoint"
        [listed] = json.loads(cli("runs", "--json", "--workspace", root).stdout)
        assert listed["status"] == "interrupted"
        assert Workspace.open(root).catalogue.log().faults() == []
        if moment == "chunk":
            [receipt] = root.glob("chunks/*/*.json")
            part = json.loads(receipt.read_text())["scenarios"]
            first = Workspace(root).artifacts.path(part, "table")
            written = first.stat().st_mtime_ns
            assert "leftovers" in cli("gc", "--yes", "--workspace", root).stdout

    finished = launch(["resume", "--json"], root).finish()
    assert json.loads(finished.stdout)["status"] == clean.status
    resumed = find_run(Workspace.open(root))
    assert resumed.artifacts == clean.artifacts
    assert_sound(resumed)
    assert first.stat().st_mtime_ns == written
    query = "SELECT name FROM steps WHERE status = 'computed' GROUP BY name HAVING count(*) > 1"
    assert resumed.workspace.catalogue.query(query) == []


@pytest.mark.parametrize("kilobytes", [1, 60])
def test_after_a_full_disk_resume_finishes(clean, warm, kilobytes):
    """At 60 kB the scenarios and the catalogue cannot grow; at 1 kB nothing can be written."""
    shutil.rmtree(warm.root / "reports")
    for part in warm.artifacts.parts(clean.artifact("scenarios")).hashes:
        warm.artifacts.path(part, "table").unlink()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def on_a_full_disk(engine, on_step):
        resource.setrlimit(resource.RLIMIT_FSIZE, (kilobytes * 1000, limits[1]))
        runner.directly(engine, lambda step: None)

    try:
        outcome = runner.start(prepare(warm, load_config(None, SETTINGS)), on_a_full_disk)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcome.exit_code == 3
    assert "free space" in outcome.error
    assert list(warm.artifacts.folder.glob("incoming/*")) == []
    assert list_runs(warm)[-1].status in ("failed", "interrupted")
    runner.resume(find_run(warm), runner.directly)
    assert find_run(warm).artifacts == clean.artifacts
    assert_sound(find_run(warm))


def test_two_runs_at_once_finish_and_can_be_read_meanwhile(clean, warm, cli, launch):
    words = ["run", *OPTIONS, "--set", "calibration.beta=0.031"]
    processes = [launch(words, warm.root) for _ in range(2)]
    on_warm, most_running = ("--workspace", warm.root), 0
    while any(process.is_alive() for process in processes):
        statuses = [run["status"] for run in json.loads(cli("runs", "--json", *on_warm).stdout)]
        assert "interrupted" not in statuses
        most_running = max(most_running, statuses.count("running"))
        assert cli("show", "parameters", "--run", clean.run_id, *on_warm).returncode == 0
        time.sleep(0.5)
    assert most_running == 2
    first, second = (find_run(warm, run.run_id) for run in list_runs(warm)[1:])
    assert first.artifacts == second.artifacts
    assert_sound(first)
    assert_sound(second)
    query = "SELECT key FROM steps WHERE status = 'computed' GROUP BY key HAVING count(*) > 1"
    assert warm.catalogue.query(query) == []
