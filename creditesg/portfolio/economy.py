"""What a portfolio lives through: each step's curves, transition matrices and shocks.

Curves are held as discount factors at a few knots. In the shapes, S is scenarios, K knots and R
live states, of which the first is risk-free and the rest are the migration model's ratings.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self, cast

import numpy as np

from creditesg.bonds.treasury import TreasuryPaths, spot_yields
from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError
from creditesg.common.parameters import parameter
from creditesg.market.model import Market, MarketPaths
from creditesg.market.source import MarketSource, SuppliedSource
from creditesg.migration.interface import MigrationModel

RISK_FREE = "risk-free"
_TENORS = np.array([1 / 12, 0.25, *np.arange(1, 61) / 2])
_PILOT_CHUNK = 500


@dataclass(frozen=True, eq=False)
class TreasuryCurves:
    """Continuous zero rates, (S, tenors): level forwards between tenors, a level rate beyond."""

    zero_rates: Floats

    @classmethod
    def each_month(cls, paths: TreasuryPaths) -> list[Self]:
        rates = 2 * np.log1p(spot_yields(paths, _TENORS.tolist()) / 2)
        # A steep curve at very high yields has no zero rate at its long end: the last one holds.
        for tenor in range(1, len(_TENORS)):
            known = np.isfinite(rates[:, tenor])
            rates[:, tenor] = np.where(known, rates[:, tenor], rates[:, tenor - 1])
        return [cls(rates[:, :, month]) for month in range(rates.shape[2])]

    def discount(self, years: Floats) -> Floats:
        """Shape (S, years)."""
        inside = np.clip(years, _TENORS[0], _TENORS[-1])
        above = np.maximum(np.searchsorted(_TENORS, inside), 1)
        share = (inside - _TENORS[above - 1]) / (_TENORS[above] - _TENORS[above - 1])
        logs = self.zero_rates * _TENORS
        between = (1 - share) * logs[:, above - 1] + share * logs[:, above]
        return np.exp(np.ascontiguousarray(-between * (years / inside)))


@dataclass(frozen=True, eq=False)
class CreditStep:
    """Spread discount factors, (S, R, K), and real-world probabilities, (S, R, R + 1).

    `carried` is on the opening curve but one step further out: the discount that a payment which
    closes the step at a knot had when the step opened.
    """

    opening: Floats
    carried: Floats
    closing: Floats
    transitions: Floats


@dataclass(frozen=True, eq=False)
class EconomyStep:
    """`equity_shock`, (S,), is standard normal and independent of everything in `credit`."""

    opening: TreasuryCurves
    closing: TreasuryCurves
    credit: CreditStep
    equity_shock: Floats
    equity_return: Floats


@dataclass(frozen=True, eq=False)
class Economy:
    """`fixed`, where given, takes the place of the model's credit in every scenario, by step."""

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
    fixed: Sequence[CreditStep] = ()

    def __post_init__(self) -> None:
        if self.months % self.step_months:
            raise ValueError(f"{self.months} months are not whole steps of {self.step_months}.")

    @property
    def states(self) -> tuple[str, ...]:
        return (RISK_FREE, *self.model.ratings)

    def starting_treasury(self) -> TreasuryCurves:
        paths = self.market.simulate(self.seed, range(1), self.step_months)
        return TreasuryCurves.each_month(paths.treasury)[0]

    def starting_discounts(self, knots: Floats) -> Floats:
        """Shape (R, K), for Treasury and spread together."""
        first = next(replace(self, months=self.step_months).steps(range(1), knots))
        return first.opening.discount(knots) * first.credit.opening[0]

    def steps(
        self, scenarios: range, knots: Floats, chosen: Integers | None = None
    ) -> Iterator[EconomyStep]:
        """For the scenarios, or for those at the positions `chosen` among them."""
        rows = np.arange(len(scenarios)) if chosen is None else chosen
        paths = self.market.simulate(self.seed, scenarios, self.months)
        curves = [
            TreasuryCurves(curve.zero_rates[rows])
            for curve in TreasuryCurves.each_month(paths.treasury)[:: self.step_months]
        ]
        shocks = self._by_step(self._equity_apart_from_credit(paths, scenarios)[rows])
        returns = np.expm1(self._by_step(paths.equity_log_return[rows]))
        if self.fixed:
            credit = (_repeated(step, len(rows)) for step in self.fixed)
        else:
            factors = self.model.simulate(self.seed, scenarios, paths.credit_shock)
            credit = (step for step in self._credit_steps(factors[rows], knots))
        for at, step in enumerate(credit):
            shock = shocks[:, at] / np.sqrt(self.step_months)
            yield EconomyStep(curves[at], curves[at + 1], step, shock, returns[:, at])

    def with_fixed_matrix(self, knots: Floats, scenarios: int) -> Self:
        """Every scenario takes the mean matrix, and the mean curves that go with it."""
        totals: list[list[Floats]] = []
        for start in range(0, scenarios, _PILOT_CHUNK):
            chunk = range(start, min(start + _PILOT_CHUNK, scenarios))
            shock = self.market.simulate(self.seed, chunk, self.months).credit_shock
            steps = self._credit_steps(self.model.simulate(self.seed, chunk, shock), knots)
            sums = [[part.sum(axis=0) for part in vars(step).values()] for step in steps]
            totals = [list(map(np.add, *pair)) for pair in zip(totals, sums, strict=False)] or sums
        means = [CreditStep(*(part[None] / scenarios for part in step)) for step in totals]
        return replace(self, fixed=means)

    def _credit_steps(self, factors: Floats, knots: Floats) -> Iterator[CreditStep]:
        opening = self._spread_discounts(factors, 0, knots)
        for start in range(0, self.months, self.step_months):
            stop = start + self.step_months
            carried = self._spread_discounts(factors, start, knots + self.step_months / 12)
            closing = self._spread_discounts(factors, stop, knots)
            yield CreditStep(opening, carried, closing, self._transitions(factors, start, stop))
            opening = closing

    def _spread_discounts(self, factors: Floats, month: int, years: Floats) -> Floats:
        discounts = np.ones((len(factors), len(self.states), len(years)))
        later = years[years > 0]
        discounts[:, 1:, years > 0] = np.exp(-self.model.spreads(factors, month, later) * later)
        return discounts

    def _transitions(self, factors: Floats, start: int, stop: int) -> Floats:
        rows = np.zeros((len(factors), len(self.states), len(self.states) + 1))
        rows[:, 1:, 1:] = self.model.transitions(factors, start, stop)[:, :-1]
        survival = (1 - self.sovereign_default) ** (self.step_months / 12)
        rows[:, 0, 0], rows[:, 0, -1] = survival, 1 - survival
        return rows

    def _equity_apart_from_credit(self, paths: MarketPaths, scenarios: range) -> Floats:
        """The matrix already answers to the credit shock, and so to equity. Were issuers to answer
        to that same part again, they would default more often than the matrix says.
        """
        source = self.market
        market = source.market.model if isinstance(source, SuppliedSource) else cast(Market, source)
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
            credit, equity = normal.shocks(self.seed, scenarios, self.months).values()
        return (equity - shared * credit) / np.sqrt(1 - shared**2)

    def _by_step(self, monthly: Floats) -> Floats:
        total = monthly[:, :: self.step_months].copy()
        for month in range(1, self.step_months):
            total += monthly[:, month :: self.step_months]
        return total


def _repeated(step: CreditStep, count: int) -> CreditStep:
    return CreditStep(*(np.repeat(part, count, axis=0) for part in vars(step).values()))
