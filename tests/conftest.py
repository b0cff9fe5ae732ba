import gc
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qsl

import pytest

from flows.startup import quieten_collector
from tests.order import FromBothEnds, place_in_queue

ROOT = Path(__file__).resolve().parent.parent
# As the command does, so that results here equal those of a child process to the bit.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
quieten_collector()


def pytest_collection_modifyitems(config, items):
    for item in items:
        if {"command", "prefect_url", "real_file", "shared_workspace"} & set(item.fixturenames):
            item.add_marker("slow")
    if hasattr(config, "workerinput"):
        items.sort(key=place_in_queue(items))


def pytest_collection_finish():
    # All that has been imported stays, so no collection of garbage need visit it.
    gc.freeze()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return FromBothEnds(config, log) if config.getvalue("dist") == "loadfile" else None


@pytest.fixture(scope="session")
def real_file():
    """Finds a third-party file in the folder that CREDITESG_REAL_FILES names, or skips the test."""

    def find(name):
        folder = os.environ.get("CREDITESG_REAL_FILES")
        if not folder or not (Path(folder) / name).exists():
            pytest.skip(f"{name} cannot ship: set CREDITESG_REAL_FILES to a folder that has it")
        return Path(folder) / name

    return find


@cache
def _prefect_server(config):
    from flows.server.local import LocalServer

    home = tempfile.TemporaryDirectory()
    server = LocalServer(Path(home.name))
    server.start()
    config.add_cleanup(home.cleanup)
    config.add_cleanup(server.stop)
    return server


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["prefect_url"] = _prefect_server(node.config).api_url


@pytest.fixture(scope="session")
def prefect_url(pytestconfig):
    """One real Prefect server for all the tests, however many processes run them."""
    from flows.server.local import is_healthy

    if not hasattr(pytestconfig, "workerinput"):
        server = _prefect_server(pytestconfig)
        server.wait()
        return server.api_url
    url, deadline = pytestconfig.workerinput["prefect_url"], time.monotonic() + 300
    while not is_healthy(url):
        assert time.monotonic() < deadline, "no Prefect server: run without xdist to see why"
        time.sleep(0.1)
    return url


@pytest.fixture(scope="session")
def shell_environment():
    """For a child process: this checkout's code, and none of the developer's own settings."""
    own = ("PREFECT_", "CREDITESG_", "PYTHONDONTWRITEBYTECODE")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    return {**kept, "PYTHONPATH": str(ROOT)}


@pytest.fixture
def command(request, tmp_path, shell_environment):
    """Runs `creditesg` as a process in tmp_path, where its workspace then is.

    Commands that start a flow use the shared Prefect server, unless `prefect` is False.
    """

    def run(*arguments, prefect=True, env=None, cwd=tmp_path):
        words = [str(argument) for argument in arguments]
        settings = {**shell_environment, **(env or {})}
        if prefect and {"run", "resume", "check", "backfill"} & set(words[:1]):
            settings["PREFECT_API_URL"] = request.getfixturevalue("prefect_url")
        return subprocess.run(
            [sys.executable, "-P", "-m", "creditesg", *words],
            cwd=cwd,
            env=settings,
            capture_output=True,
            encoding="utf-8",
            timeout=600,
            check=False,
        )

    return run


@pytest.fixture
def cli(capsys):
    """Runs a command that starts no flow in this process, which is much quicker."""
    from flows.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return subprocess.CompletedProcess(arguments, code, *capsys.readouterr())

    return run


@pytest.fixture
def flow_cli(cli, prefect_url, tmp_path, monkeypatch):
    """Like `cli`, in tmp_path, for commands that start a flow on the shared Prefect server."""
    from flows.server.settings import client_environment

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CREDITESG_WORKSPACE", raising=False)
    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    with client_environment(tmp_path / "home"):
        from prefect.settings import PREFECT_API_URL, temporary_settings

        with temporary_settings({PREFECT_API_URL: prefect_url}):
            yield cli


@pytest.fixture(scope="session")
def shared_workspace(tmp_path_factory):
    return tmp_path_factory.mktemp("workspace")


@pytest.fixture(scope="session")
def pipeline(shared_workspace):
    """Runs the real steps and store in this process, a step at a time rather than as a flow.

    Takes `--set` texts and gives (outcome, run). Tests share a workspace, and so their steps,
    unless they name their own.
    """
    from creditesg.lineage.runs import find_run
    from creditesg.lineage.workspace import Workspace
    from flows.runs.preparation import prepare
    from flows.runs.runner import directly, start
    from schemas.config.loading import load_config

    def run(*settings, config=None, workspace=shared_workspace, from_step=None):
        opened = Workspace.open(workspace, create=True)
        outcome = start(prepare(opened, load_config(config, settings), from_step), directly)
        return outcome, find_run(opened, outcome.run_id)

    return run


@pytest.fixture(scope="session")
def calibrated(shared_workspace):
    """Like `pipeline`, but stops before the simulation, gives only the run, and raises errors."""
    from creditesg.lineage.runs import Run
    from creditesg.lineage.workspace import Workspace
    from flows.runs.preparation import prepare
    from flows.runs.runner import start
    from schemas.config.loading import load_config

    def run(*settings, config=None):
        workspace = Workspace.open(shared_workspace, create=True)
        engine = prepare(workspace, load_config(config, settings))
        errors = []

        def until_simulation(engine, on_step):
            try:
                for node in engine.order:
                    if node.stage == "simulate":
                        break
                    engine.run(node)
            except Exception as error:
                errors.append(error)
            raise InterruptedError

        start(engine, until_simulation)
        if errors:
            raise errors[0]
        return Run(workspace, engine.record)

    return run


@pytest.fixture
def web(monkeypatch):
    """A web service on loopback, which also stands in for FRED.

    Set `answer` to a function from a request (`path, query, headers, body`) to bytes, or to
    `(status, bytes, headers)`. `requests` lists those that came.
    """
    service = SimpleNamespace(requests=[], answer=lambda request: b"ok")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            path, _, query = self.path.partition("?")
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            request = SimpleNamespace(
                path=path, query=dict(parse_qsl(query)), headers=self.headers, body=body
            )
            service.requests.append(request)
            answer = service.answer(request)
            status, content, headers = answer if isinstance(answer, tuple) else (200, answer, {})
            with suppress(ConnectionError):
                self.send_response(status)
                for name, value in {"Content-Length": len(content), **headers}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(content)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        service.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("CREDITESG_FRED_URL", service.url)
        monkeypatch.delenv("FRED_API_KEY", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield service
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    # Without a graphics card, Chromium would spend time on imitating one.
    quiet += ["--disable-gpu", "--disable-software-rasterizer"]
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)
