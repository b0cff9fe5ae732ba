"""Moves in the headline results: on a pipeline worked by hand, and on a real portfolio's VaR."""

import json
import math
import random
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pyarrow as pa
import pytest

from creditesg.audit import result_text
from creditesg.audit.attribution import CODE, NOT_RECOMPUTED, Attribution, Interim
from creditesg.audit.changes import changes_between
from creditesg.audit.replay import Simulation
from creditesg.audit.rollforward import roll_forward
from creditesg.common.bundled import DATA
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.engine import Engine
from creditesg.lineage.headline import VERDICT, Headline, value_text
from creditesg.lineage.plan import Plan
from creditesg.lineage.records import EventRecord, RunRecord, now
from creditesg.lineage.snapshot import Comparison, Snapshot, SnapshotStep
from creditesg.lineage.step import step
from creditesg.lineage.tables import Table
from creditesg.lineage.workspace import Workspace
from schemas.common.columns import number, table
from schemas.report import Headlines
from tests.partial_runs import run_for

START = {"level": 2.0, "scale": 3.0, "seed": 0, "limit": 10.0, "fee": None, "idle": 0}


class Values(Table):
    schema = table(value=number())


@step("calibrate.level", output="level")
def _level(context, level) -> Values:
    return pd.DataFrame({"value": [level]})


@step("simulate.paths", output="paths")
def _paths(context, level, scale, seed, error) -> Parts[Values]:
    return context.store_parts([{"paths": level * scale + seed / 10 + error}])["paths"]


@step("accept.loss", output="loss")
def _loss(context, paths) -> Values:
    return paths.to_pandas()


@step("accept.verdict", output="failures")
def _failures(context, loss, limit) -> Values:
    return (loss > limit).astype(float)


@step("accept.loss_headlines", output="loss_headlines")
def _loss_headlines(context, loss, failures) -> Headlines:
    value, failed = loss["value"][0], failures["value"][0]
    return Headlines.listing(
        [
            Headline("loss", "Loss", "amount", value, "loss", 0.5),
            Headline("limit", "Limit", "", value, "failures", 0.5, "fail" if failed else "pass"),
            Headline(VERDICT, "", "", failed, "failures", 0, "rejected" if failed else "accepted"),
        ]
    )


@step("accept.fee_headlines", output="fee_headlines")
def _fee_headlines(context, level, fee) -> Headlines:
    return Headlines.listing([Headline("fee", "Fee", "amount", fee * level["value"][0], "level")])


def planner(error=0.0):
    """loss = level * scale + seed / 10 + the code's error, on scenarios; fee * level, on none."""

    def plan_of(config):
        plan = Plan()
        level = plan.add(_level)(config["level"])
        loss = plan.add(_loss)(plan.add(_paths)(level, config["scale"], config["seed"], error))
        plan.add(_loss_headlines)(loss, plan.add(_failures)(loss, config["limit"]))
        if config["fee"]:
            plan.add(_fee_headlines)(level, config["fee"])
        return plan

    return plan_of


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    workspace = Workspace.open(tmp_path_factory.mktemp("toy"), create=True)
    store = workspace.artifacts

    def run(error=0.0, without="", **settings):
        config = START | settings
        record = RunRecord("toy", "run", now(), "ann", config, "", "", {}, {}, [])
        engine = Engine(workspace, planner(error)(config), record)
        for node in engine.plan.ordered():
            engine.run(node)
        steps = [step for step in engine.steps if not (without and without in step.name)]
        snapshot = Snapshot.of(record, steps, store)
        snapshot.code["model"] = str(error)
        return snapshot

    def compare(before, after, simulate=False, error=0.0):
        computed = []
        simulation = Simulation(workspace, lambda *step: computed.append(step))
        results = roll_forward(
            Comparison(store, planner(error), before, after),
            changes_between(store, before, after),
            simulation if simulate else None,
        ).results
        moves = {move.name: move for move in results.moves}
        return SimpleNamespace(results=results, computed=computed, **moves)

    return SimpleNamespace(run=run, compare=compare, start=run(), store=store)


