"""The statistics that the criteria judge, each with its Monte Carlo standard error."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from creditesg.acceptance.measurements import Measurements
from creditesg.acceptance.sums import HORIZON, STEADY_MONTHS, Layout, PathSums, jackknife
from creditesg.common.arrays import Floats

ALL_FUNDS = "all"
# Unlike the other reasons for having no value, these are the set's own fault, and fail it.
NO_VARIATION = "a series does not vary, so it has no correlation"
NO_LOGARITHM = "a spread is zero or negative, so it has no logarithm"

_NO_SPREADS = "the set has no spreads"
_NO_RETURNS = "the set has no excess returns"

# A monthly variable as weights by position in the matrix of products, given their covariance.
Variable = Callable[[Floats], dict[int, float]]


@dataclass(frozen=True)
class Statistic:
    """`reason` says why there is no value."""

    statistic: str
    fund: str
    value: float = math.nan
    standard_error: float = math.nan
    reason: str = ""


def statistics(measured: Measurements) -> list[Statistic]:
    found = [
        *spread_statistics(measured.funds, measured.spread),
        *excess_statistics(measured.funds, measured.excess),
    ]
    layout = Layout(len(measured.funds))
    equity = {
        "variance": (
            _residual(layout.variance, layout.last_variance),
            "" if measured.has_equity_variance else "the set has no equity variance",
        ),
        "return": (
            _level(layout.equity_return),
            "" if measured.has_equity_return else "the set has no equity returns",
        ),
    }
    for index, fund in enumerate(measured.funds):
        own = {
            "spread": _residual(layout.spread(index), layout.last_spread(index)),
            "excess": _level(layout.excess(index)),
        }
        for quantity, variable in own.items():
            for what, (other, absent) in equity.items():
                reason = _absence(measured, quantity) or absent
                name = f"{quantity}_equity_{what}"
                found.append(_correlation(measured, name, fund, variable, other, reason))
        if measured.excess:
            deviation = partial(_annual_deviation, layout.excess(index))
            found.append(_from_products(measured, "excess_volatility", fund, deviation))
    for quantity in ("spread", "excess"):
        name = f"fund_{quantity}_correlation"
        pairs = [item for _, _, item in fund_correlations(measured, quantity)]
        alone = Statistic(name, ALL_FUNDS, reason="the set has only one fund")
        least = min(pairs, key=lambda item: -2 if item.reason else item.value, default=alone)
        found.append(Statistic(name, ALL_FUNDS, least.value, least.standard_error, least.reason))
    return found


def fund_correlations(
    measured: Measurements, quantity: str
) -> Iterator[tuple[str, str, Statistic]]:
    """For each pair of funds, of monthly changes in log "spread" or of "excess" returns."""
    layout = Layout(len(measured.funds))
    variables = {
        fund: _change(layout.spread(index), layout.last_spread(index))
        if quantity == "spread"
        else _level(layout.excess(index))
        for index, fund in enumerate(measured.funds)
    }
    for first, second in combinations(variables, 2):
        pair = (variables[first], variables[second])
        yield (
            first,
            second,
            _correlation(measured, quantity, first, *pair, _absence(measured, quantity)),
        )


def spread_statistics(funds: Sequence[str], sums: PathSums | None) -> Iterator[Statistic]:
    for index, fund in enumerate(funds):
        if sums is not None and not np.isnan(start := sums.means[index, 0]):
            yield Statistic("start_spread", fund, float(start))
        if sums is None or _too_short(sums):
            reason = _too_short(sums) if sums else _NO_SPREADS
            yield from (
                Statistic(name, fund, reason=reason) for name in ("mean_spread", "halfway_month")
            )
            continue
        yield Statistic("mean_spread", fund, *_steady_mean(sums, index))
        crossing = halfway_crossing(sums.means[index])
        if np.isnan(crossing):
            reason = "the set has no start spread apart from its steady state"
            yield Statistic("halfway_month", fund, reason=reason)
        else:
            error = jackknife(
                lambda total, count: halfway_crossing(total / count),
                sums.monthly[:, index],
                sums.counts,
            )
            yield Statistic("halfway_month", fund, math.ceil(crossing), error)


def excess_statistics(funds: Sequence[str], sums: PathSums | None) -> Iterator[Statistic]:
    for index, fund in enumerate(funds):
        if sums is None or _too_short(sums):
            reason = _too_short(sums) if sums else _NO_RETURNS
            names = ("mean_excess_return", "excess_return_cap")
            yield from (Statistic(name, fund, reason=reason) for name in names)
            continue
        mean, error = _steady_mean(sums, index)
        yield Statistic("mean_excess_return", fund, 12 * mean, 12 * error)
        # The jackknife does not hold for a maximum. The groups' maxima vary a little more than
        # the whole set's would from one seed to another, so theirs is a cautious stand-in.
        largest = sums.largest[sums.counts > 0, index] * 12 / HORIZON
        error = float(largest.std(ddof=1)) if len(largest) > 1 else math.nan
        yield Statistic("excess_return_cap", fund, float(largest.max()), error)


def halfway_crossing(means: Floats) -> float:
    """When a mean path is first halfway to its steady state, interpolated between months."""
    way = means[STEADY_MONTHS].mean() - means[0]
    if not abs(way) > 1e-9:
        return math.nan
    covered = (means - means[0]) / way
    month = int(np.argmax(covered >= 0.5))
    return month - float((covered[month] - 0.5) / (covered[month] - covered[month - 1]))


def _too_short(sums: PathSums) -> str:
    months = sums.monthly.shape[2] - 1
    return f"it takes {HORIZON} months and the set has {months}" if months < HORIZON else ""


def _absence(measured: Measurements, quantity: str) -> str:
    if quantity == "excess":
        return "" if measured.excess else _NO_RETURNS
    return "" if measured.spread else _NO_SPREADS


def _steady_mean(sums: PathSums, fund: int) -> tuple[float, float]:
    mean = float(sums.means[fund, STEADY_MONTHS].mean())
    if sums.count < 2:
        return mean, math.nan
    variance = max(sums.steady_squares[fund] / sums.count - mean**2, 0.0)
    return mean, math.sqrt(variance / (sums.count - 1))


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


def _annual_deviation(position: int, products: Floats) -> float:
    return math.sqrt(12 * max(_covariance(products)[position, position], 0.0))


def _correlation(
    measured: Measurements, name: str, fund: str, first: Variable, second: Variable, reason: str
) -> Statistic:
    def correlation(products: Floats) -> float:
        covariance = _covariance(products)
        pair = first(covariance), second(covariance)
        (own, between), (_, other) = (
            [
                sum(a * b * covariance[i, j] for i, a in x.items() for j, b in y.items())
                for y in pair
            ]
            for x in pair
        )
        # Under this, a variance is only the rounding left by the squares that it came from.
        noise = [1e-11 * sum(products[i, i] for i in x) / products[0, 0] for x in pair]
        if not (own > noise[0] and other > noise[1]):
            return math.nan
        return min(max(between / math.sqrt(own * other), -1.0), 1.0)

    if reason:
        return Statistic(name, fund, reason=reason)
    total = measured.products.sum(axis=0)
    if np.isnan(correlation(total)):
        used = [*first(_covariance(total)), *second(_covariance(total))]
        return Statistic(
            name, fund, reason=NO_LOGARITHM if np.isnan(total[0, used]).any() else NO_VARIATION
        )
    return _from_products(measured, name, fund, correlation)


def _from_products(
    measured: Measurements, name: str, fund: str, statistic: Callable[[Floats], float]
) -> Statistic:
    sums = measured.products
    error = jackknife(lambda total, _: statistic(total), sums, sums[:, 0, 0])
    return Statistic(name, fund, statistic(sums.sum(axis=0)), error)
