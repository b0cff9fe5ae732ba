"""The quotes that the cost of capital is fitted to, from bond lists, curves or index spreads.

Each function adds its warnings to `notes`.
"""

from collections.abc import Mapping

import pandas as pd

from creditesg.bonds.bond_list import bond_flows, quoted_prices, uncertain_flows
from creditesg.bonds.discount import TabulatedCurve
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, listed, warning
from creditesg.common.ratings import DEFAULT, best_first, letter_grade
from creditesg.cost_of_capital.basis import SECTION, matrix_rating
from creditesg.cost_of_capital.quotes import Quotes
from creditesg.cost_of_capital.spreads import RatingModel

# Rough durations of ICE's US corporate indices, in years.
_INDEX_TERMS = {"AAA": 9.0, "AA": 6.5, "A": 6.5, "BBB": 6.5, "BB": 4.7, "B": 4.0, "CCC": 3.2}


def index_curves(
    history: pd.DataFrame, stated: Mapping[str, float], notes: list[Note]
) -> pd.DataFrame:
    """Index spreads by rating as curves of one point, at the `stated` terms or the usual ones."""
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
        notes.append(
            warning(
                "Spreads by rating are taken for those of single payments due in "
                f"{listed((f'{years:g} years ({r})' for r, years in assumed.items()), 21)}. "
                f"Give the indices' own durations in {SECTION}.calibration.terms."
            )
        )
    terms = history["rating"].map({**assumed, **stated})
    return history.assign(term=terms).rename(columns={"spread": "rate"})


def _states(ratings: pd.Series, model: RatingModel, notes: list[Note]) -> pd.Series:
    """Blank where the matrix has no such rating."""
    states = ratings.map({r: matrix_rating(r, model.ratings) for r in ratings.unique()})
    known = states.isin(model.ratings)
    if not known.all():
        absent = listed(best_first(ratings[~known]))
        notes.append(
            warning(f"The transition matrix has no {absent}: those quotes are not fitted.")
        )
    return states.where(known)


def spread_quotes(
    curves: pd.DataFrame, model: RatingModel, notes: list[Note]
) -> tuple[Quotes, list[str]]:
    """From `date, rating, term, rate`, with the ratings that could be used."""
    rows = curves.assign(state=_states(curves["rating"], model, notes)).dropna(subset="state")
    quotes = Quotes.of_spreads(rows["date"], rows["state"], rows["term"], rows["rate"])
    return quotes, best_first(rows["rating"])


def bond_quotes(
    day: pd.Timestamp,
    bonds: pd.DataFrame,
    treasury: pd.DataFrame,
    model: RatingModel,
    notes: list[Note],
) -> Quotes:
    """From a bond list and that day's par yields. The instruments are the bonds' ids."""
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
        notes.append(
            warning(
                f"Not fitted on {day.date()}, for want of a rating, a price, fixed cash flows "
                f"or half a year to run: {listed(bonds['id'].drop(usable.index))}."
            )
        )
    usable = usable.assign(state=_states(usable["rating"], model, notes)).dropna(subset="state")
    if usable.empty:
        raise InputError(
            f"No bond of the list for {day.date()} has a rating of the matrix, a price, fixed cash "
            "flows and half a year to run. Complete the list, or remove it."
        )
    flows = bond_flows(usable, day.date())
    risk_free = TabulatedCurve.from_par_yields(*treasury[["term", "rate"]].to_numpy().T)
    prices = quoted_prices(usable, flows)
    return Quotes.of_bonds(day.asm8, usable["id"], usable["state"], flows, prices, risk_free)
