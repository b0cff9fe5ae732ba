import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from creditesg.common.bundled import DATA
from tests import resaving
from tests.cases import CASES
from tests.partial_runs import run_for

SMALL = (
    "simulation.scenarios=100",
    "simulation.months=60",
    "market.treasury=0.03",
    "calibration.weak_history=continue",
)
MANUAL = Path(__file__).parents[2] / "docs/tasks/inputs.md"


def published(name):
    table = pd.read_csv(DATA / "published" / name)
    return [list(table.columns), *table.astype(object).to_numpy().tolist()]


def simulated_spreads():
    shocks, logs = np.random.default_rng(1).normal(0, 0.1, 180), [0.0]
    for shock in shocks:
        logs.append(0.95 * logs[-1] + shock)
    dates = pd.date_range("2006-12-31", periods=len(logs), freq="ME").date
    return [["date", "hy (bp)"], *zip(dates, np.round(450 * np.exp(logs), 1).tolist(), strict=True)]


@pytest.fixture
def config_of(tmp_path):
    def write(**files):
        for key, content in files.items():
            (tmp_path / key).write_bytes(content)
        config = tmp_path / "creditesg.toml"
        config.write_text("[inputs]\n" + "".join(f'{key} = "{key}"\n' for key in files))
        return config

    return write


def computed(run):
    assert run.steps[-1].status != "failed", run.steps[-1].error
    return {step.name for step in run.steps if step.status == "computed"}


def test_files_saved_in_another_way_recompute_nothing_that_uses_their_values(pipeline, config_of):
    tables = {
        "oas": simulated_spreads(),
        "vm20": published("vm20_long_term_spreads_2021-12-31.csv"),
        "transitions": published("sp_transitions_1981-2010.csv"),
    }
    for save in (resaving.text, resaving.WAYS["xlsx dressed"]):
        config = config_of(**{key: save(rows) for key, rows in tables.items()})
        _, again = pipeline(*SMALL, config=config)
    readers = {f"ingest.{name}" for name in ("oas_observations", "as_of", "input_columns", *tables)}
    assert computed(again) == {*readers, "publish.report"}


def test_data_after_as_of_changes_nothing_and_inputs_left_out_are_named(calibrated, config_of):
    rows = simulated_spreads()
    cut = calibrated(*SMALL, config=config_of(oas=resaving.text(rows[:-6])))
    whole = calibrated(*SMALL, "as_of=2021-06-30", config=config_of(oas=resaving.text(rows)))
    warnings = " ".join(
        n["text"] for step in cut.steps for n in step.notes if n["level"] == "warning"
    )
    assert re.search(r"inputs\.vm20 is not set[^.]*2021-12-31", warnings)
    assert re.search(r"inputs\.transitions is not set[^.]*1981-2010", warnings)
    assert whole.artifacts["parameters"] == cut.artifacts["parameters"]
    assert {name.partition(".")[0] for name in computed(whole)} == {"ingest"}


def test_the_comparisons_with_vm20(shared_workspace, config_of):
    header, *body = published("vm20_long_term_spreads_2021-12-31.csv")
    current = [["Table F and G"], header, *([row[0], *(0.7 * s for s in row[1:])] for row in body)]
    costs = [["Table A (bp)"], header, *([life, *[float(life)] * 20] for life in range(1, 11))]
    config = config_of(vm20_current=resaving.text(current), vm20_default_costs=resaving.text(costs))
    run = run_for(shared_workspace, ["vm20_sections"], *SMALL, config=config)
    targets = run.table("targets").set_index("fund")
    grading = run.table("vm20_grading").set_index(["fund", "year"])
    shares = grading.loc["hy", "prescribed"] / targets.loc["hy", "spread"]
    np.testing.assert_allclose(shares[:5], [0.7, 0.8, 0.9, 1, 1])
    paths = run.table("mean_paths").set_index(["fund", "month"])["spread"]["hy"]
    assert paths[0] == pytest.approx(0.7 * targets.loc["hy", "spread"])
    assert grading.loc[("hy", 2), "simulated"] == pytest.approx(paths.loc[12:23].mean())

    table = run.table("vm20_costs").set_index("fund")
    np.testing.assert_allclose(table["default_cost"], [3e-4, 8e-4, 10e-4, 5.5e-4])
    # What the spread does not earn is cost, but for a mean repricing of under 1 bp at flat rates.
    lost = targets["spread"] - targets["excess_return"]
    np.testing.assert_allclose(table["frictional_cost"], lost, atol=1e-4)
    assert "Table A default cost" in run.table("vm20_sections")["html"][0]


