import re

import numpy as np
import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.common.frames import rows
from creditesg.funds.model import FundModel
from creditesg.market.model import Market
from creditesg.market.table import market_from_table
from tests.partial_runs import run_for
from tests.scenario_files.generators import academy, save, simulated

SMALL = ("simulation.scenarios=200", "simulation.months=24")
FLAT = (*SMALL, "market.treasury=0.03")
MISPRINT = (
    "market.correlations.credit.equity_volatility=-0.55",
    "market.correlations.equity_volatility.equity_return=-0.63",
)


def warnings(run):
    return " ".join(note["text"] for step in run.steps for note in step.notes)


def test_a_flat_yield_moves_returns_but_neither_spreads_nor_equity(shared_workspace):
    moving, flat = (run_for(shared_workspace, ["scenarios"], *each) for each in (SMALL, FLAT))
    for table, same, other in (
        ("scenarios", "spread", "excess_return"),
        ("market_scenarios", "equity_log_return", "long_rate"),
    ):
        assert moving.table(table)[same].equals(flat.table(table)[same])
        assert not moving.table(table)[other].equals(flat.table(table)[other])
    assert (flat.table("market_scenarios")["long_rate"] == 0.03).all()


def test_drift_tuned_for_moving_yields_earns_what_the_flat_drift_does_on_a_flat_yield(
    shared_workspace,
):
    runs = (run_for(shared_workspace, ["parameters"], *each) for each in (SMALL, FLAT))
    moving, flat = (FundModel.from_entries(rows(run.table("parameters"))) for run in runs)
    start, paths = dict.fromkeys(flat.funds, 0.015), Market().simulate(9, range(4000), 360)

    def steady_bp(model, yields):
        return 12e4 * model.paths(start, paths.credit_shock, yields).excess_return[:, :, 241:].mean(
            (0, 2)
        )

    yields, wanted = paths.par_yields(flat.maturities), steady_bp(flat, 0.03)
    # The tuning's and this sample's standard errors come to 0.5 bp for the long fund.
    np.testing.assert_allclose(steady_bp(moving, yields), wanted, atol=1.5)
    assert (steady_bp(flat, yields) - wanted).max() > 2


def test_the_misprinted_matrix_stops_the_run_unless_the_nearest_is_asked_for(
    pipeline, shared_workspace
):
    outcome, _ = pipeline(*SMALL, *MISPRINT)
    assert outcome.exit_code == 2
    assert "eigenvalue being -0.232" in outcome.error
    nearest = (*SMALL, *MISPRINT, "market.nearest_correlation=true")
    run = run_for(shared_workspace, ["acceptance"], *nearest)
    assert "The nearest valid one is used" in warnings(run)
    assert "not the published 8.8%" in warnings(run)
    failed = run.table("acceptance").query("verdict == 'fail'")
    assert "spread_equity_variance" in set(failed["criterion"])


def test_history_gives_the_start_curve_the_copula_and_the_facts(pipeline, tmp_path):
    months = 600
    paths = Market().simulate(3, range(1), months)
    logs = [0.0]
    for shock in paths.credit_shock[0]:
        logs.append(0.97 * logs[-1] + 0.09 * shock)
    dates = pd.Index(pd.date_range(end="2021-12-31", periods=months + 1, freq="ME"), name="Date")
    yields = paths.par_yields([1, 20])[0]
    for name, columns in {
        "oas": {"hy (bp)": 450 * np.exp(logs)},
        "yields": {"1 Yr": 100 * yields[0], "20 Yr": 100 * yields[1]},
        "returns": {
            "SP500": 100 * np.exp(np.r_[0, paths.equity_log_return[0].cumsum()]),
            "VIXCLS": 100 * paths.equity_variance[0] ** 0.5,
        },
    }.items():
        pd.DataFrame(columns, dates).to_csv(tmp_path / f"simulated_{name}.csv")
    inputs = [f"inputs.{n}='{tmp_path}/simulated_{n}.csv'" for n in ("oas", "yields", "returns")]
    group = 'market.t_groups=[{drivers=["credit", "equity_return"]}]'
    outcome, run = pipeline(*SMALL, *inputs, "market.fit=true", group, 'read.yields.unit="percent"')
    assert not outcome.error
    market = market_from_table(run.table("market_parameters"))
    assert market.treasury.start.yields == pytest.approx(yields[:, -1])
    fit = run.table("copula_fit").set_index("parameter")
    for driver, truth in (
        ("equity_return", -0.6),
        ("equity_volatility", 0.55),
        ("rate_level", -0.35),
    ):
        found = fit.loc[f"credit {driver}"]
        assert found["value"] == pytest.approx(truth, abs=3 * found["standard_error"])
        assert market.copula.correlation.between("credit", driver) == found["value"]
    assert market.copula.correlation.between("equity_return", "equity_volatility") == -0.2488
    assert market.copula.groups[0].degrees_of_freedom == fit.loc["group_1", "value"]
    facts = run.table("stylized_facts").set_index(["fact", "fund", "source"])["value"]
    assert facts["mean_spread", "hy", "history"] == pytest.approx(0.045 * np.exp(logs).mean())
    assert "The copula in history" in outcome.report.read_text(encoding="utf-8")


