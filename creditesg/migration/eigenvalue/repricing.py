"""Calibration of the shift: the gentlest that reprices the last spreads, in rating order.

Today's prices are linear in the shift's values, so this is a quadratic programme.
"""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.optimize import nnls

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.migration.eigenvalue.history import SpreadHistory
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.eigenvalue.shift import Shift
from creditesg.migration.interface import MONTH
from creditesg.migration.states import CURVE_YEARS

# The shift ends this long after the longest series, or after year 10 if that is later.
FADE_YEARS = 10
# At the short end, neighbouring ratings keep this share of the gap between their last spreads.
_KEPT_GAP = 0.5
# That share falls by e in this many years, as migration draws long spreads together.
_GAP_YEARS = 5.0
_LEAST_GAP = 0.5e-4
# Against the cost of the shift, a breach of order costs the square of 1 over this.
_SOFTNESS = 1e-3


def repriced(model: EigenvalueModel, history: SpreadHistory) -> EigenvalueModel:
    """The model that starts on each series' last spread, and is still a martingale.

    Until the shift ends, its starting curves are in rating order and have no negative forward
    spread, unless the last spreads themselves forbid that.
    """
    end = math.ceil(max(CURVE_YEARS, history.maturities.max())) + FADE_YEARS
    knots, live = np.r_[0, 0.5, 1 : end + 1], len(model.ratings)
    # Any spline is a sum of these, each of which is 1 at one knot and 0 at the others.
    splines = Shift(knots, np.eye(len(knots)))
    # The unknowns: each rating's u - 1 at the inner knots, and last the u - 1 at which all end.
    to_values = np.zeros((live, len(knots), live * (len(knots) - 2) + 1))
    to_values[:, 1:-1, :-1] = np.eye(live * (len(knots) - 2)).reshape(live, len(knots) - 2, -1)
    to_values[:, -1, -1] = 1
    # In these units, the cost of a shift is its squared length.
    costs = block_diag(*[_costs(splines)] * live) @ to_values.reshape(-1, to_values.shape[2])
    to_values = to_values @ np.linalg.inv(np.linalg.qr(costs, mode="r"))

    def prices(years: Floats) -> tuple[Floats, Floats]:
        """Today's with no shift, (ratings, years), and what each unknown adds to them."""
        kept = model.value_by_final_rating(years)
        shifts = splines(years).T @ to_values
        return kept.sum(axis=1), np.einsum("rjm,jmu->rmu", kept, shifts)

    years = history.maturities
    series = [model.ratings.index(rating) for rating in history.ratings], np.arange(len(years))
    unshifted, effects = (each[series] for each in prices(years))
    misses = np.exp(-history.spreads[-1] * years) - unshifted
    exact, free = np.linalg.lstsq(effects, misses)[0], null_space(effects)

    years = np.r_[MONTH, np.arange(1, 4 * end + 1) / 4]
    unshifted, effects = prices(years)
    # A first row stands for Treasuries, and the last column holds what no unknown multiplies.
    terms = np.dstack([effects @ free, unshifted + effects @ exact])
    terms = np.concatenate([np.zeros_like(terms[:1]), terms])
    terms[0, :, -1] = 1
    growth = np.exp(_least_gaps(model.ratings, history, years) * years)
    in_order = (terms[:-1] - growth[:, :, None] * terms[1:]) / years[:, None]
    falling = -np.diff(terms[1:], axis=1) / np.diff(years)[:, None]
    margins = np.concatenate([in_order, falling], axis=1).reshape(-1, terms.shape[2])
    unknowns = exact + free @ _shortest_with(margins[:, :-1], -margins[:, -1])
    shift = Shift(knots, 1 + to_values @ unknowns)
    if shift(years).min() <= 0:
        raise InputError(
            f"The eigenvalue model cannot start on the spreads of {history.months[-1]}: it would "
            "need a negative price. Check them for a rating out of order, or use more factors."
        )
    return replace(model, shift=shift)


def out_of_order(model: EigenvalueModel) -> list[tuple[str, str]]:
    """The neighbouring ratings whose starting curves cross, at any month's maturity to 30 years."""
    prices = model.prices(model.start[None], np.linspace(MONTH, 30, 360))[0]
    crossed = (np.diff(prices, axis=0) > 1e-9).any(axis=1)
    return [(model.ratings[i], model.ratings[i + 1]) for i in np.flatnonzero(crossed)]


def _costs(splines: Shift) -> Floats:
    """Rows whose squares sum to the integral of u'^2 + u''^2, from u - 1 at the knots.

    The slope of u is what the shift takes off a forward spread. Its bend keeps that smooth.
    """
    years = np.arange(MONTH / 2, splines.years[-1], MONTH)
    return np.hstack([splines(years, 1), splines(years, 2)]).T * math.sqrt(MONTH)


def _least_gaps(ratings: tuple[str, ...], history: SpreadHistory, years: Floats) -> Floats:
    """Shape (ratings, years): each spread's least margin over the next better one, or over 0."""
    shortest_first = np.argsort(history.maturities)
    last: dict[str, float] = {}
    for series in shortest_first:
        last.setdefault(history.ratings[series], history.spreads[-1, series])
    gaps = np.diff([0.0, *(last.get(rating, np.nan) for rating in ratings)])
    least = np.fmax(_KEPT_GAP * np.outer(gaps, np.exp(-years / _GAP_YEARS)), _LEAST_GAP)
    # Where like maturities are out of order, to force order around them would wreck the curves.
    ranks = [ratings.index(rating) for rating in history.ratings]
    for better, worse in permutations(range(len(ranks)), 2):
        gap = history.spreads[-1, worse] - history.spreads[-1, better]
        if gap < _LEAST_GAP and abs(history.maturities[worse] - history.maturities[better]) < 1:
            between = slice(ranks[better] + 1, ranks[worse] + 1)
            least[between] = np.minimum(least[between], gap - _LEAST_GAP)
    return least


def _shortest_with(rows: Floats, least: Floats) -> Floats:
    """The shortest x with rows x >= least, or as near to that as can be, by way of its dual."""
    kept, weights = np.zeros(len(least), bool), np.zeros(0)
    # Few bounds bind, so only those that some pass has breached are carried.
    while (breached := ~kept & (rows @ (rows[kept].T @ weights) < least)).any():
        kept |= breached
        dual = np.vstack([rows[kept].T, _SOFTNESS * np.eye(kept.sum())])
        goal = np.append(np.zeros(rows.shape[1]), least[kept] / _SOFTNESS)
        weights = nnls(dual, goal, maxiter=30 * len(goal))[0]
    return np.asarray(rows[kept].T @ weights)
