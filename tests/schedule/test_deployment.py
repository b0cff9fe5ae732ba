"""Which flow runs are carried out, against the suite's real Prefect server."""

import json
import uuid
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from prefect.states import AwaitingRetry, Cancelled, Completed, Crashed, Failed, Running, Scheduled

from creditesg.common.errors import InputError
from creditesg.common.quarters import Quarter
from creditesg.lineage.workspace import Workspace
from flows.schedule.catch_up import catch_up, due_runs
from flows.schedule.deployment import Deployment
from flows.schedule.firing import quarter_of, take_on
from flows.schedule.ledger import Ledger, record
from schemas.operations import ScheduleConfig

LATEST = Quarter.ended_before(datetime.now(UTC).date())
THREE_MISSED = [str(quarter) for quarter in LATEST.shifted(-2).through(LATEST)]


@pytest.fixture(scope="module")
def client(prefect_url):
    from prefect import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: prefect_url}), get_client(sync_client=True) as client:
        yield client


@pytest.fixture
def deployment(client, tmp_path):
    schedule = ScheduleConfig(cron="0 0 1 1,4,7,10 *", name=uuid.uuid4().hex)
    workspace = Workspace(tmp_path)
    with Ledger.changing(workspace) as ledger:
        ledger.since = datetime.combine(LATEST.shifted(-2).end, datetime.min.time(), UTC)
    return Deployment.create(client, schedule, workspace)


def restart(deployment):
    catch_up(deployment.client, deployment.id, deployment.schedule, deployment.workspace)


def claims(deployment):
    """Starts each flow run that is due, as far as taking on its quarter."""
    taken = []
    for due in due_runs(deployment.client, deployment.id):
        deployment.client.set_flow_run_state(due.id, Running(), force=True)
        run = deployment.client.read_flow_run(due.id)
        quarter = str(quarter_of(run, run.parameters.get("quarter"), deployment.schedule.timetable))
        taken.append(quarter if take_on(deployment.workspace, quarter, run) else "")
    return taken


def end(deployment, quarter, state, status=""):
    flow_run = Ledger.read(deployment.workspace).quarters[quarter].flow_run
    deployment.client.set_flow_run_state(flow_run, state, force=True)
    record(deployment.workspace, quarter, status=status)


def start_by_hand(deployment, when=None, **parameters):
    return deployment.client.create_flow_run_from_deployment(
        deployment.id, parameters=parameters, state=Scheduled(scheduled_time=when)
    )


def test_missed_quarters_are_caught_up_oldest_first_and_once_each(deployment):
    restart(deployment)
    assert (
        Deployment.create(deployment.client, deployment.schedule, deployment.workspace).id
        == deployment.id
    )
    restart(deployment)
    assert claims(deployment) == THREE_MISSED
    for quarter in THREE_MISSED:
        end(deployment, quarter, Completed(), "accepted")
    restart(deployment)
    assert claims(deployment) == []
    assert len(deployment.client.read_deployment(deployment.id).schedules) == 1


def test_an_unfinished_quarter_is_taken_up_again_even_if_prefect_has_lost_it(deployment):
    restart(deployment)
    claims(deployment)
    interrupted, lost, done = THREE_MISSED
    before = Ledger.read(deployment.workspace).quarters
    deployment.client.delete_flow_run(before[lost].flow_run)
    end(deployment, done, Failed(), "rejected")
    restart(deployment)
    assert sorted(claims(deployment)) == [interrupted, lost]
    assert Ledger.read(deployment.workspace).quarters[interrupted] == before[interrupted]


def test_a_retry_takes_on_a_quarter_that_has_ended(deployment):
    restart(deployment)
    claims(deployment)
    end(deployment, THREE_MISSED[0], Failed(), "failed")
    # What the UI's Retry button sends.
    flow_run = Ledger.read(deployment.workspace).quarters[THREE_MISSED[0]].flow_run
    deployment.client.set_flow_run_state(flow_run, AwaitingRetry())
    assert claims(deployment) == THREE_MISSED[:1]
    assert Ledger.read(deployment.workspace).quarters[THREE_MISSED[0]].status == ""


def test_a_late_run_is_for_the_quarter_of_its_scheduled_time(deployment):
    start_by_hand(deployment, datetime(2021, 1, 5, 6, tzinfo=UTC))
    assert claims(deployment) == ["2020Q4"]


def test_a_person_may_ask_for_a_quarter_again_but_not_early(deployment):
    past = datetime.now(UTC) - timedelta(seconds=9)
    for quarter in ("2020Q4", "2020q4"):
        run = start_by_hand(deployment, past := past + timedelta(seconds=1), quarter=quarter)
    assert claims(deployment) == ["2020Q4", "2020Q4"]
    for quarter, fault in ((str(LATEST.shifted(1)), "has not ended"), ("soon", "is not a quarter")):
        with pytest.raises(InputError, match=fault):
            quarter_of(run, quarter, deployment.schedule.timetable)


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
def test_prefect_plans_the_firings_that_the_timetable_expects(client, prefect_url, cron):
    schedule = ScheduleConfig(cron=cron, timezone="America/New_York", name=uuid.uuid4().hex)
    deployment = Deployment.create(client, schedule, None).id
    start, end = datetime(2040, 1, 17, tzinfo=UTC), datetime(2041, 5, 1, tzinfo=UTC)
    expected, moment = [], start
    while (moment := schedule.timetable.next_after(moment)) < end and len(expected) < 6:
        expected.append(moment)
    window = {"start_time": str(start), "end_time": str(end), "min_runs": 6, "max_runs": 6}
    httpx.post(f"{prefect_url}/deployments/{deployment}/schedule", json=window).raise_for_status()
    planned = client.get_scheduled_flow_runs_for_deployments([deployment], end)
    assert sorted(run.expected_start_time for run in planned) == expected


def test_a_cancelled_quarter_is_taken_up_again_only_if_serve_was_stopped(deployment):
    from prefect.runner._cancellation_manager import CancellationManager

    restart(deployment)
    claims(deployment)
    by_a_person, by_stopping, done = THREE_MISSED
    [shutdown] = CancellationManager.cancel_all.__defaults__
    end(deployment, by_a_person, Cancelled())
    end(deployment, by_stopping, Cancelled(message=shutdown))
    end(deployment, done, Completed(), "accepted")
    restart(deployment)
    assert claims(deployment) == [by_stopping]


def test_a_process_that_dies_is_told_of_once(deployment, web, monkeypatch):
    monkeypatch.setenv("CREDITESG_WEBHOOK_URL", web.url)
    start_by_hand(deployment, datetime(2021, 1, 5, 6, tzinfo=UTC))
    [quarter] = claims(deployment)
    end(deployment, quarter, Crashed(message="Out of memory."))
    deployment.tell_of_crashes()
    deployment.tell_of_crashes()
    [notice] = (json.loads(request.body) for request in web.requests)
    assert (notice["quarter"], notice["error"]) == ("2020Q4", "Out of memory.")
    assert Ledger.read(deployment.workspace).quarters[quarter].status == "failed"