def test_the_published_components_and_the_traces_are_right(shared_workspace):
    run = run_for(shared_workspace, ["principal_components", "traced_scenarios"], *SMALL)
    published = run.table("principal_components").query("source == 'published'")
    # The Academy's eigenvalues come from its correlations before they were cut to three places.
    assert published["eigenvalue"].unique() == pytest.approx(
        [3.5943, 0.2093, 0.1638, 0.0325], abs=1e-3
    )
    # One shock moves every fund, so the scenarios' last components are only rounding.
    assert run.table("principal_components").query("source == 'scenarios'")["component"].max() < 4
    scenarios, traced = run.table("scenarios"), run.table("traced_scenarios")
    ranked = scenarios.groupby("scenario")["excess_return"].sum().sort_values().index
    assert traced.groupby("role")["scenario"].first().tolist() == [ranked[99], ranked[1]]
    assert len(traced.merge(scenarios, on=list(scenarios))) == 2 * 4 * 25


def test_credit_goes_on_top_of_supplied_scenarios_which_come_back_unchanged(
    pipeline, cli, tmp_path
):
    count, months = 1100, 12
    paths = Market().simulate(1, range(count), months)
    equity = np.pad(np.expm1(paths.equity_log_return), ((0, 0), (1, 0))).ravel()
    theirs = pd.DataFrame(
        {
            "Scen": np.repeat(3 * np.arange(count) + 7, months + 1),
            "TIME": np.tile(np.arange(months + 1), count),
            "US Treasury 1 Year Yield - Coupon": paths.par_yields([1]).ravel(),
            "US Treasury 20 Year Yield - Coupon": paths.par_yields([20]).ravel(),
            "Large Cap Price": equity - 0.002 * (equity != 0),
            "Large Cap Income": 0.002 * (equity != 0),
        }
    ).round(6)
    theirs.to_csv(tmp_path / "simulated.csv", index=False)
    supplied = f"market.supplied.files='{tmp_path}/simulated.csv'"
    outcome, _ = pipeline(supplied)
    assert "Set simulation.scenarios to 1100 or fewer" in outcome.error
    size = (f"simulation.scenarios={count}", f"simulation.months={months}")
    _, run = pipeline(supplied, *size, "market.mean_reversion_point=0.04")
    [market] = [step for step in run.steps if step.name == "calibrate.market"]
    assert "do not change them" in market.notes[0]["text"]
    verdicts = run.table("acceptance").query("fund == 'hy'").set_index("criterion")
    # Four standard errors, at 13,200 months.
    assert verdicts.loc["spread_equity_return", "value"] == pytest.approx(-0.6, abs=0.025)
    assert verdicts.loc["spread_equity_variance", "verdict"] == "not_assessed"
    where = ("--workspace", run.workspace.root, "--run", run.run_id)
    assert cli("export", "--format=goes", "--out", tmp_path / "out.csv", *where).returncode == 0
    written = pd.read_csv(tmp_path / "out.csv")[theirs.columns]
    pd.testing.assert_frame_equal(written, theirs, check_exact=True)


def test_the_academys_folder_can_be_supplied_if_its_steps_are_months(shared_workspace, tmp_path):
    def supply(step):
        folder = save(academy(step, 24), tmp_path / str(step))
        return run_for(
            shared_workspace, ["supplied_market"], f"market.supplied.files='{folder}/*.csv'"
        )

    found = supply(1).table("supplied_market")["treasury_7y"]
    # The files have five decimals.
    np.testing.assert_allclose(found, simulated(24)[7].ravel(), atol=5.001e-6, rtol=0)
    with pytest.raises(InputError, match="a step is a quarter"):
        supply(3)


def test_our_equity_is_not_used_while_a_supplied_column_could_be_theirs(shared_workspace, tmp_path):
    (path := tmp_path / "invented.csv").write_text(
        "scenario,month,treasury_20y,SP500\n1,0,.03,0\n1,1,.031,.02\n"
    )

    def supply(*settings):
        files = f"market.supplied.files='{path}'"
        return run_for(shared_workspace, ["supplied_market"], files, *settings)

    with pytest.raises(InputError, match=r'column "SP500" could hold them') as refusal:
        supply()
    run = supply(re.search(r"as in (.*\})", str(refusal.value))[1])
    assert run.table("supplied_market")["equity_log_return"][1] == pytest.approx(np.log(1.02))
    run = supply("market.supplied.names.SP500=unused")
    assert "no equity returns, so ours are used" in warnings(run)
    assert run.table("supplied_columns")["use"].tolist()[2:] == ["treasury_20y", "unused"]
