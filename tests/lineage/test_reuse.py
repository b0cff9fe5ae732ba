"""What is computed again after a change, and what a failure leaves to resume."""

import json
import shutil
from pathlib import Path

import pytest

from creditesg.common.bundled import DATA
from creditesg.lineage.dry_run import dry_run
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace
from flows.runs import runner
from flows.runs.preparation import prepare
from schemas.config.loading import load_config

ROOT = Path(__file__).resolve().parents[2]
SMALL = ("simulation.scenarios=20", "simulation.months=24")


def computed(outcome):
    return {step.name for step in outcome.steps if step.status == "computed"}


def stages(outcome):
    return {name.partition(".")[0] for name in computed(outcome)}


@pytest.fixture
def project(tmp_path):
    """A config with an input file of its own, which no other test's run has seen."""
    folder = tmp_path / "my quarter"
    folder.mkdir()
    shutil.copy(DATA / "published" / "vm20_long_term_spreads_2021-12-31.csv", folder / "vm20.csv")
    (folder / "creditesg.toml").write_text('[inputs]\nvm20 = "vm20.csv"\n')
    return folder


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def test_a_second_run_computes_nothing_wherever_its_files_are(pipeline, project, tmp_path):
    _, first = pipeline(*SMALL, config=project)
    moved = project.rename(tmp_path / "elsewhere")
    edit(moved / "creditesg.toml", "[inputs]", "# A comment.\n[inputs]")
    outcome, second = pipeline(*SMALL, config=moved)
    assert computed(outcome) == set()
    assert second.artifacts == first.artifacts
    assert second.run_id in outcome.report.read_text(encoding="utf-8")


def test_a_new_seed_reuses_ingestion_and_calibration(pipeline):
    pipeline(*SMALL)
    outcome, _ = pipeline(*SMALL, "simulation.seed=8128")
    assert stages(outcome) == {"simulate", "accept", "publish"}


def test_one_cell_recomputes_only_what_depends_on_it(pipeline, project):
    pipeline(*SMALL, config=project)
    # AAA is in no fund's target, so the targets come out unchanged and nothing is simulated.
    edit(project / "vm20.csv", "1,37.01,", "1,37.02,")
    outcome, _ = pipeline(*SMALL, config=project)
    assert computed(outcome) == {
        "ingest.vm20",
        "validate.vm20",
        "calibrate.targets",
        "publish.report",
    }
    edit(project / "vm20.csv", ",81.23,", ",81.24,")
    outcome, _ = pipeline(*SMALL, config=project)
    assert {"calibrate.adjustments", "simulate.scenarios"} <= computed(outcome)
    assert not {"calibrate.estimates", "calibrate.generator", "ingest.transitions"} & computed(
        outcome
    )


def test_editing_a_steps_code_recomputes_only_that_step(
    pipeline, command, shared_workspace, tmp_path
):
    pipeline(*SMALL)
    copy = tmp_path / "copy"
    for package in ("creditesg", "data", "flows", "schemas", "tasks"):
        shutil.copytree(ROOT / package, copy / package)
    settings = [word for setting in SMALL for word in ("--set", setting)]

    def would_compute():
        words = ["run", *settings, "--dry-run", "--json", "--workspace", shared_workspace]
        result = command(*words, prefect=False, env={"PYTHONPATH": str(copy)})
        steps = json.loads(result.stdout)["steps"]
        return {step["name"]: step["reason"] for step in steps if step["action"] == "compute"}

    # A helper of one step, in a file that holds another; and a module that only one step imports.
    edit(copy / "tasks/funds/calibrate/costs.py", "_SHARE = 0.1", "_SHARE = 0.2")
    edit(copy / "creditesg/acceptance/reader.py", "at least one row", "a row")
    assert would_compute() == {
        "calibrate.cost_fit": "code changed (tasks.funds.calibrate.costs:cost_fit)",
        "ingest.criteria": "code changed (creditesg.acceptance.reader)",
    }


def test_from_computes_a_step_and_those_after_it(pipeline):
    _, first = pipeline(*SMALL)
    outcome, second = pipeline(*SMALL, from_step="accept.criteria")
    names = [step.name for step in outcome.steps]
    assert computed(outcome) == set(names[names.index("accept.criteria") :])
    assert second.artifacts == first.artifacts


def test_a_dry_run_says_why_and_stores_nothing(pipeline, shared_workspace):
    pipeline(*SMALL)
    before = sorted(shared_workspace.rglob("*"))
    loaded = load_config(None, [*SMALL, "calibration.beta=0.031"])
    steps = dry_run(prepare(Workspace.open(shared_workspace), loaded, store=False))
    found = {step.name: (step.action, step.reason) for step in steps}
    assert found["calibrate.targets"][0] == "reuse"
    assert found["calibrate.estimates"] == ("compute", "settings changed (method)")
    assert found["simulate.scenarios"][0] == "depends"
    assert sorted(shared_workspace.rglob("*")) == before


def test_after_a_failure_in_each_step_resume_gives_a_clean_runs_artifacts(
    pipeline, project, tmp_path, monkeypatch
):
    _, clean = pipeline(*SMALL, config=project)
    workspace = Workspace.open(tmp_path / "failing", create=True)
    names = [step.name for step in clean.steps]

    def failing_at(name):
        def broken(context, **arguments):
            raise RuntimeError("the power went")

        def orchestrate(engine, on_step):
            for node in engine.order:
                if node.name == name:
                    monkeypatch.setattr(engine, "compute", lambda *_: broken(None))
                engine.run(node)

        return orchestrate

    outcome = runner.start(prepare(workspace, load_config(project, SMALL)), failing_at(names[0]))
    shutil.rmtree(project)
    for position, name in enumerate(names):
        assert outcome.exit_code == 3
        assert [step.name for step in outcome.steps if step.status == "failed"] == [name]
        assert {step.status for step in outcome.steps[position + 1 :]} <= {"skipped"}
        following = names[position + 1] if name != names[-1] else None
        outcome = runner.resume(find_run(workspace), failing_at(following))
        assert computed(outcome) == {name}
    assert find_run(workspace).artifacts == clean.artifacts
    assert find_run(workspace).status == clean.status
