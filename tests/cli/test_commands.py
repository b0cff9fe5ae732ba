"""The commands that only read a workspace, and `init`."""

import compileall
import io
import json
import os
import shutil
import subprocess
import sys

import duckdb
import openpyxl
import pandas as pd
import pytest

from creditesg.common.bundled import DATA
from tests.partial_runs import run_for


@pytest.fixture(scope="module")
def run(pipeline):
    return pipeline("simulation.scenarios=1003", "simulation.months=12")[1]


@pytest.fixture
def on_run(cli, run):
    return lambda *words: cli(*words, "--run", run.run_id, "--workspace", run.workspace.root)


def test_show_in_each_format(on_run, run):
    expected = run.table("targets")
    as_csv = pd.read_csv(
        io.StringIO(on_run("show", "targets", "--format", "csv").stdout),
    )
    as_json = pd.DataFrame(json.loads(on_run("show", "targets", "--format", "json").stdout))
    pd.testing.assert_frame_equal(as_csv, expected, check_exact=True)
    pd.testing.assert_frame_equal(as_json, expected, check_exact=True)
    assert "0.0447505" in on_run("show", "targets").stdout
    assert "calibrate.targets" in on_run("show").stdout
    assert "Did you mean 'targets'?" in on_run("show", "target").stderr


@pytest.mark.parametrize("name", ["out.parquet", "out.csv"])
def test_export_gives_every_stored_value(on_run, run, tmp_path, name):
    assert on_run("export", "--out", tmp_path / name).returncode == 0
    written = duckdb.sql(f"FROM '{tmp_path / name}'").df()
    columns = ["scenario", "month", "fund", "spread", "excess_return"]
    assert list(written.columns[:5]) == columns
    assert (len(written), written["scenario"].min(), written["month"].min()) == (
        1003 * 13 * 4,
        1,
        0,
    )
    ordered = [
        table[columns].sort_values(columns[:3], ignore_index=True)
        for table in (written, run.table("scenarios"))
    ]
    pd.testing.assert_frame_equal(*ordered, check_exact=True, check_dtype=False)


def test_the_first_scenarios_of_a_larger_run_are_a_smaller_run(shared_workspace, run):
    size = ("simulation.scenarios=100", "simulation.months=6")
    few = run_for(shared_workspace, ["scenarios"], *size).table("scenarios")
    many = run.table("scenarios").query("scenario <= 100 and month <= 6").reset_index(drop=True)
    pd.testing.assert_frame_equal(few, many, check_exact=True)


def test_statistics_are_the_same_whether_paths_are_kept_or_not(pipeline, run):
    _, light = pipeline(
        "simulation.scenarios=1003", "simulation.months=12", "simulation.stored_scenarios=10"
    )
    assert light.table("scenarios")["scenario"].max() == 10
    # Sums are taken in another order.
    for name in ("acceptance", "wealth_percentiles", "mean_paths"):
        pd.testing.assert_frame_equal(light.table(name), run.table(name), rtol=1e-6)


def test_the_published_files_hold_the_parameters(run):
    folder, parameters = run.workspace.report_folder(run.run_id), run.table("parameters")
    sigma = parameters.query("fund == 'hy' and parameter == 'sigma'")["value"].item()
    assert json.loads((folder / "parameters.json").read_text())["hy"]["sigma"] == sigma
    assert f"hy,sigma,{sigma!r}" in (folder / "parameters.csv").read_text()
    rows = openpyxl.load_workbook(folder / "workbook.xlsx")["parameters"].values
    assert ("hy", "sigma", pytest.approx(sigma, rel=1e-15)) in list(rows)


def test_a_workspace_can_be_moved_and_a_newer_one_is_refused(cli, pipeline, tmp_path):
    pipeline("inputs.oas=" + str(DATA / "criteria.csv"), workspace=tmp_path / "here")
    moved = shutil.move(tmp_path / "here", tmp_path / "there")
    [listed] = json.loads(cli("runs", "--json", "--workspace", moved).stdout)
    assert listed["status"] == "failed"
    assert "criteria.csv" in cli("--workspace", moved, "show", "oas_files").stdout
    (tmp_path / "there" / "workspace.json").write_text('{"format_version": 99}')
    result = cli("runs", "--workspace", moved)
    assert (result.returncode, "format version 99" in result.stderr) == (2, True)


def test_reading_a_workspace_imports_nothing_heavy(run, shell_environment):
    script = (
        "import sys; from flows.cli.main import main;"
        "assert main(['show', 'targets', '--run', sys.argv[1], '--workspace', sys.argv[2]]) == 0;"
        "heavy = {'prefect', 'great_expectations', 'pandera', 'numba', 'scipy'};"
        "assert not heavy & set(sys.modules)"
    )
    words = [sys.executable, "-P", "-c", script, run.run_id, run.workspace.root]
    assert (
        subprocess.run(words, env=shell_environment, capture_output=True, check=False).stderr == b""
    )


def test_init_says_what_is_simulated_and_overwrites_nothing(cli, tmp_path):
    result = cli("init", tmp_path, "--example", "history")
    assert "is simulated" in result.stderr
    (tmp_path / "creditesg.toml").write_text("mine")
    assert cli("init", tmp_path).returncode == 2
    assert (tmp_path / "creditesg.toml").read_text() == "mine"


def test_init_leaves_out_what_an_installer_compiled(cli, tmp_path, monkeypatch):
    installed = shutil.copytree(DATA / "examples/migration", tmp_path / "examples/migration")
    compileall.compile_dir(installed, quiet=1)
    monkeypatch.setattr("flows.cli.init._EXAMPLES", installed.parent)
    cli("init", tmp_path / "mine", "--example", "migration")
    assert (tmp_path / "mine/two_regimes.py").exists()
    assert not (tmp_path / "mine/__pycache__").exists()


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["run", "q4", "simulation.seed=2"], "Put --set before each KEY=VALUE"),
        (["runs", "--jsno"], "See `creditesg runs --help`"),
    ],
)
def test_a_stray_word_is_refused_with_a_remedy(cli, words, remedy):
    result = cli(*words)
    assert result.returncode == 2
    assert f"does not take {words[-1]}. {remedy}" in result.stderr


def test_sums_are_on_one_thread_whatever_the_shell_says(cli, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    cli("--version")
    assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
