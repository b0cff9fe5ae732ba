import pytest

from creditesg.common.errors import InputError, StoreError
from creditesg.lineage import database
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace


def test_an_empty_or_missing_workspace_says_how_to_start(cli, tmp_path):
    with pytest.raises(InputError, match="There is no workspace at"):
        Workspace.open(tmp_path)
    assert "There are no runs in" in cli("runs", "--workspace", tmp_path).stderr
    with pytest.raises(InputError, match="holds no runs"):
        find_run(Workspace.open(tmp_path, create=True))


def test_a_workspace_cannot_be_made_under_a_file(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be made at"):
        Workspace.open(tmp_path / "file" / "workspace", create=True)


def test_a_creation_that_was_cut_short_is_done_again(tmp_path):
    (tmp_path / "catalogue.duckdb").write_text("half written")
    assert Workspace.open(tmp_path, create=True).catalogue.log().entries == []


def test_a_damaged_marker_is_refused(tmp_path):
    (tmp_path / "workspace.json").write_text("{}")
    with pytest.raises(InputError, match="does not give a format version"):
        Workspace.open(tmp_path, create=True)


def test_a_catalogue_that_is_held_open_is_waited_for_only_so_long(tmp_path, monkeypatch):
    catalogue = Workspace.open(tmp_path, create=True).catalogue
    monkeypatch.setattr(database, "WAIT_SECONDS", 0.0)
    with catalogue.connected(write=True), pytest.raises(StoreError, match="held by another"):
        catalogue.log()
