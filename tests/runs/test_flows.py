"""The flows as a team that uses Prefect has them, and a run from Python."""

import subprocess
import sys
import uuid
from datetime import date
from pathlib import Path

import httpx
import numpy as np
import pytest

import creditesg
from creditesg.common.settings import setting_texts
from creditesg.lineage.runs import find_run, list_runs
from creditesg.lineage.workspace import Workspace
from flows.runs.parameters import flow_settings
from flows.server.settings import client_environment
from schemas.config.settings import apply_settings, overrides
from tests.schedule.test_serve import eventually

SMALL = {"simulation.scenarios": 20, "simulation.months": 24}
MANUAL = Path(__file__).parents[2] / "docs/tasks/prefect.md"


@pytest.fixture
def server(prefect_url, tmp_path):
    """Points Prefect in this process at the suite's server."""
    with (
        client_environment(tmp_path),
        httpx.Client(base_url=prefect_url, trust_env=False) as client,
    ):
        from prefect.settings import PREFECT_API_URL, temporary_settings

        with temporary_settings({PREFECT_API_URL: prefect_url}):
            yield client


def test_a_worker_runs_the_manuals_deployment_and_a_retry_goes_on_from_the_failed_step(
    server, prefect_url, shell_environment, tmp_path
):
    workspace = Workspace.open(tmp_path / "workspace", create=True)
    # A file where the simulation needs a folder.
    (workspace.root / "chunks").touch()
    pool = uuid.uuid4().hex
    server.post("/work_pools/", json={"name": pool, "type": "process"}).raise_for_status()
    manual = MANUAL.read_text(encoding="utf-8").partition("```yaml\n")[2].partition("```")[0]
    (apart := tmp_path / "deployment").mkdir()
    (apart / "prefect.yaml").write_text(manual.replace("my-pool", pool))
    (tmp_path / "tasks.py").write_text("raise SystemExit('not ours')")
    settings = {
        **shell_environment,
        "PREFECT_API_URL": prefect_url,
        "PREFECT_HOME": str(tmp_path / "home"),
        "DO_NOT_TRACK": "1",
    }
    prefect = [sys.executable, "-P", "-m", "prefect"]
    subprocess.run(
        [*prefect, "--no-prompt", "deploy", "--all"], cwd=apart, env=settings, check=True
    )
    deployment = server.get("/deployments/name/creditesg-calibration/q4").json()["id"]
    parameters = {"config": None, "settings": SMALL, "workspace": str(workspace.root)}
    created = {"parameters": parameters, "state": {"type": "SCHEDULED"}}
    flow_run = server.post(f"/deployments/{deployment}/create_flow_run", json=created).json()["id"]

    def worked():
        worker = [*prefect, "worker", "start", "--pool", pool, "--run-once"]
        subprocess.run(worker, cwd=tmp_path, env=settings, check=True, timeout=400)
        return server.get(f"/flow_runs/{flow_run}").json()

    assert worked()["state_name"] == "Failed"
    failed = {step.name: step.status for step in find_run(workspace).steps}
    assert failed["simulate.scenarios"] == "failed"

    (workspace.root / "chunks").unlink()
    # What the UI's Retry button sends.
    retry = {"state": {"type": "SCHEDULED", "name": "AwaitingRetry"}}
    server.post(f"/flow_runs/{flow_run}/set_state", json=retry).raise_for_status()
    retried = worked()
    [listed] = list_runs(workspace)
    assert retried["name"] == f"2021Q4 calibration {listed.run_id}"
    assert retried["state_name"] == "Accepted"
    steps = {step.name: step.status for step in find_run(workspace).steps}
    assert {steps[name] for name in failed if failed[name] == "computed"} == {"reused"}
    assert steps["simulate.scenarios"] == "computed"


def test_called_from_python_a_flow_gives_its_outcome_and_has_the_steps_graph(
    server, shared_workspace
):
    from flows.calibration import calibration

    state = calibration(settings=SMALL, workspace=shared_workspace, return_state=True)
    outcome = state.result()
    assert (state.name, outcome.status, outcome.report.exists()) == ("Accepted", "accepted", True)

    def graph():
        nodes = server.get(f"/flow_runs/{state.state_details.flow_run_id}/graph").json()
        return {node["name"]: node for node in nodes} if len(nodes) == len(outcome.steps) else None

    nodes = eventually(graph)
    upstream = {edge["id"] for edge in nodes["validate.vm20"]["upstream_dependencies"]}
    assert nodes["ingest.vm20"]["id"] in upstream
    assert nodes["ingest.transitions"]["id"] not in upstream


