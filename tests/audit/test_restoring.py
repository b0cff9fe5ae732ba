"""A damaged artifact comes back by `resume` or the next run, and a finished run never changes."""

import io
import json
from dataclasses import replace

import pytest

from creditesg.audit.approval import withdraw
from creditesg.audit.evidence import Evidence, run_entries
from creditesg.common.errors import DamagedArtifact
from creditesg.lineage.records import RepairRecord
from creditesg.lineage.refusal import DISCARDED
from creditesg.lineage.repairs import log_repairs, note_losses
from creditesg.lineage.restoring import restore
from creditesg.lineage.runs import find_run
from flows.runs.preparation import stored_plan


def damage(run, name):
    store, digest = run.workspace.artifacts, run.artifact(name)
    path = store.path(digest, store.kind(digest))
    path.write_bytes(path.read_bytes()[:5000])


def repairs(workspace):
    return {item.what: item.fault for _, item in workspace.catalogue.acts(RepairRecord)}


def raw_path(run, source):
    [file] = [file for file in run.record.files if file["source"] == source]
    return run.workspace.artifacts.path(file["sha256"], "bytes")


def test_resume_restores_artifacts_inputs_and_report_files(cli, copy):
    run, entries = copy.after, run_entries(copy.after)
    for name in ("vm20", "vm20_files", "parameters", "baseline_snapshot", "change_sections"):
        damage(run, name)
    raw_path(run, "vm20_files").unlink()
    report = copy.workspace.report_folder(run.run_id) / "report.html"
    delivered = report.read_bytes()
    report.write_text("ACCEPTED")
    steps = json.loads(cli("resume", "--json").stdout)["steps"]
    computed = [step["name"] for step in steps if step["status"] == "computed"]
    assert computed == ["ingest.vm20", "calibrate.drift", "publish.changes"]
    assert Evidence.of(run).artifact_faults() == []
    assert report.read_bytes() == delivered
    assert run_entries(run) == entries
    changed = ("vm20", "vm20_files", "parameters", "baseline_snapshot", "change_sections")
    assert repairs(copy.workspace) == {
        **dict.fromkeys([*changed, f"reports/{run.run_id}/report.html"], "had been changed"),
        "input file table_h_i.csv": "was missing",
    }
    head = copy.workspace.catalogue.log().head
    cli("resume")
    assert copy.workspace.catalogue.log().head == head


def test_a_baseline_comes_back_under_the_label_that_it_had_then(copy):
    withdraw(copy.before, "A wrong table")
    damage(copy.after, "baseline_snapshot")
    restore(copy.after, stored_plan)
    assert Evidence.of(copy.after).artifact_faults() == []


def test_the_next_run_restores_its_own_and_its_baselines(pipeline, copy, quarters):
    damage(copy.after, "targets")
    damage(copy.before, "history")
    damage(copy.before, "estimates")
    raw_path(copy.after, "oas_files").write_text("not a database")
    store = copy.workspace.artifacts
    store.path(store.parts(copy.after.artifact("scenarios")).hashes[0], "table").unlink()
    outcome, _ = pipeline(config=quarters.root / "q4", workspace=copy.workspace.root)
    computed = [step.name for step in outcome.steps if step.status == "computed"]
    assert computed == ["calibrate.targets", "simulate.scenarios"]
    changed = ("targets", "history", "estimates", "input file simulated_oas.csv")
    assert repairs(copy.workspace) == {
        **dict.fromkeys(changed, "had been changed"),
        "scenarios, part 1": "was missing",
    }
    for run in (copy.before, copy.after):
        assert Evidence.of(run).artifact_faults() == []


def test_a_repair_under_another_key_or_before_a_kill_is_logged_later(cli, toy, monkeypatch):
    run = toy.run()
    damage(run, "level")
    # Other numbers with the same sum give the same level. The toy ends before it logs repairs.
    toy.run("3 0")
    assert repairs(toy.workspace) == {}
    log_repairs(toy.workspace, "later", {})
    assert repairs(toy.workspace) == {"level": "had been changed"}
    monkeypatch.setattr("flows.runs.preparation.stored_plan", toy.planner())
    told = cli("verify", "toy0", "--workspace", toy.workspace.root).stdout
    assert ": level had been changed." in told


def test_other_code_cannot_change_a_finished_run(toy):
    run = toy.run()
    damage(run, "level")
    with pytest.raises(DamagedArtifact, match="does not give the same again"):
        restore(run, toy.planner(1e-12))
    assert find_run(toy.workspace).artifacts == run.artifacts
    assert [step.name for step in restore(run, toy.planner())] == ["calibrate.level"]


def test_a_lost_file_is_not_replaced_by_an_edited_one(toy, tmp_path):
    run = toy.run()
    raw_path(run, "numbers_files").unlink()
    damage(run, "numbers")
    (tmp_path / "numbers.txt").write_text("1 3")
    with pytest.raises(DamagedArtifact, match="given to a run again"):
        restore(run, toy.planner())
    toy.run("1 2")
    assert Evidence.of(run).artifact_faults() == []


def test_a_large_file_that_was_cut_short_is_a_repair_and_a_discarded_one_is_not(toy):
    run, store, content = toy.run(), toy.workspace.artifacts, bytes(5_000_000)
    digest = store.put_bytes(lambda: io.BytesIO(content), len(content))
    store.path(digest, "bytes").write_bytes(b"cut")
    store.put_bytes(lambda: io.BytesIO(content), len(content))
    failed = replace(run.events[0], detail={DISCARDED: [run.record.files[0]["sha256"]]})
    toy.workspace.catalogue.append([failed])
    raw_path(run, "numbers_files").unlink()
    note_losses(toy.workspace)
    toy.run()
    assert [repair.hash for repair in log_repairs(toy.workspace, "", {})] == [digest]
