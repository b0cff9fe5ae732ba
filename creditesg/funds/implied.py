"""The credit shocks that someone else's corporate fund returns imply.

A fund loses when its spread widens, so its excess return shows the month's shock, but blurred: a
wider spread makes returns larger, and raises their mean. A filter takes out both. With u the
funds' pooled loss, rho the log spread's persistence, and w the state x in standard deviations::

    e(t) = (u(t) - a - b w - c w^2) exp(-0.3 w), standardised, where w = x(t-1) sqrt(1 - rho^2)
    x(t) = rho x(t-1) + e(t)

a, b and c are fitted across the scenarios in each month. x is then mapped by rank to the normal
law that the model's state has in that month, so the spreads keep their calibrated distribution
whatever the shape of the returns. The shocks are those that lead from one mapped state to the next.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.scenarios import ScenarioBatch
from creditesg.common.streams import normals
from creditesg.funds.model import FLAT_YIELD, FundModel, par_duration, spread_return

# Fewer scenarios than this give ranks too coarse, and are placed in a simulated set of ours.
FEWEST_RANKED = 200
REFERENCE_SCENARIOS = 2_000
# The least correlation at which a spread explains half of the variance of its fund's returns.
LEAST_TRACKING = 0.5**0.5
# How the log of a return's size grows with w. In the fund model it is the deviation of the log
# spread, about 0.4; a little less serves as well there, and better where spreads jump.
_SIZE_GROWTH = 0.3
# The ranks are mapped through so many quantiles, whose last leaves this much, or so many, outside.
_KNOTS, _TAIL, _FEWEST_IN_TAIL = 5, 0.02, 10
# In standard deviations. Further out, neither the fit nor the ranks have any scenarios to go by.
_FURTHEST = 5.0
_NO_VARIATION = 1e-12


class Tracking(NamedTuple):
    """How far a fund's carry and spread moves explain its excess returns. Deviations are annual."""

    fund: str
    scenarios: int
    correlation: float
    tracking_error: float
    supplied_deviation: float
    explained_deviation: float


def persistence(model: FundModel) -> float:
    return 1 - float(np.mean([fund.process.beta for fund in model.funds.values()]))


def too_few_to_judge(count: int) -> str:
    """Why, if it is so. A set such as SERT's is chosen, and is no sample of anything."""
    few = f"{count} scenarios are too few to judge a distribution by"
    return few if count < FEWEST_RANKED else ""


def implied_shocks(
    model: FundModel,
    start: Mapping[str, Sequence[float]],
    returns: Iterable[ScenarioBatch],
    count: int,
) -> Floats:
    """Standard normal shocks (scenarios, months), from `count` scenarios of excess returns."""
    if count >= FEWEST_RANKED:
        return _filtered(_pooled_losses(returns, count), persistence(model), count).T
    theirs = list(returns)
    funds, months = theirs[0].funds, theirs[0].shape[2] - 1
    shocks = normals(0, "implied reference", range(REFERENCE_SCENARIOS), months)
    ours = FundModel({fund: model.funds[fund] for fund in funds}).paths(start, shocks, FLAT_YIELD)
    losses = _pooled_losses([ours, *theirs], REFERENCE_SCENARIOS + count)
    return _filtered(losses, persistence(model), REFERENCE_SCENARIOS).T[REFERENCE_SCENARIOS:]


def tracking(
    batch: ScenarioBatch, maturities: Mapping[str, float], funds: Iterable[str]
) -> Iterator[Tracking]:
    """Durations are those of par bonds on a flat yield. Credit losses are in the error."""
    assert batch.spread is not None
    assert batch.excess_return is not None
    for fund in funds:
        place = batch.funds.index(fund)
        spread, supplied = batch.spread[:, place], batch.excess_return[:, place, 1:].ravel()
        duration = par_duration(FLAT_YIELD + spread, maturities[fund])
        moves = (spread[:, :-1], spread[:, 1:], duration[:, :-1], duration[:, 1:])
        explained = spread_return(*moves).ravel()
        deviations = [float(values.std()) for values in (supplied - explained, supplied, explained)]
        varies = min(deviations[1:]) > _NO_VARIATION
        correlation = float(np.corrcoef(supplied, explained)[0, 1]) if varies else np.nan
        yield Tracking(fund, len(spread), correlation, *(12**0.5 * each for each in deviations))


def _pooled_losses(batches: Iterable[ScenarioBatch], count: int) -> Floats:
    """(months, scenarios). Each fund is weighted by one over its deviation in the first batch."""
    losses, weights, done = np.empty(0), np.empty(0), 0
    for batch in batches:
        assert batch.excess_return is not None
        excess = batch.excess_return[:, :, 1:]
        if not done:
            deviations = np.sqrt(excess.var(axis=0).mean(axis=1))
            if (still := deviations < _NO_VARIATION).any():
                raise InputError(
                    f"market.supplied: the excess return of {batch.funds[still.argmax()]} is the "
                    "same in every scenario, so it implies no spread. Check the files, or set "
                    'market.supplied.credit = "simulated".'
                )
            losses, weights = np.empty((excess.shape[2], count)), -1 / deviations
        losses[:, done : done + len(excess)] = np.einsum("sfm,f->ms", excess, weights)
        done += len(excess)
    return losses


def _filtered(losses: Floats, rho: float, fitted: int) -> Floats:
    """Turns losses into shocks in place. Only the first `fitted` scenarios shape the filter."""
    state, mapped, variance = np.zeros(losses.shape[1]), np.zeros(losses.shape[1]), 0.0
    for month in losses:
        w = np.clip(state * np.sqrt(1 - rho**2), -_FURTHEST, _FURTHEST)
        scale = np.exp(-_SIZE_GROWTH * w)
        terms, scaled = np.column_stack([scale, scale * w, scale * w**2]), scale * month
        surprise = scaled - terms @ np.linalg.lstsq(terms[:fitted], scaled[:fitted])[0]
        state = rho * state + _standardised(surprise, fitted)
        variance = rho**2 * variance + 1
        before, mapped = mapped, np.sqrt(variance) * _normal_scores(state, fitted)
        month[:] = mapped - rho * before
    return losses


def _normal_scores(values: Floats, fitted: int) -> Floats:
    """Linear between a few quantiles, as single ranks would add noise to each month's move."""
    edge = ndtri(1 - max(_TAIL, _FEWEST_IN_TAIL / fitted))
    scores = np.linspace(-edge, edge, _KNOTS)
    knots = np.quantile(values[:fitted], ndtr(scores))
    if np.diff(knots).min() < _NO_VARIATION:
        return _standardised(values, fitted).clip(-_FURTHEST, _FURTHEST)
    below, above = (scores[1] - scores[0]) / np.diff(knots)[[0, -1]]
    tails = below * np.minimum(values - knots[0], 0) + above * np.maximum(values - knots[-1], 0)
    mapped = np.interp(values, knots, scores) + tails
    return _standardised(mapped.clip(-_FURTHEST, _FURTHEST), fitted)


def _standardised(values: Floats, fitted: int) -> Floats:
    """A month in which the scenarios do not differ has no shock."""
    mean, deviation = values[:fitted].mean(), values[:fitted].std()
    return (values - mean) / deviation if deviation > 1e-9 else np.zeros_like(values)
