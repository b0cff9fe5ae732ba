from datetime import date

import numpy as np
import pandas as pd
import pytest

from creditesg.bonds.discount import YieldCurve
from creditesg.bonds.liabilities import LiabilityIndex, Schedule
from creditesg.common.errors import InputError

MONTH_ENDS = [day.date() for day in pd.date_range("2020-12-31", periods=13, freq="ME")]


def flat(rate):
    return YieldCurve(np.array([1.0]), np.array([rate]))


def test_an_unchanged_curve_earns_its_yield():
    curves = dict.fromkeys(MONTH_ENDS, flat(0.04))
    index = LiabilityIndex.of(Schedule(np.array([5.0, 30]), np.ones(2)), curves)
    assert index.levels[[0, -1]] == pytest.approx([100, 100 * 1.02**2], rel=1e-12)
    # Simple interest on the nearest of the 600 payments moves the year's return by under 1 bp.
    assert LiabilityIndex.of(Schedule.level(), curves).levels[-1] == pytest.approx(104.04, abs=0.01)


def test_returns_are_weighted_by_value_and_payments_count_at_face():
    due = np.array(["2020-01-15", "2021-04-15", "2021-10-15", "2031-01-15"], "datetime64[D]")
    days = date(2021, 1, 15), date(2021, 7, 15), date(2022, 1, 15)
    curves = dict(zip(days, [flat(0.04), flat(0.06), flat(-0.01)], strict=True))
    index = LiabilityIndex.of(Schedule(due, np.array([999.0, 10, 20, 70])), curves)
    opening = 10 / 1.01 + 20 / 1.02**1.5 + 70 / 1.02**20
    middle = 20 / 1.015 + 70 / 1.03**19
    closing = 70 / 0.995**18
    assert [v.present_value for v in index.valuations] == pytest.approx([opening, middle, closing])
    assert index.levels[1] == pytest.approx(100 * (10 + middle) / opening)
    assert index.total_return(days[1], days[2]) == pytest.approx((20 + closing) / middle - 1)
    assert index.valuations[-1].duration == pytest.approx(9)
    with pytest.raises(InputError, match="nearest is for 2021-07-15"):
        index.total_return(days[0], date(2021, 6, 30))


def test_a_schedule_that_has_run_off_is_refused():
    schedule = Schedule(np.array(["2021-03-01"], "datetime64[D]"), np.ones(1))
    with pytest.raises(InputError, match="No payment of the cash flows falls after 2021-03-31"):
        LiabilityIndex.of(schedule, dict.fromkeys(MONTH_ENDS, flat(0.04)))