def test_a_flow_that_cannot_start_fails_with_the_remedy(
    server, shared_workspace, monkeypatch, tmp_path
):
    from flows.calibration import calibration
    from flows.check import check
    from flows.quarterly import quarterly

    with pytest.raises(creditesg.InputError, match="Did you mean seed"):
        calibration(settings={"simulation.sed": 1}, workspace=shared_workspace)
    with pytest.raises(creditesg.InputError, match=r"gone\.csv: no such file"):
        check(["gone.csv"], workspace=shared_workspace)
    # With no deployment, nothing could wake a quarter that waits.
    with pytest.raises(RuntimeError, match=r"2021Q4\.csv: no such file"):
        quarterly("2021Q4", settings={"inputs.oas": "{quarter}.csv"}, workspace=tmp_path / "late")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(creditesg.InputError, match="that the worker deletes"):
        calibration(workspace=tmp_path / "tmpx1prefect/creditesg-workspace")


def test_prefect_keeps_no_secret_that_a_setting_spells_out(server, shared_workspace):
    from flows.calibration import calibration

    settings = {"inputs.oas": ["https://me:hunter2@host.invalid/a.csv?token=hunter2"]}
    state = calibration(settings=settings, workspace=shared_workspace, return_state=True)
    kept = server.get(f"/flow_runs/{state.state_details.flow_run_id}")
    assert (state.name, "hunter2" in kept.text) == ("Failed", False)
    shown = {"inputs.oas": ["https://***@host.invalid/a.csv?token=***"]}
    assert kept.json()["parameters"]["settings"] == shown
    # A command never sends it.
    assert flow_settings(overrides(setting_texts(settings))) == shown


def test_a_killed_commands_flow_run_is_not_left_running(server, pipeline):
    from prefect import get_client
    from prefect.states import Running

    from flows.calibration import calibration
    from flows.runs import runner
    from flows.runs.flow_run import close_dead_flow_runs
    from flows.runs.preparation import prepare
    from schemas.config.loading import load_config

    workspace = pipeline(*setting_texts(SMALL))[1].workspace
    engine = prepare(workspace, load_config(None))
    with get_client(sync_client=True) as client:
        name = f"2021Q4 calibration {engine.record.run_id}"
        flow_run = client.create_flow_run(calibration, name=name, state=Running())
        with runner.Attempt(engine):
            close_dead_flow_runs(client, workspace)
            assert client.read_flow_run(flow_run.id).state.is_running()
        close_dead_flow_runs(client, workspace)
        assert client.read_flow_run(flow_run.id).state.is_crashed()


def test_a_users_module_that_hides_ours_gets_one_message(shell_environment, tmp_path):
    (tmp_path / "schemas.py").write_text("raise SystemExit('not ours')")
    words = [sys.executable, "-c", "import flows.calibration"]
    done = subprocess.run(
        words, cwd=tmp_path, env=shell_environment, capture_output=True, text=True
    )
    assert "schemas.py hides creditesg's package `schemas`" in done.stderr.splitlines()[-1]


def test_bad_input_to_a_run_from_python_is_raised(tmp_path):
    with pytest.raises(creditesg.InputError, match=r"nowhere\.toml: cannot be read"):
        creditesg.run(tmp_path / "nowhere.toml", workspace=tmp_path)
    with pytest.raises(creditesg.InputError, match="leave the key out"):
        creditesg.run(settings={"as_of": None})


@pytest.mark.parametrize(
    ("value", "read"),
    [
        ('C:\\caf\u00e9 "1"\n\U0001f600', None),
        ("12", None),
        ({"3m": 0.01, "a.b": [True, 1e-30]}, None),
        (date(2021, 12, 31), None),
        (np.array([0.5, 1.0]), [0.5, 1.0]),
        (Path("a.csv"), "a.csv"),
    ],
)
def test_a_setting_reaches_the_config_as_it_was_given(value, read):
    expected = value if read is None else read
    assert apply_settings({}, setting_texts({"a.b": value})) == {"a": {"b": expected}}
