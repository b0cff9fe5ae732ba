"""The PPA curve, its investable variant and the spline, from one bond list."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.bonds.bond_list import assumed_date, looks_public
from creditesg.bonds.discount import CurveRates, DiscountCurve, Interpolation, YieldCurve
from creditesg.common.errors import InputError
from creditesg.common.notes import listed, simulated_data
from creditesg.lineage.derivation import Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.ppa import curve as ppa
from creditesg.ppa.selection import GRADES, Selection, select_bonds
from creditesg.ppa.spline import SplineFit, fit_forward_spline
from schemas.bonds.tables import Bonds, BondsLeftOut, ParYields
from schemas.inputs.tables import AsOf
from schemas.ppa import MoneyMarket, PpaCurve, PpaExcluded, PpaPoints, PpaSelection, PpaSpline
from tasks.bonds.derivations import treasury_numbers

_UNSTATED = {
    "amount_outstanding": "large enough",
    "coupon_type": "fixed",
    "frequency": "semi-annual",
    "put": "without a put",
    "sinking_fund": "without a sinking fund",
}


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
    _review_list(context, selection, weights)
    shares = ppa.rating_shares(selection.grades, selection.amounts)
    basket = ppa.Basket(selection.terms, selection.yields, selection.durations, shares)
    baskets = {"ppa": basket}
    if treasury.empty:
        context.warn(
            "There is no investable curve, for want of Treasury yields. Give the Treasury's par "
            "curve file in inputs.yields, or market.start_curve."
        )
    else:
        yields = YieldCurve(treasury["term"].to_numpy(), treasury["rate"].to_numpy())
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
    _record_spline(context, fit, selection)
    reasons = bonds.assign(reason=selection.reasons).query("reason != ''")
    knots = fit.curve.forward.t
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
        ppa_spline=PpaSpline(
            pd.DataFrame({"position": np.arange(len(knots)), "knot": knots}).assign(
                coefficient=pd.Series(fit.curve.forward.c)
            )
        ),
        ppa_curve=PpaCurve(
            pd.concat(
                pd.DataFrame(asdict(CurveRates.of(curve))).assign(curve=name)
                for name, curve in curves.items()
            )
        ),
    )


def _review_list(context: StepContext, selection: Selection, weights: str) -> None:
    bonds = selection.bonds
    if len(currencies := bonds["currency"].dropna().unique()) > 1:
        raise InputError(
            f"The PPA bonds are in several currencies, {listed(currencies)}, which make no one "
            "curve. Keep the bonds of one currency."
        )
    if weights == "equal":
        context.infer("The PPA bonds of a rating weigh equally, as ppa.weights asks.")
    if assumed := [words for name, words in _UNSTATED.items() if bonds[name].isna().any()]:
        context.warn(f"Where the list does not say, PPA bonds are taken to be {listed(assumed)}.")
    if absent := [grade for grade in GRADES if grade not in selection.grades]:
        context.warn(
            f"No {' or '.join(absent)} bond qualifies for the PPA curve, so the other ratings "
            "share the whole weight equally."
        )
    if (public := looks_public(bonds)).any():
        context.warn(
            f"{listed(bonds['id'][public])} look like government bonds, and are in the PPA curve. "
            "Remove them from the list if it is to be a corporate curve."
        )
    gaps = (selection.yields - bonds["yield_to_maturity"]).abs().dropna()
    # Rounding of prices and a day or two of settlement move a yield by about a basis point.
    if len(far := gaps[gaps > 0.001].sort_values(ascending=False)):
        context.warn(
            f"For {len(far)} of {len(bonds)} PPA bonds the list's yield is over 10 bp from that of "
            f"the price, which is used: {listed(bonds['id'][far.index], 5)}. Check as_of, and "
            "whether their coupons turn floating."
        )


def _review_cells(context: StepContext, basket: ppa.Basket, short: MoneyMarket | None) -> None:
    if empty := [name for name in ppa.CELLS if name not in basket.cells]:
        context.warn(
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


def _record_spline(context: StepContext, fit: SplineFit, selection: Selection) -> None:
    ids = selection.bonds["id"]
    method = f"of a cubic B-spline forward curve fitted to the prices of {len(ids)} bonds"
    rows = [Rows("ppa_bonds", {"id": ids.tolist()})]
    error = np.sqrt(np.average(fit.yield_errors**2, weights=selection.amounts))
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
        context.warn(f"With only {len(ids)} bond(s), the spline's shape comes from its smoothing.")
