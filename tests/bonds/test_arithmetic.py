from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import example, given, settings
from hypothesis import strategies as st

from creditesg.bonds.arithmetic import DAY_COUNTS, FREQUENCIES, CashFlows, add_months, year_fraction

PEER_DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30A/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/365": ql.Actual365Fixed(),
    "ACT/360": ql.Actual360(),
}
DAYS = st.dates(date(2000, 1, 1), date(2040, 1, 1))


def peer_day_count(name, maturity):
    at_month_ends = (maturity + timedelta(1)).day == 1
    usa = name == "30/360" and at_month_ends
    return ql.Thirty360(ql.Thirty360.USA) if usa else PEER_DAY_COUNTS[name]


def peer_bond(today, maturity, coupon, frequency, day_count):
    ql.Settings.instance().evaluationDate = ql.Date.from_date(today)
    schedule = ql.Schedule(
        ql.Date.from_date(today - timedelta(800)),
        ql.Date.from_date(maturity),
        ql.Period(12 // frequency, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        True,
    )
    return ql.FixedRateBond(
        0, 100, schedule, [coupon], peer_day_count(day_count, maturity), ql.Unadjusted
    )


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    today=DAYS,
    days=st.integers(3, 40 * 365),
    coupon=st.floats(0, 0.15),
    rate=st.floats(-0.01, 0.3),
    frequency=st.sampled_from(FREQUENCIES),
    day_count=st.sampled_from(DAY_COUNTS),
)
@example(date(2023, 8, 31), 1278, 0.05, 0.04, 2, "30/360")  # to the end of a February
@example(date(2024, 2, 29), 913, 0.05, 0.04, 2, "30/360")  # to the 30th of an August
@example(date(2021, 12, 31), 1826, 0.05, 0.04, 2, "ACT/ACT")  # settles on a coupon date
@example(date(2022, 3, 31), 3075, 0.06, 0.04, 2, "30/360")  # to the end of an August
@example(date(2022, 3, 31), 3075, 0.06, 0.04, 2, "30A/360")
@example(date(2023, 2, 28), 1827, 0.06, 0.04, 1, "30/360")  # from February's end to February's end
@example(date(2024, 3, 15), 1446, 0.06, 0.04, 12, "30/360")  # from a leap day
def test_agrees_with_quantlib(today, days, coupon, rate, frequency, day_count):
    maturity = today + timedelta(days)
    flows = CashFlows.of(today, maturity, coupon, frequency, day_count)
    peer = peer_bond(today, maturity, coupon, frequency, day_count)
    quoted = ql.InterestRate(rate, peer_day_count(day_count, maturity), ql.Compounded, frequency)
    dirty = (ql.BondFunctions.cleanPrice(peer, quoted) + peer.accruedAmount()) / 100

    # Both are closed forms in double precision, summed over at most 480 payments.
    close = {"rel": 1e-11, "abs": 1e-13}
    owed = sorted({flow.date().to_date() for flow in peer.cashflows()})
    assert flows.dates.tolist() == [day for day in owed if day > today]
    assert flows.accrued[0] == pytest.approx(peer.accruedAmount() / 100, **close)
    assert flows.dirty_price(rate)[0] == pytest.approx(dirty, **close)
    assert flows.yield_to_maturity(dirty)[0] == pytest.approx(rate, abs=1e-10)
    for ours, kind in [
        (flows.macaulay_duration, ql.Duration.Macaulay),
        (flows.modified_duration, ql.Duration.Modified),
    ]:
        assert ours(rate)[0] == pytest.approx(
            ql.BondFunctions.duration(peer, quoted, kind), **close
        )


@settings(derandomize=True, deadline=None)
@given(DAYS, DAYS, st.sampled_from([name for name in DAY_COUNTS if name != "ACT/ACT"]))
@example(date(2021, 1, 30), date(2021, 3, 31), "30/360")
@example(date(2021, 1, 29), date(2021, 3, 31), "30/360")
@example(date(2021, 1, 29), date(2021, 3, 31), "30E/360")
def test_year_fractions_agree_with_quantlib(start, end, day_count):
    peer = PEER_DAY_COUNTS[day_count].yearFraction(ql.Date.from_date(start), ql.Date.from_date(end))
    assert year_fraction(start, end, day_count) == pytest.approx(peer, abs=1e-13)


def test_every_count_from_late_february_follows_quantlibs_us_rule():
    usa = ql.Thirty360(ql.Thirty360.USA)
    for start in (date(2023, 2, 27), date(2023, 2, 28), date(2024, 2, 28), date(2024, 2, 29)):
        ends = [start + timedelta(days) for days in range(400)]
        peer = [usa.dayCount(ql.Date.from_date(start), ql.Date.from_date(end)) for end in ends]
        assert np.round(360 * year_fraction(start, ends, month_ends=True)).tolist() == peer


def test_a_bond_is_the_same_alone_or_in_a_list():
    today = date(2021, 12, 31)
    terms = (
        ["2022-01-15", "2051-02-28", "2030-06-30"],
        [0.0, 0.05, 0.03],
        [1, 2, 4],
        ["ACT/360", "30/360", "ACT/ACT"],
    )
    together = CashFlows.of(today, *terms).yield_to_maturity(0.97)
    alone = [
        CashFlows.of(today, *one).yield_to_maturity(0.97)[0] for one in zip(*terms, strict=True)
    ]
    assert together.tolist() == alone


def test_month_ends_stay_month_ends():
    moved = add_months(["2021-02-28", "2021-01-30", "2020-02-28"], [1, 1, 1])
    assert moved.tolist() == [date(2021, 3, 31), date(2021, 2, 28), date(2020, 3, 28)]


def test_no_yield_where_the_day_count_leaves_no_time():
    flows = CashFlows.of(date(2021, 12, 30), "2021-12-31", 0.05)
    assert np.isnan(flows.yield_to_maturity(1.02)[0])


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (("2021-12-31", 0.05), "mature after"),
        (("2030-01-01", 0.05, 5), "Coupons a year"),
        (("2030-01-01", 0.05, 2, "BUS/252"), "day count"),
    ],
)
def test_refuses_impossible_terms(terms, cause):
    with pytest.raises(ValueError, match=cause):
        CashFlows.of(date(2021, 12, 31), *terms)
