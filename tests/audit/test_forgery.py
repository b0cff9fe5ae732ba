"""No command shows as true a record that the chain does not vouch for."""

from dataclasses import astuple, replace

import duckdb
import pytest

from creditesg.audit.approval import approve, set_policy, withdraw
from creditesg.lineage.content import json_hash

READERS = (
    ["runs"],
    ["sql", "FROM approvals"],
    ["sql", "FROM runs"],
    ["explain", "--file", "a.txt"],
)


def refusals(cli, toy, commands):
    results = [cli(*words, "--workspace", toy.workspace.root) for words in commands]
    return [(result.returncode, result.stdout) for result in results]


@pytest.mark.parametrize(
    "statement",
    [
        "INSERT INTO approvals SELECT * REPLACE (99 AS seq, 'eve' AS user) FROM approvals LIMIT 1",
        "INSERT INTO approvals SELECT * REPLACE (NULL AS seq) FROM approvals LIMIT 1",
        "INSERT INTO approvals FROM approvals LIMIT 1",
        "UPDATE approvals SET action = 'approved'",
        "DELETE FROM approvals WHERE action = 'withdrawn'",
        "DELETE FROM heads",
    ],
)
def test_an_approval_cannot_be_added_or_revived_by_hand(cli, toy, alter, statement):
    approve(run := toy.run(), "Q4", "")
    withdraw(run, "Wrong")
    alter(toy.workspace.catalogue.path, statement)
    assert refusals(cli, toy, READERS) == [(3, "")] * len(READERS)
    assert cli("verify", "--workspace", toy.workspace.root).returncode == 1


def test_nor_can_one_whose_own_hash_is_right(cli, toy):
    approve(toy.run(), "Q4", "")
    [entry] = toy.workspace.catalogue.log().entries[-1:]
    cells = astuple(replace(entry.record, user="eve"))
    link = entry.seq + 1, entry.hash
    with duckdb.connect(toy.workspace.catalogue.path) as database:
        row = [*link, json_hash(["approvals", *link, cells]), *cells]
        database.execute(f"INSERT INTO approvals VALUES ({', '.join('?' * len(row))})", row)
    assert toy.workspace.catalogue.log().entries[-1].is_sound
    assert refusals(cli, toy, READERS) == [(3, "")] * len(READERS)


@pytest.mark.parametrize(
    ("statement", "views"),
    [
        ("UPDATE runs SET \"user\" = 'eve' WHERE run_id = 'toy0'", "runs configs files"),
        ("UPDATE steps SET notes = '[{}]' WHERE run_id = 'toy0'", "steps artifacts notes"),
        ("UPDATE events SET run_id = 'x' WHERE status = 'policy'", "policies exports repairs"),
    ],
)
def test_no_view_shows_or_hides_a_changed_row(cli, toy, alter, statement, views):
    toy.run()
    set_policy(toy.workspace, independent_approval=True)
    toy.run()
    alter(toy.workspace.catalogue.path, statement)
    assert refusals(cli, toy, [["sql", f"FROM {view}"] for view in views.split()]) == [(3, "")] * 3
