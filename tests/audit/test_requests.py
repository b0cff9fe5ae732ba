"""How a run was asked for, and its sign-off, in the log and in what people are handed."""

import csv
import io
import json
import zipfile
from dataclasses import replace
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from creditesg.audit.bundle_reading import opened_bundle
from creditesg.audit.delivery import delivery_faults
from creditesg.common.errors import InputError
from creditesg.common.quarters import Quarter
from creditesg.inputs.remote.addresses import without_secrets
from creditesg.lineage.records import RepairRecord
from creditesg.lineage.runs import find_run
from creditesg.report.added_sheet import with_sheet
from creditesg.report.csv_text import csv_text
from creditesg.report.stamp import stamped_csv
from creditesg.report.workbook import workbook
from flows.runs.backfill import as_at
from flows.runs.preparation import prepare, request_of
from flows.runs.runner import directly, start
from schemas.config.loading import load_config
from tests.audit.test_bundle import members, repack

REASON = '=1+1 <img src=x>\n## Sign-off\x07 "é"'


def test_the_file_its_overrides_and_the_reason_are_kept_and_enter_no_key(
    cli, copy, quarters, tmp_path
):
    config = tmp_path / "mine.toml"
    config.write_bytes(b"# Q4\r\n" + (quarters.root / "q4/creditesg.toml").read_bytes())
    loaded = load_config(config, ["simulation.months=12", "simulation.months = 24"])
    asked = replace(loaded, folder=quarters.root / "q4", reason=REASON)
    outcome = start(prepare(copy.workspace, asked), directly)
    run = find_run(copy.workspace, outcome.run_id)
    assert {step.status for step in outcome.steps} == {"reused"}
    assert json.loads(cli("sql", "FROM overrides", "--format", "json").stdout) == [
        {"run_id": run.run_id, "key": "simulation.months", "value": value} for value in ("12", "24")
    ]
    [use] = json.loads(cli("explain", "--file", config, "--json").stdout)
    assert (use["run_id"], use["role"]) == (run.run_id, "config")

    page = outcome.report.read_text(encoding="utf-8")
    assert "<code>simulation.months=24</code>" in page
    assert "=1+1 &lt;img src=x&gt;" in page
    book = openpyxl.load_workbook(outcome.report.with_name("workbook.xlsx"))
    assert {("run_id", run.run_id), ("override", "simulation.months=12")} <= set(book["run"].values)
    assert {cell.data_type for row in book["run"] for cell in row} == {"s"}
    for path in outcome.report.parent.iterdir():
        assert path.suffix == ".xlsx" or run.run_id.encode() in path.read_bytes(), path.name

    cli("bundle", "--out", tmp_path / "q4.zip")
    held = members(tmp_path / "q4.zip")
    assert held["creditesg.toml"] == config.read_bytes()
    assert b"    --set simulation.months=12\n" in held["README.md"]


def test_what_a_backfill_sets_by_itself_is_on_record_as_an_override():
    dated = as_at(load_config(None, ["validation.baseline=2021Q2"]), Quarter.parse("2020Q1"))
    recorded = [f"{item['key']}={item['value']}" for item in request_of(dated).overrides]
    assert (dated.config.as_of, dated.config.validation.baseline) == (date(2020, 3, 31), "none")
    assert load_config(None, recorded).config == dated.config


