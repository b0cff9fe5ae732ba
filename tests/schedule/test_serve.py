"""`serve` as a process, with a server and scheduler of its own."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime

import httpx
import psutil
import pytest

from creditesg.common.bundled import DATA
from creditesg.common.quarters import Quarter
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace
from flows.server.local import prefect_server

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals"),
]

CONFIG = """
inputs.vm20 = "tables/{quarter}/vm20.csv"
simulation = { scenarios = 20, months = 12 }
market.treasury = 0.03
[schedule]
cron = "* * * * * */2"
retry_every_minutes = 0.02
password = true
notify_waiting = true
"""


def eventually(condition, process=None):
    deadline = time.monotonic() + 400
    while not (found := condition()):
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None
        time.sleep(0.2)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def serve(tmp_path, shell_environment):
    """Starts it in a folder where the user has a `flows` and a `tasks` of their own."""
    (tmp_path / "creditesg.toml").write_text(CONFIG)
    for name in ("flows.py", "tasks.py"):
        (tmp_path / name).write_text("raise SystemExit('not ours')")
    started = []

    def start(*arguments, **environment):
        with (tmp_path / "log").open("w") as log:
            words = [sys.executable, "-m", "creditesg", "serve", ".", *arguments]
            settings = {**shell_environment, **environment}
            started.append(
                subprocess.Popen(words, cwd=tmp_path, env=settings, stdout=log, stderr=log)
            )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
    print((tmp_path / "log").read_text())


def test_a_schedule_fires_waits_for_its_data_and_finishes_a_run(
    serve, tmp_path, web, cli, monkeypatch
):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    theirs = tmp_path / "their prefect"
    process = serve(
        *("--port", "0"),
        CREDITESG_WEBHOOK_URL=f"{web.url}/hooks/hunter2",
        PREFECT_HOME=str(theirs),
        PREFECT_API_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{theirs}",
    )
    quarter = Quarter.ended_before(datetime.now(UTC).date())
    eventually(lambda: "Serving." in (tmp_path / "log").read_text(), process)
    workspace = Workspace.open(tmp_path / "creditesg-workspace")
    port = json.loads((workspace.root / "prefect/served.json").read_text())["port"]
    password = workspace.root / "prefect/password"
    assert password.stat().st_mode & 0o777 == 0o600
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as server:
        assert server.post("/api/deployments/filter").status_code == 401
        server.auth = tuple(password.read_text().strip().split(":"))

        def listed(what, **filters):
            return server.post(f"/api/{what}/filter", json=filters).json()

        skipped = {"state": {"name": {"any_": ["Skipped"]}}}
        eventually(lambda: listed("flow_runs", flow_runs=skipped), process)
        # Each further firing would cost a process.
        [deployment] = listed("deployments")
        server.post(f"/api/deployments/{deployment['id']}/pause_deployment").raise_for_status()

        waiting = json.loads(eventually(lambda: web.requests, process)[0].body)
        assert (waiting["quarter"], waiting["status"]) == (str(quarter), "waiting")
        (draft := tmp_path / "draft" / str(quarter)).mkdir(parents=True)
        shutil.copy(next(DATA.glob("published/vm20_*")), draft / "vm20.csv")
        draft.parent.rename(tmp_path / "tables")

        notice = json.loads(eventually(lambda: web.requests[1:], process)[0].body)
        run = find_run(workspace, notice["run_id"])
        assert (notice["quarter"], notice["status"]) == (str(quarter), run.status)
        assert notice["error"] == ""
        assert run.table("outcome")["as_of"].item() == str(quarter.end)

        [artifact] = listed("artifacts")
        assert artifact["key"] == f"verdict-{quarter}".lower()
        assert notice["summary"] in artifact["data"]
        assert "inputs.transitions is not set" in artifact["data"]
        flow_run = f"/api/flow_runs/{artifact['flow_run_id']}"
        eventually(lambda: server.get(flow_run).json()["state_type"] in ("COMPLETED", "FAILED"))
        assert server.get(flow_run).json()["auto_scheduled"]
        assert "<title>Prefect" in server.get("/v2/", headers={"Accept": "text/html"}).text

    # This is how `run` finds its server.
    with prefect_server(workspace.root) as own:
        found = os.environ["PREFECT_API_URL"], os.environ["PREFECT_API_AUTH_STRING"]
    assert (own, *found) == (None, f"http://127.0.0.1:{port}/api", password.read_text().strip())
    assert "being served already" in cli("serve", tmp_path, "--workspace", workspace.root).stderr
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGTERM)
    assert process.wait(60) == 0
    assert children
    eventually(lambda: all(map(has_ended, children)))
    assert len(web.requests) == 2
    assert not theirs.exists()
    files = [tmp_path / "log", *workspace.root.glob("*.*"), *workspace.root.glob("prefect/*.db*")]
    assert not [file for file in files if b"hunter2" in file.read_bytes()]


def test_a_kill_leaves_nothing_and_missing_data_fails_loudly(serve, tmp_path, web, prefect_url):
    workspace = Workspace.open(tmp_path / "creditesg-workspace", create=True)
    quarter = Quarter.ended_before(datetime.now(UTC).date())
    (workspace.root / "schedule.json").write_text(json.dumps({"since": f"{quarter.end}T12:00Z"}))
    settings = ("--set", "schedule.cron=0 0 1 1,4,7,10 *", "--set", "schedule.retry_for_hours=0")
    environment = {"PREFECT_API_URL": prefect_url, "CREDITESG_WEBHOOK_URL": web.url}

    process = serve(*settings, **environment)
    eventually(lambda: len(psutil.Process(process.pid).children()) > 1, process)
    # The flow's process, and that which Python starts to look after its semaphores.
    children = psutil.Process(process.pid).children()
    process.kill()
    eventually(lambda: all(map(has_ended, children)))
    assert not web.requests

    process = serve(*settings, **environment)
    notice = json.loads(eventually(lambda: web.requests, process)[0].body)
    assert (notice["quarter"], notice["status"]) == (str(quarter), "failed")
    assert "no such file" in notice["error"]
    assert "Gave up waiting" in notice["error"]
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
