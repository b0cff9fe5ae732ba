"""How the statistic of each criterion is got from a set's sums, with its Monte Carlo error."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import wraps
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from creditesg.acceptance.measurements import Measurements
from creditesg.acceptance.sums import HORIZON, STEADY_MONTHS, Layout, PathSums, jackknife
from creditesg.common.arrays import Floats

ALL_FUNDS = "all"
# Unlike the other reasons for having no value, these are the set's own fault, and fail it.
NO_VARIATION = "a series does not vary, so it has no correlation"
NO_LOGARITHM = "a spread is zero or negative, so it has no logarithm"

Quantity = Literal["spread", "excess_return"]
QUANTITIES: tuple[Quantity, ...] = ("spread", "excess_return")

# A monthly variable as weights by position in the matrix of products, given their covariance.
Variable = Callable[[Floats], dict[int, float]]


class Estimate(NamedTuple):
    """`reason` says why there is no value."""

    value: float = math.nan
    standard_error: float = math.nan
    reason: str = ""


@dataclass(frozen=True)
class Statistic:
    """A row of the `statistics` table: an `Estimate` with its name and fund."""

    statistic: str
    fund: str
    value: float = math.nan
    standard_error: float = math.nan
    reason: str = ""


# From a measured set, a quantity and a fund, which is `ALL_FUNDS` for a statistic across funds.
Estimator = Callable[[Measurements, Quantity, str], Estimate]


def over_30_years(estimate: Callable[[PathSums, int], Estimate]) -> Estimator:
    """Make an estimator of a function of whole paths: their sums, and a fund's place in them."""

    @wraps(estimate)
    def estimator(measured: Measurements, quantity: Quantity, fund: str) -> Estimate:
        sums = _sums(measured, quantity)
        if sums is None:
            return Estimate(reason=_absence(measured, quantity))
        if measured.months < HORIZON:
            return Estimate(reason=f"it takes {HORIZON} months and the set has {measured.months}")
        return estimate(sums, measured.funds.index(fund))

    return estimator


def start_mean(measured: Measurements, quantity: Quantity, fund: str) -> Estimate:
    sums = _sums(measured, quantity)
    mean = float(sums.means[measured.funds.index(fund), 0]) if sums else math.nan
    return Estimate(mean, reason="the set has no month 0" if math.isnan(mean) else "")


@over_30_years
def steady_mean(sums: PathSums, fund: int) -> Estimate:
    return Estimate(*_steady_mean(sums, fund))


@over_30_years
def annual_steady_mean(sums: PathSums, fund: int) -> Estimate:
    mean, error = _steady_mean(sums, fund)
    return Estimate(12 * mean, 12 * error)


@over_30_years
def halfway_month(sums: PathSums, fund: int) -> Estimate:
    crossing = halfway_crossing(sums.means[fund])
    if np.isnan(crossing):
        return Estimate(reason="the set has no start spread apart from its steady state")
    error = jackknife(
        lambda total, count: halfway_crossing(total / count), sums.monthly[:, fund], sums.counts
    )
    return Estimate(math.ceil(crossing), error)


@over_30_years
def largest_annual_mean(sums: PathSums, fund: int) -> Estimate:
    # The jackknife does not hold for a maximum. The groups' maxima vary a little more than
    # the whole set's would from one seed to another, so theirs is a cautious stand-in.
    largest = sums.largest[sums.counts > 0, fund] * 12 / HORIZON
    error = float(largest.std(ddof=1)) if len(largest) > 1 else math.nan
    return Estimate(float(largest.max()), error)


def with_equity_variance(measured: Measurements, quantity: Quantity, fund: str) -> Estimate:
    absent = "" if measured.has_equity_variance else "the set has no equity variance"
    variance = _residual(Layout.variance, Layout.last_variance)
    surprise = _monthly(measured, quantity, fund, _residual)
    return _correlation(measured, surprise, variance, _absence(measured, quantity) or absent)


def with_equity_return(measured: Measurements, quantity: Quantity, fund: str) -> Estimate:
    absent = "" if measured.has_equity_return else "the set has no equity returns"
    surprise, equity = _monthly(measured, quantity, fund, _residual), _level(Layout.equity_return)
    return _correlation(measured, surprise, equity, _absence(measured, quantity) or absent)


def annual_deviation(measured: Measurements, quantity: Quantity, fund: str) -> Estimate:
    """Of the excess return, or of the change in the log spread."""
    if reason := _absence(measured, quantity):
        return Estimate(reason=reason)
    variable = _monthly(measured, quantity, fund, _change)

    def deviation(products: Floats) -> float:
        covariance = _covariance(products)
        weights = variable(covariance)
        return math.sqrt(12 * max(_between(covariance, weights, weights), 0.0))

    return _from_products(measured, deviation)


