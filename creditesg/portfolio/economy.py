"""What a portfolio lives through: each step's curves, transition matrices and shocks.

Curves are held as discount factors on a book's grid. In the shapes, S is scenarios, K the grid and
R live states, of which the first is risk-free and the rest are the migration model's ratings.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self, cast

import numpy as np

from creditesg.bonds.treasury import TabulatedPaths, TreasuryPaths, spot_yields
from creditesg.common.arrays import Floats, Integers
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError
from creditesg.common.parameters import parameter
from creditesg.market.model import Market, MarketPaths
from creditesg.market.source import MarketSource, SuppliedSource
from creditesg.migration.interface import MigrationModel
from creditesg.portfolio.schedule import Grid
from creditesg.portfolio.treasury_curves import TENORS, TreasuryCurves

RISK_FREE = "risk-free"
_PILOT_CHUNK = 500
_YEAR = 12


@dataclass(frozen=True, eq=False)
class SpreadStep:
    """Spread discount factors, (S, R, K).

    `carried` is on the opening curve but one step further out: the discount that a payment which
    closes the step at a knot had when the step opened.
    """

    opening: Floats
    carried: Floats
    closing: Floats


class Matrices(NamedTuple):
    """Real-world probabilities, (S, R, R + 1), with default last.

    They run over the `step`, `ahead` from its opening to the year's end, and `onward` from its
    close to the year's end.
    """

    step: Floats
    ahead: Floats
    onward: Floats


@dataclass(frozen=True, eq=False)
class EconomyStep:
    """`equity_shock`, (S,), is the whole year's: standard normal, and independent of credit.

    `fixings`, (S, the grid's periods, months + 1), is what 1 lent to the Treasury for each period
    earns, in every month of the horizon.
    """

    opening: TreasuryCurves
    closing: TreasuryCurves
    spreads: SpreadStep
    matrices: Matrices
    equity_shock: Floats
    equity_return: Floats
    fixings: Floats


class Stress(NamedTuple):
    """Multiples of the moves in rates, spreads and equity, and of the chance of a worse state."""

    rates: float = 1.0
    spreads: float = 1.0
    equity: float = 1.0
    downgrades: float = 1.0


@dataclass(frozen=True, eq=False)
class Economy:
    """`fixed`, where given, takes the place of the model's matrix in every scenario, by step."""

    market: MarketSource
    model: MigrationModel
    seed: int
    months: int = parameter(
        "The horizon of VaR and TVaR, in months.", default=12, ge=1, le=1200, strict=True
    )
    step_months: Literal[1, 3, 6, 12] = parameter("The months in one step.", default=1)
    sovereign_default: float = parameter(
        "A risk-free issuer's chance of default in a year.", default=0.0, ge=0, lt=1
    )
    fixed: Sequence[Floats] = ()
    stress: Stress = field(default_factory=Stress)

    def __post_init__(self) -> None:
        if self.months % self.step_months:
            raise ValueError(f"{self.months} months are not whole steps of {self.step_months}.")

    @property
    def states(self) -> tuple[str, ...]:
        return (RISK_FREE, *self.model.ratings)

    def starting_treasury(self) -> TreasuryCurves:
        paths = self.market.simulate(self.seed, range(1), self.step_months)
        return TreasuryCurves.each_month(paths.treasury)[0]

    def starting_spreads(self, years: Floats) -> Floats:
        """The model's own zero spreads, shape (R, years)."""
        shock = self.market.simulate(self.seed, range(1), self.step_months).credit_shock
        return self._spreads(self.model.simulate(self.seed, range(1), shock), 0, years)[0]

    def steps(
        self, scenarios: range, grid: Grid, scales: Floats, chosen: Integers | None = None
    ) -> Iterator[EconomyStep]:
        """For the scenarios, or for those at the positions `chosen` among them.

        Each state's spreads are the model's times its entry in `scales`, (R,).
        """
        rows = np.arange(len(scenarios)) if chosen is None else chosen
        paths, credit_shock, equity_shock = self._whole_years(scenarios)
        factors = self.model.simulate(self.seed, scenarios, credit_shock)[rows]
        curves, fixings = self._treasury(paths.treasury, rows, grid.periods)
        shocks = _sums(equity_shock[rows], _YEAR) / np.sqrt(_YEAR)
        log_returns = _sums(paths.equity_log_return[rows, : self.months], self.step_months)
        returns = np.expm1(self.stress.equity * log_returns)
        credit = zip(
            self._spread_steps(factors, grid.spread_years, scales),
            self._matrices(factors),
            strict=False,
        )
        for at, (spreads, matrices) in enumerate(credit):
            shock = shocks[:, at * self.step_months // _YEAR]
            yield EconomyStep(
                curves[at], curves[at + 1], spreads, matrices, shock, returns[:, at], fixings
            )

    def with_fixed_matrix(self, scenarios: int) -> Self:
        """Every scenario takes the mean matrix, and keeps its own spreads."""
        totals = np.zeros(())
        for first in range(0, scenarios, _PILOT_CHUNK):
            chunk = range(first, min(first + _PILOT_CHUNK, scenarios))
            factors = self.model.simulate(self.seed, chunk, self._whole_years(chunk)[1])
            starts = range(0, factors.shape[1] - 1, self.step_months)
            totals = totals + [self._transitions(factors, start).sum(axis=0) for start in starts]
        return replace(self, fixed=list(totals / scenarios))

    def _whole_years(self, scenarios: range) -> tuple[MarketPaths, Floats, Floats]:
        """The paths, and the shocks to credit and to issuers until the last year is out."""
        source, whole = self.market, -(-self.months // _YEAR) * _YEAR
        market, given = cast(Market, source), whole
        if isinstance(source, SuppliedSource):
            # A user's scenarios may end with the horizon. The model's shocks then finish the year.
            market, given = source.market.model, max(self.months, min(source.months, whole))
        paths = source.simulate(self.seed, scenarios, given)
        credit, equity = paths.credit_shock, self._apart_from_credit(market, paths, scenarios)
        if given < whole:
            rest = market.simulate(self.seed, scenarios, whole)
            credit = np.hstack([credit, rest.credit_shock[:, given:]])
            equity = np.hstack(
                [equity, self._apart_from_credit(market, rest, scenarios)[:, given:]]
            )
        return paths, credit, equity

    def _treasury(
        self, paths: TreasuryPaths, rows: Integers, periods: Floats
    ) -> tuple[list[TreasuryCurves], Floats]:
        """The curves at each step's end, and the fixings."""
        yields = paths.par_yields(TENORS.tolist())[rows, :, : self.months + 1]
        if self.stress.rates != 1:
            yields = yields[:, :, :1] + self.stress.rates * (yields - yields[:, :, :1])
        tenors = tuple(TENORS.tolist())
        curves = TreasuryCurves.each_month(
            TabulatedPaths(tenors, yields[:, :, :: self.step_months])
        )
        if not len(periods):
            return curves, np.empty((len(rows), 0, self.months + 1))
        short = spot_yields(TabulatedPaths(tenors, yields), periods.tolist())
        return curves, np.ascontiguousarray(np.expm1(2 * periods[:, None] * np.log1p(short / 2)))

    def _spread_steps(self, factors: Floats, years: Floats, scales: Floats) -> Iterator[SpreadStep]:
        def discounts(month: int, years: Floats) -> Floats:
            spreads = self._spreads(factors, month, years)
            if self.stress.spreads != 1:
                start = self._spreads(factors, 0, years)
                spreads = start + self.stress.spreads * (spreads - start)
            return np.exp(spreads * np.outer(-scales, years))

        opening = discounts(0, years)
        for start in range(0, self.months, self.step_months):
            carried = discounts(start, years + self.step_months / 12)
            closing = discounts(start + self.step_months, years)
            yield SpreadStep(opening, carried, closing)
            opening = closing

    def _spreads(self, factors: Floats, month: int, years: Floats) -> Floats:
        spreads = np.zeros((len(factors), len(self.states), len(years)))
        spreads[:, 1:, years > 0] = self.model.spreads(factors, month, years[years > 0])
        return spreads

    def _matrices(self, factors: Floats) -> Iterator[Matrices]:
        live = len(self.states)
        for first in range(0, self.months, _YEAR):
            year, onward = [], np.tile(np.eye(live, live + 1), (len(factors), 1, 1))
            for start in reversed(range(first, first + _YEAR, self.step_months)):
                step = self._transitions(factors, start)
                year.append(Matrices(step, _product(step, onward), onward))
                onward = year[-1].ahead
            yield from reversed(year)

    def _transitions(self, factors: Floats, start: int) -> Floats:
        if self.fixed:
            return np.tile(self.fixed[start // self.step_months], (len(factors), 1, 1))
        rows = np.zeros((len(factors), len(self.states), len(self.states) + 1))
        rows[:, 1:, 1:] = self.model.transitions(factors, start, start + self.step_months)[:, :-1]
        survival = (1 - self.sovereign_default) ** (self.step_months / 12)
        rows[:, 0, 0], rows[:, 0, -1] = survival, 1 - survival
        return rows if self.stress.downgrades == 1 else _worsened(rows, self.stress.downgrades)

    def _apart_from_credit(self, market: Market, paths: MarketPaths, scenarios: range) -> Floats:
        """The matrix already answers to the credit shock, and so to equity. Were issuers to answer
        to that same part again, they would default more often than the matrix says.
        """
        shared = market.copula.correlation.between("credit", "equity_return")
        credit, equity = paths.credit_shock, paths.equity_shock
        if abs(shared) == 1 or not equity.any():
            raise InputError(
                "Issuers need an equity shock that is not the credit shock. Keep the correlation "
                "of credit and equity_return inside -1 and 1, and supply no constant equity."
            )
        if market.copula.groups:
            # Before a t copula's scaling, uncorrelated still means independent.
            normal = replace(market.copula, groups=()).of(("credit", "equity_return"))
            credit, equity = normal.shocks(self.seed, scenarios, credit.shape[1]).values()
        return (equity - shared * credit) / np.sqrt(1 - shared**2)


def _sums(monthly: Floats, months: int) -> Floats:
    total = monthly[:, ::months].copy()
    for month in range(1, months):
        total += monthly[:, month::months]
    return total


def _worsened(rows: Floats, factor: float) -> Floats:
    """With moves to worse states more likely by `factor`, as far as staying can give way."""
    worse, staying = np.triu(rows, 1), np.eye(*rows.shape[1:])
    total, room = worse.sum(axis=2, keepdims=True), (rows * staying).sum(axis=2, keepdims=True)
    more = np.minimum(factor - 1, room / np.maximum(total, 1e-300))
    return rows + more * (worse - total * staying)


@compiled()
def _product(first: Floats, second: Floats) -> Floats:
    """One period after another. BLAS would let a scenario's last bits depend on its batch."""
    scenarios, live, _ = first.shape
    both = np.zeros_like(first)
    for s, now in np.ndindex(scenarios, live):
        both[s, now, live] = first[s, now, live]
        for via in range(live):
            for then in range(live + 1):
                both[s, now, then] += first[s, now, via] * second[s, via, then]
    return both
