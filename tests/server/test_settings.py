"""A user who has a Prefect of their own. Whole runs are in test_run.py and test_serve.py."""

import base64
import os
import re
import tomllib
from importlib import metadata
from pathlib import Path

import pytest

from flows.server.settings import client_environment, server_environment

URL = "http://me:hunter2@127.0.0.1:1/api"
PROFILES = f"""active = "work"
profiles.work = {{ PREFECT_API_URL = "{URL}", PREFECT_API_AUTH_STRING = "me:hunter2" }}
profiles.guarded = {{ PREFECT_SERVER_API_AUTH_STRING = "me:hunter3" }}
"""


@pytest.fixture
def user(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        monkeypatch.delenv(name)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".prefect").mkdir()
    return tmp_path


@pytest.mark.parametrize(
    ("file", "text"),
    [
        (".prefect/profiles.toml", PROFILES),
        (".env", f"OTHER=1\nexport PREFECT_API_URL='{URL}'  # shared"),
        ("prefect.toml", f"api.url = '{URL}'"),
        ("pyproject.toml", f"tool.prefect.api.url = '{URL}'"),
    ],
)
def test_a_server_named_in_a_file_is_said_not_to_be_used(user, capsys, file, text):
    (user / file).write_text(text)
    before = dict(os.environ)
    with client_environment(user / "workspace"):
        assert "PREFECT_API_URL" not in os.environ
    assert os.environ == before
    printed = capsys.readouterr().err
    assert f"{Path(file)} names the server http://127.0.0.1:1/api, which is not used" in printed
    assert "hunter2" not in printed


def test_our_server_takes_the_chosen_profiles_password_and_no_storage(user, capsys, monkeypatch):
    (user / ".prefect/profiles.toml").write_text(PROFILES)
    monkeypatch.setenv("PREFECT_PROFILE", "guarded")
    for name in ("prefect_server_database_name", "PREFECT_MESSAGING_BROKER"):
        monkeypatch.setenv(name, "theirs")
    with client_environment(user / "workspace"):
        settings = server_environment(user / "workspace/prefect")
    assert settings["PREFECT_SERVER_API_AUTH_STRING"] == "me:hunter3"
    assert "theirs" not in settings.values()
    assert capsys.readouterr().err == ""


def test_serve_sends_the_profiles_password_and_explains_a_401(user, web, command):
    (user / ".prefect/profiles.toml").write_text(PROFILES)
    web.answer = lambda request: b"true" if "health" in request.path else (401, b"{}", {})
    result = command("serve", env={"HOME": str(user), "PREFECT_API_URL": f"{web.url}/api"})
    assert result.returncode == 2
    assert f"error: The Prefect server at {web.url} answered 401" in result.stderr
    assert "Set PREFECT_API_AUTH_STRING" in result.stderr
    assert "Traceback" not in result.stderr
    sent = web.requests[0].headers["Authorization"].removeprefix("Basic ")
    assert base64.b64decode(sent) == b"me:hunter2"


@pytest.mark.parametrize(
    ("code", "allowed"),
    [(401, ()), (401, ("health",)), (403, ("health",)), (403, ("health", "filter"))],
    ids=["behind a proxy", "no password", "forbidden", "may only read"],
)
def test_a_run_that_is_refused_names_the_remedy(web, monkeypatch, shared_workspace, code, allowed):
    from creditesg.lineage.workspace import Workspace
    from flows.runs.preparation import prepare
    from schemas.config.loading import load_config

    web.answer = lambda request: b"[]" if request.path.endswith(allowed) else (code, b"{}", {})
    monkeypatch.setenv("PREFECT_API_URL", f"{web.url}/api")
    engine = prepare(Workspace.open(shared_workspace, create=True), load_config(None))
    with client_environment(shared_workspace):
        from prefect.settings import PREFECT_API_URL, temporary_settings

        from flows.cli.launch import launch

        with temporary_settings({PREFECT_API_URL: f"{web.url}/api"}):
            outcome = launch(engine, None)
    assert outcome.exit_code == 2
    assert re.search(f"answered {code}.*PREFECT_API_KEY", outcome.error)


def test_only_the_prefect_that_is_tested_may_be_installed():
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    assert (
        f"prefect=={metadata.version('prefect')}" in tomllib.loads(text)["project"]["dependencies"]
    )
