"""Which Treasury curve the rate generator starts from, and what its floor does to that curve."""

import pandas as pd

from creditesg.bonds.treasury import ParCurve
from creditesg.inputs.history.treasury import yields_by_day
from creditesg.market.rates import LONG_TENOR, SHORT_TENOR, YIELD_FLOOR, AcademyRates

# A curve no older than this stands for the day of the run.
RECENT = pd.Timedelta(days=7)
# Where rates start for want of any curve.
LONG_RUN_CURVE = ParCurve(
    (SHORT_TENOR, LONG_TENOR), (AcademyRates.tau1 - AcademyRates.tau2, AcademyRates.tau1)
)


def last_whole_curve(history: pd.DataFrame) -> pd.Timestamp | None:
    """The date of the latest Treasury curve that rates could start from."""
    tenors = history.groupby("date")["tenor"].agg(["min", "max"])
    dates = tenors.index[(tenors["min"] <= SHORT_TENOR) & (tenors["max"] >= LONG_TENOR)]
    return None if dates.empty else dates.max()


def recent_daily_curve(observations: pd.DataFrame, as_of: pd.Timestamp) -> pd.DataFrame | None:
    """The observations of the latest whole curve in the week up to `as_of`, a row per tenor."""
    yields = yields_by_day(observations)
    yields = yields[yields["date"].between(as_of - RECENT, as_of)]
    if (date := last_whole_curve(yields)) is None:
        return None
    curve = yields[yields["date"] == date].sort_values(["tenor", "series"])
    return curve.drop_duplicates("tenor", keep="last")


def largest_lift(curve: ParCurve) -> tuple[float, float, float]:
    """The lowest yield's tenor, that yield, and by how many bp it is under the floor."""
    lowest, tenor = min(zip(curve.yields, curve.tenors, strict=True))
    return tenor, lowest, round(1e4 * (YIELD_FLOOR - lowest), 6)
