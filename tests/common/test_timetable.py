from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg.common.errors import InputError
from creditesg.common.quarters import Quarter
from creditesg.common.timetable import Timetable
from schemas.config.loading import load_config


@settings(derandomize=True, deadline=None)
@given(st.dates(date(1900, 1, 1), date(2200, 1, 1)), st.integers(0, 40))
def test_quarters_agree_with_pandas(day, steps):
    quarter, period = Quarter.containing(day), pd.Period(day, "Q")
    assert (quarter.start, quarter.end) == (period.start_time.date(), period.end_time.date())
    assert Quarter.parse(str(period)) == quarter
    listed = quarter.through(quarter.shifted(steps))
    assert list(map(str, listed)) == [str(period + step) for step in range(steps + 1)]


@pytest.mark.parametrize("text", ["2021", "2021Q5", "Q4 21", "0000Q1", ""])
def test_what_is_not_a_quarter_is_refused(text):
    with pytest.raises(InputError, match="2021Q4"):
        Quarter.parse(text)


@pytest.mark.parametrize(
    ("zone", "moment", "quarter"),
    [
        ("UTC", "2027-01-05T06:00Z", "2026Q4"),
        ("UTC", "2026-12-31T23:59Z", "2026Q3"),
        ("America/New_York", "2027-01-01T03:00Z", "2026Q3"),
        ("Asia/Tokyo", "2026-12-31T16:00Z", "2026Q4"),
    ],
)
def test_a_firing_is_for_the_last_quarter_to_end_in_its_time_zone(zone, moment, quarter):
    assert str(Timetable("* * * * *", zone).quarter_for(datetime.fromisoformat(moment))) == quarter


@pytest.mark.parametrize(
    ("cron", "first"),
    [("0 6 5 1,4,7,10 *", "2025Q1"), ("* * * * *", "2024Q4"), ("* * * * * */5", "2024Q4")],
)
def test_each_missed_quarter_is_due_once_however_often_the_cron_fires(cron, first):
    timetable = Timetable(cron, "Europe/London")
    due = timetable.due(datetime(2025, 2, 1, tzinfo=UTC), datetime(2026, 1, 6, tzinfo=UTC))
    assert list(due) == Quarter.parse(first).through(Quarter(2025, 4))
    assert all(timetable.quarter_for(firing) == quarter for quarter, firing in due.items())


def test_nothing_is_due_before_its_firing():
    timetable = Timetable("0 6 5 1,4,7,10 *", "America/New_York")
    firing = datetime(2026, 7, 5, 10, tzinfo=UTC)
    assert timetable.due(firing - timedelta(days=30), firing - timedelta(seconds=1)) == {}
    assert timetable.due(firing - timedelta(days=30), firing) == {Quarter(2026, 2): firing}


@pytest.mark.parametrize(
    "setting", ["cron=quarterly", "cron=0 6 31 4 *", "cron=61 * * * *", "timezone=../EST"]
)
def test_a_schedule_that_cannot_fire_is_refused(setting):
    with pytest.raises(InputError, match=f"schedule.{setting.partition('=')[0]}"):
        load_config(None, [f"schedule.{setting}"])


@pytest.mark.parametrize("cron", ["0 6 LW 3,6,9,12 *", "0 6 * * 1,5L", "0 6 15 * 1#1"])
def test_a_cron_that_prefect_cannot_follow_is_refused_with_the_config(cron):
    with pytest.raises(InputError, match=r"schedule\.cron.*Prefect cannot schedule.*as in"):
        load_config(None, [f"schedule.cron={cron}"])
