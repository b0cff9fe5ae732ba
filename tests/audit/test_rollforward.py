import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from creditesg.audit.attribution import CODE, NOT_RECOMPUTED
from creditesg.audit.causes import State, causes_between
from creditesg.audit.changes import changes_between
from creditesg.audit.rollforward import roll_forward
from creditesg.funds.bond_fund import LogSpreadProcess
from creditesg.funds.steady_state import with_mean_spread
from creditesg.lineage.engine import Engine
from creditesg.lineage.snapshot import Comparison, Snapshot
from creditesg.lineage.step import StepContext
from flows.runs.preparation import stored_plan
from tasks.report.comparison import changes

pytestmark = pytest.mark.slow


def rolled(before, after, planner):
    store = before.workspace.artifacts
    sides = [Snapshot.of(run.record, run.steps, store) for run in (before, after)]
    return roll_forward(Comparison(store, planner, *sides), changes_between(store, *sides))


def computed(outcome):
    return {step.name for step in outcome.steps if step.status == "computed"}


def test_tau_is_split_between_history_and_table_and_sigma_is_the_historys(
    cli, original, monkeypatch
):
    stages, compute = set(), Engine.compute

    def watched(engine, node, pending):
        stages.add(node.stage)
        return compute(engine, node, pending)

    monkeypatch.setattr(Engine, "compute", watched)
    found = json.loads(cli("diff", "2021Q2", "latest", "--json").stdout)
    assert stages <= {"ingest", "calibrate"}
    results = {item["name"]: item for item in found["results"]}
    # The cell is of high yield's target alone, but only a simulation could show that.
    assert list(results["ig_long.wealth.1y.p50"]["parts"]) == ["input oas and input vm20, together"]
    for side, run in (("before", original.before), ("after", original.after)):
        wealth = run.table("wealth_percentiles").query("convention == 'exponential'")
        median = wealth.query("fund == 'hy' and year == 1 and level == 0.5")["wealth"].item()
        assert results["hy.wealth.1y.p50"][side] == median
    tables = {item["table"]: item for item in found["tables"]}
    assert [tables["oas"][kind] for kind in ("added", "revised", "removed")] == [24, 0, 0]
    [row] = tables["vm20"]["rows"]
    assert (row["change"], row["key"]) == ("revised", {"rating": "BB-", "wal": 5})
    assert row["after"]["spread"] - row["before"]["spread"] == pytest.approx(0.0030)
    assert found["config"] == found["code"] == found["libraries"] == []

    moves = {move["name"]: move for move in found["roll_forward"]["moves"]}
    assert moves["hy.sigma"]["parts"] == {"input oas": moves["hy.sigma"]["move"]}
    # 30 bp in one of 20 cells.
    assert moves["hy.target_spread"]["parts"] == {"input vm20": pytest.approx(0.0030 / 20)}
    assert list(moves["ig_long.tau"]["parts"]) == ["input oas"]
    # The new history's process on the old table's target, straight from the model.
    new = original.after.table("parameters").query("fund == 'hy'").set_index("parameter")["value"]
    target, tau = moves["hy.target_spread"]["before"], moves["hy.tau"]
    process = LogSpreadProcess(target, new["beta"], new["sigma"], new["max_spread"])
    between = with_mean_spread(process, target).tau
    expected = {"input oas": between - tau["before"], "input vm20": tau["after"] - between}
    assert tau["parts"] == pytest.approx(expected, abs=1e-15)
    for move in moves.values():
        assert math.fsum(move["parts"].values()) == pytest.approx(move["move"], abs=1e-15)
    printed = cli("diff", "2021Q2").stdout
    in_order = [
        "Verdict: ",
        "HY wealth in year 1, median",
        "--simulate",
        "revised rating BB-, wal 5",
    ]
    assert sorted(in_order, key=printed.index) == in_order


def test_the_report_compares_with_the_approved_run(quarters):
    before, after = (
        (run.workspace.report_folder(run.run_id) / "report.html").read_text(encoding="utf-8")
        for run in (quarters.before, quarters.after)
    )
    assert "Changes since the baseline" not in before
    for expected in ("The baseline is 2021Q2 (run ", "Input vm20", "HY tau, bp", "HY sigma, %"):
        assert expected in after
    section = after.partition("The baseline is")[2]
    in_order = ["Verdict: ", "HY wealth in year 1, median", "What was changed", "Roll-forward"]
    assert sorted(in_order, key=section.index) == in_order
    # The changed cell is one of the 20 whose mean is the target, and rose by 30 bp.
    assert ">+1.5<" in after.partition("HY target spread, bp")[2].partition("</tr>")[0]


