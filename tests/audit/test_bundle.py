import hashlib
import io
import json
import shutil
import zipfile
from dataclasses import replace

import pandas as pd
import pytest

from creditesg.audit.approval import approve
from creditesg.audit.bundle_reading import opened_bundle
from creditesg.audit.bundle_writing import write_bundle
from creditesg.audit.verification import Verifier
from creditesg.common.errors import InputError
from creditesg.lineage.runs import Run

pytestmark = pytest.mark.slow


def members(path):
    with zipfile.ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def repack(path, changed, *, relist=False):
    """With `relist`, the manifest is made to agree, as a careful forger would."""
    content = {name: data for name, data in (members(path) | changed).items() if data is not None}
    if relist:
        manifest = json.loads(content.pop("manifest.json"))
        manifest["sha256"] = {n: hashlib.sha256(data).hexdigest() for n, data in content.items()}
        content["manifest.json"] = json.dumps(manifest)
    with zipfile.ZipFile(path, "w") as file:
        for name, data in content.items():
            file.writestr(name, data)


@pytest.fixture
def small(toy, tmp_path):
    run = toy.run()
    approve(run, "Q4", "")
    write_bundle(run, tmp_path / "toy.zip", {}, with_scenarios=False)
    return tmp_path / "toy.zip"


def verified(toy, path, kept=""):
    return Verifier(toy.planner(), kept).bundle(path, trust_code=False)


def test_a_bundle_reproduces_with_no_workspace(cli, toy, small, tmp_path, monkeypatch):
    """The tutorial's test computes a real run again from its bundle."""
    shutil.rmtree(toy.workspace.root)
    (empty := tmp_path / "empty").mkdir()
    monkeypatch.chdir(empty)
    monkeypatch.delenv("CREDITESG_WORKSPACE", raising=False)
    monkeypatch.setattr("flows.runs.preparation.stored_plan", toy.planner())
    result = cli("verify", small)
    assert (result.returncode, "give the same bits" in result.stdout) == (0, True)
    assert list(empty.iterdir()) == []


def test_a_bundle_holds_the_whole_run_in_open_formats(cli, original, tmp_path):
    bundled = cli("bundle", "--out", tmp_path / "q4.zip")
    assert bundled.returncode == 0
    assert "licensed" in bundled.stderr
    held = members(tmp_path / "q4.zip")
    folder = original.workspace.report_folder(original.after.run_id)
    assert held["report/report.html"] == (folder / "report.html").read_bytes()
    assert (original.root / "q4/table_h_i.csv").read_bytes() in held.values()
    assert f"pandas=={pd.__version__}" in held["requirements.txt"].decode().split()
    assert original.after.environment["commit"] in held["README.md"].decode()
    stored = held[f"artifacts/{original.after.artifact('targets')}.table.parquet"]
    pd.testing.assert_frame_equal(
        pd.read_parquet(io.BytesIO(stored)), original.after.table("targets")
    )
    [part] = original.workspace.artifacts.parts(original.after.artifact("scenarios")).hashes
    assert not any(part in name for name in held)

    with opened_bundle(tmp_path / "q4.zip") as bundle:
        assert bundle.faults == bundle.evidence.artifact_faults() == []

    repack(tmp_path / "q4.zip", {"report/report.html": b"ACCEPTED"}, relist=True)
    result = cli("verify", tmp_path / "q4.zip")
    assert result.returncode == 1
    assert "report/report.html is not the file" in result.stdout


def test_scenario_sets_are_included_when_asked_for(toy, small, tmp_path):
    run = toy.run()
    write_bundle(run, tmp_path / "whole.zip", {}, with_scenarios=True)
    assert verified(toy, tmp_path / "whole.zip").result == "identical"
    [first, _] = sorted(set(members(tmp_path / "whole.zip")) - set(members(small)))
    repack(tmp_path / "whole.zip", {first: None}, relist=True)
    assert "paths (of simulate.paths), part" in verified(toy, tmp_path / "whole.zip").faults[0]


def test_every_kind_of_member_is_checked(toy, small):
    whole = small.read_bytes()
    one_of_each = {
        (name.partition("/")[0], name.rpartition(".")[2]): name for name in members(small)
    }
    changes = [(name, members(small)[name][:-2] + b"!!") for name in one_of_each.values()]
    for name, content in [*changes, ("config.json", None), ("extra.txt", b"")]:
        repack(small, {name: content})
        assert name in verified(toy, small).faults[0]
        small.write_bytes(whole)


def test_a_forger_who_rewrites_the_manifest_is_caught_by_the_log(toy, small):
    whole, held = small.read_bytes(), members(small)
    [source] = [name for name in held if name.startswith("inputs/")]
    log = json.loads(held["log.json"])
    first, second, *_ = [name for name in held if name.endswith(".table.parquet")]
    for changed, fault in (
        ({source: b"1 3"}, "numbers.txt does not hold what its name says"),
        ({source: None}, "input file numbers.txt"),
        ({first: held[second], second: held[first]}, f"{first} does not hold"),
        ({"config.json": b"{}"}, "config.json is not what the log records"),
        ({"requirements.txt": b"other==1"}, "requirements.txt is not what the log records"),
        ({"log.json": held["log.json"].replace(b'"ann"', b'"bob"')}, "(events, run toy0) has been"),
        ({"log.json": json.dumps([log[0], *log[2:]]).encode()}, "is for other log entries"),
        ({"log.json": b"[1]"}, "log.json cannot be read"),
    ):
        repack(small, changed, relist=True)
        assert fault in verified(toy, small).faults[0]
        small.write_bytes(whole)
    assert verified(toy, small, toy.workspace.catalogue.log().head).result == "identical"
    assert verified(toy, small, "0" * 64).result == "damaged"


def test_no_name_in_a_bundle_becomes_a_path(toy, small, tmp_path, monkeypatch):
    (scratch := tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    before = set(tmp_path.rglob("*"))
    names = ("inputs/../../../out.txt", f"{tmp_path}/out.bytes", "../../out.duckdb")
    repack(small, dict.fromkeys(names, b"out"), relist=True)
    assert verified(toy, small).result == "identical"
    assert set(tmp_path.rglob("*")) == before


def test_a_users_model_is_run_only_if_trusted(toy, tmp_path):
    run = toy.run()
    sources = {**run.record.sources, "model_code_files": run.record.sources["numbers_files"]}
    record = replace(run.record, run_id="coded", sources=sources)
    records = [replace(item, run_id="coded") for item in (*run.steps, *run.events)]
    toy.workspace.catalogue.append([record, *records])
    write_bundle(Run(toy.workspace, record), tmp_path / "coded.zip", {}, with_scenarios=False)
    computed = []
    verifier = Verifier(toy.planner(), on_step=computed.append)
    with pytest.raises(InputError, match="--trust-model-code"):
        verifier.bundle(tmp_path / "coded.zip", trust_code=False)
    assert computed == []
    assert verifier.bundle(tmp_path / "coded.zip", trust_code=True).result == "identical"


def test_what_is_not_a_bundle_is_refused(cli, small, tmp_path):
    manifest = json.loads(members(small)["manifest.json"]) | {"bundle_version": 2}
    repack(small, {"manifest.json": json.dumps(manifest)})
    (tmp_path / "cut.zip").write_bytes(small.read_bytes()[:500])
    zipfile.ZipFile(tmp_path / "other.zip", "w").close()
    for name, message in (("toy", "Upgrade"), ("cut", "cut short"), ("other", "no manifest")):
        result = cli("verify", tmp_path / f"{name}.zip")
        assert result.returncode == 2
        assert message in result.stderr
