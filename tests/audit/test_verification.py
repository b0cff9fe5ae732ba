import json

import pyarrow as pa
import pytest

from creditesg.audit.approval import approve
from creditesg.audit.cleanup import removable, remove
from creditesg.audit.tolerance import table_gap
from creditesg.audit.verification import Verifier

pytestmark = pytest.mark.slow


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def results(found):
    return [step.result for step in found.steps]


def test_a_run_is_computed_again_in_full_and_its_workspace_is_untouched(cli, copy, quarters):
    held = files_in(copy.workspace.root)
    result = cli("verify", "--log-hash", quarters.log_hash)
    assert result.returncode == 0
    assert f"all {len(copy.after.steps)} steps give the same bits" in result.stdout
    assert result.stderr.count("computing") == len(copy.after.steps)
    assert files_in(copy.workspace.root) == held


def test_a_changed_value_is_named(cli, copy, alter):
    store, run = copy.workspace.artifacts, copy.after
    [part] = store.parts(run.artifact("scenarios")).hashes
    nudge = "UPDATE data SET {0} = nextafter({0}, 1) WHERE rowid = 3"
    alter(store.path(run.artifact("parameters"), "table"), nudge.format("value"))
    alter(store.path(part, "table"), nudge.format("spread"))
    alter(store.path(copy.before.artifact("vm20"), "table"), nudge.format("spread"))
    [step] = [step for step in run.steps if step.name == "calibrate.estimates"]
    alter(store.path(step.derivations, "table"), "UPDATE data SET method = 'guessed'")
    store.path(run.artifact("targets"), "table").unlink()
    result = cli("verify", "--json")
    assert result.returncode == 1
    assert {fault.partition(":")[0] for fault in json.loads(result.stdout)["faults"]} == {
        "parameters (of calibrate.drift)",
        "scenarios (of simulate.scenarios), part 1",
        "baseline_vm20",
        "the derivations of calibrate.estimates",
        "targets (of calibrate.targets)",
    }


@pytest.mark.parametrize("through_duckdb", [True, False])
def test_a_changed_raw_byte_is_named(cli, copy, alter, through_duckdb):
    [file] = [file for file in copy.after.record.files if file["source"] == "vm20_files"]
    path = copy.workspace.artifacts.path(file["sha256"], "bytes")
    if through_duckdb:
        alter(path, "UPDATE data SET content = encode(replace(decode(content), '37.01', '37.02'))")
    else:
        assert b"37.01" in path.read_bytes()
        path.write_bytes(path.read_bytes().replace(b"37.01", b"37.02"))
    result = cli("verify")
    assert result.returncode == 1
    assert "input file table_h_i.csv" in result.stdout


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("UPDATE approvals SET \"user\" = 'eve'", "(approvals, run {before}, 2021Q2) has been"),
        (
            "UPDATE runs SET config = replace(config, '0.03', '0.04')",
            "(runs, run {after}) has been",
        ),
        (
            "UPDATE events SET status = 'failed' WHERE status <> 'started'",
            "(events, run {after})",
        ),
        ("UPDATE steps SET notes = '[]' WHERE name = 'ingest.vm20'", "{after}, ingest.vm20) has"),
        ("UPDATE steps SET hash = NULL WHERE name = 'ingest.oas'", "{after}, ingest.oas) has"),
        ("DELETE FROM approvals", "(runs, run {after}) follows entry"),
        ("DELETE FROM events WHERE seq = (SELECT max(seq) FROM events)", "the latest, has been"),
        ("DROP TABLE approvals", "catalogue.duckdb cannot be read"),
    ],
)
def test_a_changed_log_entry_is_named(cli, copy, alter, statement, named):
    alter(copy.workspace.catalogue.path, statement)
    result = cli("verify")
    assert result.returncode == 1
    assert named.format(before=copy.before.run_id, after=copy.after.run_id) in result.stdout


def test_a_changed_record_is_never_shown_as_true(cli, copy, alter):
    alter(copy.workspace.catalogue.path, "UPDATE steps SET seconds = 0 WHERE seconds > 0")
    result = cli("show", "parameters")
    assert (result.returncode, result.stdout) == (3, "")
    assert "has been changed" in result.stderr