def test_four_funds_from_a_fred_list_with_the_manuals_config(calibrated, real_file, tmp_path):
    configs = re.findall(r"```toml\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    [toml] = [text for text in configs if "fred_list.txt" in text]
    (tmp_path / "creditesg.toml").write_text(toml)
    for name, source in (
        ("fred_list.txt", "fred_list_1999-2018.txt"),
        ("treasury_par_curve.csv", "treasury_par_yield_curve_1990_2024.csv"),
    ):
        (tmp_path / name).write_bytes(real_file(source).read_bytes())
    run = calibrated(*SMALL, config=tmp_path)

    reference = pd.read_csv(real_file("fund_spreads_1999-2018.csv"), index_col=0) / 1e4
    history = run.table("history").pivot(index="date", columns="fund", values="spread")
    history = history[[name.removesuffix(" (bp)") for name in reference]]
    # The reference is rounded to 0.1 bp.
    np.testing.assert_allclose(history, reference, rtol=0, atol=0.05001e-4)
    estimates = run.table("estimates").set_index(["parameter", "fund"])["value"]
    # By least squares on the reference, to four places.
    np.testing.assert_allclose(estimates["sigma"][:4], [0.1094, 0.0888, 0.0758, 0.0955], atol=1e-4)

    # HY's excess returns again, from the files by pandas and with the Treasury priced flow by flow.
    fred = pd.read_csv(tmp_path / "fred_list.txt", sep="\t", index_col=0, na_values=".")
    curve = pd.read_csv(tmp_path / "treasury_par_curve.csv", index_col=0)
    index = fred["BAMLHYH0A0HYM2TRIV"].set_axis(pd.to_datetime(fred.index)).resample("ME").last()
    rates = curve["7 Yr"].set_axis(pd.to_datetime(curve.index, format="%m/%d/%y")) / 100
    rates = rates.sort_index().resample("ME").last()[index.index]
    coupons = sum(rates.shift() / 2 / (1 + rates / 2) ** n for n in range(1, 15))
    treasury = coupons + (1 + rates / 2) ** -14 - 1 + rates.shift() / 12
    excess = run.table("excess_history")["excess_return"]
    np.testing.assert_allclose(excess, (index.pct_change() - treasury)[1:], atol=1e-12)


def test_every_input_column_is_accounted_for_in_a_table_and_the_report(pipeline, tmp_path):
    path = tmp_path / "matrix.xlsx"
    path.write_bytes((CASES / "matrix_among_sheets.xlsx").read_bytes())
    (tmp_path / "bounds.csv").write_text(
        "criterion,fund,basis,lower,upper,<b>Owner</b>\nmean_spread,all,value,0,1,Risk\n"
    )
    settings = (f"inputs.transitions={path}", f"acceptance.criteria={tmp_path / 'bounds.csv'}")
    outcome, run = pipeline("simulation.scenarios=20", "simulation.months=24", *settings)
    columns = run.table("input_columns")
    assert set(columns["input"]) == {"vm20", "transitions", "criteria"}
    assert columns[columns["use"] == "unused"].to_numpy().tolist() == [
        ["transitions", "matrix.xlsx", "Curves", "", "unused"],
        ["transitions", "matrix.xlsx", "Bonds", "", "unused"],
        ["criteria", "bounds.csv", "", "<b>Owner</b>", "unused"],
    ]
    assert "&lt;b&gt;Owner&lt;/b&gt;" in outcome.report.read_text()
