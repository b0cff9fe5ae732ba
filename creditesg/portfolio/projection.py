"""A portfolio of bonds, cash and equity, with the liabilities that it pays, step by step."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from creditesg.common import streams
from creditesg.common.arrays import Floats, Integers
from creditesg.common.parameters import parameter
from creditesg.portfolio.book import Book
from creditesg.portfolio.economy import Economy, EconomyStep
from creditesg.portfolio.issuers import CreditRisk
from creditesg.portfolio.liabilities import Liabilities
from creditesg.portfolio.lots import Lots
from creditesg.portfolio.moves import Keys
from creditesg.portfolio.revaluation import BOND_RISKS, Discounts, Revaluation, revalue
from creditesg.portfolio.schedule import Ageing, Policy

RISKS = (*BOND_RISKS, "equity")


@dataclass(frozen=True, eq=False)
class Projection:
    """S is scenarios, T steps, R live states. Levels are (S, T + 1) and flows are (S, T).

    assets' - assets + liabilities_paid = income + capital = the sum of `risks`, (S, T, RISKS)
    """

    assets: Floats
    liabilities: Floats
    liabilities_paid: Floats
    income: Floats
    capital: Floats
    risks: Floats
    # The rest are for the whole horizon.
    cash_interest: Floats
    # (S, R + 2), compounded: bonds by their first state, then cash, then equity.
    class_returns: Floats
    # (S, R, R + 1): issuers that moved between states, and how many the matrices expect.
    moves: Integers
    expected_moves: Floats
    # (S,): of the model's matrices, the least entry and the row sum's furthest gap from 1.
    least_probability: Floats
    row_sum_error: Floats
    # (S, bonds, BOND_RISKS) for chosen scenarios, and otherwise empty.
    by_holding: Floats

    @property
    def liability_loss(self) -> Floats:
        return self.liabilities[:, -1] - self.liabilities[:, 0] + self.liabilities_paid.sum(axis=1)

    @property
    def loss(self) -> Floats:
        """The fall in surplus."""
        surplus = self.assets - self.liabilities
        return surplus[:, 0] - surplus[:, -1]


class _Shocks(NamedTuple):
    """By scenario: the year's factors, and the step's `keys`, from which issuers draw."""

    sectors: Floats
    recovery: Floats
    keys: Keys


@dataclass(frozen=True, eq=False)
class Portfolio:
    """`cash` and `equity` are starting amounts."""

    book: Book
    credit: CreditRisk = field(default_factory=CreditRisk)
    policy: Policy = parameter(
        "What becomes of the bonds: they run off into cash (`hold`), are bought afresh in every "
        "step (`reset`), or are bought afresh when they mature (`hold_and_reset`).",
        default="hold",
    )
    cash: float = 0.0
    equity: float = 0.0
    rebalance_months: int = parameter(
        "The months between returns to the starting weights, or 0 for never.",
        default=0,
        ge=0,
        strict=True,
    )
    liabilities: Liabilities = field(default_factory=Liabilities)

    @property
    def assets(self) -> float:
        return float(self.book.market_value.sum() + self.cash + self.equity)

    def project(
        self, economy: Economy, scenarios: range, chosen: Integers | None = None
    ) -> Projection:
        """Any chunking and any longer horizon give the same bits.

        With `chosen`, positions among the scenarios, only those are run, holding by holding.
        """
        rows = np.arange(len(scenarios)) if chosen is None else chosen
        count, stride, book = len(rows), economy.step_months, self.book
        steps, live, bonds = economy.months // stride, len(economy.states), len(book.state)
        lots, grid = Lots.of(book, count), book.schedule.grid
        holdings = lots.holdings
        cash, equity = np.full(count, float(self.cash)), np.full(count, float(self.equity))
        assets, owed = np.empty((2, count, steps + 1))
        paid, income, capital = np.empty((3, count, steps))
        risks = np.empty((count, steps, len(RISKS)))
        cash_interest, class_growth = np.zeros(count), np.ones((count, live + 2))
        moves = np.zeros((count, live, live + 1), np.int64)
        expected_moves = np.zeros(moves.shape)
        least_probability, row_sum_error = np.ones(count), np.zeros(count)
        by_holding = np.zeros((0 if chosen is None else count, bonds, len(BOND_RISKS)))
        assets[:, 0] = holdings.value.sum(axis=1) + cash + equity

        timeline = zip(
            economy.steps(scenarios, grid, book.spread_scales, chosen),
            self._shocks(economy, scenarios, rows),
            book.schedule.ageing(self.policy, stride),
            strict=False,
        )
        for at, (step, shocks, ageing) in enumerate(timeline):
            start, stop = at * stride, (at + 1) * stride
            if at == 0:
                owed[:, 0] = self.liabilities.value(step.opening, 0)
            if start % 12 == 0:
                lots.start_year()
            discounts = _discounts(step, grid.treasury_years, stride)
            result, moved = self._move_bonds(lots, step, shocks, discounts, ageing, by_holding)
            moves += moved
            expected_moves += moved.sum(axis=2, keepdims=True) * step.matrices.step
            rated = step.matrices.step[:, 1:, 1:]
            least_probability = np.minimum(least_probability, rated.min(axis=(1, 2)))
            row_sum_error = np.maximum(row_sum_error, np.abs(rated.sum(axis=2) - 1).max(axis=1))

            cash_return = np.expm1(discounts.log_growth)
            interest, equity_gain = cash * cash_return, equity * step.equity_return
            cash_interest += interest
            income[:, at], capital[:, at] = result.income + interest, result.capital + equity_gain
            risks[:, at] = np.column_stack([result.risks, equity_gain])
            risks[:, at, 0] += interest
            # A class that has run off is in cash.
            class_return = np.tile(cash_return[:, None], live)
            np.divide(
                result.class_gain, result.class_value, class_return, where=result.class_value > 0
            )
            class_growth *= 1 + np.column_stack([class_return, cash_return, step.equity_return])

            paid[:, at] = self.liabilities.paid(start, stop, discounts.log_growth)
            cash += interest + result.cash - paid[:, at]
            equity += equity_gain
            _sell_to_cover(holdings.value, equity, cash)
            if self.rebalance_months and stop % self.rebalance_months == 0:
                self._rebalance(lots, equity, cash)
            assets[:, at + 1] = holdings.value.sum(axis=1) + cash + equity
            owed[:, at + 1] = self.liabilities.value(step.closing, stop)

        if not np.isfinite(assets).all():
            raise ArithmeticError("A scenario's curves give a bond no positive price.")
        return Projection(
            assets,
            owed,
            paid,
            income,
            capital,
            risks,
            cash_interest,
            class_growth - 1,
            moves,
            expected_moves,
            least_probability,
            row_sum_error,
            by_holding,
        )

    def _move_bonds(
        self,
        lots: Lots,
        step: EconomyStep,
        shocks: _Shocks,
        discounts: Discounts,
        ageing: Ageing,
        by_holding: Floats,
    ) -> tuple[Revaluation, Integers]:
        book = self.book
        odds = self.credit.odds(*step.matrices, step.equity_shock, shocks.sectors)
        after, moved, scenario, lot, issuers = lots.move(odds, shocks.keys)
        defaults = self.credit.defaults(
            shocks.keys[scenario] ^ lots.keys[lot],
            book.seniority[lots.bond_of[lot]],
            issuers,
            step.equity_shock[scenario],
            shocks.recovery[scenario],
        )
        totals = revalue(
            lots.holdings,
            lots.bond_of,
            after,
            defaults,
            discounts,
            book.schedule,
            ageing,
            book.state,
            by_holding,
        )
        lots.settle(ageing.renewed)
        return totals, moved

    def _shocks(self, economy: Economy, scenarios: range, rows: Integers) -> Iterator[_Shocks]:
        seed, months, stride = economy.seed, economy.months, economy.step_months

        def normals(driver: str) -> Floats:
            return streams.normals(seed, driver, scenarios, months)[rows, ::12]

        sectors = np.stack([normals(f"sector {name}") for name in self.book.sectors], axis=2)
        recovery = normals("recovery")
        uniforms = streams.uniforms(seed, "issuers", scenarios, months)[rows, ::stride]
        keys = (uniforms.T * 2.0**53).astype(np.uint64, order="C")
        for at, step_keys in enumerate(keys):
            year = at * stride // 12
            yield _Shocks(np.ascontiguousarray(sectors[:, year]), recovery[:, year], step_keys)

    def _rebalance(self, lots: Lots, equity: Floats, cash: Floats) -> None:
        """Back to the starting weights. The weight of a bond that has gone is held in cash."""
        value = lots.holdings.value
        total = value.sum(axis=1) + equity + cash
        scale = np.maximum(total, 0) / self.assets
        lots.rebalance(scale)
        equity[:] = scale * self.equity
        cash[:] = total - value.sum(axis=1) - equity
        _sell_to_cover(value, equity, cash)


def _discounts(step: EconomyStep, knots: Floats, stride: int) -> Discounts:
    years, spreads = stride / 12, step.spreads
    closing, further = step.closing.discount(knots), step.opening.discount(knots + years)
    # The first knot is 0, so the first of `further` is the step's own discount factor.
    surprise = closing - further / further[:, :1]
    return Discounts(
        step.opening.discount(knots)[:, None] * spreads.opening,
        closing[:, None] * spreads.carried,
        surprise[:, None] * spreads.carried,
        closing[:, None] * spreads.closing,
        -np.log(further[:, 0]),
        step.fixings,
    )


def _sell_to_cover(bonds: Floats, equity: Floats, cash: Floats) -> None:
    """Sells the same share of every asset. When all is sold, cash stays below zero."""
    short = np.flatnonzero(cash < 0)
    saleable = bonds[short].sum(axis=1) + equity[short]
    raised = np.minimum(-cash[short], saleable)
    kept = 1 - np.divide(raised, saleable, out=np.ones_like(raised), where=saleable > 0)
    bonds[short] *= kept[:, None]
    equity[short] *= kept
    cash[short] += raised