def test_a_log_cut_back_neatly_is_caught_only_by_the_hash_kept_elsewhere(toy, alter):
    kept = approve(toy.run(), "Q4", "")
    cut = "DELETE FROM heads WHERE seq IN (SELECT seq FROM approvals); DELETE FROM approvals"
    alter(toy.workspace.catalogue.path, cut)
    assert Verifier(toy.planner()).run(toy.workspace, None).result == "identical"
    assert Verifier(toy.planner(), kept).run(toy.workspace, None).result == "damaged"


@pytest.mark.parametrize("name", ["report.html", "parameters.csv", "workbook.xlsx"])
def test_a_changed_report_file_is_named(cli, copy, name):
    path = copy.workspace.report_folder(copy.after.run_id) / name
    path.write_bytes(path.read_bytes() + b" ")
    result = cli("verify")
    assert result.returncode == 1
    assert f"{path} has been changed" in result.stdout


@pytest.mark.parametrize("sets_removed", [False, True])
def test_other_code_is_judged_by_its_numbers(toy, sets_removed):
    toy.run()
    if sets_removed:
        remove(toy.workspace, removable(toy.workspace, keep=0))

    def verified(*code):
        return Verifier(toy.planner(*code)).run(toy.workspace, None)

    assert results(verified()) == ["identical"] * 5
    reworded = verified(0.0, "Average")
    assert (reworded.result, results(reworded)[-1]) == ("identical", "rendered_differently")
    close = verified(5e-7)
    assert (close.result, close.reproduces) == ("within_tolerance", True)
    assert results(close)[:4] == ["identical", *["within_tolerance"] * 3]
    assert ("judged by accept.mean" in close.steps[2].detail) == sets_removed
    far = verified(2e-6)
    assert (far.result, far.reproduces) == ("different", False)
    assert results(far)[:4] == ["identical", *["different"] * 3]
    assert "stored 3.0, recomputed 3.000006" in far.steps[1].detail


def test_a_step_that_now_fails_is_the_first_to_differ(toy):
    toy.run()
    found = Verifier(toy.planner("not a number")).run(toy.workspace, None)
    assert results(found) == ["identical", *["different"] * 4]
    assert "calibrate.level failed: TypeError" in found.steps[1].detail


@pytest.mark.parametrize("words", [["nobody"], ["gone.zip"], ["--log-hash", "abc"]])
def test_bad_usage(cli, original, words):
    assert cli("verify", *words).returncode == 2


def test_a_slight_difference_does_not_hide_a_large_one():
    stored, again = (pa.table({"value": values}) for values in ([1.0, 2.0, 3.0], [1.001, 2.0, 4.0]))
    assert table_gap(stored, again).detail == (
        "row 3, value: stored 3.0, recomputed 4.0, the largest of 2 gaps"
    )


@pytest.mark.parametrize(
    ("code", "exit_code", "verdict"),
    [
        ((0.0, "Average"), 0, "IDENTICAL: every hash of run toy0 holds, and so does every number"),
        ((5e-7,), 0, "WITHIN TOLERANCE: every hash of run toy0 holds"),
        ((2e-6,), 1, "does not reproduce. The first step to differ is calibrate.level."),
    ],
)
def test_the_command_words_each_result(cli, toy, monkeypatch, code, exit_code, verdict):
    toy.run()
    monkeypatch.setattr("flows.runs.preparation.stored_plan", toy.planner(*code))
    result = cli("verify", "--workspace", toy.workspace.root)
    assert (result.returncode, verdict in result.stdout) == (exit_code, True)


@pytest.mark.parametrize(
    ("columns", "detail"),
    [
        ({"fund": ["hy"] * 2, "value": [1.0] * 2}, "it has 2 rows, not 1"),
        ({"fund": ["hy"], "value": [1]}, "it no longer has the column value as it was"),
        ({"fund": ["ig"], "value": [1.0]}, "row 1, fund: stored hy, recomputed ig"),
    ],
)
def test_other_rows_columns_or_text_are_no_matter_of_tolerance(columns, detail):
    gap = table_gap(pa.table({"fund": ["hy"], "value": [1.0]}), pa.table(columns))
    assert (gap.kind, gap.detail) == ("text", detail)


@pytest.mark.parametrize(("maturity", "kind"), [(5.0, "close"), (5.5, "numbers")])
def test_whole_numbers_that_come_again_as_floats_are_compared_as_numbers(maturity, kind):
    assert table_gap(pa.table({"maturity": [5]}), pa.table({"maturity": [maturity]})).kind == kind
