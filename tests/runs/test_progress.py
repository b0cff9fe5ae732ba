import io
import sys
from functools import partial

import pytest

from creditesg.common.progress import counted
from flows import terminal
from flows.runs import progress
from flows.runs.outcome_text import print_outcome


@pytest.fixture
def screen(monkeypatch):
    """A stream for standard error, a clock that the test moves, and a screen of its own."""
    stream = io.StringIO()
    stream.now = 1000.0
    for module in (progress, terminal):
        monkeypatch.setattr(module, "monotonic", lambda: stream.now)
    monkeypatch.setattr(terminal, "SCREEN", terminal.Screen())
    monkeypatch.setattr(progress, "SCREEN", terminal.SCREEN)
    return stream


@pytest.mark.parametrize(("is_terminal", "ending"), [(True, " (240 s)"), (False, " ...\n")])
def test_long_work_tells_the_time_left(screen, monkeypatch, is_terminal, ending):
    monkeypatch.setattr(sys, "stderr", screen)
    screen.isatty = lambda: is_terminal
    for _ in counted(range(4), 4, partial(terminal.SCREEN.counting, "simulate.x")):
        screen.now += 60
        progress.SCREEN.tick()
    assert screen.getvalue().endswith(f"simulate.x, 75% done, about 60 s left{ending}")


@pytest.mark.parametrize(("place", "goes_on"), [("results", True), ("log", False), (None, False)])
def test_the_status_goes_on_only_while_results_have_a_file_of_their_own(
    screen, monkeypatch, tmp_path, place, goes_on
):
    with (tmp_path / "log").open("a") as log, (tmp_path / (place or "unused")).open("a") as file:
        monkeypatch.setattr(sys, "stderr", log)
        monkeypatch.setattr(sys, "stdout", file if place else screen)
        terminal.SCREEN.doing("running the query")
        for _ in terminal.SCREEN.making_way_for([1]):
            screen.now += 60
            terminal.SCREEN.tick()
    assert ("running the query" in (tmp_path / "log").read_text()) == goes_on


def test_a_compilation_is_told_of(screen, monkeypatch):
    from numba import njit
    from numba.core import event

    class Slow(event.Listener):
        def on_start(self, _):
            screen.now += 60
            progress.SCREEN.tick()

        def on_end(self, _):
            pass

    monkeypatch.setattr(sys, "stderr", screen)
    progress.SCREEN.doing("simulate.x")
    with event.install_listener("numba:compile", Slow()):
        njit(lambda: 1)()
    assert "simulate.x: compiling a model" in screen.getvalue()


def test_by_default_there_is_a_line_a_stage_then_what_to_act_on_and_do(pipeline, capsys):
    outcome, run = pipeline("simulation.scenarios=20", "simulation.months=24")
    assert print_outcome(outcome, as_json=False) == 0
    printed = capsys.readouterr()
    stages = [line.split()[0] for line in printed.err.splitlines() if line.endswith(" s")]
    assert stages == ["ingest", "validate", "calibrate", "simulate", "accept", "publish"]
    assert printed.out.startswith("ACCEPTED")
    assert outcome.warnings.to_act_on[0] in printed.err.partition("To act on:")[2]
    assert f"creditesg approve {run.run_id}" in printed.err
