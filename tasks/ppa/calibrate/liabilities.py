"""The liabilities' value on each PPA curve, and their index through time."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import pandas as pd
from scipy.interpolate import BSpline

from creditesg.bonds.discount import DiscountCurve, Interpolation, Valuation, YieldCurve
from creditesg.bonds.liabilities import LiabilityIndex, Schedule
from creditesg.bonds.report import described
from creditesg.common.frames import rows as each_row
from creditesg.common.notes import listed
from creditesg.lineage.derivation import Between, Number, Rows
from creditesg.lineage.step import StepContext, step
from creditesg.ppa.spline import ForwardSpline
from schemas.bonds.tables import Payments, PresentValues, YieldCurveHistory
from schemas.inputs.tables import AsOf
from schemas.ppa import LiabilityIndexLevels, LiabilityReturns, PpaPoints, PpaSpline
from tasks.bonds.derivations import payment_rows


@step("calibrate.ppa_valuation", output="ppa_valuation")
def ppa_valuation(
    context: StepContext,
    points: PpaPoints,
    spline: PpaSpline,
    cash_flows: Payments,
    as_of: AsOf,
    interpolation: Interpolation,
) -> PresentValues:
    owed = Schedule.from_table(cash_flows).owed(as_of["as_of"].iloc[0].date())
    forward = BSpline(spline["knot"].to_numpy(), spline["coefficient"].dropna().to_numpy(), 3)
    curves: dict[str, DiscountCurve] = {
        str(name): _curve(rows, interpolation) for name, rows in points.groupby("curve", sort=False)
    }
    curves["spline"] = ForwardSpline(forward)
    coefficients = {f"c{i}": Number(f"spline.coefficient_{i}", c) for i, c in enumerate(forward.c)}
    rows = []
    for name, curve in curves.items():
        valuation = asdict(Valuation.of(curve, *owed))
        rows.append({"curve": name, **valuation})
        sources = payment_rows("ppa", cash_flows)
        terms = coefficients if name == "spline" else _point_numbers(points, name)
        for measure, value in valuation.items():
            method = f"of {described(cash_flows)}, each discounted as a zero-coupon bond"
            context.derive(f"{name}.{measure}", value, method=method, rows=sources, terms=terms)
    return PresentValues(pd.DataFrame(rows))


class IndexTables(NamedTuple):
    ppa_history: YieldCurveHistory
    liability_index: LiabilityIndexLevels
    liability_returns: LiabilityReturns


@step("calibrate.liability_index")
def liability_index(
    context: StepContext,
    earlier: YieldCurveHistory,
    points: PpaPoints | None,
    cash_flows: Payments,
    as_of: AsOf,
    interpolation: Interpolation,
    periods: tuple[tuple[date, date], ...],
) -> IndexTables:
    today = as_of["as_of"].iloc[0]
    history: pd.DataFrame = earlier
    if points is not None:
        if (earlier["date"] == today).any():
            context.warn(f"This run's PPA curve replaces that of {today.date()} in ppa.history.")
        latest = points.loc[points["curve"] == "ppa", ["term", "rate"]].assign(date=today)
        history = pd.concat([earlier[earlier["date"] != today], latest])
    curves = {
        day.date(): _curve(history[history["date"] == day], interpolation)
        for day in sorted(set(history["date"]))
    }
    _review_lengths(context, curves)
    index = LiabilityIndex.of(Schedule.from_table(cash_flows), curves)
    returns = []
    for start, end in dict.fromkeys([*periods, *_calendar_periods(index.dates)]):
        returns.append((pd.Timestamp(start), pd.Timestamp(end), index.total_return(start, end)))
        context.derive(
            f"liability_index.{start}.{end}",
            returns[-1][2],
            method=f"the return of {described(cash_flows)}, chained from curve to curve",
            rows=[
                Rows("ppa_yield_curves", {"date": Between(str(start), str(end))}),
                *payment_rows("ppa", cash_flows),
            ],
            terms=_point_numbers(points, "ppa")
            if points is not None and end == today.date()
            else {},
        )
    return IndexTables(
        ppa_history=YieldCurveHistory(history),
        liability_index=LiabilityIndexLevels(
            pd.DataFrame(map(asdict, index.valuations))
            .drop(columns="modified_duration")
            .assign(date=pd.to_datetime(index.dates), level=index.levels)
        ),
        liability_returns=LiabilityReturns(
            pd.DataFrame(returns, columns=list(LiabilityReturns.schema.columns))
        ),
    )


def _curve(rows: pd.DataFrame, interpolation: Interpolation) -> YieldCurve:
    return YieldCurve(rows["term"].to_numpy(), rows["rate"].to_numpy(), interpolation)


def _point_numbers(points: pd.DataFrame, curve: str) -> dict[str, Number]:
    return {
        f"rate_{row.cell}": Number(f"{curve}.{row.cell}.rate", row.rate)
        for row in each_row(points[points["curve"] == curve])
    }


def _calendar_periods(dates: tuple[date, ...]) -> list[tuple[date, date]]:
    """From each year's last curve to the next year's, and then from the first to the last."""
    marks = sorted({dates[0], *{day.year: day for day in dates}.values()})
    return [*pairwise(marks), (dates[0], dates[-1])] if len(dates) > 1 else []


def _review_lengths(context: StepContext, curves: Mapping[date, YieldCurve]) -> None:
    # The last point sets the yield of every later payment, and so much of the return.
    ends = [(day, curve.terms[-1]) for day, curve in curves.items()]
    if jumps := [day for (_, before), (day, after) in pairwise(ends) if abs(after - before) > 5]:
        context.warn(
            f"The longest term of the curves changes by over 5 years on {listed(jumps)}. The "
            "index's return there holds the change of term as well as that of the market."
        )
