from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from creditesg.acceptance.diagnosis import qq_points
from creditesg.acceptance.report import diagnostics_section
from creditesg.funds.method import SpreadMethod
from creditesg.lineage.step import StepContext
from flows.pipeline import build_plan
from schemas.config.root import Config
from tasks.funds.accept.diagnostics import diagnostics
from tests.partial_runs import run_for

SMALL = ("simulation.scenarios=100", "simulation.months=24")
START = pd.Timestamp("2016-12-31")


@pytest.fixture(scope="module")
def spreads():
    """Simulated, with a gap, and calmer after the backtest's start so that refitting matters."""
    shocks = np.random.default_rng(1).standard_normal(300) * np.repeat([0.1, 0.03], [240, 60])
    dates = pd.date_range(end="2021-12-31", periods=300, freq="ME", name="date")
    series = pd.Series(0.045 * np.exp(signal.lfilter([1], [1, -0.95], shocks)), dates, name="hy")
    return series.drop(dates[[100, 270]])


@pytest.fixture(scope="module")
def oas(spreads, tmp_path_factory):
    path = tmp_path_factory.mktemp("history") / "simulated.csv"
    (100 * spreads).to_csv(path)
    return f"inputs.oas='{path}'"


@pytest.fixture(scope="module")
def finished(pipeline, oas):
    return pipeline(*SMALL, oas, f"diagnostics.backtest_from={START.date()}")


def process_of(run):
    return run.table("parameters").query("fund == 'hy'").set_index("parameter")["value"]


def test_residuals_rebuild_the_history_and_skip_its_gaps(finished, spreads):
    _, run = finished
    own, residuals = process_of(run), run.table("fund_residuals")
    assert len(residuals) == 299 - 4
    first = np.log(spreads.iloc[0] / own["tau"])
    shocks = np.append(first, own["sigma"] * residuals["residual"][:99])
    rebuilt = own["tau"] * np.exp(signal.lfilter([1], [1, own["beta"] - 1], shocks))
    assert rebuilt == pytest.approx(spreads.iloc[:100].to_numpy(), rel=1e-9)


@pytest.mark.parametrize("parameters", ["today", "earlier"])
def test_ranks_are_the_lognormals_of_the_run_as_of_that_date(
    shared_workspace, finished, oas, spreads, parameters
):
    _, run = finished
    as_of = START.date() if parameters == "earlier" else "2021-12-31"
    then = run_for(shared_workspace, ["parameters"], oas, f"as_of={as_of}")
    own, kept = process_of(then), 0.97 ** np.arange(1, 61)
    fan = run.table("fund_backtest").query(f"parameters == '{parameters}'")
    median = own["tau"] * (spreads[START] / own["tau"]) ** kept
    law = stats.lognorm(own["sigma"] * np.sqrt((1 - kept**2) / (1 - 0.97**2)), scale=median)
    # Four standard errors of a share of 4,000 scenarios.
    assert fan["rank"].to_numpy() == pytest.approx(
        law.cdf(spreads.reindex(fan["date"])), abs=4 * np.sqrt(0.25 / 4000), nan_ok=True
    )
    # Averaged over the months, the fan's width tells the two sets of parameters apart.
    assert np.mean(np.log(fan["p95"] / fan["p5"]) / np.log(law.ppf(0.95) / law.ppf(0.05))) == (
        pytest.approx(1, abs=0.03)
    )


def test_the_report_has_the_tests_and_the_fan(finished):
    outcome, run = finished
    assert run.table("fund_backtest_coverage")["months"].tolist() == [59, 59]
    page = outcome.report.read_text(encoding="utf-8")
    assert all(text in page for text in ("Jarque-Bera", "Q-Q plot of residuals", "HY: backtest"))


def restarted(run, day):
    """The step alone, on the run's tables, and its notes."""
    context = StepContext(None, "fund")
    tables = map(run.table, ("history", "spread_parameters", "academy", "targets"))
    outputs = diagnostics.function(
        context, *tables, {"hy": "hy"}, SpreadMethod(), date.fromisoformat(day)
    )
    return outputs._asdict(), [note.text for note in context.notes]


def test_a_start_too_early_to_calibrate_keeps_todays_backtest(finished):
    outputs, _ = restarted(finished[1], "2001-12-31")
    coverage = outputs["backtest_coverage"].set_index("parameters")
    assert coverage["months"].to_dict() == {"today": 238, "earlier": 0}
    assert "under 10 years" in coverage.loc["earlier", "reason"]
    section = diagnostics_section("fund", *outputs.values(), qq_points(outputs["residuals"]))
    page = "".join(section.blocks)
    assert "A run as of 2001-12 would have stopped" in page


@pytest.mark.parametrize("day", ["1997-01-30", "2021-12-31"])
def test_a_start_outside_the_history_is_a_warning(finished, day):
    outputs, [note] = restarted(finished[1], day)
    assert outputs["backtest"].empty
    assert "hy has no backtest. The history runs from 1997-01 to 2021-12" in note


def test_a_run_without_history_has_no_diagnostics():
    assert not [node for node in build_plan(Config()).nodes if "diagnostics" in node.name]


@pytest.mark.slow
def test_the_modulated_model_is_tested_and_refitted_too(shared_workspace, oas, spreads):
    run = run_for(shared_workspace, ["modulated_backtest"], oas, 'migration.target="history"')
    coverage = run.table("modulated_backtest_coverage")
    # By default, the last third of the history.
    assert coverage["start"].tolist() == [pd.Timestamp("2013-08-31")] * 2
    fans = run.table("modulated_backtest")
    first = fans.groupby("parameters").first()
    assert first["p25"].max() < spreads["2013-08-31"] < first["p75"].min()
    assert first.loc["today", "p95"] != first.loc["earlier", "p95"]
    residuals = run.table("modulated_residuals").set_index("date")["residual"]
    assert len(residuals) == 295
    assert residuals.corr(spreads.diff()) > 0.9


def test_one_month_of_history_is_neither_tested_nor_backtested(finished):
    run, context = finished[1], StepContext(None, "fund")
    tables = map(run.table, ("spread_parameters", "academy", "targets"))
    month = run.table("history").tail(1)
    outputs = diagnostics.function(context, month, *tables, {"hy": "hy"}, SpreadMethod(), None)
    assert outputs.residual_tests.empty
    assert set(outputs.backtest_coverage["reason"]) == {"There are not two months of history."}
