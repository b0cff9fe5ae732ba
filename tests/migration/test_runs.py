import json
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import creditesg
from creditesg.common.bundled import DATA
from creditesg.lineage.step import StepContext
from creditesg.market.table import market_from_table
from creditesg.migration.funds import fund_paths
from creditesg.migration.models import load_model
from schemas.config.loading import load_config
from tasks.migration.accept import required
from tasks.migration.tables import rated_funds
from tests.partial_runs import run_for

EXAMPLE = DATA / "examples/migration"
# Two chunks, so that their joining is tested.
SMALL = ("simulation.scenarios=1020", "simulation.stored_scenarios=1010", "simulation.months=12")
TINY = ("simulation.scenarios=1", "simulation.months=1")


@pytest.fixture(scope="module")
def example(pipeline):
    models = ("migration.models=['modulated', 'jlt']", "migration.model_file='two_regimes.py'")
    return pipeline(*SMALL, *models, config=EXAMPLE / "creditesg.toml")


def test_the_verdict_says_on_how_many_scenarios_the_models_were_judged(example):
    assert "on 1,020 scenarios" in example[0].summary
    assert "migration models are judged on the 1,010 that are stored" in example[0].summary


def test_stored_scenarios_are_the_librarys_on_the_runs_own_market(example):
    _, run = example
    model, last = load_model(run.table("modulated_model")), range(990, 1010)
    market = market_from_table(run.table("market_parameters")).simulate(1, last, 12)
    factors = model.simulate(1, last, market.credit_shock)
    funds = rated_funds(load_config(None, ()).config.funds, run.table("targets"))
    paths = fund_paths(model, funds, factors)
    stored = run.table("modulated_scenarios").query("scenario > 990")
    assert np.array_equal(stored["spread"], paths.spread.ravel())
    assert np.array_equal(stored.query("month > 0")["excess_return"], paths.excess_return.ravel())
    assert np.array_equal(
        run.table("modulated_factors").query("scenario > 990")["value"], factors.ravel()
    )


def test_a_notebook_gets_the_stored_model_and_its_factors(example):
    _, run = example
    model, factors = creditesg.load_migration_model(run.workspace.root, "modulated", run.run_id)
    fit = creditesg.load_table(run.workspace.root, "modulated_curve_fit", run.run_id)
    assert factors.shape == (1010, 13, 1)
    start = model.spreads(factors, 0, np.array([5.0]))[0, :, 0]
    np.testing.assert_allclose(start, fit.query("maturity == 5")["target"], rtol=1e-9)
    with pytest.raises(creditesg.InputError, match="never run"):
        creditesg.load_migration_model(run.workspace.root, "user")


def test_the_required_checks_pass_and_other_criteria_do_not_decide(example):
    _, run = example
    checks = run.table("migration_acceptance").set_index(["criterion", "fund"])["verdict"]
    assert "fail" not in set(checks)
    assert checks["starting_curve_error", "modulated"] == checks["martingale_z", "jlt"] == "pass"
    assert checks["mean_spread", "hy (modulated)"] == "not_assessed"
    assert ("martingale_z", "user") not in checks
    assert "fail" in set(run.table("jlt_acceptance")["verdict"])
    assert "jlt" not in run.table("outcome")["failures"].iloc[0]
    halfway = run.table("modulated_acceptance").query("criterion == 'halfway_month'")
    assert halfway["value"].between(22, 26).all()


def test_a_failed_check_fails_the_run(example):
    _, run = example
    store = run.workspace.artifacts

    broken = SimpleNamespace(
        acceptance=run.table("modulated_acceptance").assign(verdict="fail"),
        martingales=run.table("modulated_martingales").assign(z=-4.1),
        behaviour=SimpleNamespace(
            curve_fit=run.table("modulated_curve_fit").eval("target = target + 0.00011")
        ),
        matrix_errors=store.parts(run.artifact("modulated_matrix_errors")),
    )
    verdicts = required.function(StepContext(None), {"m": broken}, ["m"], ["m"])
    failed = set(verdicts.query("verdict == 'fail'")["criterion"])
    assert failed == {"martingale_z", "starting_curve_error", "mean_spread", "mean_excess_return"}


