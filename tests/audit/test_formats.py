"""What every released version stored still opens, and what it printed is still printed.

A failure here is a broken promise: fix the code, and leave the files in formats/ as they are.
"""

import json
import zipfile
from dataclasses import replace
from functools import cache
from hashlib import sha256
from types import SimpleNamespace

import pandas as pd
import pytest

from creditesg.audit.causes import causes_between
from creditesg.audit.delivery import (
    ReportFolder,
    delivered_hashes,
    delivery_faults,
    published_files,
)
from creditesg.audit.evidence import Evidence
from creditesg.audit.explanation import explain
from creditesg.audit.numbers import derived_numbers
from creditesg.lineage.environment import code_version
from creditesg.lineage.records import Request
from creditesg.lineage.restoring import restore_inputs
from creditesg.lineage.runs import find_run
from creditesg.lineage.snapshot import Comparison, Snapshot
from creditesg.lineage.workspace import FORMAT_VERSION, Workspace
from flows.runs.notice import Notice
from flows.runs.preparation import stored_plan
from flows.runs.runner import finished_outcome
from flows.schedule.ledger import Ledger
from tests.audit.formats.make import columns_of, fields_of, output_of, stored

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=range(1, FORMAT_VERSION + 1))
def old(request, tmp_path_factory):
    folder, (workspace, bundle, interface) = tmp_path_factory.mktemp("old"), stored(request.param)
    with zipfile.ZipFile(workspace) as archive:
        archive.extractall(folder)
    return SimpleNamespace(
        workspace=Workspace.open(folder),
        bundle=bundle,
        interface=json.loads(interface.read_text()),
        output=cache(lambda command: output_of(command, folder, bundle)),
    )


def test_it_is_listed_shown_explained_and_exported(cli, old, tmp_path):
    runs = old.output("runs --json")
    assert [(run["as_of"], run["label"]) for run in runs] == [
        ("2021-06-30", "2021Q2"),
        ("2021-12-31", ""),
    ]
    first = ("--run", "2021Q2", "--workspace", old.workspace.root)
    shown = json.loads(cli("show", "parameters", "--format", "json", *first).stdout)
    delivered = old.workspace.report_folder(runs[0]["run_id"]) / "parameters.json"
    sigma = json.loads(delivered.read_text())["hy"]["sigma"]
    assert {"fund": "hy", "parameter": "sigma", "value": sigma} in shown
    printed = cli("explain", "hy.sigma", *first).stdout
    assert f"hy.sigma = {sigma:.6g}" in printed
    assert "simulated_oas.csv, 355 cells: E2:E356" in printed
    # 10 scenarios of 4 funds, at months 0 to 12.
    assert cli("sql", "SELECT count(*) FROM scenarios", *first).stdout.split()[1] == "520"
    assert cli("export", "--out", tmp_path / "old.parquet", *first).returncode == 0
    run = find_run(old.workspace, "2021Q2")
    exported = pd.read_parquet(tmp_path / "old.parquet")
    assert sorted(exported["spread"]) == sorted(run.table("scenarios")["spread"])
    last = derived_numbers(old.workspace.artifacts, run.steps)[-1]
    assert explain(run, last.name).tree.value == last.value


def test_a_verdict_from_before_there_were_roles_and_scopes_still_shows(cli, old):
    where = ("--workspace", old.workspace.root)
    assert "halfway_month" in cli("show", "acceptance", *where).stdout
    run = find_run(old.workspace, "2021Q2")
    ended = finished_outcome(run)
    assert (ended.status, ended.to_json()["scope"]) == (run.status, None)
    assert ended.summary in Notice.of("2021Q2", ended).markdown()


def test_a_verdict_that_is_only_worded_otherwise_is_reproduced(old):
    results = {
        step["name"]: step["result"] for step in old.output("verify {bundle} --json")["steps"]
    }
    assert results["accept.outcome"] != "different"


def test_every_hash_holds(old):
    assert old.workspace.catalogue.log().faults() == []
    for run in (find_run(old.workspace, "2021Q2"), find_run(old.workspace)):
        evidence, missing = Evidence.of(run), []
        assert evidence.artifact_faults() == []
        assert delivery_faults(run, missing) == []
        assert bool(missing) != bool(run.label)
        # `resume` and `bundle` write these files again, and must give the same bytes.
        assert delivered_hashes(run) == ReportFolder.of(run).hashes
    assert evidence.baseline.title.endswith("as of 2021-06-30")


