"""Which flow runs are carried out, against the suite's real Prefect server."""

import uuid
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from creditesg.common.quarters import Quarter
from flows.schedule.deployment import catch_up, due_runs, register
from flows.schedule.dispatcher import Dispatcher
from flows.schedule.ledger import Ledger, record
from flows.server.child import start_child
from schemas.operations import ScheduleConfig

LATEST = Quarter.ended_before(datetime.now(UTC).date())
THREE_MISSED = [str(quarter) for quarter in LATEST.shifted(-2).through(LATEST)]


@pytest.fixture
def dispatcher(prefect_url, tmp_path):
    from prefect.client.orchestration import SyncPrefectClient

    schedule = ScheduleConfig(cron="0 0 1 1,4,7,10 *", name=uuid.uuid4().hex)
    since = datetime.combine(LATEST.shifted(-2).end, datetime.min.time(), UTC)
    Ledger(since=since).write(tmp_path)
    with SyncPrefectClient(prefect_url) as client:
        yield Dispatcher(client, register(client, schedule), schedule, tmp_path, "", [])


def restart(dispatcher):
    assert register(dispatcher.client, dispatcher.schedule) == dispatcher.deployment
    catch_up(dispatcher.client, dispatcher.deployment, dispatcher.schedule, dispatcher.workspace)


def claims(dispatcher):
    return [dispatcher.claim(run) for run in due_runs(dispatcher.client, dispatcher.deployment)]


def start_by_hand(dispatcher, when=None, **parameters):
    from prefect.states import Scheduled

    return dispatcher.client.create_flow_run_from_deployment(
        dispatcher.deployment, parameters=parameters, state=Scheduled(scheduled_time=when)
    )


def test_missed_quarters_are_caught_up_oldest_first_and_once_each(dispatcher):
    restart(dispatcher)
    restart(dispatcher)
    assert claims(dispatcher) == THREE_MISSED
    for quarter in THREE_MISSED:
        record(dispatcher.workspace, quarter, status="accepted")
    restart(dispatcher)
    assert claims(dispatcher) == []
    assert len(dispatcher.client.read_deployment(dispatcher.deployment).schedules) == 1


def test_an_unfinished_quarter_is_taken_up_again_even_if_prefect_has_lost_it(dispatcher):
    restart(dispatcher)
    claims(dispatcher)
    interrupted, lost, done = THREE_MISSED
    before = Ledger.read(dispatcher.workspace).quarters
    dispatcher.client.delete_flow_run(before[lost].flow_run)
    record(dispatcher.workspace, done, status="rejected")
    restart(dispatcher)
    assert sorted(claims(dispatcher)) == [interrupted, lost]
    assert Ledger.read(dispatcher.workspace).quarters[interrupted] == before[interrupted]


def test_a_late_run_is_for_the_quarter_of_its_scheduled_time(dispatcher):
    run = start_by_hand(dispatcher, datetime(2021, 1, 5, 6, tzinfo=UTC))
    assert claims(dispatcher) == ["2020Q4"]
    assert dispatcher.client.read_flow_run(run.id).parameters == {"quarter": "2020Q4"}


def test_a_person_may_ask_for_a_quarter_again_but_not_early(dispatcher):
    past = datetime.now(UTC) - timedelta(seconds=9)
    for quarter in ("2020Q4", "2020q4", str(LATEST.shifted(1)), "soon"):
        last = start_by_hand(dispatcher, past := past + timedelta(seconds=1), quarter=quarter)
    assert claims(dispatcher) == ["2020Q4", "2020Q4", "", ""]
    assert "is not a quarter" in dispatcher.client.read_flow_run(last.id).state.message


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
def test_prefect_plans_the_firings_that_the_timetable_expects(dispatcher, prefect_url, cron):
    schedule = ScheduleConfig(cron=cron, timezone="America/New_York", name=uuid.uuid4().hex)
    deployment = register(dispatcher.client, schedule)
    start, end = datetime(2040, 1, 17, tzinfo=UTC), datetime(2041, 5, 1, tzinfo=UTC)
    expected, moment = [], start
    while (moment := schedule.timetable.next_after(moment)) < end and len(expected) < 6:
        expected.append(moment)
    window = {"start_time": str(start), "end_time": str(end), "min_runs": 6, "max_runs": 6}
    httpx.post(f"{prefect_url}/deployments/{deployment}/schedule", json=window).raise_for_status()
    planned = dispatcher.client.get_scheduled_flow_runs_for_deployments([deployment], end)
    assert sorted(run.expected_start_time for run in planned) == expected


@pytest.mark.parametrize("cancelled", [True, False])
def test_a_flow_run_that_is_cancelled_or_whose_process_dies_is_closed(
    dispatcher, monkeypatch, capsys, cancelled
):
    from prefect.states import Cancelling

    run = start_by_hand(dispatcher, datetime(2021, 1, 5, 6, tzinfo=UTC))
    [quarter] = claims(dispatcher)
    if cancelled:
        dispatcher.client.set_flow_run_state(run.id, Cancelling(), force=True)
    monkeypatch.delenv("CREDITESG_WEBHOOK_URL", raising=False)
    monkeypatch.setattr(
        "flows.schedule.dispatcher.start_child", lambda *_: start_child("not_there")
    )
    dispatcher._carry_out(run.id, quarter)
    state = dispatcher.client.read_flow_run(run.id).state.name
    status = Ledger.read(dispatcher.workspace).quarters[quarter].status
    assert (state, status) == (("Cancelled", "cancelled") if cancelled else ("Crashed", "failed"))
    assert ("was cancelled" if cancelled else "ended with code 1") in capsys.readouterr().err
