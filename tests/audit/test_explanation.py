import hashlib
import json
import subprocess
import sys
from dataclasses import asdict

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils import get_column_letter, rows_from_range

from creditesg.audit.explanation import explain
from creditesg.audit.numbers import derived_numbers
from creditesg.audit.sources import _ranges
from creditesg.lineage.formula import evaluate
from tests.partial_runs import run_for


def nodes(tree):
    yield tree
    for term in tree["terms"]:
        yield from nodes(term)


def cells_by_file(tree):
    found = {}
    for rows in (rows for node in nodes(tree) for rows in node["rows"]):
        for source in rows["sources"]:
            found.setdefault(source["file"], set()).update(source["cells"])
    return found


def test_sigma_is_traced_to_the_cells_of_its_file(cli, original):
    told = json.loads(cli("explain", "hy.sigma", "--json").stdout)
    parameters = original.after.table("parameters").set_index(["fund", "parameter"])["value"]
    assert told["value"] == parameters["hy", "sigma"]
    # The formula is shown with numbers of six figures.
    assert evaluate(told["worked"], {}) == pytest.approx(told["value"], rel=2e-5)
    content = (original.root / "q4/simulated_oas.csv").read_bytes()
    assert cells_by_file(told) == {"simulated_oas.csv": {f"E2:E{len(content.splitlines())}"}}
    text = cli("explain", "hy.sigma").stdout
    for expected in (hashlib.sha256(content).hexdigest(), "calibration.beta = 0.03", "SIMULATED"):
        assert expected in text
    assert "VM-20" not in text


def test_the_cells_named_for_a_target_average_to_it(original):
    tree = asdict(explain(original.after, "hy.target_spread").tree)
    assert cells_by_file(tree) == {"table_h_i.csv": {"N2:O11"}}
    block = pd.read_csv(original.root / "q4/table_h_i.csv").iloc[0:10, 13:15]
    assert block.to_numpy().mean() / 1e4 == pytest.approx(tree["value"], rel=1e-12)


def test_each_parameter_of_the_real_history_reaches_its_source(calibrated, real_file):
    path = real_file("fund_spreads_1999-2018.csv")
    run = calibrated(f"inputs.oas='{path}'")
    academy, vm20 = "academy_parameters_2022.csv", "vm20_long_term_spreads_2021-12-31.csv"
    files = {
        "sigma": {path.name},
        "max_spread": {path.name, academy},
        "tau": {path.name, academy, vm20},
        "drift": {path.name, academy, vm20},
        "target_spread": {vm20},
        **{name: {academy} for name in ("kappa", "m1", "m2")},
        **{name: set() for name in ("beta", "maturity_years")},
    }
    columns = {"ig_1_5": "B", "ig_5_10": "C", "ig_long": "D", "hy": "E"}
    assert len(run.table("parameters")) == 40
    for fund, parameter, value in run.table("parameters").itertuples(index=False):
        tree = asdict(explain(run, f"{fund}.{parameter}").tree)
        found = cells_by_file(tree)
        assert tree["value"] == value
        assert {name for name in found if name != "academy_history_1999-2021.csv"} == files[
            parameter
        ]
        assert all(found.values())
        assert files[parameter] or tree["settings"]
        if path.name in found:
            assert found[path.name] == {f"{columns[fund]}2:{columns[fund]}241"}


def test_an_artifact_a_step_and_a_criterion_are_explained(cli, original):
    text = cli("explain", "scenarios", "--run", "2021Q2").stdout
    for expected in ("approved as 2021Q2", "[calibrate.drift]", "table_h_i.csv", "seed = 1"):
        assert expected in text
    assert cli("explain", "simulate.scenarios", "--run", "2021Q2").stdout == text
    assert f"baseline, run {original.before.run_id}" in cli("explain", "vm20_checks").stdout
    for row in original.after.table("acceptance").query("fund == 'hy'").itertuples():
        told = json.loads(cli("explain", f"hy.{row.criterion}", "--json").stdout)
        assert row.verdict in told["method"]
        assert "criteria.csv" in cells_by_file(told)


def test_an_unknown_name_gets_suggestions(cli, original):
    result = cli("explain", "hy.sigam")
    assert result.returncode == 2
    assert "Did you mean hy.sigma" in result.stderr
    assert "hy.sigma" in cli("explain").stdout


def test_a_file_leads_to_its_runs_and_parameter_sets(cli, original, tmp_path):
    def uses(file):
        return json.loads(cli("explain", "--file", file, "--json").stdout)

    (renamed := tmp_path / "renamed.csv").write_bytes(
        (original.root / "q2/table_h_i.csv").read_bytes()
    )
    [use] = uses(renamed)
    assert (use["run_id"], use["label"], use["input"]) == (original.before.run_id, "2021Q2", "vm20")
    assert use["calibrated"]["parameters"] == original.before.artifact("parameters")
    assert "estimates" not in use["calibrated"]
    assert uses(use["sha256"][:10]) == [use]
    assert [item["run_id"] for item in uses("table_h_i.csv")] == [
        use["run_id"],
        original.after.run_id,
    ]
    assert uses("never.csv") == []


def test_explain_imports_nothing_heavy(original, shell_environment):
    where = str(original.workspace.root)
    code = (
        "import sys; from flows.cli.main import main; "
        f"assert main(['explain', 'hy.drift', '--workspace', {where!r}]) == 0; "
        "assert not {'prefect', 'pandera', 'scipy', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], env=shell_environment, check=True)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.sets(st.tuples(st.integers(24, 29), st.integers(1, 5)), min_size=1))
def test_ranges_cover_the_cells_exactly(cells):
    places = [(row, get_column_letter(column)) for column, row in cells]
    covered = [cell for span in _ranges(places) for row in rows_from_range(span) for cell in row]
    assert sorted(covered) == sorted(f"{column}{row}" for row, column in places)


def test_a_migration_parameter_is_traced_through_calibrated_tables(shared_workspace):
    run = run_for(shared_workspace, ["jlt_model"], 'migration.models=["jlt"]')
    numbers = derived_numbers(run.workspace.artifacts, run.steps)
    last = [number for number in numbers if number.rows][-1]
    found = cells_by_file(asdict(explain(run, last.name).tree))
    assert last.step == "calibrate.jlt_model"
    assert set(found) >= {"sp_transitions_1981-2010.csv", "vm20_long_term_spreads_2021-12-31.csv"}
    assert all(found.values())
    assert "starting_curve.BBB.7" in explain(run, "starting_curves").numbers