def least_between_funds(measured: Measurements, quantity: Quantity, fund: str) -> Estimate:
    pairs = [estimate for _, _, estimate in fund_correlations(measured, quantity)]
    alone = Estimate(reason="the set has only one fund")
    return min(pairs, key=lambda estimate: -2 if estimate.reason else estimate.value, default=alone)


def fund_correlations(
    measured: Measurements, quantity: Quantity
) -> Iterator[tuple[str, str, Estimate]]:
    """For each pair of funds, of monthly changes in log spread or of excess returns."""
    for fund, other in combinations(measured.funds, 2):
        first, second = (_monthly(measured, quantity, each, _change) for each in (fund, other))
        yield fund, other, _correlation(measured, first, second, _absence(measured, quantity))


def halfway_crossing(means: Floats) -> float:
    """When a mean path is first halfway to its steady state, interpolated between months."""
    way = means[STEADY_MONTHS].mean() - means[0]
    if not abs(way) > 1e-9:
        return math.nan
    covered = (means - means[0]) / way
    month = int(np.argmax(covered >= 0.5))
    return month - float((covered[month] - 0.5) / (covered[month] - covered[month - 1]))


def _sums(measured: Measurements, quantity: Quantity) -> PathSums | None:
    return measured.spread if quantity == "spread" else measured.excess


def _absence(measured: Measurements, quantity: Quantity) -> str:
    return "" if _sums(measured, quantity) else f"the set has no {quantity.replace('_', ' ')}s"


def _steady_mean(sums: PathSums, fund: int) -> tuple[float, float]:
    mean = float(sums.means[fund, STEADY_MONTHS].mean())
    if sums.count < 2:
        return mean, math.nan
    variance = max(sums.steady_squares[fund] / sums.count - mean**2, 0.0)
    return mean, math.sqrt(variance / (sums.count - 1))


def _monthly(
    measured: Measurements, quantity: Quantity, fund: str, move: Callable[[int, int], Variable]
) -> Variable:
    """A fund's excess return, or the `move` in its log spread."""
    layout, index = Layout(len(measured.funds)), measured.funds.index(fund)
    if quantity == "spread":
        return move(layout.spread(index), layout.last_spread(index))
    return _level(layout.excess(index))


def _level(position: int) -> Variable:
    return lambda covariance: {position: 1.0}


def _change(position: int, lagged: int) -> Variable:
    return lambda covariance: {position: 1.0, lagged: -1.0}


def _residual(position: int, lagged: int) -> Variable:
    """What a regression on last month's value leaves."""

    def weights(covariance: Floats) -> dict[int, float]:
        varies = covariance[lagged, lagged] > 1e-11
        slope = covariance[position, lagged] / covariance[lagged, lagged] if varies else 0.0
        return {position: 1.0, lagged: -slope}

    return weights


def _covariance(products: Floats) -> Floats:
    moments = products / products[0, 0]
    return moments - np.outer(moments[0], moments[0])


def _between(covariance: Floats, first: dict[int, float], second: dict[int, float]) -> float:
    """The covariance of two weighted sums."""
    return sum(a * b * covariance[i, j] for i, a in first.items() for j, b in second.items())


def _correlation(
    measured: Measurements, first: Variable, second: Variable, reason: str
) -> Estimate:
    def correlation(products: Floats) -> float:
        covariance = _covariance(products)
        pair = first(covariance), second(covariance)
        variances = [_between(covariance, weights, weights) for weights in pair]
        # Under this, a variance is only the rounding left by the squares that it came from.
        noise = [1e-11 * sum(products[i, i] for i in weights) / products[0, 0] for weights in pair]
        if not (variances[0] > noise[0] and variances[1] > noise[1]):
            return math.nan
        value = _between(covariance, *pair) / math.sqrt(variances[0] * variances[1])
        return min(max(value, -1.0), 1.0)

    if reason:
        return Estimate(reason=reason)
    total = measured.products.sum(axis=0)
    if np.isnan(correlation(total)):
        used = [*first(_covariance(total)), *second(_covariance(total))]
        return Estimate(reason=NO_LOGARITHM if np.isnan(total[0, used]).any() else NO_VARIATION)
    return _from_products(measured, correlation)


def _from_products(measured: Measurements, statistic: Callable[[Floats], float]) -> Estimate:
    sums = measured.products
    error = jackknife(lambda total, _: statistic(total), sums, sums[:, 0, 0])
    return Estimate(statistic(sums.sum(axis=0)), error)