def test_a_second_run_against_a_baseline_computes_nothing(pipeline, copy, quarters, tmp_path):
    shutil.copytree(quarters.root / "q4", tmp_path / "moved")
    moved = f"inputs.oas='{tmp_path / 'moved' / 'simulated_oas.csv'}'"
    outcome, run = pipeline(moved, config=quarters.root / "q4", workspace=copy.workspace.root)
    assert run.record.baseline == copy.before.run_id
    assert computed(outcome) == set()


def test_new_months_are_the_files_doing_when_as_of_moves_too(original):
    before, after = (
        replace(run, record=replace(run.record, config={**run.record.config, "as_of": run.as_of}))
        for run in (original.before, original.after)
    )
    for pair in ((before, after), (after, before)):
        moves = {move.name: move for move in rolled(*pair, stored_plan).moves}
        assert list(moves["hy.sigma"].parts) == ["input oas"]


def test_a_curve_is_one_cause_and_each_of_its_tenors_a_change(original):
    run, store = original.after, original.workspace.artifacts

    def on(curve):
        config = {**run.record.config, "market": {"start_curve": curve}}
        return Snapshot.of(replace(run.record, config=config), run.steps, store)

    sides = on({"1y": 0.01, "20y": 0.02}), on({"1y": 0.02, "10y": 0.03, "20y": 0.04})
    comparison = Comparison.of(store, stored_plan, *sides)
    [cause] = causes_between(comparison)
    assert cause.name == "config market.start_curve"
    before, after = comparison.before, comparison.after
    assert State(before.config, {}).after(cause, after).config == after.config
    assert len(changes_between(store, before, after).config) == 3


def test_a_baseline_with_a_lost_file_does_not_stop_a_run(pipeline, copy, quarters, monkeypatch):
    [file] = [file for file in copy.before.record.files if file["source"] == "oas_files"]
    copy.workspace.artifacts.path(file["sha256"], "bytes").unlink()
    original, is_file = Path(file["path"]), Path.is_file
    monkeypatch.setattr(Path, "is_file", lambda path: path != original and is_file(path))
    outcome, _ = pipeline(config=quarters.root / "q4", workspace=copy.workspace.root)
    page = outcome.report.read_text(encoding="utf-8")
    assert "Not recomputed" in page
    assert "oas files are not at hand" in page


def test_parts_are_those_worked_by_hand(toy):
    # 3 * 1 + 0, then 7 * 1 + 0, 7 * 2 + 0 and 7 * 2 + 5.
    result = rolled(toy.run(), toy.run("3 4", scale=2.0, shift=5.0, idle=1), toy.planner())
    [move] = result.moves
    assert move.parts == {"input numbers": 4, "config model.scale": 7, "config model.shift": 5}
    assert result.notes == ["These changes moved no number that both runs have: config model.idle."]


def test_settings_that_cannot_stand_alone_wait_or_go_together(toy):
    [move] = rolled(toy.run(most=1), toy.run(scale=2.0, most=2), toy.planner()).moves
    assert move.parts == {"config model.scale": 3}
    before, after = toy.run(key=1, lock=1), toy.run(key=2, lock=2, shift=1.0)
    [move] = rolled(before, after, toy.planner()).moves
    assert move.parts == {
        "config model.shift": 1,
        "config model.key and config model.lock, together": 3,
    }


def test_the_codes_part_is_recomputed_only_by_one_of_the_runs_own_code(toy):
    before, after = toy.run(), toy.run("3 4", error=0.5)
    for run, version in ((before, "old"), (after, "new")):
        run.steps[1].code["model"] = version
    [move] = rolled(before, after, toy.planner(0.5)).moves
    assert move.parts == {CODE: 1.5, "input numbers": 6}
    [move] = rolled(before, after, toy.planner()).moves
    assert move.parts == {"input numbers": 4, CODE: 3.5}
    [move] = rolled(before, after, toy.planner(1.0)).moves
    assert move.parts == {"input numbers": 8, NOT_RECOMPUTED: -0.5}


def test_two_equal_runs_differ_in_nothing(cli, toy):
    toy.run(), toy.run()
    printed = cli("diff", "toy0", "toy1", "--workspace", toy.workspace.root).stdout
    assert printed.count(": no change") == 5
    assert "No calibrated number has moved." in printed


def test_a_comparison_that_fails_is_a_warning_and_stops_no_run(toy):
    run, context = toy.run(), StepContext(None)
    snapshot = Snapshot.of(run.record, run.steps, toy.workspace.artifacts)
    lost = replace(snapshot, numbers=["0" * 64], title="run lost")
    comparison = Comparison(toy.workspace.artifacts, toy.planner(), lost, snapshot)
    section = changes.function(context, comparison).change_sections["html"].item()
    [note] = context.notes
    assert note.level == "warning"
    for text in (note.text, section):
        assert "The comparison with the baseline, run lost, failed" in text