def test_parts_and_the_turn_of_the_verdict_are_those_worked_by_hand(toy):
    # 2 * 3, then 3 * 3, 3 * 4, which is over the limit, and 3 * 4 + 0.5.
    found = toy.compare(toy.start, toy.run(level=3.0, scale=4.0, seed=5, idle=1), simulate=True)
    assert found.loss.parts == {"config level": 3, "config scale": 3, "config seed": 0.5}
    assert (found.verdict.before, found.verdict.after) == ("accepted", "rejected")
    assert found.verdict.causes == found.limit.causes == ["config scale"]
    assert result_text.verdict_line(found.results) == (
        "Verdict: accepted -> rejected; cause: config scale."
    )
    assert result_text.criteria_lines(found.results) == [
        "Limit: pass -> fail (6 -> 12.5); cause: config scale"
    ]
    # The two runs' own scenarios are reused.
    assert {cause for cause, _ in found.computed} == {"config level", "config scale"}


def test_with_no_simulation_the_causes_that_reach_a_result_share_its_move(toy):
    found = toy.compare(toy.start, toy.run(level=3.0, scale=4.0, limit=11.0, idle=1))
    assert found.loss.parts == {"config level and config scale, together": 6}
    assert found.verdict.causes == ["config level, config scale, config limit, together"]
    assert found.results.can_split


def test_one_cause_needs_no_simulation_and_a_seeds_move_is_within_sampling_error(toy):
    # Two standard errors of the gap are 2 * hypot(0.5, 0.5) = 1.41.
    for seed, within in ((14, True), (15, False)):
        found = toy.compare(toy.start, toy.run(seed=seed, limit=11.0))
        assert found.loss.parts == {"config seed": pytest.approx(seed / 10)}
        assert found.loss.within_sampling_error is within
        assert (found.results.verdict, len(found.results.moves)) == ("accepted", 1)
        assert not found.results.can_split


def test_a_result_that_needs_no_scenarios_is_always_split(toy):
    fee = toy.compare(toy.run(fee=1.0), toy.run(level=3.0, fee=2.0)).fee
    assert (fee.parts, fee.within_sampling_error) == ({"config level": 1, "config fee": 3}, False)


def test_a_result_of_one_run_alone_has_a_cause_and_no_move(toy):
    other = toy.run(fee=2.0, seed=1)
    added, removed = toy.compare(toy.start, other).fee, toy.compare(other, toy.start).fee
    assert (added.before, added.after, added.move, added.causes) == (None, 4, None, ["config fee"])
    assert (removed.before, removed.after, removed.causes) == (4, None, ["config fee"])


def test_other_code_is_a_cause_like_any_other(toy):
    after = toy.run(error=0.25, scale=4.0)
    assert toy.compare(toy.start, after).loss.parts == {f"config scale, {CODE}, together": 2.25}
    split = toy.compare(toy.start, after, simulate=True, error=0.25).loss.parts
    assert split == {"config scale": 2, CODE: 0.25}
    neither = toy.compare(toy.start, after, simulate=True, error=1.0).loss.parts
    assert neither == {"config scale": 2, NOT_RECOMPUTED: 0.25}


def test_results_are_read_from_a_run_that_declared_none_unless_it_lacks_their_tables(toy):
    after = toy.run(scale=4.0)
    assert toy.compare(toy.run(without="headlines"), after).loss.parts == {"config scale": 2}
    unfinished = toy.compare(toy.run(without="accept"), after).results
    assert (unfinished.moves, unfinished.verdict) == ([], "")
    assert "The earlier run lacks" in unfinished.notes[0]


def test_scenarios_are_dropped_as_the_causes_go_by(toy, monkeypatch):
    held, compute = [], Engine.compute

    def watched(engine, node, pending):
        done, store = compute(engine, node, pending), engine.workspace.artifacts
        if "paths" in done.outputs and engine.workspace.beneath:
            parts.extend(store.parts(done.outputs["paths"]).hashes)
            held.append(sum(store.path(part, "table").exists() for part in parts))
        return done

    parts, after = [], toy.run(level=2.5, scale=3.5, seed=3)
    monkeypatch.setattr(Engine, "compute", watched)
    toy.compare(toy.start, after, simulate=True, error=0.125)
    assert len(held) == 4
    assert max(held) <= 2


