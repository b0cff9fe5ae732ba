"""Bond funds on any migration model: their spreads and excess returns.

A fund is a ladder of bonds in a mix of ratings. Its cash flows are mapped on to zeros of a few key
maturities, keeping value and duration. Each month it takes that scenario's migrations and defaults,
then sells what has aged or migrated and buys its mix again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats, Integers
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError
from creditesg.common.ratings import NOTCHES, rank
from creditesg.migration.interface import MONTH, ForcedSeller, MigrationModel, Stressed
from creditesg.migration.products import product, unrolled
from creditesg.migration.states import SpreadCurves, state_of

KEY_MATURITIES = np.array([0.5, 2, 3, 5, 7, 10, 20, 30])
# A zero is bought at a key maturity, and sold a month shorter.
_PRICED = np.append(KEY_MATURITIES, KEY_MATURITIES - MONTH)
# The funds' coupons are their target spreads over this, as in the Academy's tables.
_TREASURY_YIELD = 0.03


@dataclass(frozen=True, eq=False)
class RatedFund:
    """Equal amounts of par bonds paying `coupon`, at each year from `shortest` to `longest`.

    `mix` is the share of value by rating, notches or letters.
    """

    name: str
    mix: Mapping[str, float]
    shortest: int
    longest: int
    coupon: float

    def __post_init__(self) -> None:
        if not 1 <= self.shortest <= self.longest <= KEY_MATURITIES[-1]:
            raise InputError(f"The fund {self.name} must hold maturities from 1 to 30 years.")
        if min(self.mix.values(), default=0) < 0 or abs(sum(self.mix.values()) - 1) > 1e-9:
            raise InputError(f"The rating mix of {self.name} must be shares that sum to 1.")

    @classmethod
    def of_notches(
        cls, name: str, ratings: Sequence[str], lives: Sequence[int], spread: float
    ) -> Self:
        """Equal parts of the notches from one of `ratings` to the other, paying `spread` at par."""
        (best, worst), (shortest, longest) = ratings, lives
        notches = NOTCHES[rank(best) : rank(worst) + 1]
        mix = dict.fromkeys(notches, 1 / len(notches))
        return cls(name, mix, shortest, longest, _TREASURY_YIELD + spread)

    @property
    def duration(self) -> float:
        return float(self._bonds.mean(axis=0) @ KEY_MATURITIES)

    def holdings(self, states: Sequence[str]) -> Floats:
        """Shares of value, shape (states, key maturities)."""
        return np.outer(self._shares(states), self._bonds.mean(axis=0))

    def spread_weights(self, states: Sequence[str]) -> Floats:
        """A fund's spread is its bonds' mean. A bond's is its zeros', weighted by duration."""
        durations = self._bonds * KEY_MATURITIES
        return np.outer(self._shares(states), (durations.T / durations.sum(axis=1)).mean(axis=1))

    def spread_on(self, curves: SpreadCurves) -> float:
        """With the curves flat outside their maturities."""
        keys = [np.interp(KEY_MATURITIES, curves.maturities, row) for row in curves.spreads]
        return float((self.spread_weights(curves.ratings) * keys).sum())

    @cached_property
    def _bonds(self) -> Floats:
        """Each bond's share of value at each key maturity."""
        times = np.arange(1, 2 * self.longest + 1) / 2
        maturities = np.arange(self.shortest, self.longest + 1)[:, None]
        flows = self.coupon / 2 * (times <= maturities) + (times == maturities)
        mapping = [np.interp(times, KEY_MATURITIES, key) for key in np.eye(len(KEY_MATURITIES))]
        return flows * (1 + self.coupon / 2) ** (-2 * times) @ np.array(mapping).T

    def _shares(self, states: Sequence[str]) -> Floats:
        shares = np.zeros(len(states))
        for rating, share in self.mix.items():
            shares[states.index(state_of(states, rating))] += share
        return shares


@dataclass(frozen=True, eq=False)
class RatedFundPaths:
    """`spread` is (scenarios, funds, months + 1), and `excess_return` a month shorter.

    The excess return is the logarithm of the fund's growth against Treasuries. The `matrix_errors`
    are the least entry and the worst row sum's error in all the months' matrices.
    """

    spread: Floats
    excess_return: Floats
    matrix_errors: tuple[float, float]


