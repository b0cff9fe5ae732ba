import shutil
from copy import deepcopy
from dataclasses import dataclass
from types import SimpleNamespace

import duckdb
import pandas as pd
import pytest
from filelock import FileLock

from creditesg.audit.approval import approve
from creditesg.common.bundled import DATA
from creditesg.lineage import capture
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.engine import Engine
from creditesg.lineage.plan import Plan
from creditesg.lineage.records import ApprovalRecord, EventRecord, now
from creditesg.lineage.runs import Run, find_run, list_runs
from creditesg.lineage.step import step
from creditesg.lineage.tables import Table
from creditesg.lineage.workspace import Workspace
from schemas.common.columns import number, table

CONFIG = """
[inputs]
oas = "simulated_oas.csv"
vm20 = "table_h_i.csv"
[simulation]
scenarios = 20
months = 24
"""


@pytest.fixture(scope="session")
def quarters(pipeline, tmp_path_factory, pytestconfig):
    """An approved run, and one with six more months of history and one other VM-20 cell.

    They are made once for all of pytest's processes, so a test must change only a `copy`.
    """
    base = tmp_path_factory.getbasetemp()
    root = (base.parent if hasattr(pytestconfig, "workerinput") else base) / "quarters"
    with FileLock(root.with_suffix(".lock")):
        if not root.exists():
            run_two_quarters(pipeline, root)
    workspace = Workspace.open(root / "workspace")
    before, after = (find_run(workspace, run.run_id) for run in list_runs(workspace))
    [approval] = workspace.catalogue.entries(ApprovalRecord)
    return SimpleNamespace(
        root=root, workspace=workspace, before=before, after=after, log_hash=approval.hash
    )


def run_two_quarters(pipeline, root):
    history = (DATA / "examples/history/simulated_oas.csv").read_text().splitlines(keepends=True)
    table = pd.read_csv(DATA / "published/vm20_long_term_spreads_2021-12-31.csv", index_col="WAL")
    for name, lines in (("q2", history[:-6]), ("q4", history)):
        (root / name).mkdir(parents=True)
        (root / name / "creditesg.toml").write_text(CONFIG)
        (root / name / "simulated_oas.csv").write_text("".join(lines))
        table.to_csv(root / name / "table_h_i.csv", float_format="%.2f")
        table.loc[5, "Ba3/BB-"] += 30
    _, before = pipeline(config=root / "q2", workspace=root / "workspace")
    approve(before, "2021Q2", "A test's run")
    pipeline(config=root / "q4", workspace=root / "workspace")


@pytest.fixture
def original(quarters, monkeypatch):
    """The two quarters in their own workspace, for commands that only read it."""
    monkeypatch.setenv("CREDITESG_WORKSPACE", str(quarters.workspace.root))
    return quarters


@pytest.fixture
def copy(quarters, tmp_path, monkeypatch):
    """The two quarters in a workspace of the test's own, which commands then use."""
    workspace = Workspace.open(shutil.copytree(quarters.workspace.root, tmp_path / "workspace"))
    monkeypatch.setenv("CREDITESG_WORKSPACE", str(workspace.root))
    before, after = (
        Run(workspace, deepcopy(run.record)) for run in (quarters.before, quarters.after)
    )
    return SimpleNamespace(workspace=workspace, before=before, after=after)


@pytest.fixture(scope="session")
def alter():
    """Changes a DuckDB file behind the store's back."""

    def run(path, statement):
        with duckdb.connect(path) as database:
            database.execute(statement)

    return run


@dataclass
class Toy:
    """A pipeline small enough to work out by hand, on the real engine and store.

    level = (the sum of the file's numbers) * key * scale + shift, then two chunks of paths, their
    mean, and a page. `planner(error)` is that code with a relative error in the level.
    """

    workspace: Workspace
    runs_made: int = 0

    @staticmethod
    def planner(error=0.0, wording="Mean"):
        def plan_of(config):
            plan = Plan()
            files = plan.files("numbers", [config["file"]])
            numbers = plan.add(_numbers)(files)
            if error:
                level = plan.add(_wrong_level)(numbers, config["model"], error)
            else:
                level = plan.add(_level)(numbers, config["model"])
            mean = plan.add(_mean)(plan.add(_paths)(level))
            plan.add(_page)(mean, wording)
            return plan

        return plan_of

    def run(self, numbers="1 2", error=0.0, **model):
        """Every step is computed, and the run is logged in one write, which is the slow part."""
        folder, run_id = self.workspace.root.parent, f"toy{self.runs_made}"
        self.runs_made += 1
        (folder / "numbers.txt").write_text(numbers)
        config = {"file": "numbers.txt", "model": {"scale": 1.0, "shift": 0.0, **model}}
        plan = self.planner(error)(config)
        files = capture.find_files(plan, lambda *named: capture.find_on_disk(folder, *named))
        named = {"run_id": run_id, "kind": "run", "config": config, "config_path": ""}
        record = capture.new_run(plan, files, self.workspace.artifacts, **named)
        engine = Engine(self.workspace, plan, record)
        for node in plan.ordered():
            engine.steps.append(engine.compute(node, engine.describe(node, engine.steps)))
        ended = EventRecord(run_id, 1, "accepted", now(), "ann")
        self.workspace.catalogue.append([record, *engine.steps, ended])
        return Run(self.workspace, record)


@pytest.fixture(scope="session")
def toy_template(tmp_path_factory):
    """A workspace with no runs, which has the artifacts of the toy's default run already."""
    folder = tmp_path_factory.mktemp("toy")
    used, empty = (Workspace.open(folder / name, create=True) for name in ("used", "empty"))
    Toy(used).run()
    shutil.copytree(used.artifacts.folder, empty.artifacts.folder)
    return empty.root


@pytest.fixture
def toy(toy_template, tmp_path):
    return Toy(Workspace.open(shutil.copytree(toy_template, tmp_path / "toy")))


class Values(Table):
    schema = table(value=number())


@step("ingest.numbers", output="numbers")
def _numbers(context, files) -> Values:
    return pd.DataFrame({"value": map(float, files[0].read_bytes().split())})


@step("calibrate.level", output="level")
def _level(context, numbers, model, error=0.0) -> Values:
    if model.get("key") != model.get("lock") or model["scale"] > model.get("most", 1e9):
        raise ValueError("these settings do not go together")
    total = numbers["value"].sum() * model.get("key", 1)
    value = (total * model["scale"] + model["shift"]) * (1 + error)
    context.derive("level", value, method="a sum")
    return pd.DataFrame({"value": [value]})


@step("calibrate.level", output="level")
def _wrong_level(context, numbers, model, error) -> Values:
    return _level.function(context, numbers, model, error)


@step("simulate.paths", output="paths")
def _paths(context, level) -> Parts[Values]:
    return context.store_parts({"paths": level * factor} for factor in (0.5, 1.5))["paths"]


@step("accept.mean", output="mean")
def _mean(context, paths) -> Values:
    return paths.to_pandas().mean().to_frame().T


@step("publish.page", output="page")
def _page(context, mean, wording) -> bytes:
    return f"{wording}: {mean['value'][0]!r}".encode()