def test_parts_sum_to_the_move_along_any_path():
    draw = random.Random(1)
    for _ in range(500):
        path = [
            Interim(
                f"cause {at}",
                {"x": draw.random()} if draw.random() < 0.8 else {},
                tables={"t": draw.choice("ab")},
                skipped=frozenset("t" if draw.random() < 0.1 else ""),
            )
            for at in range(draw.randrange(6))
        ]
        before, after = draw.random(), draw.random()
        move = Attribution(path, draw.random() < 0.5).move("x", before, after, "t")
        assert math.fsum(move.parts.values()) == pytest.approx(after - before, abs=1e-15)


def test_a_column_that_the_code_has_gained_revises_no_row(toy):
    def holding(**columns):
        tables = {"bonds": pa.table({"id": ["a", "b"], **columns})}
        tables["bonds_cells"] = pa.table({"id": ["a", "b"], "row": [2, 3]})
        outputs = {name: toy.store.put_table(table) for name, table in tables.items()}
        return replace(toy.start, steps=[SnapshotStep("ingest.bonds", "", outputs, "")])

    sides = holding(par=[1, 2]), holding(par=[1, 3], issuers=[1, 1])
    [change] = changes_between(toy.store, *sides).tables
    assert [(row.key, row.after) for row in change.rows] == [({"id": "b"}, {"par": 3})]


def test_a_small_move_does_not_read_as_none():
    moves = [(1234.4, "amount"), (-0.00123, "bp"), (2e-6, "factor"), (0.0, "factor"), (2, "months")]
    assert [value_text(*move, signed=True) for move in moves] == [
        *("+1,234", "-12.3 bp", "+2e-06", "0.0000", "+2 months")
    ]


@pytest.mark.slow
def test_the_move_in_var_is_split_between_the_holdings_and_the_vm20_table(cli, tmp_path):
    example, table = DATA / "examples/portfolio/simulated_holdings.csv", tmp_path / "vm20.csv"
    old_table = next(DATA.glob("published/vm20_*"))
    (1.2 * pd.read_csv(old_table, index_col="WAL")).to_csv(table, float_format="%.2f")
    pd.read_csv(example).iloc[10:].to_csv(tmp_path / "holdings.csv", index=False)
    workspace = tmp_path / "workspace"

    def run(holdings, vm20):
        made = run_for(
            workspace,
            ["risk_headlines", "capital_headlines"],
            *(f"portfolio.holdings='{holdings}'", f"inputs.vm20='{vm20}'", "as_of=2021-12-31"),
            *("portfolio.model='jlt'", "migration.models=[]", "migration.curve_fit='exact'"),
            *("portfolio.months=3", "portfolio.level=0.95", "simulation.scenarios=200"),
        )
        made.workspace.catalogue.append([EventRecord(made.run_id, 1, "accepted", now(), "ann")])
        risk = made.table("portfolio_risk").set_index(["risk", "measure"])["value"]
        return made.run_id, risk["total", "var"]

    (first, before), (last, after) = run(example, old_table), run(tmp_path / "holdings.csv", table)
    printed = cli("diff", first, last, "--simulate", "--json", "--workspace", workspace).stdout
    results = {result["name"]: result for result in json.loads(printed)["results"]}
    var = results["portfolio.var"]
    assert (var["before"], var["after"]) == (before, after)
    assert math.fsum(var["parts"].values()) == pytest.approx(after - before, rel=1e-12)
    # A run of its own, made only now so that `diff` could not reuse it.
    _, between = run(example, table)
    assert var["parts"] == {
        "input vm20": between - before,
        "input portfolio_bonds": after - between,
    }
    assert list(results["article_176.spread"]["parts"]) == ["input portfolio_bonds"]
