"""Steps that build the PPA curves from a bond list, and value liabilities on them."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.bonds.bond_list import assumed_date
from creditesg.bonds.discount import DiscountCurve, Interpolation, Valuation, YieldCurve
from creditesg.bonds.liabilities import (
    LiabilityIndex,
    Schedule,
    described,
    present_values,
    rates_table,
)
from creditesg.common.notes import listed, simulated_data
from creditesg.lineage.derivation import Between, Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.ppa import curve as ppa
from creditesg.ppa.selection import Selection, review_selection, select_bonds
from creditesg.ppa.spline import ForwardSpline, SplineFit, fit_forward_spline, rms_error
from schemas.bonds.tables import (
    Bonds,
    BondsLeftOut,
    ParYields,
    Payments,
    PresentValues,
    YieldCurveHistory,
)
from schemas.inputs.tables import AsOf
from schemas.ppa import (
    LiabilityIndexLevels,
    LiabilityReturns,
    MoneyMarket,
    PpaCurve,
    PpaExcluded,
    PpaPoints,
    PpaSelection,
    PpaSpline,
)
from tasks.bonds.derivations import payment_rows, treasury_numbers


class CurveTables(NamedTuple):
    ppa_selection: PpaSelection
    ppa_excluded: PpaExcluded
    ppa_points: PpaPoints
    ppa_spline: PpaSpline
    ppa_curve: PpaCurve


@step("calibrate.ppa_curve")
def ppa_curve(
    context: StepContext,
    bonds: Bonds,
    left_out: BondsLeftOut,
    treasury: ParYields,
    as_of: AsOf,
    as_of_stated: bool,
    bundled: bool,
    weights: str,
    minimum_amount: float,
    money_market: MoneyMarket | None,
    interpolation: Interpolation,
) -> CurveTables:
    """Select the bonds, and build the PPA curve, its investable variant and the spline."""
    day = as_of["as_of"].iloc[0].date()
    if bundled:
        context.notes.append(
            simulated_data(
                "ppa.bonds is not given, so the PPA curves come from the bundled "
                "simulated_bonds.csv, whose bonds and prices are made up for 2021-12-31."
            )
        )
    elif not as_of_stated:
        context.notes.append(assumed_date("The PPA bonds", day))
    selection = select_bonds(
        bonds, day, equal_weights=weights == "equal", minimum_amount=minimum_amount
    )
    context.notes += review_selection(selection, equal_weights=weights == "equal")
    shares = ppa.rating_shares(selection.grades, selection.amounts)
    basket = ppa.Basket(selection.terms, selection.yields, selection.durations, shares)
    baskets = {"ppa": basket}
    if treasury.empty:
        context.warn(
            "There is no investable curve, for want of Treasury yields. Give the Treasury's par "
            "curve file in inputs.yields, or market.start_curve."
        )
    else:
        yields = _yield_curve(treasury)
        baskets["investable"] = basket.investable(yields)
    _review_cells(context, basket, money_market)

    ids, cells = selection.bonds["id"].to_numpy(), basket.cells
    curves: dict[str, DiscountCurve] = {}
    point_rows = []
    for name, members in baskets.items():
        points = of_cells = members.points()
        if money_market:
            points = ppa.with_short_end(points, **money_market.model_dump())
        inputs = treasury_numbers("ppa", treasury) if name == "investable" else {}
        for point in of_cells:
            _derive_cell(context, name, point, ids[cells == point.name].tolist(), weights, inputs)
        for point in points:
            _derive_point(context, name, point, of_cells, money_market)
            count = int(np.sum(cells == point.name))
            point_rows.append((name, point.name, point.term, point.rate, count))
        curves[name] = ppa.curve_through(points, interpolation)

    fit = fit_forward_spline(selection.flows, selection.dirty_prices, selection.amounts)
    curves["spline"] = fit.curve
    _derive_spline(context, fit, selection)
    reasons = bonds.assign(reason=selection.reasons).query("reason != ''")
    return CurveTables(
        ppa_selection=PpaSelection(
            selection.bonds[["id", "issuer", "rating"]].assign(
                cell=cells,
                term=basket.terms,
                yield_to_maturity=basket.yields,
                duration=basket.durations,
                weight=basket.weights,
                price_error=100 * fit.price_errors,
                yield_error=fit.yield_errors,
            )
        ),
        ppa_excluded=PpaExcluded(
            pd.concat([left_out[["id", "reason"]], reasons[["id", "reason"]]])
        ),
        ppa_points=PpaPoints(pd.DataFrame(point_rows, columns=list(PpaPoints.schema.columns))),
        ppa_spline=PpaSpline(fit.curve.table()),
        ppa_curve=PpaCurve(
            pd.concat(rates_table(curve).assign(curve=name) for name, curve in curves.items())
        ),
    )


def _review_cells(context: StepContext, basket: ppa.Basket, short: MoneyMarket | None) -> None:
    if empty := [name for name in ppa.CELLS if name not in basket.cells]:
        context.caveat(
            f"No PPA bond has {listed(empty)} years to run. The curve runs through the other "
            "points, and is flat outside them."
        )
    if short is None:
        context.warn("The PPA curve has no short end. Give its three rates in ppa.money_market.")


def _derive_cell(
    context: StepContext,
    curve: str,
    cell: ppa.Point,
    ids: list[str],
    weights: str,
    treasury: dict[str, Number],
) -> None:
    mixed = ", with Treasuries for half the par from 10 years and all from 20" if treasury else ""
    for field, value in (("term", cell.term), ("yield", cell.rate)):
        context.derive(
            f"{curve}.{cell.name}.mean_{field}",
            value,
            method=f"mean {field} of {len(ids)} bonds{mixed}; each rating has an equal share of "
            "the whole list, and a bond's part of it is divided by the root of its duration",
            rows=[Rows("ppa_bonds", {"id": ids})],
            weights=Setting("ppa.weights", weights),
            terms=treasury,
        )


def _derive_point(
    context: StepContext,
    curve: str,
    point: ppa.Point,
    cells: list[ppa.Point],
    short: MoneyMarket | None,
) -> None:
    rates = {key: Setting(f"ppa.money_market.{key}", rate) for key, rate in short or ()}
    name = f"{curve}.{point.name}"
    terms: dict[str, Number | Setting] = {}
    parts = []
    if cell := next((cell for cell in cells if cell.name == point.name), None):
        terms["bonds"] = Number(f"{name}.mean_yield", cell.rate)
        parts.append("bonds")
    if point.name == ppa.THREE_MONTHS:
        terms["three_months"] = rates["three_months"]
        parts.append("three_months")
    elif point.name == ppa.CELLS[0] and rates:
        terms |= {key: rates[key] for key in ("six_months", "twelve_months")}
        parts.append("(six_months + twelve_months) / 2")
    formula = parts[0] if len(parts) == 1 else f"({' + '.join(parts)}) / 2"
    context.derive(f"{name}.rate", point.rate, formula=formula, terms=terms)


def _derive_spline(context: StepContext, fit: SplineFit, selection: Selection) -> None:
    ids = selection.bonds["id"]
    method = f"of a cubic B-spline forward curve fitted to the prices of {len(ids)} bonds"
    rows = [Rows("ppa_bonds", {"id": ids.tolist()})]
    error = rms_error(fit.yield_errors, selection.amounts)
    context.derive("spline.rms_yield_error", error, method=method, rows=rows)
    for position, value in enumerate(fit.curve.forward.c):
        context.derive(f"spline.coefficient_{position}", value, method=method, rows=rows)
    # No bond of A or better stands this far from its peers unless its price or terms are wrong.
    if (stray := np.abs(fit.yield_errors) > 0.03).any():
        context.warn(
            f"{listed(ids[stray])}: the yield is over 3 points from the spline's, and counts in "
            "every PPA curve. Check the price, the coupon and the maturity."
        )
    if len(ids) < len(fit.curve.forward.c):
        context.caveat(
            f"With only {len(ids)} bond(s), the spline's shape comes from its smoothing."
        )


@step("calibrate.ppa_valuation", output="ppa_valuation")
def ppa_valuation(
    context: StepContext,
    points: PpaPoints,
    spline: PpaSpline,
    cash_flows: Payments,
    as_of: AsOf,
    interpolation: Interpolation,
) -> PresentValues:
    """Value the liabilities' payments on each curve."""
    owed = Schedule.from_table(cash_flows).owed(as_of["as_of"].iloc[0].date())
    fitted = ForwardSpline.from_table(spline)
    curves: dict[str, DiscountCurve] = {
        str(name): _yield_curve(rows, interpolation)
        for name, rows in points.groupby("curve", sort=False)
    }
    curves["spline"] = fitted
    valuations = {name: Valuation.of(curve, *owed) for name, curve in curves.items()}
    coefficients = {
        f"c{i}": Number(f"spline.coefficient_{i}", c) for i, c in enumerate(fitted.forward.c)
    }
    method = f"of {described(cash_flows)}, each discounted as a zero-coupon bond"
    sources = payment_rows("ppa", cash_flows)
    for name, valuation in valuations.items():
        terms = coefficients if name == "spline" else _point_numbers(points, name)
        for measure, value in asdict(valuation).items():
            context.derive(f"{name}.{measure}", value, method=method, rows=sources, terms=terms)
    return PresentValues(present_values(valuations))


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
    """Chain the liabilities' returns from each dated curve to the next."""
    today = as_of["as_of"].iloc[0]
    history: pd.DataFrame = earlier
    if points is not None:
        if (earlier["date"] == today).any():
            context.caveat(f"This run's PPA curve replaces that of {today.date()} in ppa.history.")
        latest = points.loc[points["curve"] == "ppa", ["term", "rate"]].assign(date=today)
        history = pd.concat([earlier[earlier["date"] != today], latest])
    curves = {
        day.date(): _yield_curve(history[history["date"] == day], interpolation)
        for day in sorted(set(history["date"]))
    }
    _review_lengths(context, curves)
    index = LiabilityIndex.of(Schedule.from_table(cash_flows), curves)
    returns = []
    for start, end in dict.fromkeys([*periods, *index.calendar_periods()]):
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


def _yield_curve(rows: pd.DataFrame, interpolation: Interpolation = "linear") -> YieldCurve:
    return YieldCurve(rows["term"].to_numpy(), rows["rate"].to_numpy(), interpolation)


def _point_numbers(points: PpaPoints, curve: str) -> dict[str, Number]:
    rates = points[points["curve"] == curve].set_index("cell")["rate"]
    return {f"rate_{cell}": Number(f"{curve}.{cell}.rate", rate) for cell, rate in rates.items()}


def _review_lengths(context: StepContext, curves: Mapping[date, YieldCurve]) -> None:
    # The last point sets the yield of every later payment, and so much of the return.
    ends = [(day, curve.terms[-1]) for day, curve in curves.items()]
    if jumps := [day for (_, before), (day, after) in pairwise(ends) if abs(after - before) > 5]:
        context.caveat(
            f"The longest term of the curves changes by over 5 years on {listed(jumps)}. The "
            "index's return there holds the change of term as well as that of the market."
        )
