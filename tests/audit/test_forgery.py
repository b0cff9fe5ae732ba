"""No command shows as true a record that the chain does not vouch for."""

from dataclasses import astuple, replace

import pytest

from creditesg.audit.approval import approve, set_policy, withdraw
from creditesg.audit.query import query
from creditesg.common.errors import StoreError
from creditesg.lineage.content import json_hash
from creditesg.lineage.runs import list_runs


@pytest.fixture
def in_turn(toy):
    """Gives each statement once it has been run on the catalogue, and then undoes it."""

    def each(statements):
        catalogue = toy.workspace.catalogue
        sound = catalogue.path.read_bytes()
        for statement in statements:
            with catalogue.connected(write=True) as database:
                database.execute(statement)
            yield statement
            catalogue.path.write_bytes(sound)

    return each


def test_an_approval_cannot_be_added_or_revived_by_hand(cli, toy, in_turn):
    approve(run := toy.run(), "Q4", "")
    withdraw(run, "Wrong")
    *_, given, last = toy.workspace.catalogue.log().entries
    link, cells = (last.seq + 1, last.hash), astuple(replace(given.record, user="eve"))
    with_its_own_hash_right = (*link, json_hash(["approvals", *link, cells]), *cells)
    for statement in in_turn(
        [
            f"INSERT INTO approvals VALUES {with_its_own_hash_right}",
            "INSERT INTO approvals SELECT * REPLACE (NULL AS seq) FROM approvals LIMIT 1",
            "INSERT INTO approvals FROM approvals LIMIT 1",
            "UPDATE approvals SET action = 'approved'",
            "DELETE FROM approvals WHERE action = 'withdrawn'",
            "DELETE FROM heads",
        ]
    ):
        shown = cli("sql", "FROM approvals", "--workspace", toy.workspace.root)
        assert (shown.returncode, shown.stdout) == (3, ""), statement
        assert toy.workspace.catalogue.log().faults()
        with pytest.raises(StoreError, match="Log entry"):
            list_runs(toy.workspace)


def test_no_view_shows_or_hides_a_changed_row(toy, in_turn):
    run = toy.run()
    set_policy(toy.workspace, independent_approval=True)
    views = {
        "UPDATE runs SET \"user\" = 'eve'": ("runs", "configs", "files"),
        "UPDATE steps SET notes = '[{}]'": ("steps", "artifacts", "notes", "parameter_history"),
        "UPDATE events SET run_id = 'x' WHERE run_id = ''": ("policies", "exports", "overrides"),
    }
    for statement in in_turn(views):
        for view in views[statement]:
            with pytest.raises(StoreError, match="has been changed"):
                list(query(run, f"FROM {view}"))
