"""With `curve_fit = "exact"`, the starts of `jlt` and `eigenvalue` decide the verdict."""

from dataclasses import replace

import numpy as np
import pytest

from creditesg.common.ratings import LETTERS
from creditesg.migration.eigenvalue.repricing import repriced
from creditesg.migration.jlt import JarrowLandoTurnbull
from tasks.migration.calibrate import eigenvalue
from tests.migration.eigenvalue.invented import invented_history, invented_model
from tests.migration.eigenvalue.test_runs import saved
from tests.partial_runs import run_for

pytestmark = pytest.mark.slow


def failures(folder, workspace, bump=0.001, recovery=0.4):
    history = invented_history(invented_model(volatility=0.3), 48)
    # Three factors cannot follow this.
    history.spreads[-1, 3] += bump
    run = run_for(
        workspace,
        ["migration_acceptance"],
        f"migration={{models=['jlt', 'eigenvalue'], curve_fit='exact', jlt_recovery={recovery}}}",
        "simulation={scenarios=2, months=1}",
        saved(folder, history, LETTERS),
    )
    assert run.table("eigenvalue_curve_fit")["target"].tolist() == pytest.approx(
        history.spreads[-1]
    )
    checks = run.table("migration_acceptance").query("verdict != 'pass'")
    return set(zip(checks["criterion"], checks["fund"], strict=True))


def test_both_models_pass(tmp_path, shared_workspace):
    assert not failures(tmp_path, shared_workspace)


def test_a_fault_in_either_fit_is_rejected(tmp_path, shared_workspace, monkeypatch):
    def on_the_month_before(model, history):
        return repriced(model, history.until(history.months[-2]))

    def with_premia_a_year_late(*arguments):
        model = exact(*arguments)
        return replace(model, premia=np.roll(model.premia, 1, axis=1))

    exact = JarrowLandoTurnbull.exact
    monkeypatch.setattr(eigenvalue, "repriced", on_the_month_before)
    monkeypatch.setattr(JarrowLandoTurnbull, "exact", with_premia_a_year_late)
    # The faults are in no key, so inputs of their own keep them from every other test.
    failed = failures(tmp_path, shared_workspace, bump=0.0011, recovery=0.39)
    assert failed == {("starting_curve_error", name) for name in ("jlt", "eigenvalue")}
