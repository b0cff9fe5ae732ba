import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from creditesg.market.model import Market
from tests.scenario_files.generators import acli, save, simulated

SIZE = "simulation.scenarios=200"
ON_PROBES = ["halfway_month", "excess_return_cap"]


@pytest.fixture(scope="module")
def run(pipeline):
    return pipeline(SIZE)[1]


@pytest.fixture
def export(cli, run, tmp_path):
    def write(name, *options):
        where = ("--workspace", run.workspace.root, "--run", run.run_id)
        return cli("export", "--out", tmp_path / name, *where, *options)

    return write


def check(pipeline, *paths):
    outcome, run = pipeline(f"check.files={json.dumps(list(map(str, paths)))}")
    assert not outcome.error
    return outcome, run.table("acceptance").set_index(["criterion", "fund"])


@pytest.mark.parametrize(("layout", "assessed"), [("parquet", 26), ("goes", 9)])
def test_check_repeats_the_runs_figures_from_its_export(pipeline, run, export, layout, assessed):
    _, found = check(pipeline, *export("set", "--format", layout).stdout.splitlines())
    found = found.drop(ON_PROBES, level="criterion").query("verdict != 'not_assessed'")
    expected = run.table("acceptance").set_index(["criterion", "fund"]).loc[found.index]
    assert len(found) == assessed
    assert set(found["role"]) == {"independent"}
    assert found["verdict"].equals(expected["verdict"])
    # GOES returns are rounded to 10 decimals.
    np.testing.assert_allclose(found["value"], expected["value"], rtol=0, atol=1e-9)


def test_exported_returns_belong_with_the_simulated_market(export, run, tmp_path):
    export("set.parquet")
    tidy = pd.read_parquet(tmp_path / "set.parquet")
    pd.testing.assert_frame_equal(tidy.iloc[:, :5], run.table("scenarios"))
    long, market = tidy[tidy["fund"] == "ig_long"], Market().simulate(1, range(200), 360)
    np.testing.assert_array_equal(long["treasury_yield"], market.par_yields([23]).ravel())
    np.testing.assert_array_equal(long["equity_variance"], market.equity_variance.ravel())
    for parts in (["government_return", "excess_return"], ["price_return", "income_return"]):
        np.testing.assert_allclose(tidy[parts].sum(axis=1), tidy["total_return"], atol=1e-15)


def test_a_csv_file_under_an_archives_name_is_warned_of(export):
    assert "set.zip is plain CSV" in export("set.zip", "--format=csv", "--subset=1").stderr


def test_a_subset_is_the_middle_of_each_stratum_and_says_how_close_it_is(export, run, tmp_path):
    done = export("picked", "--format=airg", "--subset=40", "--by=hy")
    returns = run.table("scenarios").query("fund == 'hy'").groupby("scenario")["excess_return"]
    wealth = np.exp(returns.sum()).sort_values()
    picked = wealth.iloc[2::5]
    assert np.loadtxt(tmp_path / "picked/SCENARIO_NUMBERS.txt").tolist() == sorted(picked.index)
    mean, cte = (line.split()[2:4] for line in done.stdout.splitlines()[-2:])
    expected = [wealth.mean(), picked.mean(), wealth.iloc[:60].mean(), picked.iloc[:12].mean()]
    assert list(map(float, mean + cte)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--subset=201"], "1 to 200, not 201"),
        (["--subset=5", "--by=junk"], "one of significance, ig_1_5"),
        (["--by=hy"], "Add --subset"),
        (["--source=migration"], "no fund set called 'migration'"),
        (["--factors=cumulative"], "airg alone"),
    ],
)
def test_bad_export_options_are_refused(export, tmp_path, options, message):
    done = export("set.csv", *options)
    assert (done.returncode, message in done.stderr) == (2, True)
    assert not (tmp_path / "set.csv").exists()


def test_parquet_is_not_written_under_a_workbooks_name(export):
    assert "writes no .xlsx files" in export("set.xlsx").stderr


def test_an_export_tells_of_its_progress_and_of_a_full_disk(export, monkeypatch):
    told = []
    monkeypatch.setattr("flows.terminal.SCREEN.doing", told.append)
    export("set.csv", "--subset=5")
    assert {f"{work}, 100% done, about 0 s left" for work in ("picking", "writing")} <= set(told)
    # 200 scenarios of 4 funds and 361 months, at some 200 characters a row, take 60 MB.
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=4e7))
    done = export("set.csv")
    assert (done.returncode, "which has 40 MB free" in done.stderr) == (2, True)


def test_each_fund_is_judged_on_what_it_has_and_a_bad_set_is_rejected(pipeline, run, tmp_path):
    wide = (
        run.table("scenarios").query("month > 0").pivot(index=["scenario", "month"], columns="fund")
    )
    (1.5 * wide["spread"][["ig_long", "hy"]]).to_csv(tmp_path / "CREDIT_SPREADS.csv")
    wide["excess_return"][["ig_1_5"]].to_csv(tmp_path / "EXCESS_RETURNS.csv")
    outcome, found = check(pipeline, *tmp_path.iterdir())
    assert outcome.status == "rejected"
    assert found.query("verdict != 'not_assessed'")["verdict"].to_dict() == {
        ("mean_spread", "ig_long"): "fail",
        ("mean_spread", "hy"): "fail",
        ("mean_excess_return", "ig_1_5"): "pass",
        ("fund_spread_correlation", "all"): "pass",
    }
    assert found.loc[("mean_spread", "ig_1_5"), "reason"] == "the files hold no spreads for ig_1_5"


def test_a_set_that_supports_nothing_is_not_accepted(flow_cli, export, run, tmp_path):
    export("airg", "--format=airg", "--factors=cumulative")
    files = ("airg/LTCORP.csv", "airg/INTGOV.csv")
    where = ("--workspace", run.workspace.root)
    done = flow_cli("check", *files, "--factors=cumulative", "--json", *where)
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"]) == (1, "not_assessed")
    assert "no government fund of its maturity" in done.stderr
    assert "inputs.transitions" not in done.stderr
    assert "What they cannot support" in (tmp_path / result["report"]).read_text(encoding="utf-8")


def test_an_annual_set_is_described_by_the_year_and_not_judged_or_exported(pipeline, cli, tmp_path):
    outcome, run = pipeline(f"check.files='{save(acli(12), tmp_path)}/*.csv'")
    assert outcome.status == "not_assessed"
    assert set(run.table("acceptance")["reason"]) == {
        "the files step by a year, and the criteria need months"
    }
    series = run.table("checked_series").set_index(["quantity", "fund"])
    yearly = np.diff(simulated(360)["HY excess"][:, ::12])
    # The files have five decimals.
    assert series.loc[("excess_return", "hy"), ["months", "mean", "deviation"]].tolist() == (
        pytest.approx([360, yearly.mean(), yearly.std()], abs=5e-6)
    )
    uses = run.table("scenarios_columns").set_index(["file", "column"])["use"]
    assert uses["CREDIT_SPREADS.csv"][["HY", "GOV_Long"]].tolist() == ["hy spread", "unused"]
    assert uses[[("US.csv", ""), ("INT.csv", "")]].tolist() == ["equity_return", "unused"]
    refused = cli(
        "export",
        "--out",
        tmp_path / "set.csv",
        "--workspace",
        run.workspace.root,
        "--run",
        run.run_id,
    )
    assert (refused.returncode, "is a check of files" in refused.stderr) == (2, True)
