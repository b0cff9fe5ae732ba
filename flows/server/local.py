"""Finding a Prefect server, or starting one that lasts as long as this process."""

import json
import os
import socket
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from filelock import Timeout

from creditesg.common.errors import InputError, StoreError
from creditesg.lineage.workspace import Workspace
from flows.server.child import Child, start_child, stop_child
from flows.server.password import kept_password, new_password, read_password
from flows.server.settings import (
    CLIENT_PASSWORD,
    SERVER_PASSWORD,
    client_environment,
    prefect_folder,
    server_environment,
)

SERVE_LOCK = "serve"
_ADDRESS_FILE = "served.json"
_LOOPBACK, _USUAL_PORT = "127.0.0.1", 4200
_START_SECONDS, _STOP_SECONDS = 300, 20
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def is_healthy(api_url: str) -> bool:
    try:
        with _DIRECT.open(f"{api_url}/health", timeout=5) as response:
            return bool(response.read() == b"true")
    except (OSError, ValueError):
        return False


@dataclass
class LocalServer:
    """A server on loopback. `start` returns at once, so that other work can fill the wait.

    A `full` one also has the UI and the scheduler.
    """

    home: Path
    full: bool = False
    port: int = 0
    password: str = ""
    _process: Child | None = None
    _log: IO[bytes] = field(default_factory=tempfile.TemporaryFile)

    @property
    def api_url(self) -> str:
        return _api_url(self.port)

    def start(self) -> None:
        if not self.port:
            with socket.create_server((_LOOPBACK, 0)) as probe:
                self.port = probe.getsockname()[1]
        origins = f"http://{_LOOPBACK}:{self.port},http://localhost:{self.port}"
        settings = {
            "PREFECT_API_URL": self.api_url,
            # By default any web page open in a browser on this machine could use the API.
            "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": origins,
        }
        if self.password:
            settings[SERVER_PASSWORD] = self.password
        if self.full:
            settings |= self._ui_settings()
        self._process = start_child(
            "flows.server.process",
            *(str(self.port), "full" if self.full else "temporary"),
            env=server_environment(self.home.resolve()) | settings,
            cwd=self.home,
            log=self._log,
        )

    def answers(self) -> bool:
        return is_healthy(self.api_url)

    def wait(self) -> None:
        """Return once it answers. A full server then leaves its address for other commands."""
        deadline = time.monotonic() + _START_SECONDS
        while not self.answers():
            if self._has_ended() or time.monotonic() > deadline:
                raise self._fault("did not start")
            time.sleep(0.05)
        if self.full:
            kept = bool(self.password) and self.password == read_password(self.home)
            (self.home / _ADDRESS_FILE).write_text(
                json.dumps({"port": self.port, "password": kept})
            )

    def require_alive(self) -> None:
        if self._has_ended():
            raise self._fault("has stopped")

    def stop(self) -> None:
        if self.full:
            (self.home / _ADDRESS_FILE).unlink(missing_ok=True)
        if self._process is not None:
            stop_child(self._process, _STOP_SECONDS)
        self._log.close()

    def _has_ended(self) -> bool:
        return self._process is None or self._process.poll() is not None

    def _fault(self, what: str) -> StoreError:
        self._log.seek(0)
        last = self._log.read().decode(errors="replace").strip().splitlines()[-3:]
        return StoreError(
            f"Prefect's server {what} on port {self.port}. {' '.join(last)}\n"
            f"Its state in {self.home} holds no results and can be deleted."
        )

    def _ui_settings(self) -> dict[str, str]:
        return {
            # Prefect would unpack its pages into its installation, which may be read-only.
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self.home / "ui"),
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            # Relative, so that the UI also works through a tunnel to another port.
            "PREFECT_SERVER_UI_API_URL": "/api",
        }


@contextmanager
def prefect_server(
    workspace: Path, *, full: bool = False, port: int | None = None, password: bool = False
) -> Iterator[LocalServer | None]:
    """Point Prefect at PREFECT_API_URL, or at the server of `serve`, or else start one.

    Gives the server if it started one, and then it is still starting. `serve` itself asks for a
    `full` one, at `port` or else at Prefect's usual port if that is free. A temporary one
    always has a password, since it opens the same records, and a full one if `password` is set.
    """
    with client_environment(workspace):
        home, theirs = prefect_folder(workspace), os.environ.get("PREFECT_API_URL")
        if api_url := theirs or ("" if full else _served_url(workspace)):
            if port is not None:
                raise InputError(
                    "--port is for a server of our own: drop it, or unset PREFECT_API_URL."
                )
            os.environ["PREFECT_API_URL"] = api_url
            if not theirs and _served(workspace).get("password") and (kept := read_password(home)):
                os.environ[CLIENT_PASSWORD] = kept
            yield None
            return
        server = LocalServer(home, full, _free_port(port) if full else 0)
        server.password = os.environ.get(SERVER_PASSWORD) or _own_password(home, full, password)
        if server.password:
            os.environ[CLIENT_PASSWORD] = server.password
        server.start()
        os.environ["PREFECT_API_URL"] = server.api_url
        try:
            yield server
        finally:
            server.stop()


def _own_password(home: Path, full: bool, asked: bool) -> str:
    if not full:
        return new_password()
    return kept_password(home) if asked else ""


def _served(workspace: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((prefect_folder(workspace) / _ADDRESS_FILE).read_text()))
    except (OSError, ValueError, TypeError):
        return {}


def _served_url(workspace: Path) -> str:
    if not isinstance(port := _served(workspace).get("port"), int):
        return ""
    # A `serve` that was killed leaves the file, and its port may since have gone to another.
    with suppress(Timeout), Workspace(workspace).lock(SERVE_LOCK).acquire(timeout=0):
        return ""
    return _api_url(port) if is_healthy(_api_url(port)) else ""


def _api_url(port: int) -> str:
    return f"http://{_LOOPBACK}:{port}/api"


def _free_port(chosen: int | None) -> int:
    """0 stands for any."""
    port = _USUAL_PORT if chosen is None else chosen
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except (OSError, OverflowError):
        if chosen is None:
            return 0
        raise InputError(f"--port {chosen} is taken or not allowed. Name another.") from None
    return port
