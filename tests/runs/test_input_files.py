"""Remote inputs through the real store and ingest steps. The spreads are invented."""

import json

import pandas as pd
import pytest

from creditesg.common.errors import InputError, StoreError
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace
from flows.runs import runner
from flows.runs.input_files import InputFinder
from flows.runs.preparation import prepare
from schemas.config.loading import load_config

pytestmark = pytest.mark.slow

CODE = "BAMLH0A0HYM2"
KEY = "0123456789abcdef0123456789abcdef"
MONTHS = pd.date_range("2015-01-31", "2021-12-31", freq="ME")
SPREADS = pd.Series([3 + number / 100 for number in range(len(MONTHS))], MONTHS).round(2)


def finder(workspace, loaded):
    return InputFinder(workspace, loaded.config, loaded.folder)


def window(first, last, revised=None):
    values = SPREADS[first:last].copy()
    for day, value in (revised or {}).items():
        values[day] = value
    return values.rename(CODE).to_csv(index_label="observation_date").encode()


def read_spreads(engine, on_step):
    """The first step only, which is all that these tests are about."""
    [node] = [node for node in engine.plan.nodes if "oas_files" in node.inputs]
    on_step(engine.run(node))


@pytest.fixture
def workspace(tmp_path):
    return Workspace.open(tmp_path / "workspace", create=True)


@pytest.fixture
def read(web, workspace):
    def run(content, *settings):
        web.answer = lambda request: content
        loaded = load_config(None, [f"inputs.oas=fred:{CODE}", *settings])
        return find_run(workspace, runner.start(prepare(workspace, loaded), read_spreads).run_id)

    return run


def spreads(run):
    return (100 * run.table("oas_observations").set_index("date")["value"]).round(2)


def captured(run):
    return [file["path"] for file in run.record.files if file["source"] == "oas_files"]


def test_a_rolling_window_is_spliced_on_to_earlier_downloads(read):
    read(window("2015", "2017"))
    read(window("2017", "2019"))
    run = read(window("2019", "2021", {"2019-06-30": 3.99}))
    expected = SPREADS.copy()
    expected["2019-06-30"] = 3.99
    assert spreads(run).to_dict() == expected.to_dict()
    assert any("2019-06-30 from 0.0353 to 0.0399" in note["text"] for note in run.steps[0].notes)


def test_a_revision_wins_even_if_no_day_is_added_or_it_is_taken_back(read):
    read(window("2019", "2021"))
    assert spreads(read(window("2019", "2021", {"2021-12-31": 3.5}))).iloc[-1] == 3.5
    assert spreads(read(window("2019", "2021"))).iloc[-1] == 3.83


def test_downloads_that_add_nothing_are_left_out_but_a_lone_revision_is_kept(read):
    read(window("2015-01", "2017-12"))
    read(window("2015-02", "2018-01"))
    read(window("2015-03", "2018-02", {"2015-03-31": 3.33}))
    read(window("2015-04", "2018-03"))
    read(window("2015-05", "2018-04"))
    run = read(window("2015-06", "2018-05"))
    assert captured(run) == [f"fred:{CODE} (download {number})" for number in (1, 3, 5, 6)]
    assert spreads(run).to_dict() == {**SPREADS[:"2018-05"], pd.Timestamp("2015-03-31"): 3.33}


def test_an_unchanged_download_is_reused(read):
    read(window("2015", "2017"))
    first, again = read(window("2017", "2019")), read(window("2017", "2019"))
    assert again.record.sources == first.record.sources
    assert [step.status for step in again.steps] == ["reused"]


def test_a_download_that_could_not_be_read_does_not_spoil_later_runs(read):
    read(window("2015", "2017"))
    twice = window("2017", "2019") + b"2019-12-31,9.99\n"
    assert read(twice).steps[0].status == "failed"
    assert spreads(read(window("2017", "2019"))).to_dict() == SPREADS[:"2019"].to_dict()


