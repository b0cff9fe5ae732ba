"""Each check on the portfolio's model rejects a fault that is planted for it."""

from types import SimpleNamespace

import numpy as np
import pytest

from creditesg.common.bundled import DATA
from creditesg.lineage.step import StepContext
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.issuers import CreditRisk
from tasks.migration.tables import StoredModel
from tasks.portfolio.accept import required
from tests.partial_runs import run_for

SMALL = ("simulation.scenarios=200", "simulation.months=12", "portfolio.frontier=false")
TWO_REGIMES = DATA / "examples/migration/two_regimes.py"


def failed(verdicts):
    return set(verdicts.query("verdict == 'fail'")["criterion"])


@pytest.fixture(scope="module")
def sound(shared_workspace):
    return run_for(shared_workspace, ["portfolio_acceptance"], *SMALL)


def judged_again(run, **changes):
    given = {
        "name": "modulated",
        "model": StoredModel(run.table("modulated_model")),
        "curves": run.table("starting_curves"),
        "martingales": run.table("modulated_martingales"),
        "matrix_errors": SimpleNamespace(to_pandas=lambda: run.table("portfolio_matrix_errors")),
        "holdings": run.table("portfolio_holdings"),
        "migrations": run.table("portfolio_migrations"),
        "scenarios": 200,
    }
    return required.function(StepContext(None), **given | changes).portfolio_acceptance


def test_the_default_model_passes_all_six(sound):
    assert sound.table("portfolio_acceptance")["verdict"].tolist() == ["pass"] * 6


def test_a_model_that_misprices_its_starting_curves_rejects_the_run(pipeline):
    outcome, run = pipeline(*SMALL, f"migration={{models=[], model_file='{TWO_REGIMES}'}}")
    assert (outcome.status, outcome.exit_code) == ("rejected", 1)
    [failure] = outcome.failures
    assert failure.startswith("starting_curve_error, portfolio (user)")
    checks = run.table("portfolio_acceptance").set_index("criterion")
    # That model starts at 0.8 times its curves.
    widest = run.table("starting_curves")["spread"].max()
    assert checks.at["starting_curve_error", "value"] == pytest.approx(0.2 * widest)
    assert checks.at["martingale_z", "verdict"] == "not_assessed"
    assert outcome.scope.models == ["fund", "user"]


def test_jlt_reprices_its_curves_only_with_the_setting_that_its_failure_names(shared_workspace):
    def start(*settings):
        run = run_for(shared_workspace, ["portfolio_acceptance"], *SMALL, *settings)
        return run.table("portfolio_acceptance").set_index("criterion").loc["starting_curve_error"]

    loose = start("portfolio.model=jlt")
    assert (loose["verdict"], 'migration.curve_fit = "exact"' in loose["reason"]) == ("fail", True)
    assert (
        start("portfolio.model=jlt", "migration={models=[], curve_fit='exact'}")["verdict"]
        == "pass"
    )


def test_an_exact_fit_that_misses_is_not_told_to_be_exact(sound):
    missed = sound.table("starting_curves").eval("spread = spread + 0.001")
    [reason] = judged_again(sound, name="jlt", curves=missed).query("verdict == 'fail'")["reason"]
    assert "curve_fit" not in reason


def test_prices_that_drift_or_miss_a_holding_fail(sound):
    drifting = sound.table("modulated_martingales").eval("z = z - 8")
    assert failed(judged_again(sound, martingales=drifting)) == {"martingale_z"}
    holdings = sound.table("portfolio_holdings")
    holdings.loc[3, "model_value"] *= 0.9999
    assert failed(judged_again(sound, holdings=holdings)) == {"holding_price_error"}


def test_what_cannot_be_tested_is_not_passed(sound):
    verdicts = judged_again(sound, curves=None, scenarios=20)
    unassessed = verdicts.query("verdict == 'not_assessed'")["criterion"]
    assert set(unassessed) == {"starting_curve_error", "migration_z"}


def test_bad_matrices_and_issuers_that_ignore_them_fail(shared_workspace, monkeypatch):
    matrices, odds = Economy._transitions, CreditRisk.odds

    def leaking(*arguments):
        rows = matrices(*arguments)
        rows[:, 1, -1] = -1e-6
        return rows

    def twice_as_restless(credit, step, ahead, *others):
        doubled = (2 * each - np.eye(*each.shape[1:]) for each in (step, ahead))
        return odds(credit, *doubled, *others)

    monkeypatch.setattr(Economy, "_transitions", leaking)
    monkeypatch.setattr(CreditRisk, "odds", twice_as_restless)
    # A setting with no effect within a year keeps these results from every other test's keys.
    run = run_for(
        shared_workspace, ["portfolio_acceptance"], *SMALL, "portfolio.rebalance_months=48"
    )
    expected = {"least_probability", "row_sum_error", "migration_z"}
    assert failed(run.table("portfolio_acceptance")) == expected
