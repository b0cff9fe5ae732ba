"""From a file in someone else's hands back to its run."""

import hashlib
import json
import shutil

import pytest

from creditesg.common.errors import StoreError
from creditesg.lineage.catalogue import Catalogue


@pytest.fixture
def export(cli, copy, tmp_path):
    def write(name, *words):
        result = cli("export", "--out", tmp_path / "out" / name, *words)
        assert result.returncode == 0, result.stderr
        manifest = tmp_path / "out" / f"{name}.manifest.json"
        return tmp_path / "out" / name, manifest, result.stderr

    return write


def change_a_digit(path):
    content = bytearray(path.read_bytes())
    place = content.rindex(b"7")
    content[place] = ord("8")
    path.write_bytes(content)


def edit(manifest, **changes):
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | changes))


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_the_auditors_walk(cli, copy, export, quarters, tmp_path):
    written, manifest, said = export("goes.csv", "--format", "goes", "--run", "2021Q2")
    assert "not approved" not in said
    found = shutil.copy(written, tmp_path / "ESG_INPUT_FINAL.dat")
    listed = {"name": "goes.csv", "sha256": sha256(found), "size": found.stat().st_size}
    assert json.loads(manifest.read_text())["files"] == [listed]

    [use] = json.loads(cli("explain", "--file", found, "--json").stdout)
    assert (use["run_id"], use["role"], use["label"]) == (copy.before.run_id, "export", "2021Q2")
    query = "SELECT name, format, e.label, reason FROM exports e JOIN approvals USING (run_id)"
    assert cli("sql", query, "--format", "csv").stdout.splitlines()[1:] == [
        "goes.csv,goes,2021Q2,A test's run"
    ]
    checked = cli("verify", found, "--log-hash", quarters.log_hash)
    assert checked.returncode == 0
    assert f"Approved as 2021Q2 by {use['approved_by']}" in checked.stdout
    tree = cli("explain", "hy.sigma", "--run", use["run_id"]).stdout
    assert "simulated_oas.csv, 355 cells: E2:E356" in tree
    assert sha256(quarters.root / "q2" / "simulated_oas.csv") in tree

    change_a_digit(found)
    assert cli("verify", found).returncode == 1
    assert json.loads(cli("explain", "--file", found, "--json").stdout) == []
    change_a_digit(written)
    assert f"Run {use['run_id']} exported a file of this name" in cli("verify", written).stdout


def test_the_runs_standing_then_and_now_are_both_told(cli, copy, export):
    early, manifest, said = export("early.csv")
    assert f"run {copy.after.run_id} is not approved" in said
    assert json.loads(manifest.read_text())["approval"] is None
    signed, *_ = export("signed.csv", "--run", "2021Q2")
    cli("approve", "2021Q2", "--withdraw", "--reason", "Wrong table")
    told = cli("verify", signed).stdout
    assert "and approved as 2021Q2." in told
    assert "was withdrawn" in told
    shutil.copy(early, signed)
    swapped = cli("verify", signed)
    assert (swapped.returncode, "has been replaced" in swapped.stdout) == (1, True)


def test_a_folder_is_checked_file_by_file(cli, export, tmp_path):
    folder, manifest, _ = export("acli", "--format", "acli")
    assert cli("verify", manifest).returncode == 0
    moved = shutil.copytree(folder, tmp_path / "moved")
    assert cli("verify", moved).returncode == 0
    change_a_digit(moved / "CREDIT_SPREADS.csv")
    assert "CREDIT_SPREADS.csv has been changed" in cli("verify", moved).stdout
    (folder / "EXCESS_RETURNS.csv").unlink()
    result = cli("verify", folder)
    assert (result.returncode, "EXCESS_RETURNS.csv is missing" in result.stdout) == (1, True)


def test_a_manifest_cannot_overrule_the_log(cli, export):
    path, manifest, _ = export("set.csv")
    change_a_digit(path)
    for changes in ({"files": [{"name": path.name, "sha256": sha256(path)}]}, {"log_hash": ""}):
        edit(manifest, **changes)
        result = cli("verify", path)
        assert (result.returncode, "not what the log records" in result.stdout) == (1, True)


def test_from_a_read_only_workspace_the_manifest_alone_vouches(
    cli, copy, export, tmp_path, monkeypatch
):
    def refuse(*_):
        raise StoreError("catalogue.duckdb cannot be written: Permission denied")

    # Permissions do not bind the superuser, who may be running the tests.
    monkeypatch.setattr(Catalogue, "append", refuse)
    path, manifest, said = export("set.csv")
    assert "not in the workspace's log" in said
    renamed = path.rename(path.with_name("renamed.csv"))
    nowhere = ("--workspace", tmp_path / "nowhere")
    for where in ((), nowhere):
        result = cli("verify", renamed, *where)
        assert (result.returncode, f"rests on {manifest} alone" in result.stdout) == (0, True)
        assert copy.after.run_id in cli("explain", "--file", renamed, *where).stdout
    edit(manifest, approval={"label": "Q4", "user": "eve", "at": "2026-01-01", "reason": ""})
    assert "shows an approval" in cli("verify", renamed).stdout
    change_a_digit(renamed)
    assert cli("verify", renamed, *nowhere).returncode == 1
    for content in ("", "[]", '{"run_id": "a"}'):
        manifest.write_text(content)
        result = cli("verify", renamed, *nowhere)
        assert (result.returncode, "is not a manifest" in result.stderr) == (2, True)


def test_a_report_file_is_traced_with_its_sign_off_but_not_with_another(cli, copy, tmp_path):
    cli("approve", "latest", "--label", "Q4", "--reason", "Reviewed")
    folder = copy.workspace.report_folder(copy.after.run_id)
    [page] = [path for path in folder.glob("*.html") if b"Approved as Q4" in path.read_bytes()]
    for path in (folder / "workbook.xlsx", page):
        found = shutil.copy(path, tmp_path / f"found{path.suffix}")
        assert json.loads(cli("verify", found, "--json").stdout)["run_id"] == copy.after.run_id
    found.write_bytes(found.read_bytes().replace(b"Approved as Q4", b"Approved as Q1"))
    assert cli("verify", found).returncode == 1
    assert cli("verify", folder).returncode == 0
    page.write_bytes(found.read_bytes())
    assert "report.html has been changed" in cli("verify", folder).stdout
