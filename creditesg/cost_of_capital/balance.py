"""The liability curve, and the capital of assets before and after the liabilities' offset."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from creditesg.bonds.discount import DiscountCurve
from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.spreads import Decomposition, SpreadModel


@dataclass(frozen=True, eq=False)
class CreditCurve:
    """The risk-free curve times exp(-cost), where `cost` is term times spot spread."""

    risk_free: DiscountCurve
    cost: CubicSpline

    def discount(self, terms: ArrayLike) -> Floats:
        years = np.asarray(terms, float)
        if years.max(initial=0) > self.cost.x[-1]:
            raise InputError(
                f"The curve ends at {self.cost.x[-1]:g} years, before the payments do."
            )
        return np.asarray(self.risk_free.discount(years) * np.exp(-self.cost(years)))


@dataclass(frozen=True)
class Position:
    """One side of the balance sheet: its value, durations, and the loss under each shock.

    A rise in the cost of capital reprices both margins, so sentiment comes in two parts.
    """

    value: float
    duration: float
    capital_duration: float
    liquidity_duration: float
    contagion: float
    contagion_sentiment: float
    liquidity: float
    liquidity_sentiment: float


@dataclass(frozen=True, eq=False)
class CreditMarket:
    """A model's results at each quarter, as it stands and after the sentiment shock."""

    ratings: tuple[str, ...]
    risk_free: DiscountCurve
    terms: Floats
    now: Decomposition
    shocked: Decomposition

    @classmethod
    def of(
        cls,
        model: SpreadModel,
        cost: CostOfCapital,
        sentiment: float,
        risk_free: DiscountCurve,
        years: float = 50,
    ) -> Self:
        terms = np.arange(np.ceil(4 * max(years, 1)) + 1) / 4
        shocked = model.decompose(terms, replace(cost, current=cost.current + sentiment))
        return cls(model.ratings, risk_free, terms, model.decompose(terms, cost), shocked)

    def asset_curve(self, rating: str) -> CreditCurve:
        return self._curve(self.now.total, rating)

    def liability_curve(self, rating: str) -> CreditCurve:
        """Best estimate and liquidity, with no contagion."""
        return self._curve(self.now.best_estimate + self.now.liquidity, rating)

    def assets(self, ratings: ArrayLike, terms: Floats, values: Floats) -> Position:
        """Of payments with these ratings, terms and present values."""
        labels, label = np.unique(np.broadcast_to(ratings, terms.shape), return_inverse=True)
        columns: Integers = np.array([self._column(name) for name in labels])[label]

        def total(per_unit: Floats) -> float:
            at_terms = CubicSpline(self.terms, per_unit)(terms)
            return float(values @ at_terms[np.arange(len(terms)), columns])

        now, value = self.now, float(values.sum())
        liquidity_sentiment = total(-np.expm1(now.liquidity - self.shocked.liquidity))
        return Position(
            value=value,
            duration=float(values @ terms) / value,
            capital_duration=total(now.capital_duration) / value,
            liquidity_duration=total(now.liquidity_duration) / value,
            contagion=total(now.contagion_capital),
            contagion_sentiment=total(-np.expm1(now.total - self.shocked.total))
            - liquidity_sentiment,
            liquidity=total(now.liquidity_capital),
            liquidity_sentiment=liquidity_sentiment,
        )

    def liabilities(self, rating: str, terms: Floats, amounts: Floats) -> Position:
        """They carry their rating's liquidity margin and its risks, and nothing of contagion."""
        nothing = np.zeros_like(self.now.contagion)
        now, shocked = (
            replace(
                part,
                contagion=nothing,
                contagion_capital=nothing,
                contagion_capital_duration=nothing,
            )
            for part in (self.now, self.shocked)
        )
        values = amounts * self.liability_curve(rating).discount(terms)
        position = replace(self, now=now, shocked=shocked).assets(rating, terms, values)
        return replace(position, contagion_sentiment=0.0)

    def matching_assets(self, rating: str, terms: Floats, amounts: Floats) -> Position:
        """Bonds of the liabilities' rating, worth as much as the liabilities at every term."""
        return self.assets(rating, terms, amounts * self.liability_curve(rating).discount(terms))

    def _curve(self, costs: Floats, rating: str) -> CreditCurve:
        return CreditCurve(self.risk_free, CubicSpline(self.terms, costs[:, self._column(rating)]))

    def _column(self, rating: str) -> int:
        if rating not in self.ratings:
            raise InputError(
                f"The model has no rating {rating}, only {', '.join(self.ratings)}. "
                "Choose one of those, or give a transition matrix that has it."
            )
        return self.ratings.index(rating)
