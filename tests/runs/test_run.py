"""The command as a user runs it, with real Prefect servers."""

import json
import sqlite3
from contextlib import closing

import httpx
import pandas as pd
import psutil
import pytest

from creditesg.common.bundled import DATA

SMALL = ("--set", "simulation.scenarios=20", "--set", "simulation.months=24")
HISTORY = DATA / "examples" / "history" / "simulated_oas.csv"


def test_with_no_set_up_from_a_folder_with_modules_of_the_same_names(command, tmp_path):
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
        "PREFECT_SERVER_API_AUTH_STRING": "me:hunter2",
    }
    result = command("run", *SMALL, prefect=False, cwd=folder, env=settings)
    assert result.returncode == 0, result.stderr
    assert {path: path.read_bytes() for path in theirs.iterdir()} == before
    verdict, _, report = result.stdout.splitlines()
    assert verdict.startswith("ACCEPTED")
    assert report.startswith(f"Report: {folder}")
    # Apart from the opening lines, there is a line for each step or warning, and no other.
    lines = [line for line in result.stderr.splitlines()[3:] if line and "warning: " not in line]
    assert all(" computed in " in line for line in lines), lines
    with closing(sqlite3.connect(folder / "creditesg-workspace/prefect/prefect.db")) as database:
        states = database.execute("SELECT state_type FROM task_run").fetchall()
    assert states == [("COMPLETED",)] * len(lines)
    left = [p for p in psutil.process_iter(["cwd"]) if str(folder) in (p.info["cwd"] or "")]
    assert left == []


def test_a_rejected_run_has_a_report_that_says_so(
    command, cli, prefect_url, shared_workspace, tmp_path
):
    (tmp_path / "strict.csv").write_text(
        "criterion,fund,basis,lower,upper\nhalfway_month,all,value,1,2\n"
    )
    words = [*SMALL, "--set", "acceptance.criteria=strict.csv", "--workspace", shared_workspace]
    result = command("run", *words, "--json")
    printed = json.loads(result.stdout)
    assert (result.returncode, printed["status"]) == (1, "rejected")
    assert {"name", "status", "seconds"} == set(printed["steps"][0])
    page = (tmp_path / printed["report"]).read_text(encoding="utf-8")
    assert page.index("REJECTED") < page.index("<section")
    named = {"flow_runs": {"name": {"any_": [printed["run_id"]]}}}
    assert httpx.post(f"{prefect_url}/flow_runs/count", json=named).json() == 1
    again = cli("resume", printed["run_id"][:8], "--workspace", shared_workspace, "--json")
    assert (again.returncode, json.loads(again.stdout)) == (1, printed)


def test_a_blocking_check_stops_the_run_at_the_cell(command, shared_workspace, tmp_path):
    history = pd.read_csv(HISTORY)
    history.loc[10, "hy (bp)"] = -5
    history.to_csv(tmp_path / "oas.csv", index=False)
    result = command(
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
