"""Steps side by side, with delays and meetings that force each order of events."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from creditesg.common.errors import InputError
from creditesg.lineage.engine import Engine
from creditesg.lineage.runs import find_run
from creditesg.lineage.scheduling import run_side_by_side
from creditesg.lineage.workspace import Workspace
from flows.runs import runner
from flows.runs.preparation import prepare
from schemas.config.loading import load_config

SMALL = ("simulation.scenarios=20", "simulation.months=24")


@pytest.fixture(scope="module")
def alone(pipeline):
    return pipeline(*SMALL)[1]


@pytest.fixture
def side_by_side(alone, shared_workspace):
    """Takes what to do just before each step. Gives the outcome, the run and the order told."""

    def run(before, from_step=None):
        workspace, told = Workspace.open(shared_workspace), []

        def orchestrate(engine, on_step):
            def step(node):
                before(engine, node)
                engine.run(node)

            with ThreadPoolExecutor(8) as pool:
                run_side_by_side(engine, told.append, lambda node: pool.submit(step, node))

        outcome = runner.start(prepare(workspace, load_config(None, SMALL), from_step), orchestrate)
        return outcome, find_run(workspace, outcome.run_id), [step.name for step in told]

    return run


def test_results_and_their_order_do_not_depend_on_timing(side_by_side, alone):
    delays = random.Random(1)
    outcome, run, told = side_by_side(lambda *_: time.sleep(delays.random() / 20), "ingest")
    assert run.artifacts == alone.artifacts
    assert [step.key for step in run.steps] == [step.key for step in alone.steps]
    assert told == [step.name for step in outcome.steps] == [step.name for step in alone.steps]


def test_independent_steps_overlap_but_no_two_that_hold_scenarios(side_by_side):
    meeting, large = threading.Barrier(2, timeout=60), threading.Semaphore()

    def before(engine, node):
        if node.name in ("ingest.vm20", "ingest.transitions"):
            meeting.wait()
        if engine.is_large(node):
            assert large.acquire(blocking=False)
            time.sleep(0.05)
            large.release()

    assert side_by_side(before)[0].error == ""


def test_the_error_is_that_of_the_first_step_even_if_a_later_fails_sooner(side_by_side):
    later_failed = threading.Event()

    def before(engine, node):
        if node.name == "ingest.vm20":
            assert later_failed.wait(60)
        if node.name in ("ingest.vm20", "ingest.transitions"):
            later_failed.set()
            raise InputError(node.name)

    outcome, _, _ = side_by_side(before)
    assert outcome.error == "ingest.vm20"
    assert {step.status for step in outcome.steps if "ingest" not in step.name} == {"skipped"}


def test_a_stop_that_duckdb_reports_as_its_own_error_is_an_interruption(
    side_by_side, shared_workspace, monkeypatch
):
    def interrupted(*_):
        raise RuntimeError("Query interrupted") from KeyboardInterrupt()

    monkeypatch.setattr(Engine, "compute", interrupted)
    with pytest.raises(KeyboardInterrupt):
        side_by_side(lambda *_: None, "simulate")
    assert find_run(Workspace.open(shared_workspace)).status == "interrupted"