def test_sign_off_shows_and_only_the_true_one_passes(cli, copy, tmp_path, monkeypatch):
    run, path = copy.after, tmp_path / "q4.zip"
    report = copy.workspace.report_folder(run.run_id) / "report.html"
    monkeypatch.setenv("CREDITESG_USER", "<bob>")
    cli("approve", run.run_id, "--label", "Q4", "--reason", "Reviewed")
    approved = report.read_bytes()
    assert b"Approved as Q4 by &lt;bob&gt; on " in approved
    assert b"Approved as" not in copy.workspace.artifacts.read_bytes(run.artifact("report"))
    assert delivery_faults(run, notes := []) == notes == []

    cli("bundle", "--out", path)
    held = members(path)
    assert held["report/report.html"] == approved
    assert b"Approved as Q4 by <bob> on " in held["README.md"]
    forged = {name: held[name].replace(b"Approved as Q4", b"Approved as Q1") for name in held}
    repack(path, forged, relist=True)
    with opened_bundle(path) as bundle:
        assert [fault.split()[0] for fault in bundle.faults] == ["report/report.html", "README.md"]

    cli("approve", "Q4", "--withdraw", "--reason", "Wrong table")
    assert b"The approval as Q4 was withdrawn" in report.read_bytes()
    assert copy.workspace.catalogue.acts(RepairRecord) == []
    report.write_bytes(approved)
    assert delivery_faults(run, notes) == []
    assert "lacks the latest sign-off" in notes[0]
    report.write_bytes(forged["report/report.html"])
    assert "has been changed" in delivery_faults(run, notes)[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_config_file_is_kept_byte_for_byte(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes("\ufeff# é\r\nas_of = 2021-06-30\r\n".encode(encoding))
    kept = request_of(load_config(tmp_path / "a.toml"))
    assert kept.config_file == (tmp_path / "a.toml").read_bytes()


def test_no_secret_that_is_written_out_is_recorded(tmp_path, capsys):
    (tmp_path / "a.toml").write_text("# https://me:hunter2@host/a.csv?api_key=hunter2&b=1\n")
    settings = ["inputs.oas=https://hunter2@host/a.csv", "inputs.oas=a.csv"]
    kept = request_of(load_config(tmp_path / "a.toml", settings))
    assert "hunter2" not in repr(kept)
    assert kept.config_text == "# https://***@host/a.csv?api_key=***&b=1\n"
    assert "***" in capsys.readouterr().err
    harmless = "'https://me:${CREDITESG_SECRET_A}@host/a@b?key=${CREDITESG_SECRET_B}' me@host"
    assert without_secrets(harmless) == harmless


@pytest.mark.parametrize("setting", ["approval.independent=false", "approval={}"])
def test_set_cannot_turn_off_the_files_independent_approval(tmp_path, setting):
    (tmp_path / "creditesg.toml").write_text("[approval]\nindependent = true\n")
    with pytest.raises(InputError, match="--set cannot turn off"):
        load_config(tmp_path, [setting])


@pytest.mark.parametrize("seed", range(5))
def test_a_stamped_csv_has_the_same_cells_and_one_more_in_each_row(seed):
    rng = np.random.default_rng(seed)
    cells = ["".join(rng.choice(list('a,"\n\r '), rng.integers(1, 6))) for _ in range(40)]
    text = csv_text(pd.DataFrame({"a": cells[:20], "b\nc": cells[20:]}))
    before, after = (
        list(csv.reader(io.StringIO(each, newline="")))
        for each in (text, stamped_csv(text, "3fa9"))
    )
    assert after == [[*before[0], "run_id"], *([*row, "3fa9"] for row in before[1:])]


def test_a_sheet_is_added_and_nothing_is_compressed_again():
    plain = workbook({"first": pd.DataFrame({"a": [1.5, 2.5]})})
    added = with_sheet(plain, "run", [("a", " <b>&"), ("long", "x" * 40_000)])
    book = openpyxl.load_workbook(io.BytesIO(added))
    assert book.sheetnames == ["first", "run"]
    assert list(book["first"].values) == [("a",), (1.5,), (2.5,)]
    assert book["run"]["B1"].value == " <b>&"
    assert book["run"]["B2"].value.startswith("[Cut to fit")
    with zipfile.ZipFile(io.BytesIO(added)) as archive:
        assert archive.testzip() is None
        for member in archive.infolist():
            whole = added[member.header_offset :][: 30 + member.compress_size]
            assert member.compress_type == zipfile.ZIP_STORED or whole in plain
