"""Which flow runs are carried out, against the suite's real Prefect server."""

import json
import uuid
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from prefect.states import Cancelled, Completed, Crashed, Failed, Running, Scheduled

from creditesg.common.errors import InputError
from creditesg.common.quarters import Quarter
from creditesg.lineage.workspace import Workspace
from flows.schedule.deployment import catch_up, due_runs
from flows.schedule.firing import quarter_of, take_on
from flows.schedule.ledger import Ledger, record
from flows.schedule.running import Service, deploy
from schemas.operations import ScheduleConfig

LATEST = Quarter.ended_before(datetime.now(UTC).date())
THREE_MISSED = [str(quarter) for quarter in LATEST.shifted(-2).through(LATEST)]


@pytest.fixture
def service(prefect_url, tmp_path):
    from prefect import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    schedule = ScheduleConfig(cron="0 0 1 1,4,7,10 *", name=uuid.uuid4().hex)
    workspace = Workspace(tmp_path)
    with Ledger.changing(workspace) as ledger:
        ledger.since = datetime.combine(LATEST.shifted(-2).end, datetime.min.time(), UTC)
    with temporary_settings({PREFECT_API_URL: prefect_url}), get_client(sync_client=True) as client:
        yield Service(client, schedule, workspace, *deploy(schedule))


def restart(service):
    assert deploy(service.schedule)[1] == service.deployment
    catch_up(service.client, service.deployment, service.schedule, service.workspace)


def claims(service):
    """Starts each flow run that is due, as far as taking on its quarter."""
    taken = []
    for due in due_runs(service.client, service.deployment):
        service.client.set_flow_run_state(due.id, Running(), force=True)
        run = service.client.read_flow_run(due.id)
        quarter = str(quarter_of(run, run.parameters.get("quarter"), service.schedule.timetable))
        taken.append(quarter if take_on(service.workspace, quarter, run) else "")
    return taken


def end(service, quarter, state, status=""):
    flow_run = Ledger.read(service.workspace).quarters[quarter].flow_run
    service.client.set_flow_run_state(flow_run, state, force=True)
    record(service.workspace, quarter, status=status)


def start_by_hand(service, when=None, **parameters):
    return service.client.create_flow_run_from_deployment(
        service.deployment, parameters=parameters, state=Scheduled(scheduled_time=when)
    )


def test_missed_quarters_are_caught_up_oldest_first_and_once_each(service):
    restart(service)
    restart(service)
    assert claims(service) == THREE_MISSED
    for quarter in THREE_MISSED:
        end(service, quarter, Completed(), "accepted")
    restart(service)
    assert claims(service) == []
    assert len(service.client.read_deployment(service.deployment).schedules) == 1


def test_an_unfinished_quarter_is_taken_up_again_even_if_prefect_has_lost_it(service):
    restart(service)
    claims(service)
    interrupted, lost, done = THREE_MISSED
    before = Ledger.read(service.workspace).quarters
    service.client.delete_flow_run(before[lost].flow_run)
    end(service, done, Failed(), "rejected")
    restart(service)
    assert sorted(claims(service)) == [interrupted, lost]
    assert Ledger.read(service.workspace).quarters[interrupted] == before[interrupted]


def test_a_late_run_is_for_the_quarter_of_its_scheduled_time(service):
    start_by_hand(service, datetime(2021, 1, 5, 6, tzinfo=UTC))
    assert claims(service) == ["2020Q4"]


def test_a_person_may_ask_for_a_quarter_again_but_not_early(service):
    past = datetime.now(UTC) - timedelta(seconds=9)
    for quarter in ("2020Q4", "2020q4"):
        run = start_by_hand(service, past := past + timedelta(seconds=1), quarter=quarter)
    assert claims(service) == ["2020Q4", "2020Q4"]
    for quarter, fault in ((str(LATEST.shifted(1)), "has not ended"), ("soon", "is not a quarter")):
        with pytest.raises(InputError, match=fault):
            quarter_of(run, quarter, service.schedule.timetable)


@pytest.mark.parametrize(
    "cron",
    [
        "0 6 5 1,4,7,10 *",
        "0 6 L 3,6,9,12 *",
        "0 6 * 1,4,7,10 5L",
        "0 6 * jan-mar 7#2",
        "0 6 */2 * 1",
        "0 6 1-7 * mon",
        "0 6 1-31 * 1",
        "0 6 31 4 1",
        "7-7 23/2 10/10 12/3 * 30",
    ],
)
def test_prefect_plans_the_firings_that_the_timetable_expects(service, prefect_url, cron):
    schedule = ScheduleConfig(cron=cron, timezone="America/New_York", name=uuid.uuid4().hex)
    deployment = deploy(schedule)[1]
    start, end = datetime(2040, 1, 17, tzinfo=UTC), datetime(2041, 5, 1, tzinfo=UTC)
    expected, moment = [], start
    while (moment := schedule.timetable.next_after(moment)) < end and len(expected) < 6:
        expected.append(moment)
    window = {"start_time": str(start), "end_time": str(end), "min_runs": 6, "max_runs": 6}
    httpx.post(f"{prefect_url}/deployments/{deployment}/schedule", json=window).raise_for_status()
    planned = service.client.get_scheduled_flow_runs_for_deployments([deployment], end)
    assert sorted(run.expected_start_time for run in planned) == expected


def test_a_cancelled_quarter_is_taken_up_again_only_if_serve_was_stopped(service):
    from prefect.runner._cancellation_manager import CancellationManager

    restart(service)
    claims(service)
    by_a_person, by_stopping, done = THREE_MISSED
    [shutdown] = CancellationManager.cancel_all.__defaults__
    end(service, by_a_person, Cancelled())
    end(service, by_stopping, Cancelled(message=shutdown))
    end(service, done, Completed(), "accepted")
    restart(service)
    assert claims(service) == [by_stopping]


def test_a_process_that_dies_is_told_of_once(service, web, monkeypatch):
    monkeypatch.setenv("CREDITESG_WEBHOOK_URL", web.url)
    start_by_hand(service, datetime(2021, 1, 5, 6, tzinfo=UTC))
    [quarter] = claims(service)
    end(service, quarter, Crashed(message="Out of memory."))
    service.tell_of_crashes()
    service.tell_of_crashes()
    [notice] = (json.loads(request.body) for request in web.requests)
    assert (notice["quarter"], notice["error"]) == ("2020Q4", "Out of memory.")
    assert Ledger.read(service.workspace).quarters[quarter].status == "failed"
