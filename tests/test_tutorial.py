"""The tutorial's commands run, and print what the page shows."""

import re
import shlex
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[1] / "docs/tutorial.md"
CONFIG = Path("hqm/creditesg.toml")
HASH = r"\b[0-9a-f]{64}\b"
RUN_ID = r"\b[0-9a-f]{12}\b"
COMMAND_AND_OUTPUT = re.compile(r"^\$ creditesg (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


@pytest.fixture
def terminal(flow_cli, monkeypatch):
    monkeypatch.setenv("CREDITESG_USER", "ann")
    # A terminal shows results and warnings in one stream.
    monkeypatch.setattr("flows.terminal.Screen.write", lambda _, text, stream: print(text))
    return flow_cli


def comparable(text):
    return " ".join(re.sub(f"{HASH}|{RUN_ID}", "#", text).split())


def assert_shown(shown, printed):
    """The page wraps long lines, and writes ... for what it leaves out."""
    rest = comparable(printed)
    for piece in filter(None, map(comparable, re.split(r"\n|\.\.\.", shown))):
        _, found, rest = rest.partition(piece)
        assert found, f"The page shows {piece!r}, but the command printed:\n{printed}"


def edit_config(text):
    """A block of one line replaces the first line, and a longer one the whole file."""
    kept = CONFIG.read_text("utf-8").partition("\n")[2] if text.count("\n") == 1 else ""
    CONFIG.write_text(text + kept, "utf-8")


def test_a_newcomer_can_follow_the_tutorial(terminal):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", PAGE.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    used, log_hash = set(), ""
    for language, text in blocks:
        if language == "toml":
            edit_config(text)
        for line, shown in COMMAND_AND_OUTPUT.findall(text):
            name, *words = shlex.split(re.sub(HASH, log_hash, line))
            result = terminal(name, *words)
            assert result.returncode == 0, result.stdout
            assert_shown(shown, result.stdout)
            used.add(name)
            if name == "approve":
                log_hash = re.search(HASH, result.stdout)[0]
    assert used >= {"init", "run", "approve", "diff", "export", "explain", "bundle", "verify"}
