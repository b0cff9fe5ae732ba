"""The branches for Windows, with its faults imitated. None of this has run on Windows itself."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from creditesg.common import commands, files
from creditesg.common.errors import InputError
from creditesg.lineage import workspace

WINDOWS = SimpleNamespace(platform="win32")


def test_a_file_that_a_scanner_holds_is_replaced_once_it_lets_go(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(), PermissionError()], Path.replace

    def held(draft, target):
        if refusals:
            raise refusals.pop()
        return replace(draft, target)

    monkeypatch.setattr(files, "sys", WINDOWS)
    monkeypatch.setattr(Path, "replace", held)
    files.write_atomically(tmp_path / "report.html", b"new")
    assert (refusals, (tmp_path / "report.html").read_bytes()) == ([], b"new")


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (r"C:\credit\q4", r"C:\credit\q4"),
        (r"C:\My Documents\O'Neil", '"C:\\My Documents\\O\'Neil"'),
        (r"C:\$HOME\O'Neil", r"'C:\$HOME\O''Neil'"),
    ],
)
def test_a_printed_command_is_quoted_for_windows(monkeypatch, word, written):
    monkeypatch.setattr(commands, "sys", WINDOWS)
    assert commands.command_line("creditesg", word) == f"creditesg {written}"


def test_a_workspace_is_refused_where_its_paths_would_be_too_long(pipeline, tmp_path, monkeypatch):
    root = pipeline("simulation.scenarios=20", "simulation.months=24")[1].workspace.root
    deepest = max(len(str(path)) for path in root.glob("artifacts/??/*")) - len(str(root))
    assert deepest + len("/incoming/") + 32 <= workspace.DEEPEST
    monkeypatch.setattr(workspace, "longest_path", lambda: 259)
    with pytest.raises(InputError, match="Name a shorter one"):
        workspace.Workspace.open(tmp_path / (120 * "x"), create=True)
    assert list(tmp_path.iterdir()) == []
