"""Which of the user's Prefect settings apply. The user's own files are read and never written.

Prefect is not imported here: it fixes its settings on import, and creates its home folder.
"""

import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from flows import NO_TELEMETRY
from flows.terminal import say

_QUIET = {
    **NO_TELEMETRY,
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
}
SERVER_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"
CLIENT_PASSWORD = "PREFECT_API_AUTH_STRING"
# These guard or tune a server. Any other setting might name a database, a broker or a folder.
_FOR_OUR_SERVER = re.compile(r"PREFECT_(SERVER_)?(API_)?(AUTH_STRING|CSRF_\w+|SERVICES_\w+)")
_DOTENV_URL = re.compile(r"""^\s*(?:export\s+)?PREFECT_API_URL\s*=[ \t'"]*([^\s'"#]*)""", re.M)


def prefect_folder(workspace: Path) -> Path:
    """Prefect's own state. Nothing in it is needed to resume or audit a run."""
    return workspace / "prefect"


@contextmanager
def client_environment(workspace: Path) -> Iterator[None]:
    """Set this process up for Prefect, which must be imported later, and undo that afterwards."""
    before, home, profiles = dict(os.environ), prefect_folder(workspace), _profiles_path()
    home.mkdir(parents=True, exist_ok=True)
    settings = {**_QUIET, **before, "PREFECT_HOME": str(home)}
    if before.get("PREFECT_API_URL"):
        # The server is the user's, and the profile may hold its password or its certificates.
        settings["PREFECT_PROFILES_PATH"] = str(profiles)
    else:
        _warn_of_unused_server(profiles)
        settings["PREFECT_PROFILES_PATH"] = str(home / "profiles.toml")
        profile = _active_profile(profiles)[1]
        if password := before.get(SERVER_PASSWORD) or profile.get(SERVER_PASSWORD):
            settings[SERVER_PASSWORD] = settings[CLIENT_PASSWORD] = str(password)
        settings.pop("PREFECT_PROFILE", None)
    bypassed = before.get("no_proxy") or before.get("NO_PROXY") or ""
    if "127.0.0.1" not in bypassed and bypassed != "*":
        settings["NO_PROXY"] = settings["no_proxy"] = f"{bypassed},127.0.0.1".lstrip(",")
    _set_environment(settings)
    try:
        yield
    finally:
        _set_environment(before)


def server_environment(home: Path) -> dict[str, str]:
    """For a server of our own, which must keep everything in `home` and be started there."""
    kept = {
        name: value
        for name, value in os.environ.items()
        # Prefect reads these names in either case.
        if not name.upper().startswith("PREFECT_") or _FOR_OUR_SERVER.fullmatch(name.upper())
    }
    return {**kept, **_QUIET, "PREFECT_HOME": str(home)}


def _set_environment(settings: dict[str, str]) -> None:
    for name in os.environ.keys() - settings.keys():
        del os.environ[name]
    os.environ.update({name: text for name, text in settings.items() if os.getenv(name) != text})


def _warn_of_unused_server(profiles: Path) -> None:
    """A profile is often left pointing at a shared server, which a run must not reach unasked."""
    name, profile = _active_profile(profiles)
    in_dotenv = _DOTENV_URL.findall(_text(Path(".env")))
    # In Prefect's order of precedence.
    named = {
        ".env": in_dotenv[-1] if in_dotenv else None,
        "prefect.toml": _toml(Path("prefect.toml"), "api").get("url"),
        "pyproject.toml": _toml(Path("pyproject.toml"), "tool", "prefect", "api").get("url"),
        f'The Prefect profile "{name}" in {profiles}': profile.get("PREFECT_API_URL"),
    }
    for place, url in named.items():
        if url:
            say(
                f"warning: {place} names the server {re.sub('//[^/]*@', '//', str(url))}, which "
                "is not used. To use it, set PREFECT_API_URL to that address in the environment."
            )
            return


def _profiles_path() -> Path:
    home = os.environ.get("PREFECT_HOME") or "~/.prefect"
    path = (
        os.environ.get("PREFECT_PROFILES_PATH")
        or _toml(Path("prefect.toml")).get("profiles_path")
        or _toml(Path("pyproject.toml"), "tool", "prefect").get("profiles_path")
        or f"{home}/profiles.toml"
    )
    # Unlike Path's, this does not fail for an account that has no home folder.
    found = Path(os.path.expanduser(str(path)))  # noqa: PTH111
    # Prefect ends in a traceback on a file that it cannot read or parse.
    return found.absolute() if _toml(found) else Path(os.devnull)


def _active_profile(profiles: Path) -> tuple[str, dict[str, Any]]:
    name = str(os.environ.get("PREFECT_PROFILE") or _toml(profiles).get("active", ""))
    return name, _toml(profiles, "profiles", name)


def _toml(path: Path, *keys: str) -> dict[str, Any]:
    """The table under `keys`, which is empty if the file does not have one."""
    table: Any = {}
    with suppress(tomllib.TOMLDecodeError):
        table = tomllib.loads(_text(path))
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table if isinstance(table, dict) else {}


def _text(path: Path) -> str:
    with suppress(OSError, UnicodeError):
        # A password manager's .env can be a pipe, which would keep us waiting.
        if path.is_file():
            return path.read_text(encoding="utf-8")
    return ""
