"""The prices that the cost of capital is fitted to, from bond lists, curves or index spreads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from creditesg.bonds.bond_list import bond_flows, quoted_prices, uncertain_flows
from creditesg.bonds.discount import TabulatedCurve
from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.ratings import DEFAULT, best_first, letter_grade
from creditesg.cost_of_capital.basis import matrix_rating
from creditesg.cost_of_capital.quotes import Quotes
from creditesg.cost_of_capital.spreads import RatingModel
from creditesg.lineage.derivation import Rows
from creditesg.lineage.step import StepContext
from schemas.bonds.tables import Bonds, ParYields
from schemas.inputs.tables import AsOf
from tasks.cost_of_capital.calibrate.spreads import SECTION

# Rough durations of ICE's US corporate indices, in years.
_INDEX_TERMS = {"AAA": 9.0, "AA": 6.5, "A": 6.5, "BBB": 6.5, "BB": 4.7, "B": 4.0, "CCC": 3.2}


class PricedList(NamedTuple):
    day: AsOf
    bonds: Bonds
    treasury: ParYields


@dataclass(frozen=True)
class Prices:
    quotes: Quotes
    sources: list[Rows]


def market_prices(
    context: StepContext,
    model: RatingModel,
    bond_lists: Mapping[str, PricedList],
    spread_curves: pd.DataFrame,
    rating_history: pd.DataFrame | None,
    terms: Mapping[str, float],
) -> Prices:
    """`bond_lists` are by the label of their tables."""
    parts = [_bond_prices(context, key, model, *each) for key, each in bond_lists.items()]
    if len(spread_curves):
        parts.append(_spreads(context, spread_curves, model, f"{SECTION}_spread_curves"))
    if rating_history is not None:
        curves = _with_terms(context, rating_history, terms)
        parts.append(_spreads(context, curves, model, "rating_history"))
    sources = [rows for part in parts for rows in part.sources]
    return Prices(Quotes.joined([part.quotes for part in parts]), sources)


def _with_terms(
    context: StepContext, history: pd.DataFrame, stated: Mapping[str, float]
) -> pd.DataFrame:
    if history.empty:
        raise InputError(
            f"[{SECTION}.calibration] has nothing to fit. Give it spreads or bonds, or put series "
            "of spreads by rating in inputs.oas."
        )
    ratings = best_first(history["rating"])
    if unused := [rating for rating in stated if rating not in ratings]:
        raise InputError(
            f"{SECTION}.calibration.terms names {listed(unused)}, but inputs.oas has spreads for "
            f"{listed(ratings, 21)} only. Remove it, or add its series."
        )
    if assumed := {r: _INDEX_TERMS[letter_grade(r)] for r in ratings if r not in stated}:
        context.warn(
            "Spreads by rating are taken for those of single payments due in "
            f"{listed((f'{years:g} years ({r})' for r, years in assumed.items()), 21)}. Give the "
            f"indices' own durations in {SECTION}.calibration.terms."
        )
    terms = history["rating"].map({**assumed, **stated})
    return history.assign(term=terms).rename(columns={"spread": "rate"})


def _states(context: StepContext, ratings: pd.Series, model: RatingModel) -> pd.Series:
    """Blank where the matrix has no such rating."""
    states = ratings.map({r: matrix_rating(r, model.ratings) for r in ratings.unique()})
    known = states.isin(model.ratings)
    if not known.all():
        absent = listed(best_first(ratings[~known]))
        context.warn(f"The transition matrix has no {absent}: those quotes are not fitted.")
    return states.where(known)


def _spreads(context: StepContext, curves: pd.DataFrame, model: RatingModel, table: str) -> Prices:
    rows = curves.assign(state=_states(context, curves["rating"], model)).dropna(subset="state")
    quotes = Quotes.of_spreads(rows["date"], rows["state"], rows["term"], rows["rate"])
    return Prices(quotes, [Rows(table, {"rating": best_first(rows["rating"])})])


def _bond_prices(
    context: StepContext,
    label: str,
    model: RatingModel,
    priced: pd.DataFrame,
    bonds: pd.DataFrame,
    treasury: pd.DataFrame,
) -> Prices:
    day = priced["as_of"].iloc[0]
    if treasury.empty:
        raise InputError(
            f"The bond prices of {day.date()} need that day's Treasury curve. Give the Treasury's "
            "par curve file in inputs.yields, or a flat yield in market.treasury."
        )
    usable = bonds[
        bonds["rating"].fillna(DEFAULT).ne(DEFAULT)
        & bonds[["price", "yield_to_maturity"]].notna().any(axis=1)
        & ~uncertain_flows(bonds)
        & (bonds["maturity"] >= day + pd.DateOffset(months=6))
    ]
    if len(usable) < len(bonds):
        context.warn(
            f"Not fitted on {day.date()}, for want of a rating, a price, fixed cash flows or half "
            f"a year to run: {listed(bonds['id'].drop(usable.index))}."
        )
    usable = usable.assign(state=_states(context, usable["rating"], model)).dropna(subset="state")
    if usable.empty:
        raise InputError(
            f"No bond of the list for {day.date()} has a rating of the matrix, a price, fixed cash "
            "flows and half a year to run. Complete the list, or remove it."
        )
    flows = bond_flows(usable, day.date())
    risk_free = TabulatedCurve.from_par_yields(*treasury[["term", "rate"]].to_numpy().T)
    prices = quoted_prices(usable, flows)
    quotes = Quotes.of_bonds(day.asm8, usable["id"], usable["state"], flows, prices, risk_free)
    bond_rows = Rows(f"{label}_bonds", {"id": usable["id"].tolist()})
    return Prices(quotes, [bond_rows, Rows(f"{label}_treasury")])
