import json
from dataclasses import replace

import pytest

from creditesg.audit.approval import approve
from creditesg.common.errors import InputError
from creditesg.lineage.runs import Run, find_baseline, find_run


def like(run, run_id, status="accepted", **changes):
    """Another run with the same steps, put straight on the record."""
    record = replace(run.record, run_id=run_id, **changes)
    events = [
        replace(run.events[0], user="Ann"),
        replace(run.events[-1], status=status, user="Ann"),
    ]
    records = [replace(item, run_id=run_id) for item in (events[0], *run.steps, events[1])]
    run.workspace.catalogue.append([record, *records])
    return Run(run.workspace, record)


def baseline(workspace, *more):
    found = find_baseline(workspace, "approved", *more)
    return found and found.run_id


def test_an_approval_and_its_withdrawal_are_on_the_record(cli, copy, monkeypatch):
    monkeypatch.setenv("CREDITESG_USER", "bob")
    workspace, run_id = copy.workspace, copy.after.run_id
    result = cli("approve", run_id[:6], "--label", "2021Q4", "--reason", "Reviewed")
    assert f"Log hash: {workspace.catalogue.log().head}" in result.stdout
    assert find_run(workspace, "2021Q4").run_id == baseline(workspace) == run_id
    assert [run["label"] for run in json.loads(cli("runs", "--json").stdout)] == [
        "2021Q2",
        "2021Q4",
    ]

    assert cli("approve", "2021Q4", "--withdraw").returncode == 2
    assert cli("approve", "2021Q4", "--withdraw", "--reason", "Wrong table").returncode == 0
    assert baseline(workspace) == copy.before.run_id
    assert "was withdrawn" in cli("show", "--run", "2021Q4").stderr
    query = "SELECT action, label, user, reason FROM approvals OFFSET 1"
    assert cli("sql", query, "--format", "csv").stdout.splitlines()[1:] == [
        "approved,2021Q4,bob,Reviewed",
        "withdrawn,2021Q4,bob,Wrong table",
    ]
    assert (
        cli("approve", run_id, "--label", "2021Q4", "--reason", "Right after all").returncode == 0
    )
    assert workspace.catalogue.log().faults() == []


def test_the_baseline_is_of_the_same_kind_and_not_from_the_future(copy):
    approve(copy.after, "2021Q4", "A test's run")
    approve(like(copy.after, "checked", kind="check"), "vendor", "")
    assert baseline(copy.workspace, "run") == copy.after.run_id
    assert baseline(copy.workspace, "run", "2021-12-31") == copy.after.run_id
    assert baseline(copy.workspace, "run", "2021-09-30") == copy.before.run_id
    assert baseline(copy.workspace, "run", "2021-03-31") is None
    assert baseline(copy.workspace, "check") == "checked"


def test_a_failed_run_needs_a_reason_and_an_unfinished_one_is_refused(copy):
    rejected = like(copy.after, "rejected", "rejected")
    with pytest.raises(InputError, match="say why"):
        approve(rejected, "Q4", " ")
    approve(rejected, "Q4", "The breach is immaterial")
    with pytest.raises(InputError, match="is failed"):
        approve(like(copy.after, "failed", "failed"), "Q5", "Even so")


def test_the_config_may_require_another_approver(copy, monkeypatch):
    config = {**copy.after.record.config, "approval": {"independent": True}}
    run = like(copy.after, "strict", config=config)
    monkeypatch.setenv("CREDITESG_USER", "ann")
    with pytest.raises(InputError, match="Someone else"):
        approve(run, "Q4", "")
    monkeypatch.setenv("CREDITESG_USER", "bob")
    approve(run, "Q4", "")
    assert run.label == "Q4"


@pytest.mark.parametrize("label", ["2021Q2", "latest", "", "a/b", "x\n", "x" * 65])
def test_a_label_is_free_and_plain(cli, copy, label):
    assert cli("approve", "latest", "--label", label, "--reason", "Why").returncode == 2
    assert copy.after.label == ""


def test_a_damaged_run_cannot_be_approved(cli, copy):
    copy.workspace.artifacts.path(copy.after.artifact("parameters"), "table").unlink()
    result = cli("approve", "latest", "--label", "Q4", "--reason", "Why")
    assert result.returncode == 3
    assert "parameters" in result.stderr


def test_the_workspaces_rule_binds_every_run_and_is_logged(cli, toy, monkeypatch):
    def on_toy(*words, user="Ann "):
        monkeypatch.setenv("CREDITESG_USER", user)
        return cli(*words, "--workspace", toy.workspace.root)

    toy.run(), toy.run()
    assert "is off" in on_toy("policy").stdout
    assert on_toy("approve", "toy0", "--label", "Q3").returncode == 0
    on_toy("policy", "--independent-approval", "on", user="chief")
    assert "Set by chief" in on_toy("policy").stdout
    refused = on_toy("approve", "toy1", "--label", "Q4")
    assert (refused.returncode, "workspace's rule" in refused.stderr) == (2, True)

    # As a release that knows no rule would.
    with monkeypatch.context() as earlier:
        earlier.setattr("creditesg.audit.approval.requires_independence", lambda _: False)
        on_toy("approve", "toy1", "--label", "Q4")
    on_toy("policy", "--independent-approval", "off")
    assert baseline(toy.workspace) == "toy0"
    assert "broke the workspace's rule" in on_toy("show", "--run", "Q4").stderr
    assert on_toy("approve", "toy1", "--label", "Q4", user="bob").returncode == 0
    listed = json.loads(on_toy("runs", "--json").stdout)
    assert [(run["label"], run["approved_by"]) for run in listed] == [("Q3", "Ann "), ("Q4", "bob")]
    actions = on_toy("sql", "SELECT action FROM approvals").stdout.split()[1:]
    assert actions == ["approved", "void", "approved"]
    rules = json.loads(on_toy("sql", "FROM policies", "--format", "json").stdout)
    assert [(rule["independent_approval"], rule["user"]) for rule in rules] == [
        (True, "chief"),
        (False, "Ann "),
    ]