def test_the_bundle_is_sound_and_every_table_is_computed_again(old):
    printed, run = old.output("verify {bundle} --json"), find_run(old.workspace)
    assert (printed["run_id"], printed["faults"]) == (run.run_id, [])
    assert [step["name"] for step in printed["steps"]] == [step.name for step in run.steps]
    assert [step for step in printed["steps"] if step["result"] == "different"] == []


def test_its_runs_are_calibrated_again_for_a_comparison(old):
    moves = old.output("diff 2021Q2 latest --json")["roll_forward"]["moves"]
    [sigma] = [move for move in moves if move["name"] == "hy.sigma"]
    assert "config as_of" in sigma["parts"]


def test_its_results_are_compared_though_it_declared_none(old):
    found = old.output("diff 2021Q2 latest --json")
    [median] = [move for move in found["results"] if move["name"] == "hy.wealth.1y.p50"]
    for side, name in (("before", "2021Q2"), ("after", "latest")):
        table = find_run(old.workspace, name).table("wealth_percentiles")
        chosen = "convention == 'exponential' and fund == 'hy' and year == 1 and level == 0.5"
        assert median[side] == table.query(chosen)["wealth"].item()
    assert sum(median["parts"].values()) == median["move"]
    assert not [note for note in found["roll_forward"]["notes"] if "not compared" in note]


def test_a_key_that_its_release_lacked_is_no_change(old):
    run, store = find_run(old.workspace), old.workspace.artifacts
    then = Snapshot.of(run.record, run.steps, store)
    now = replace(then, config=stored_plan(then.config).config)
    assert "password" in now.config["schedule"].keys() - then.config["schedule"].keys()
    assert now.config["market"]["supplied"]["credit"] == "simulated"
    assert causes_between(Comparison.of(store, stored_plan, then, now)) == []


def test_what_it_pinned_of_its_baseline_can_be_restored(old):
    run = find_run(old.workspace)
    pinned = run.artifact("baseline_snapshot")
    old.workspace.artifacts.path(pinned, "table").unlink()
    restore_inputs(run, stored_plan)
    assert old.workspace.artifacts.is_intact(pinned)


def test_no_json_field_has_gone_or_changed_its_type(old):
    for command, fields in old.interface["json"].items():
        assert set(fields) - fields_of(old.output(command)) == set(), command


def test_every_branchs_stored_config_still_plans_the_same_tables(old):
    for name, example in old.interface["examples"].items():
        assert set(example["columns"]) - columns_of(example["config"]) == set(), name


def test_the_words_stamped_on_a_report_are_as_they_were():
    """The log holds each stamped report's hash. The stored workspace has one of the three forms."""
    assert [
        code_version({"version": "0.1.0", "commit": commit, "modified": modified})
        for commit, modified in (("", False), ("a" * 40, False), ("a" * 40, True))
    ] == [
        "creditesg 0.1.0",
        "creditesg 0.1.0, commit aaaaaaaaaa",
        "creditesg 0.1.0, commit aaaaaaaaaa with local changes",
    ]


def test_stamps_and_sign_offs_keep_their_bytes(old, monkeypatch):
    """The log holds each stamped file's hash, and `verify` compares a sign-off's words."""
    request = Request("q4.toml", "", "utf-8", [{"key": "a.b", "value": "<1>"}], "Why")
    monkeypatch.setattr(Request, "of", lambda events: request)
    files = published_files(find_run(old.workspace, "2021Q2"))
    assert sha256(b"".join(map(files.get, sorted(files)))).hexdigest()[:16] == "126232fb3bd67fba"


def test_the_schedule_remembers_its_quarters(tmp_path):
    when = "2026-01-05T06:00:00Z"
    entry = {"flow_run": "a", "first_tried": when, "run_id": "b", "status": "accepted"}
    written = {"since": when, "quarters": {"2025Q4": entry}}
    (tmp_path / "schedule.json").write_text(json.dumps(written))
    now = Ledger.read(Workspace(tmp_path)).model_dump(mode="json")
    assert now["since"] == when
    assert entry.items() <= now["quarters"]["2025Q4"].items()
