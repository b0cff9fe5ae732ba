"""Which server a command uses, and what it says when one cannot be had."""

import json
import os
import socket

import pytest

from creditesg.common.errors import InputError, StoreError
from creditesg.lineage.workspace import Workspace
from flows.server import local
from flows.server.child import start_child, stop_child
from flows.server.local import SERVE_LOCK, LocalServer, prefect_server


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """One in which a server is chosen, but its process is not started."""
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setattr(LocalServer, "start", lambda server: None)
    return Workspace.open(tmp_path, create=True)


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def test_a_served_address_is_used_only_while_serve_lives_and_answers(workspace, web):
    (workspace.root / "prefect").mkdir()
    port = int(web.url.rpartition(":")[2])
    (workspace.root / "prefect/served.json").write_text(json.dumps({"port": port}))

    def chosen():
        with prefect_server(workspace.root) as server:
            return "a new one" if server else os.environ["PREFECT_API_URL"]

    web.answer = lambda request: b"true"
    assert (chosen(), web.requests) == ("a new one", [])
    with workspace.lock(SERVE_LOCK):
        assert chosen() == f"{web.url}/api"
        web.answer = lambda request: (500, b"", {})
        assert chosen() == "a new one"


def test_serve_gives_up_the_usual_port_but_not_one_that_was_named(
    workspace, taken_port, monkeypatch
):
    monkeypatch.setattr(local, "_USUAL_PORT", taken_port)
    with prefect_server(workspace.root, full=True) as server:
        assert (server.full, server.port) == (True, 0)
    with (
        pytest.raises(InputError, match=f"--port {taken_port} is taken"),
        prefect_server(workspace.root, full=True, port=taken_port),
    ):
        pass


def test_a_port_is_refused_beside_the_users_server(workspace, web, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"{web.url}/api")
    with (
        pytest.raises(InputError, match="--port is for a server of our own"),
        prefect_server(workspace.root, full=True, port=0),
    ):
        pass


def test_a_server_that_ends_early_is_reported_with_its_last_words(tmp_path, web, monkeypatch):
    monkeypatch.setattr(local, "start_child", lambda *_, **how: start_child("not_there", **how))
    server = LocalServer(tmp_path, port=int(web.url.rpartition(":")[2]))
    server.start()
    try:
        with pytest.raises(StoreError, match=r"did not start on port .*No module named not_there"):
            server.wait()
        with pytest.raises(StoreError, match="has stopped"):
            server.require_alive()
    finally:
        server.stop()


def test_a_child_that_does_not_end_when_asked_is_killed(tmp_path):
    (tmp_path / "stubborn.py").write_text("import time; time.sleep(60)")
    child = start_child("stubborn", env={**os.environ, "PYTHONPATH": str(tmp_path)})
    stop_child(child, 0.01)
    assert child.returncode not in (None, 0)