def test_default_probabilities_average_to_the_matrix_at_the_expected_level(example):
    _, run = example
    model = load_model(run.table("modulated_model"))
    speed = model.real_world.reversion
    years = 1 + (model.start - 1) * (1 - np.exp(-speed)) / speed
    means = run.table("modulated_default_probabilities").set_index("rating")["mean"]
    # The year's mean level has a standard error of 1.4% in 1,010 scenarios.
    assert means["HY"] == pytest.approx(model.generator.matrix(years)[-2, -1], rel=0.05)
    matrices = (
        run.table("modulated_matrices").query("to_rating == 'D'").set_index(["case", "from_rating"])
    )
    assert matrices.at[("mean", "HY"), "probability"] == pytest.approx(means["HY"])
    assert matrices.at[("stressed", "HY"), "probability"] > 2 * means["HY"]


def test_every_parameter_is_explained_by_numbers_and_tables_of_the_run(example):
    _, run = example
    frames = [run.workspace.artifacts.frame(s.derivations) for s in run.steps if s.derivations]
    known = pd.concat(frames).set_index("name")
    assert known.index.is_unique
    for model in ("modulated", "jlt"):
        for row in run.table(f"{model}_model").itertuples():
            name = ".".join(filter(None, [model, row.parameter, row.row, row.column]))
            assert known.at[name, "value"] == row.value
    for name, row in known[known.index.str.match("modulated|jlt|user|starting")].iterrows():
        assert {rows["table"] for rows in json.loads(row["rows"])} <= set(run.artifacts), name
        for term in json.loads(row["terms"]).values():
            assert "name" not in term or known.at[term["name"], "value"] == term["value"], name


def test_the_report_and_the_export_hold_each_model(example, cli, tmp_path):
    outcome, run = example
    page = outcome.report.read_text(encoding="utf-8")
    for text in ("The models side by side", "Q-Q plot", "Martingale tests", "Your model", "Floors"):
        assert text in page
    assert "&lt;span" not in page
    where = ("--workspace", outcome.workspace, "--run", run.run_id)
    assert (
        cli("export", *where, "--source", "modulated", "--out", tmp_path / "m.parquet").returncode
        == 0
    )
    exported = pd.read_parquet(tmp_path / "m.parquet")
    assert np.array_equal(exported["spread"], run.table("modulated_scenarios")["spread"])
    # As for the fund model, so that `check` finds the same excess returns in a file of totals.
    excess = (exported["total_return"] - exported["government_return"]).to_numpy()
    stored = run.table("modulated_scenarios")["excess_return"].to_numpy()
    assert excess == pytest.approx(stored, abs=1e-15)


