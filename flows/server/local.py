"""Finding a Prefect server, or starting one that lasts as long as this process."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from filelock import Timeout

from creditesg.common.errors import StoreError
from creditesg.lineage.workspace import Workspace
from flows.server.settings import client_environment, prefect_folder, server_environment

SERVE_LOCK = "serve"
_START_SECONDS = 300
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def served_address_file(workspace: Path) -> Path:
    return prefect_folder(workspace) / "served.json"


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
    _process: subprocess.Popen[bytes] | None = None
    _log: IO[bytes] = field(default_factory=tempfile.TemporaryFile)

    @property
    def api_url(self) -> str:
        return f"http://127.0.0.1:{self.port}/api"

    def start(self) -> None:
        if not self.port:
            with socket.create_server(("127.0.0.1", 0)) as probe:
                self.port = probe.getsockname()[1]
        # -P keeps the working folder, which may hold a `flows` of the user's, off the path.
        command = [sys.executable, "-P", "-m", "flows.server.process", str(self.port)]
        own = f"http://127.0.0.1:{self.port},http://localhost:{self.port}"
        settings = {
            "PREFECT_API_URL": self.api_url,
            # By default any web page open in a browser on this machine could use the API.
            "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": own,
        }
        if self.full:
            settings |= self._ui_settings()
        self._process = subprocess.Popen(
            [*command, "full" if self.full else "temporary"],
            env=server_environment(self.home.resolve()) | settings,
            cwd=self.home,
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            # Ctrl-C is for the run, which still needs the server to record it.
            start_new_session=True,
        )

    def wait(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not is_healthy(self.api_url):
            if self._has_ended() or time.monotonic() > deadline:
                raise self._fault("did not start")
            time.sleep(0.05)

    def require_alive(self) -> None:
        if self._has_ended():
            raise self._fault("has stopped")

    def stop(self) -> None:
        if self._process is not None and self._process.stdin is not None:
            self._process.stdin.close()
            try:
                self._process.wait(20)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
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
def prefect_server(workspace: Path) -> Iterator[LocalServer | None]:
    """Point Prefect at PREFECT_API_URL, or at the server of `serve`, or else start one.

    Gives the server if it started one, and then it is still starting.
    """
    with client_environment(workspace):
        if api_url := os.environ.get("PREFECT_API_URL") or _served_url(workspace):
            os.environ["PREFECT_API_URL"] = api_url
            yield None
            return
        server = LocalServer(prefect_folder(workspace))
        server.start()
        os.environ["PREFECT_API_URL"] = server.api_url
        try:
            yield server
        finally:
            server.stop()


def _served_url(workspace: Path) -> str:
    try:
        port = int(json.loads(served_address_file(workspace).read_text())["port"])
    except (OSError, ValueError, KeyError, TypeError):
        return ""
    # A `serve` that was killed leaves the file, and its port may since have gone to another.
    with suppress(Timeout), Workspace(workspace).lock(SERVE_LOCK).acquire(timeout=0):
        return ""
    api_url = f"http://127.0.0.1:{port}/api"
    return api_url if is_healthy(api_url) else ""