def test_an_archive_file_and_a_download_are_spliced(read, tmp_path):
    (tmp_path / "archive.csv").write_bytes(window("2015", "2019"))
    sources = json.dumps([f"fred:{CODE}", str(tmp_path / "archive.csv")])
    assert spreads(read(window("2019", "2021"), f"inputs.oas={sources}")).equals(
        spreads(read(window("2015", "2021"), "remote.archive=whole"))
    )


def test_a_lost_download_is_never_dropped_in_silence(read, workspace):
    [file] = [f for f in read(window("2015", "2017")).record.files if f["source"] == "oas_files"]
    workspace.artifacts.path(file["sha256"], "bytes").unlink()
    with pytest.raises(StoreError, match=r"download 1.*remote\.archive"):
        read(window("2017", "2019"))
    assert len(spreads(read(window("2017", "2019"), "remote.archive=second"))) == 36


def test_freeing_space_keeps_the_downloads(read, workspace, cli):
    read(window("2015", "2017"))
    assert cli("gc", "--yes", "--workspace", workspace.root).returncode == 0
    assert spreads(read(window("2017", "2019"))).to_dict() == SPREADS[:"2019"].to_dict()


def test_offline_resume_and_dry_runs_call_nobody(read, web, workspace, cli):
    with pytest.raises(InputError, match="holds no download"):
        read(b"", "remote.offline=true")
    dry_run = (
        "run",
        "--dry-run",
        "--set",
        f"inputs.oas=fred:{CODE}",
        "--workspace",
        workspace.root,
    )
    assert "fetches nothing, and supposes that it is new" in cli(*dry_run).stderr
    first = read(window("2015", "2017"))
    assert "supposes that it is the same as download 1" in cli(*dry_run).stderr
    assert read(b"", "remote.offline=true").record.sources == first.record.sources
    assert runner.resume(first, read_spreads).steps[0].status == "reused"
    assert len(web.requests) == 1


def test_an_address_may_hold_the_quarter(web, workspace):
    find = finder(workspace, load_config(None, ["as_of=2021-11-30"]))
    [file] = find("vm20_files", f"{web.url}/{{quarter}}/Table%20H.csv")
    assert (web.requests[0].path, file.raw.name) == (
        "/2021Q4/Table%20H.csv",
        "Table H (download 1).csv",
    )


def test_the_quarter_in_a_path_needs_as_of(workspace, tmp_path):
    (tmp_path / "2010Q2").mkdir()
    (tmp_path / "2010Q2" / "h.xlsx").touch()
    pattern = str(tmp_path / "{quarter}" / "*.xlsx")
    [file] = finder(workspace, load_config(None, ["as_of=2010-06-30"]))("vm20_files", pattern)
    assert file.raw.name == "h.xlsx"
    with pytest.raises(InputError, match="as_of, which is not set"):
        finder(workspace, load_config())("vm20_files", pattern)


def test_no_secret_is_stored(web, workspace, monkeypatch, capsys):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    monkeypatch.setenv("CREDITESG_SECRET_VENDOR", KEY)
    rows = [{"date": f"{day:%Y-%m-%d}", "value": str(value)} for day, value in SPREADS.items()]
    api = json.dumps({"count": len(rows), "observations": rows, "asked": KEY}).encode()
    web.answer = lambda request: api if "api_key" in request.query else window("2015", "2016")
    sources = [f"fred:{CODE}", f"{web.url}/old.csv?token=${{CREDITESG_SECRET_VENDOR}}"]
    loaded = load_config(None, [f"inputs.oas={json.dumps(sources)}"])
    run = find_run(workspace, runner.start(prepare(workspace, loaded), read_spreads).run_id)
    assert [KEY in request.query.values() for request in web.requests] == [True, True]
    assert len(spreads(run)) == len(SPREADS)
    stored = [workspace.artifacts.read_bytes(file["sha256"]) for file in run.record.files]
    assert KEY not in f"{run.record} {run.steps} {run.events} {stored} {capsys.readouterr()}"

    web.answer = lambda request: f"error,{KEY} has expired".encode()
    with pytest.raises(InputError, match="quotes a secret"):
        finder(workspace, loaded)("oas_files", sources[1])
