"""The command as a user runs it, with real Prefect servers."""

import json
import os
import sqlite3
from contextlib import closing

import httpx
import pandas as pd
import psutil
import pytest

from creditesg.common.bundled import DATA
from flows.pipeline import build_plan
from schemas.config.loading import load_config

SMALL = ("--set", "simulation.scenarios=20", "--set", "simulation.months=24")
HISTORY = DATA / "examples" / "history" / "simulated_oas.csv"


def test_with_no_set_up_from_a_folder_with_modules_of_the_same_names(
    command, tmp_path, shell_environment
):
    folder = tmp_path / "café du coin"
    (folder / "flows").mkdir(parents=True)
    for name in ("tasks.py", "schemas.py", "flows/__init__.py"):
        (folder / name).write_text("raise SystemExit('the wrong module was imported')")
    # A user of Prefect, whose own folder and database must be left alone.
    theirs = tmp_path / "their prefect"
    theirs.mkdir()
    (theirs / "prefect.db").touch()
    (theirs / "profiles.toml").write_text(
        f"[profiles.work]\nPREFECT_API_DATABASE_CONNECTION_URL = 'sqlite+aiosqlite:///{theirs}/a'"
    )
    before = {path: path.read_bytes() for path in theirs.iterdir()}
    settings = {
        "PREFECT_HOME": str(theirs),
        "PREFECT_PROFILE": "work",
        "PREFECT_PROFILES_PATH": str(theirs / "profiles.toml"),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{theirs}/b",
        "PYTHONPATH": os.pathsep.join([str(folder), shell_environment["PYTHONPATH"]]),
    }
    result = command("run", *SMALL, "--verbose", prefect=False, cwd=folder, env=settings)
    assert result.returncode == 0, result.stderr
    assert {path: path.read_bytes() for path in theirs.iterdir()} == before
    verdict, _, report = result.stdout.splitlines()
    assert verdict.startswith("ACCEPTED")
    assert report.startswith(f"Report: {folder}")
    assert "Traceback" not in result.stderr
    lines = [line.split()[0] for line in result.stderr.splitlines() if " computed in " in line]
    assert lines == [
        node.name for node in build_plan(load_config(None, SMALL[1::2]).config).ordered()
    ]
    with closing(sqlite3.connect(folder / "creditesg-workspace/prefect/prefect.db")) as database:
        states = database.execute("SELECT state_type FROM task_run").fetchall()
    assert states == [("COMPLETED",)] * len(lines)
    left = [p for p in psutil.process_iter(["cwd"]) if str(folder) in (p.info["cwd"] or "")]
    assert left == []


def test_a_rejected_run_has_a_report_that_says_so(
    flow_cli, prefect_url, shared_workspace, tmp_path
):
    (tmp_path / "strict.csv").write_text(
        "criterion,fund,basis,lower,upper\nhalfway_month,all,value,1,2\n"
    )
    words = [*SMALL, "--set", "acceptance.criteria=strict.csv", "--workspace", shared_workspace]
    result = flow_cli("run", *words, "--json")
    printed = json.loads(result.stdout)
    assert (result.returncode, printed["status"]) == (1, "rejected")
    assert {"name", "status", "seconds"} == set(printed["steps"][0])
    page = (tmp_path / printed["report"]).read_text(encoding="utf-8")
    assert page.index("REJECTED") < page.index("<section")
    named = {"flow_runs": {"name": {"any_": [f"2021Q4 calibration {printed['run_id']}"]}}}
    [flow_run] = httpx.post(f"{prefect_url}/flow_runs/filter", json=named).json()
    assert (flow_run["state_type"], flow_run["state_name"]) == ("FAILED", "Rejected")
    assert flow_run["parameters"]["settings"]["simulation.months"] == 24
    [verdict] = httpx.post(f"{prefect_url}/artifacts/filter", json=named).json()
    for expected in ("2021Q4 REJECTED", "Failed criteria", printed["report"]):
        assert expected in verdict["data"]
    again = flow_cli("resume", printed["run_id"][:8], "--workspace", shared_workspace, "--json")
    assert (again.returncode, json.loads(again.stdout)) == (1, printed)


def test_a_blocking_check_stops_the_run_at_the_cell(flow_cli, shared_workspace, tmp_path):
    history = pd.read_csv(HISTORY)
    history.loc[10, "hy (bp)"] = -5
    history.to_csv(tmp_path / "oas.csv", index=False)
    result = flow_cli(
        "run", "--set", "inputs.oas=oas.csv", "--workspace", shared_workspace, "--json"
    )
    assert result.returncode == 2
    assert "hy is -5.0 bp at 1992-10-31" in result.stderr
    assert "oas.csv, cell E12" in result.stderr
    assert "creditesg resume" in result.stderr
    assert "Traceback" not in result.stderr
    steps = json.loads(result.stdout)["steps"]
    assert {step["status"] for step in steps if step["name"].startswith("calibrate")} == {"skipped"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere.toml"], "nowhere.toml: cannot be read"),
        (["--set", "inputs.oas=gone.csv"], "gone.csv: no such file, for the oas input"),
        (["--set", "simulation.sed=1"], "Did you mean seed?"),
        (["--from", "simulat"], "no such step or stage"),
    ],
)
def test_bad_usage_is_refused_before_a_run_is_recorded(cli, monkeypatch, tmp_path, words, message):
    monkeypatch.setattr("os.environ", {"PREFECT_API_URL": "unused"})
    result = cli("run", *words, "--workspace", tmp_path, "--json")
    assert result.returncode == 2
    assert message in json.loads(result.stdout)["error"]
    assert message in result.stderr
    assert json.loads(cli("runs", "--json", "--workspace", tmp_path).stdout) == []


def test_a_wrong_unit_stops_the_run_and_harms_nothing(pipeline):
    _, good = pipeline(*SMALL[1::2])
    outcome, _ = pipeline(f"inputs.oas={HISTORY}", "read.oas.unit=percent")
    assert outcome.exit_code == 2
    assert "read.oas.unit" in outcome.error
    assert all(map(good.workspace.artifacts.is_intact, good.artifacts.values()))
