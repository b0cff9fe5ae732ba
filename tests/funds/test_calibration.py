import numpy as np
import pandas as pd
import pytest

from creditesg.common.bundled import DATA
from tests.partial_runs import run_for

HISTORY = DATA / "examples" / "history"
PUBLISHED = pd.read_csv(DATA / "published" / "academy_parameters_2022.csv", index_col=0)


@pytest.fixture
def config(tmp_path):
    """An empty config, so that the bundled example's start spreads do not apply."""
    (tmp_path / "creditesg.toml").touch()
    return tmp_path


@pytest.fixture
def simulated():
    return pd.read_csv(HISTORY / "simulated_oas.csv")


def wide(run, name):
    return run.table(name).pivot(index="parameter", columns="fund", values="value")[
        PUBLISHED.columns
    ]


def warnings(run):
    return "\n".join(note["text"] for step in run.steps for note in step.notes)


def test_the_default_run_gives_the_published_calibration(pipeline):
    outcome, run = pipeline()
    assert outcome.status == "accepted"
    assert "fail" not in set(run.table("acceptance")["verdict"])
    targets, parameters = run.table("targets"), wide(run, "parameters")
    # Each to the rounding of the figure that it is compared with.
    np.testing.assert_allclose(
        1e4 * targets["spread"], [106.90, 140.77, 162.66, 447.51], atol=0.00501
    )
    np.testing.assert_allclose(1e4 * targets["excess_return"], [80.2, 79.4, 66.0, 239.7], atol=0.05)
    np.testing.assert_allclose(parameters.loc["sigma"], PUBLISHED.loc["sigma"], atol=2e-5)
    # The Academy tuned these two by simulation.
    np.testing.assert_allclose(parameters.loc["tau"], PUBLISHED.loc["tau"], rtol=0.01)
    np.testing.assert_allclose(parameters.loc["drift"], PUBLISHED.loc["drift"], atol=5e-5)
    assert "2021-12-31" in warnings(run)


def test_the_history_example_recovers_the_model_that_simulated_it(shared_workspace):
    wanted = ["estimates", "start_spreads"]
    run = run_for(shared_workspace, wanted, "calibration.estimator=likelihood", config=HISTORY)
    estimates = run.table("estimates").query("parameter != 'max_spread'")
    truth = [PUBLISHED.loc[row.parameter, row.fund] for row in estimates.itertuples()]
    assert len(truth) == 12
    assert (abs(estimates["value"] - truth) < 3 * estimates["standard_error"]).all()
    start = run.table("start_spreads").query("fund == 'hy'")
    last = pd.read_csv(HISTORY / "simulated_oas.csv")["hy (bp)"].tail(3)
    np.testing.assert_allclose(1e4 * start["spread"], last)
    assert "SIMULATED DATA" in warnings(run)


def test_implied_costs_are_those_that_were_simulated(calibrated):
    implied = calibrated(config=HISTORY).table("implied_costs").dropna().query("fund == 'hy'")
    drift, kappa, m1, m2 = PUBLISHED.loc[["drift", "kappa", "m1", "m2"], "hy"]
    trailing = implied["trailing_spread"]
    noise = (
        implied["cost"] - drift - m1 * trailing.clip(upper=kappa) - m2 * (trailing - kappa).clip(0)
    )
    # The example adds noise of 10 bp; the limits are four standard errors on 358 months.
    assert abs(noise.mean()) < 2.1e-4
    assert noise.std() == pytest.approx(0.001, rel=0.15)


