import json
import re
from pathlib import Path

import pytest

from creditesg.audit.query import VIEWS


@pytest.fixture
def sql(cli, original):
    return lambda text, *more: json.loads(cli("sql", text, "--format", "json", *more).stdout)


def test_each_view_has_the_columns_in_the_manual(sql):
    manual = (Path(__file__).parents[2] / "docs/reference/records.md").read_text(encoding="utf-8")
    for view in VIEWS:
        [columns] = re.findall(rf"^\| `{view}` \|.*\| `(.*)` \|$", manual, re.MULTILINE)
        assert [row["column_name"] for row in sql(f"DESCRIBE {view}")] == columns.split(", ")


def test_scenarios_can_be_scanned_twice_in_one_query(sql, original):
    frame = original.before.table("scenarios")
    query = "SELECT count(*) AS n FROM scenarios WHERE spread > (SELECT avg(spread) FROM scenarios)"
    assert sql(query, "--run", "2021Q2") == [
        {"n": (frame["spread"] > frame["spread"].mean()).sum()}
    ]


@pytest.mark.parametrize(
    "text",
    [
        "PIVOT scenarios ON fund USING max(spread) GROUP BY month ORDER BY month DESC; -- wide",
        "PIVOT_WIDER scenarios ON fund USING max(spread) GROUP BY month ORDER BY month DESC",
        "WITH wide AS (PIVOT scenarios ON fund USING max(spread) GROUP BY month) "
        "FROM wide WHERE ';' = ';' ORDER BY month DESC",
    ],
)
def test_a_pivot_finds_its_own_columns(sql, original, text):
    frame = original.before.table("scenarios")
    last = frame[frame["month"] == frame["month"].max()]
    expected = {"month": last["month"].max(), **last.groupby("fund")["spread"].max()}
    assert sql(text, "--run", "2021Q2")[0] == expected


def test_the_other_kinds_of_query_are_run(sql):
    assert sql("UNPIVOT (SELECT 1 AS a) ON a") == [{"name": "a", "value": 1}]
    for word in ("DESCRIBE", "SUMMARIZE"):
        assert sql(f"{word} runs")[0]["column_name"] == "run_id"


def test_a_parameter_can_be_followed_across_runs(sql, original):
    rows = sql("SELECT value FROM parameter_history WHERE fund = 'hy' AND parameter = 'tau'")
    tables = [run.table("parameters") for run in (original.before, original.after)]
    expected = [table.query("fund == 'hy' and parameter == 'tau'").value.item() for table in tables]
    assert [row["value"] for row in rows] == expected


@pytest.mark.parametrize(
    "text",
    [
        "DELETE FROM runs",
        "SELECT 1; DROP TABLE steps",
        "COPY runs TO '{0}/out.csv'",
        "ATTACH '{0}/out.duckdb'",
        "FROM read_text('{0}/workspace/workspace.json')",
        "SET enable_external_access = true",
        "CREATE TABLE made AS PIVOT runs ON status",
        "COPY (PIVOT runs ON status) TO '{0}/out.csv'",
        "PIVOT runs ON status; DROP VIEW runs",
        "WITH gone AS (DELETE FROM runs RETURNING *) PIVOT gone ON status",
        "FROM nothing",
        "SELEKT",
        "",
    ],
)
def test_nothing_but_reading_the_views_is_possible(cli, copy, tmp_path, text):
    result = cli("sql", text.format(tmp_path))
    assert (result.returncode, result.stdout) == (2, "")
    assert [path.name for path in tmp_path.iterdir()] == ["workspace"]


def test_a_damaged_part_is_an_error_not_a_shorter_table(cli, toy):
    run = toy.run()
    store = toy.workspace.artifacts
    store.path(store.parts(run.artifact("paths")).hashes[1], "table").unlink()
    result = cli("sql", "SELECT count(*) FROM paths", "--workspace", toy.workspace.root)
    assert result.returncode != 0
    assert "is missing" in result.stderr


def test_a_removed_set_stops_only_the_queries_that_read_it(cli, toy):
    toy.run()
    place = ("--workspace", toy.workspace.root)
    cli("gc", "--keep", 0, "--yes", *place)
    assert cli("sql", "SELECT count(*) AS paths FROM runs", *place).stdout.split() == ["paths", "1"]
    refused = cli("sql", "FROM paths", *place)
    assert (refused.returncode, refused.stderr) == (3, cli("show", "paths", *place).stderr)


def test_json_is_valid_and_loses_no_column(cli, original, sql):
    assert sql("SELECT ['nan'::DOUBLE, 1] AS a, {'b': 2.5} AS c") == [
        {"a": [None, 1], "c": {"b": 2.5}}
    ]
    twice = cli("sql", "SELECT 1 AS a, 2 AS a", "--format", "json")
    assert (twice.returncode, twice.stdout) == (2, "")
