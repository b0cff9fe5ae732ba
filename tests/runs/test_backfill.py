import json
from pathlib import Path

import pandas as pd
import pytest

from creditesg.common.bundled import DATA
from creditesg.common.quarters import Quarter
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace
from flows.runs.backfill import publish, run_quarters
from flows.runs.runner import start
from schemas.config.loading import load_config

SIMULATED = DATA / "examples/history/simulated_oas.csv"


def as_far_as(artifact):
    """Runs only the steps that an artifact needs, which leaves the run unfinished but is quick."""

    def orchestrate(engine, on_step):
        for node in engine.plan.needed_for([artifact]):
            on_step(engine.run(node))

    return lambda engine: start(engine, orchestrate)


@pytest.fixture
def workspace(shared_workspace):
    return Workspace.open(shared_workspace, create=True)


@pytest.fixture
def backfill(workspace):
    def run(first, last, artifact, *settings):
        loaded = load_config(None, settings)
        quarters = Quarter.parse(first).through(Quarter.parse(last))
        results = run_quarters(workspace, loaded, quarters, as_far_as(artifact))
        return results, loaded

    return run


def test_the_real_history_shows_the_crisis(backfill, workspace, real_file):
    history = f"inputs.oas={real_file('fund_spreads_1999-2018.csv')}"
    results, loaded = backfill(
        "2007Q1", "2010Q4", "estimates", history, "calibration.weak_history=continue"
    )
    figures = pd.read_csv(publish(workspace, loaded, results).with_suffix(".csv"))
    series = figures.pivot(index="quarter", columns=["figure", "fund"], values="value")
    assert len(series) == 16
    assert set(series["spread"].idxmax()) == {"2008Q4"}
    assert series.loc["2008Q4", ("spread", "hy")] > 5 * series.loc["2007Q1", ("spread", "hy")]
    assert series.loc["2008Q4", "fitted_beta"].min() < 0 < series.loc["2010Q4", "fitted_beta"].min()
    assert (series.loc["2009Q2", "fitted_sigma"] > series.loc["2007Q2", "fitted_sigma"]).all()


@pytest.mark.parametrize("policy", ["stop", "published"])
def test_a_weak_quarter_does_as_the_config_says(backfill, workspace, real_file, policy):
    history = f"inputs.oas={real_file('fund_spreads_1999-2018.csv')}"
    [weak], _ = backfill(
        "2008Q4", "2008Q4", "estimates", history, f"calibration.weak_history={policy}"
    )
    if policy == "stop":
        assert "too little mean reversion to rescale (beta is -" in weak.error
    else:
        estimates = find_run(workspace, weak.run_id).table("estimates")
        assert "published" in set(estimates.query("parameter == 'beta'")["source"])


@pytest.mark.parametrize("source", ["real", "simulated"])
def test_a_quarter_sees_nothing_after_its_end(backfill, workspace, real_file, tmp_path, source):
    whole = real_file("fund_spreads_1999-2018.csv") if source == "real" else SIMULATED
    header, *lines = whole.read_text().splitlines()
    cut = tmp_path / whole.name
    cut.write_text("\n".join([header, *(line for line in lines if line[:10] <= "2010-06-30")]))
    [result], _ = backfill("2010Q2", "2010Q2", "parameters", f"inputs.oas={whole}")
    # In a workspace of its own, so that nothing is equal merely by being reused.
    apart = Workspace.open(tmp_path / "workspace", create=True)
    loaded = load_config(None, [f"inputs.oas={cut}"])
    [twin] = run_quarters(apart, loaded, [Quarter(2010, 2)], as_far_as("parameters"))
    ours, theirs = find_run(workspace, result.run_id), find_run(apart, twin.run_id)
    assert ours.artifact("parameters") == theirs.artifact("parameters")


def test_an_address_is_fetched_once_and_a_missing_file_stops_only_its_quarter(
    backfill, workspace, web, tmp_path
):
    web.answer = lambda request: SIMULATED.read_bytes()
    (tmp_path / "2020Q2.csv").touch()
    (tmp_path / "2020Q3.csv").touch()
    sources = (f"inputs.oas={web.url}/simulated.csv", f"inputs.vm20={tmp_path}/{{quarter}}.csv")
    results, _ = backfill("2020Q1", "2020Q3", "history", *sources)
    assert len(web.requests) == 1
    assert "2020Q1.csv: no such file" in results[0].error
    ends = [find_run(workspace, each.run_id).table("history")["date"].max() for each in results[1:]]
    assert ends == [pd.Timestamp("2020-06-30"), pd.Timestamp("2020-09-30")]


def test_what_is_of_one_date_but_used_for_every_quarter_is_warned_of(workspace, capsys):
    loaded = load_config(DATA / "examples/portfolio", ["market.start_curve={1y=0.01, 20y=0.02}"])
    run_quarters(workspace, loaded, [], as_far_as("history"))
    printed = capsys.readouterr().err
    assert "Treasury curve in market.start_curve" in printed
    assert "the same bonds and prices for its own, from portfolio.holdings." in printed


def test_the_command_goes_past_a_weak_quarter_and_writes_its_page(command, workspace):
    settings = [f"inputs.oas={SIMULATED}", "simulation.scenarios=20", "simulation.months=12"]
    options = [word for setting in settings for word in ("--set", setting)]
    # The history starts in December 1991, so it is ten years long only in the second.
    quarters = ("--from", "2001Q3", "--to", "2001Q4")
    done = command("backfill", *quarters, *options, "--json", "--workspace", workspace.root)
    assert done.returncode == 2
    printed = json.loads(done.stdout)
    weak, whole = printed["quarters"]
    assert set(weak) == set(whole) == {"quarter", "run_id", "status", "scope", "report", "error"}
    assert (weak["scope"], whole["scope"]["models"]) == (None, ["fund"])
    assert (weak["status"], whole["error"]) == ("failed", None)
    starts = find_run(workspace, whole["run_id"]).table("start_spreads")
    assert set(starts["source"]) == {"history"}
    page = Path(printed["report"])
    text = page.read_text(encoding="utf-8")
    assert (page.parent / "../" / whole["run_id"] / "report.html").exists()
    for expected in (
        f'href="../{whole["run_id"]}/report.html"',
        "under 10 years",
        "SIMULATED DATA",
    ):
        assert expected in text
    assert text.count("<svg") == 9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--from", "2010Q4", "--to", "2007Q1"), "is after --to"),
        (("--from", "2007"), "is not a quarter"),
        (("--from", "2007Q1", "--to", "2999Q1"), "has not ended"),
        (("--from", "2007Q1"), "names no history"),
    ],
)
def test_a_range_that_cannot_be_run_is_refused(cli, tmp_path, arguments, message):
    done = cli("backfill", *arguments, "--workspace", tmp_path / "none")
    assert (done.returncode, message in done.stderr) == (2, True)
    assert not (tmp_path / "none").exists()
