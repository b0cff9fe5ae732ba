"""The Treasury curve from which rates start, with its derivations and warnings."""

import pandas as pd

from creditesg.bonds.treasury import ParCurve
from creditesg.common import frames
from creditesg.common.errors import InputError
from creditesg.common.tenors import tenor_in_years, tenor_label
from creditesg.lineage.derivation import Between, Rows, Setting
from creditesg.lineage.step import StepContext
from creditesg.market.rates import LONG_TENOR, YIELD_FLOOR, AcademyRates
from creditesg.market.start_curve import (
    RECENT,
    largest_lift,
    last_whole_curve,
    recent_daily_curve,
)
from schemas.inputs.tables import (
    Observations,
    TreasuryHistory,
)

_MOST_FLOORED_BP = 5


def check_floors(context: StepContext, curve: ParCurve, *, stated: bool) -> None:
    """Bonds are valued on the model's curve of month 0, so a floored start misprices them."""
    tenor, lowest, lift_bp = largest_lift(curve)
    fault = (
        f"The start curve's {tenor_label(tenor)} yield is {lowest:.3%}, and the rate generator's "
        f"floor of {YIELD_FLOOR:.2%} lifts it by {lift_bp:.3g} bp."
    )
    if lift_bp > _MOST_FLOORED_BP:
        raise InputError(
            f"{'market.start_curve' if stated else 'inputs.yields'}: {fault} A run stops at over "
            f"{_MOST_FLOORED_BP} bp, since bonds would be valued on another curve than yours. "
            'Set market.treasury = "normal", or give your own rate scenarios in '
            "market.supplied.files. Both may be negative."
        )
    if lift_bp > 0:
        context.warn(f"{fault} Scenarios and bond values start from the lifted curve.")
    if (long_rate := curve.at(LONG_TENOR)) < AcademyRates.r_min:
        context.caveat(
            f"The start curve's 20y yield is {long_rate:.2%}. The rate generator keeps its "
            f"expected value at {AcademyRates.r_min:.2%} or more, so it jumps in month 1."
        )


def stated_curve(context: StepContext, stated: dict[str, float]) -> ParCurve | None:
    for label, rate in stated.items():
        setting = Setting(f"market.start_curve.{label}", rate)
        context.derive(f"start_curve.{label}", rate, formula="stated", stated=setting)
    points = sorted((tenor_in_years(label[:-1], label[-1]), rate) for label, rate in stated.items())
    return ParCurve(*zip(*points, strict=True)) if points else None


def daily_curve(
    context: StepContext, observations: Observations | None, as_of: pd.Timestamp
) -> ParCurve | None:
    """For a run within a month: the latest whole curve of the week up to as_of, if there is one."""
    if observations is None or (curve := recent_daily_curve(observations, as_of)) is None:
        return None
    for row in frames.rows(curve):
        day = f"{row.dated:%Y-%m-%d}"
        rows = [Rows("yields_observations", {"date": Between(day, day), "series": [row.series]})]
        name = f"start_curve.{tenor_label(row.tenor)}"
        context.derive(name, row.value, method="as read", rows=rows)
    context.infer(f"Rates start from the Treasury curve of {curve['date'].iloc[0]:%Y-%m-%d}.")
    return ParCurve(tuple(curve["tenor"]), tuple(curve["value"]))


def month_end_curve(
    context: StepContext, history: TreasuryHistory, as_of: pd.Timestamp
) -> ParCurve | None:
    if (date := last_whole_curve(history)) is None:
        context.warn(
            "There is no Treasury curve from 1 to 20 years, so rates start at the Academy's "
            f"long-run levels, not at the curve of {as_of:%Y-%m-%d}. Give the Treasury's par "
            "curve file in inputs.yields, or market.start_curve."
        )
        return None
    day = f"{date:%Y-%m-%d}"
    if date < as_of - RECENT:
        context.warn(
            f"Rates start from the Treasury curve of {day}, the last month-end's, though the run "
            f"is as of {as_of:%Y-%m-%d}. Give that day's yields, or market.start_curve."
        )
    latest = history[history["date"] == date].sort_values("tenor")
    curve = ParCurve(tuple(latest["tenor"]), tuple(latest["rate"]))
    for tenor, rate in zip(curve.tenors, curve.yields, strict=True):
        rows = [Rows("treasury_history", {"date": Between(day, day), "tenor": [tenor]})]
        context.derive(f"start_curve.{tenor_label(tenor)}", rate, method="as read", rows=rows)
    return curve