def fund_paths(
    model: MigrationModel, funds: Sequence[RatedFund], factors: Floats
) -> RatedFundPaths:
    scenarios, months = len(factors), factors.shape[1] - 1
    holdings = np.array([fund.holdings(model.ratings) for fund in funds])
    held = np.nonzero(holdings.any(axis=0))
    zeros, shares = np.column_stack(held), np.array([each[held] for each in holdings])
    weights = [(fund.spread_weights(model.ratings) / -KEY_MATURITIES)[held] for fund in funds]
    by_log_price = np.array(weights)
    penalty = model.downgrade_penalty if isinstance(model, ForcedSeller) else 0.0
    recoveries = np.array(model.recoveries, dtype=float)
    each_state = unrolled(len(model.ratings) + 1)
    # Scenarios go last until the end, so that the inner loops run on whole vectors.
    spread = np.empty((months + 1, len(funds), scenarios))
    growth = np.empty((months, len(funds), scenarios))
    scratch = np.empty((len(zeros), scenarios))
    paid, least, row_errors = np.empty(0), np.ones(scenarios), np.zeros(scenarios)
    for month in range(months + 1):
        prices = _zero_prices(model, factors, month)
        if month:
            moves = model.transitions(factors, month - 1, month).transpose(1, 2, 0)
            moves = np.ascontiguousarray(moves)
            _track_matrix_errors(least, row_errors, moves, each_state)
            _fill_growth(scratch, zeros, paid, prices, moves, recoveries, penalty, each_state)
            growth[month - 1] = product(shares, scratch)
        paid = prices[held]
        spread[month] = product(by_log_price, np.log(paid, out=scratch))
    excess_return = np.ascontiguousarray(np.log(growth, out=growth).T)
    if isinstance(model, Stressed) and model.stress_costs is not None:
        costs = (holdings.sum(axis=2) * model.stress_costs).sum(axis=1)
        excess_return -= costs[:, None] * model.stress(factors)[:, None]
    errors = float(least.min()), float(row_errors.max())
    return RatedFundPaths(np.ascontiguousarray(spread.T), excess_return, errors)


def _zero_prices(model: MigrationModel, factors: Floats, month: int) -> Floats:
    """Shape (ratings, maturities, scenarios)."""
    if zero_prices := getattr(model, "zero_prices", None):
        return np.ascontiguousarray(zero_prices(factors, month, _PRICED).transpose(1, 2, 0))
    curves = model.spreads(factors, month, _PRICED).transpose(1, 2, 0)
    exponents = np.multiply(curves, -_PRICED[:, None], order="C")
    return np.exp(exponents, out=exponents)


@compiled(_nrt=False)
def _track_matrix_errors(
    least: Floats, row_errors: Floats, moves: Floats, each_state: tuple[int, ...]
) -> None:
    """Brings each scenario's least entry and worst row sum up to date."""
    for source in range(len(moves)):
        for s in range(len(least)):
            lowest, total = least[s], 0.0
            for target in range(len(each_state)):
                lowest = min(lowest, moves[source, target, s])
                total += moves[source, target, s]
            least[s], row_errors[s] = lowest, np.maximum(row_errors[s], abs(total - 1))


@compiled(_nrt=False, error_model="numpy")
def _fill_growth(
    out: Floats,
    zeros: Integers,
    paid: Floats,
    prices: Floats,
    moves: Floats,
    recoveries: Floats,
    penalty: float,
    each_state: tuple[int, ...],
) -> None:
    """Each zero's growth over a month, averaged over its migrations.

    `zeros` has the rating and the key maturity of each row of `out` and of `paid`.
    """
    default = len(each_state) - 1
    for zero in range(len(zeros)):
        rating, aged = zeros[zero, 0], len(KEY_MATURITIES) + zeros[zero, 1]
        lost = 1 - recoveries[rating]
        for s in range(out.shape[1]):
            unmoved = prices[rating, aged, s]
            value = unmoved * (1 - lost * moves[rating, default, s])
            for target in range(default):
                borne = 1 + penalty if target > rating else 1.0
                value += borne * moves[rating, target, s] * (prices[target, aged, s] - unmoved)
            out[zero, s] = value / paid[zero, s]