def test_editing_a_users_model_computes_its_steps_again_and_no_others(pipeline, tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    file, settings = tmp_path / "two_regimes.py", (*TINY, "migration.models=[]")

    def run():
        return pipeline(
            *settings, f"migration.model_file='{file}'", config=tmp_path / "creditesg.toml"
        )

    _, before = run()
    file.write_text(
        "\ufeff" + file.read_text().replace("0.8, 2.5", "1.6, 2.5"), "utf-8", newline="\r\n"
    )
    outcome, after = run()
    status = {step.name: step.status for step in outcome.steps}
    assert (status["simulate.user_factors"], status["simulate.scenarios"]) == ("computed", "reused")
    first, second = (each.table("user_scenarios").query("month == 0") for each in (before, after))
    assert second["spread"].to_numpy() == pytest.approx(2 * first["spread"].to_numpy())
    file.write_text("def build(generator, curves):\n    return 1 / 0\n")
    outcome, _ = run()
    assert outcome.exit_code == 2
    assert "two_regimes.py, line 2: ZeroDivisionError" in outcome.error


def test_calibrating_to_history_needs_one(pipeline):
    outcome, _ = pipeline(*TINY, "migration.target='history'")
    assert outcome.exit_code == 2
    assert "the inputs hold no spreads" in outcome.error


def test_given_recoveries_and_a_current_table_are_kept(shared_workspace, tmp_path):
    table = pd.read_csv(DATA / "published/vm20_long_term_spreads_2021-12-31.csv", index_col=0)
    (0.7 * table).to_csv(tmp_path / "current.csv")
    run = run_for(
        shared_workspace,
        ["modulated_curve_fit"],
        *TINY,
        f"inputs.vm20_current='{tmp_path / 'current.csv'}'",
        "migration={high_yield='by_grade', recoveries={CCC=0.25}}",
    )
    model = load_model(run.table("modulated_model"))
    assert (model.ratings[-1], model.recoveries[-1]) == ("CCC", 0.25)
    start = run.table("modulated_curve_fit").set_index(["rating", "maturity"])["spread"]
    assert start["AAA", 10] == pytest.approx(0.7 * 75.37e-4)


@pytest.fixture
def exported(cli, example, tmp_path):
    run = example[1]
    where = ("--workspace", run.workspace.root, "--run", run.run_id)
    return lambda name, *words: cli("export", "--out", tmp_path / name, *where, *words)


def test_curves_start_at_the_fitted_curves_and_match_the_runs_percentiles(
    exported, example, tmp_path
):
    run = example[1]
    assert exported("curves.parquet", "--format", "curves").returncode == 0
    curves = pd.read_parquet(tmp_path / "curves.parquet")
    assert list(curves) == ["scenario", "month", "rating", "maturity", "spread"]
    assert list(curves["scenario"].unique()) == list(range(1, 1011))
    start = curves.query("month == 0").merge(
        run.table("modulated_curve_fit"), on=["rating", "maturity"]
    )
    assert len(start) == len(curves.query("month == 0 and maturity <= 10"))
    # The model is fitted exactly to these, so only rounding is left.
    np.testing.assert_allclose(start["spread_x"], start["target"], rtol=1e-9)
    medians = curves.groupby(["rating", "month", "maturity"])["spread"].median().reset_index()
    both = medians.merge(
        run.table("modulated_curve_percentiles").query("level == 0.5 and month == 12"),
        on=["rating", "month", "maturity"],
    )
    assert len(both)
    np.testing.assert_allclose(both["spread_x"], both["spread_y"], rtol=1e-9)
    options = json.loads((tmp_path / "curves.parquet.manifest.json").read_text())["options"]
    assert (options["source"], options["months"]) == ("modulated", [0, 12])


@pytest.mark.parametrize("source", ["modulated", "user"])
def test_matrices_chain_and_a_subset_keeps_its_scenarios(exported, tmp_path, source):
    chosen = ("--source", source, "--subset", 3)
    exported("funds.parquet", *chosen)
    exported("halves.csv", *chosen, "--format=transitions", "--months=0:6:6", "--maturities=6/12")
    exported("year.parquet", *chosen, "--format=transitions")
    halves, year = pd.read_csv(tmp_path / "halves.csv"), pd.read_parquet(tmp_path / "year.parquet")
    assert set(year["scenario"]) == set(pd.read_parquet(tmp_path / "funds.parquet")["scenario"])
    size = year["to_rating"].nunique()
    first, second = halves["probability"].to_numpy().reshape(3, 2, size, size).swapaxes(0, 1)
    whole = year["probability"].to_numpy().reshape(3, size, size)
    # Chapman-Kolmogorov and the row sums hold exactly, but for rounding.
    np.testing.assert_allclose(first @ second, whole, rtol=0, atol=1e-10)
    np.testing.assert_allclose(whole.sum(axis=2), 1, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--format=curves --months=13", "end at month 12"),
        ("--format=curves --months=1.5", "'1.5' is not a month"),
        ("--format=curves --months=0:12:0", "is not a month"),
        ("--format=curves --maturities=nan", "not a number of years"),
        ("--format=curves --maturities=1/0", "not a number of years"),
        ("--format=curves --source=eigenvalue", "It has "),
        ("--format=transitions --months=1", "would end after month 12"),
        ("--format=transitions --maturities=0.1", "whole months"),
        ("--months=0", "apply to --format curves"),
    ],
)
def test_bad_options_are_refused_and_leave_nothing(exported, tmp_path, words, message):
    result = exported("out.csv", *words.split())
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr
    assert list(tmp_path.iterdir()) == []
