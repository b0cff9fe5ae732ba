"""Spread history, as the spreads of funds that the modulated model can price."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.ratings import best_first, letter_grade
from creditesg.migration.funds import RatedFund
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.modulated.targets import MomentTargets, implied_levels
from creditesg.migration.states import grade_weights, is_high_yield, state_of

_MOST_OF_A_STATE = 0.9


def rating_index(state: str) -> RatedFund:
    """An index by rating is taken to hold 1 to 15 years, or 1 to 10 below investment grade."""
    longest, coupon = (10, 0.075) if is_high_yield(state) else (15, 0.045)
    return RatedFund(state, {state: 1.0}, 1, longest, coupon)


@dataclass(frozen=True, eq=False)
class IndexHistory:
    """`spreads` is (consecutive `months`, funds), with NaN where a month is missing.

    `proxies` names, for a state whose history is only of a part of it, the series of that part.
    """

    months: pd.PeriodIndex
    funds: Sequence[RatedFund]
    spreads: Floats
    proxies: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @classmethod
    def of_funds(cls, wide: pd.DataFrame, funds: Sequence[RatedFund]) -> Self:
        """From a row for each month and a column for each fund."""
        known = [fund for fund in funds if fund.name in wide]
        return cls(
            pd.PeriodIndex(wide.index), known, wide[[fund.name for fund in known]].to_numpy()
        )

    @classmethod
    def of_ratings(cls, wide: pd.DataFrame, states: Sequence[str]) -> Self:
        """From a row for each month and a column for each rating. A state's are averaged."""
        weights = grade_weights(None)
        funds, columns, proxies = [], [], {}
        for state in states:
            if series := [
                name for name in best_first(wide.columns) if state_of(states, name) == state
            ]:
                grades = [letter_grade(name) for name in series]
                shares = [weights[grade] / grades.count(grade) for grade in grades]
                # A grade is covered by its own series, or by the notches on both its sides.
                complete = [
                    g for g in set(grades) if g in series or {f"{g}+", f"{g}-"} <= set(series)
                ]
                total_weight = sum(
                    weights[grade] for grade in weights if state_of(states, grade) == state
                )
                if sum(weights[grade] for grade in complete) < _MOST_OF_A_STATE * total_weight:
                    proxies[state] = series
                columns.append(np.average(wide[series], axis=1, weights=shares))
                funds.append(rating_index(state))
        return cls(pd.PeriodIndex(wide.index), funds, np.column_stack(columns), proxies)

    def until(self, month: pd.Period) -> Self:
        kept = self.months <= month
        return replace(self, months=self.months[kept], spreads=self.spreads[kept])

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.spreads, self.months, [fund.name for fund in self.funds])

    def targets(self) -> MomentTargets:
        return MomentTargets.from_history(self.funds, self.spreads)

    def levels(self, model: ModulatedModel) -> Floats:
        """The level that each month's spreads imply, or NaN where any of them is missing."""
        levels, complete = np.full(len(self.months), np.nan), ~np.isnan(self.spreads).any(axis=1)
        levels[complete] = implied_levels(model, self.funds, self.spreads[complete])
        return levels
