"""What one try at a quarter does about data that is late. The data is simulated or invented."""

import shutil

import pytest

from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError, StoreError
from creditesg.common.quarters import Quarter
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace
from flows.runs.notice import Notice
from flows.runs.runner import directly
from flows.schedule.ledger import Ledger
from flows.schedule.quarter import try_quarter
from flows.schedule.service import _warnings
from flows.schedule.webhook import send, webhook
from schemas.config.loading import load_config

HISTORY = DATA / "examples/history/simulated_oas.csv"


@pytest.fixture
def workspace(shared_workspace):
    return Workspace.open(shared_workspace, create=True)


@pytest.fixture
def attempt(workspace):
    def run(quarter, *settings, earlier=""):
        loaded = load_config(None, settings)
        return try_quarter(workspace, loaded, Quarter.parse(quarter), earlier, directly)

    return run


def test_a_missing_file_is_waited_for(attempt, tmp_path):
    result = attempt("2022Q1", f"inputs.vm20={tmp_path}/{{quarter}}/*.xlsx")
    assert result.awaits_data
    assert "2022Q1" in result.notice.error
    assert result.notice.run_id is None


def test_a_stale_history_is_waited_for_in_one_run_until_it_changes(attempt, workspace, tmp_path):
    history = shutil.copy(HISTORY, tmp_path)
    first = attempt("2022Q1", f"inputs.oas={history}")
    assert first.awaits_data
    assert "ends at 2021-12-31, and as_of is 2022-03-31" in first.notice.error
    again = attempt("2022Q1", f"inputs.oas={history}", earlier=first.notice.run_id)
    assert again.notice.run_id == first.notice.run_id
    assert find_run(workspace, again.notice.run_id).events[-1].attempt == 2
    assert workspace.live_runs() == []
    (tmp_path / HISTORY.name).write_text(HISTORY.read_text() + "2022-01-31,50,85,100,290\n")
    changed = attempt("2022Q1", f"inputs.oas={history}", earlier=first.notice.run_id)
    assert changed.notice.run_id != first.notice.run_id
    assert "ends at 2022-01-31" in changed.notice.error


def test_a_stale_treasury_curve_is_waited_for(attempt, tmp_path):
    curve = tmp_path / "invented_curve.csv"
    curve.write_text("date,1 Yr,20 Yr\n2021-11-30,0.5,2.0\n2021-12-31,0.6,2.1\n2022-03-31,1.5,\n")
    result = attempt("2022Q1", f"inputs.yields={curve}", "read.yields.unit=percent")
    assert result.awaits_data
    assert result.notice.error.startswith("The last whole Treasury curve is of 2021-12-31")


@pytest.mark.parametrize("day", ["2021-12-31", "2022-02-28"])
def test_an_earlier_months_vm20_table_is_waited_for(attempt, tmp_path, day):
    table = tmp_path / f"vm20_long_term_spreads_{day}.csv"
    shutil.copy(DATA / "published/vm20_long_term_spreads_2021-12-31.csv", table)
    result = attempt("2022Q1", f"inputs.vm20={table}")
    assert result.awaits_data
    assert f"the VM-20 table is of {day}, and as_of is 2022-03-31" in result.notice.error


def test_a_fault_that_waiting_cannot_fix_is_final(attempt):
    result = attempt("1995Q4", f"inputs.oas={HISTORY}")
    assert not result.awaits_data
    assert "under 10 years" in result.notice.error


def test_serve_warns_that_returns_alone_cannot_show_stale_spreads():
    for setting, warned in (("history.hy.returns={ a = 1 }", True), ("inputs.oas=a.csv", False)):
        told = " ".join(_warnings(load_config(None, [setting])))
        assert ("gives no spread history" in told) is warned


def test_users_text_stays_text_in_a_notice():
    hostile = "![x](http://127.0.0.1/x) `<!channel>`\n# big"
    notice = Notice("2021Q4", "failed", warnings=(hostile,), error=hostile)
    assert "- `` ![x](http://127.0.0.1/x) `<!channel>` # big ``" in notice.markdown().splitlines()
    assert "# big" not in notice.markdown().splitlines()
    assert notice.headline == "2021Q4 FAILED"


def test_a_webhook_that_fails_is_reported_without_its_address(web, monkeypatch, capsys):
    monkeypatch.setenv("CREDITESG_WEBHOOK_URL", f"{web.url}/hooks/hunter2")
    web.answer = lambda request: (302, b"", {"Location": "/sign-in"})
    assert not send(Notice("2021Q4", "accepted"))
    printed = capsys.readouterr().err
    assert "the webhook was not told" in printed
    assert "hunter2" not in printed


def test_a_webhook_that_is_no_web_address_is_refused(monkeypatch):
    monkeypatch.setenv("CREDITESG_WEBHOOK_URL", "my channel")
    with pytest.raises(InputError, match="is not an https:// address"):
        webhook()


def test_a_damaged_ledger_is_not_taken_for_an_empty_one(tmp_path):
    (tmp_path / "schedule.json").write_text('{"since": ')
    with pytest.raises(StoreError, match=r"schedule\.json is damaged"):
        Ledger.read(Workspace(tmp_path))