def test_real_fund_spreads_go_from_file_to_report(pipeline, config, real_file):
    outcome, run = pipeline(f"inputs.oas={real_file('fund_spreads_1999-2018.csv')}", config=config)
    assert (outcome.status, outcome.report.exists()) == ("accepted", True)
    # From an independent least squares fit, to four decimals.
    expected = {
        "beta": [0.0224, 0.0252, 0.0408, 0.0308],
        "tau": [0.0122, 0.0167, 0.0188, 0.0536],
        "sigma": [0.1094, 0.0888, 0.0758, 0.0955],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(wide(run, "estimates").loc[name], values, atol=5e-5)


def plain_implied_cost(real_file):
    """HY's cost from the three files by pandas alone, repricing the Treasury coupon by coupon."""

    def month_ends(name, date_format=None):
        table = pd.read_csv(real_file(name), index_col=0, na_values=".")
        return (
            table.set_axis(pd.to_datetime(table.index, format=date_format))
            .sort_index()
            .resample("ME")
            .last()
            / 100
        )

    spread = month_ends("BAMLH0A0HYM2.csv").iloc[:, 0]
    total = month_ends("BAMLHYH0A0HYM2TRIV.csv").iloc[:, 0].pct_change()
    rate = month_ends("treasury_par_yield_curve_1990_2024.csv", "%m/%d/%y")["7 Yr"]
    price = (
        sum(rate.shift() / 2 / (1 + rate / 2) ** k for k in range(1, 15)) + (1 + rate / 2) ** -14
    )
    excess = total - (rate.shift() / 12 + price - 1)
    half = (rate + spread) / 2
    duration = sum(k / 2 * (half + (k == 14)) / (1 + half) ** k for k in range(1, 15))
    return spread.shift() / 12 - (duration + duration.shift()) / 2 * spread.diff() - excess


def test_real_hy_with_costs_from_its_total_return_index(calibrated, config, real_file):
    run = calibrated(
        "as_of=2021-12-31",
        f"inputs.oas={real_file('BAMLH0A0HYM2.csv')}",
        f"inputs.returns={real_file('BAMLHYH0A0HYM2TRIV.csv')}",
        f"inputs.yields={real_file('treasury_par_yield_curve_1990_2024.csv')}",
        config=config,
    )
    fitted = wide(run, "estimates").loc[["beta", "tau", "sigma"], "hy"]
    np.testing.assert_allclose(fitted, [0.03488, 0.05031, 0.10327], atol=5e-6)
    assert set(run.table("cost_fit").query("fund == 'hy'")["source"]) == {"history"}
    implied = run.table("implied_costs").query("'1999-02' <= date < '2019'")
    expected = plain_implied_cost(real_file).loc["1999-02":"2018"]
    np.testing.assert_allclose(implied["cost"], expected, rtol=0, atol=1e-10)
    assert "7-year par Treasury" in implied["route"].iloc[0]
    assert "and the Academy's 54%" in warnings(run)


def test_a_gap_is_neither_joined_nor_filled(calibrated, config, simulated):
    simulated.drop(range(100, 130)).to_csv(config / "gap.csv", index=False)
    run = calibrated(
        "inputs.oas=gap.csv",
        f"inputs.returns={HISTORY / 'simulated_excess_returns.csv'}",
        config=config,
    )
    implied = run.table("implied_costs").query("fund == 'hy'")
    assert len(implied) == 360 - 31
    assert implied["trailing_spread"].isna().sum() == 4
    assert "lacks 30 before" in warnings(run)


def test_durations_take_the_nearest_tenor_as_returns_do(shared_workspace, config, simulated):
    simulated[["date"]].assign(DGS20=6.0).to_csv(config / "yields.csv", index=False)
    given = ("inputs.yields=" + str(config / "yields.csv"), "read.yields.unit=percent")
    run = run_for(shared_workspace, ["cost_fit"], *given, config=HISTORY)
    spread = simulated["ig_long (bp)"] / 1e4
    half = (0.06 + spread) / 2
    duration = sum(k / 2 * (half + (k == 46)) / (1 + half) ** k for k in range(1, 47))
    expected = spread.shift() / 12 - (duration + duration.shift()) / 2 * spread.diff()
    found = run.table("implied_costs").query("fund == 'ig_long'")["spread_return"]
    np.testing.assert_allclose(found, expected[1:], rtol=0, atol=1e-12)
    assert warnings(run).count("no Treasury yield near") == 1
    assert "361 months of hy (7 years)" in warnings(run)
    assert "months of ig_long" not in warnings(run)
    assert "hardly follow" not in warnings(run)


def test_returns_dated_a_month_late_are_warned_of(shared_workspace, config):
    returns = pd.read_csv(HISTORY / "simulated_excess_returns.csv", index_col=0)
    returns.shift().dropna().to_csv(config / "late.csv")
    late = f"inputs.returns={config / 'late.csv'}"
    run = run_for(shared_workspace, ["implied_costs"], late, config=HISTORY)
    assert warnings(run).count("hardly follow its spread") == 4


def test_a_short_history_does_as_the_config_says(calibrated, config, simulated):
    simulated.tail(100).to_csv(config / "short.csv", index=False)
    with pytest.raises(
        ValueError, match=r"100 months, which is under 10 years.*calibration\.weak_history"
    ):
        calibrated("inputs.oas=short.csv", config=config)
    for policy, source in (("published", "published"), ("continue", "history")):
        run = calibrated(
            "inputs.oas=short.csv", f"calibration.weak_history={policy}", config=config
        )
        assert set(run.table("estimates").query("parameter == 'sigma'")["source"]) == {source}
        assert "under 10 years" in warnings(run)


def test_too_little_reversion_is_not_rescaled(calibrated, config, simulated):
    rising = simulated[["date"]].assign(
        **{"hy (bp)": 150 * np.exp(2.5 * np.linspace(0, 1, 361) ** 3)}
    )
    rising["hy (bp)"] *= simulated["hy (bp)"] ** 0.05
    rising.to_csv(config / "rising.csv", index=False)
    with pytest.raises(ValueError, match="too little mean reversion"):
        calibrated("inputs.oas=rising.csv", config=config)
    run = calibrated("inputs.oas=rising.csv", "calibration.weak_history=continue", config=config)
    assert wide(run, "parameters").loc["sigma", "hy"] == wide(run, "estimates").loc["sigma", "hy"]
    assert wide(run, "parameters").loc["max_spread", "hy"] == pytest.approx(
        rising["hy (bp)"].max() / 1e4
    )


def test_a_calm_history_is_warned_of(shared_workspace, config, simulated):
    calm = simulated[["date"]].assign(**{"hy (bp)": 20 * simulated["hy (bp)"] ** 0.5})
    calm.to_csv(config / "calm.csv", index=False)
    run = run_for(shared_workspace, ["estimates"], "inputs.oas=calm.csv", config=config)
    assert "holds no stress period" in warnings(run)


def test_a_fund_of_the_users_own(shared_workspace):
    fund = 'funds.bbb={like="ig_5_10", ratings=["BBB", "BBB"], lives=[7, 8], maturity_years=7.5}'
    run = run_for(shared_workspace, ["scenarios"], fund, "simulation.scenarios=50")
    assert run.table("targets").set_index("fund")["spread"]["bbb"] == pytest.approx(
        (194.69 + 197.34) / 2e4
    )
    assert set(run.table("scenarios")["fund"]) == {*PUBLISHED.columns, "bbb"}


def test_the_examples_start_does_not_pass_for_another_quarters(shared_workspace):
    settings = ("as_of=2026-09-30", "simulation.start_from=target")
    said = warnings(run_for(shared_workspace, ["start_spreads"], *settings))
    assert "the bundled example's figures" in said
    assert "ahead of simulation.start_from" in said
