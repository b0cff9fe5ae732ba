"""The portfolio's VaR and TVaR, and where they come from.

Losses by holding are never kept for every scenario. Once the total has shown which scenarios
matter, those few are run again, and come out the same to the bit.
"""

from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats, Integers
from creditesg.common.ratings import DEFAULT, LETTERS, letter_grade
from creditesg.portfolio import risk
from creditesg.portfolio.economy import RISK_FREE, Economy
from creditesg.portfolio.outcomes import batches
from creditesg.portfolio.projection import RISKS, Portfolio
from creditesg.portfolio.revaluation import BOND_RISKS
from creditesg.portfolio.standard_formula import UNRATED

MEASURES = ["var", "tvar"]
# What follows the bonds in a list of positions.
OTHERS = ("(cash)", "(equity)", "(liabilities)")
GRADES = (RISK_FREE, *LETTERS, DEFAULT, UNRATED, *OTHERS)


def risk_table(outcomes: pd.DataFrame, level: float) -> pd.DataFrame:
    """For the total loss, for credit (spread, migration and default), and for each risk alone."""
    parts = -outcomes[list(RISKS)]
    parts["interest_rate"] += outcomes["liability_loss"]
    credit = parts[["spread", "migration", "default"]].sum(axis=1)
    rows = []
    for name, column in {"total": outcomes["loss"], "credit": credit, **parts}.items():
        losses = column.to_numpy() + 0.0
        estimates = {
            "mean": risk.mean(losses),
            "var": risk.value_at_risk(losses, level),
            "tvar": risk.tail_value_at_risk(losses, level),
        }
        rows += [{"risk": name, "measure": key, **asdict(each)} for key, each in estimates.items()]
    return pd.DataFrame(rows)


@dataclass(frozen=True, eq=False)
class Tail:
    """The scenarios, from 0, that have Euler `weights`: (scenarios, MEASURES)."""

    scenarios: Integers
    weights: Floats

    @classmethod
    def of(cls, losses: Floats, level: float) -> Self:
        weights = np.column_stack(
            [risk.quantile_weights(losses, level), risk.tail_weights(losses, level)]
        )
        scenarios = np.flatnonzero(weights.any(axis=1))
        return cls(scenarios, weights[scenarios])

    def shares(self, portfolio: Portfolio, economy: Economy, chunk: range) -> pd.DataFrame:
        """What a chunk of scenarios adds to each position's share, risk by risk."""
        bonds = len(portfolio.book.state)
        shares = np.zeros((len(MEASURES), bonds + len(OTHERS), len(RISKS)))
        for batch in batches(portfolio, chunk):
            inside = (self.scenarios >= batch.start) & (self.scenarios < batch.stop)
            if not inside.any():
                continue
            run = portfolio.project(economy, batch, self.scenarios[inside] - batch.start)
            weights = self.weights[inside]
            rates, equity = RISKS.index("interest_rate"), RISKS.index("equity")
            shares[:, :bonds, : len(BOND_RISKS)] -= np.einsum(
                "sm,sbr->mbr", weights, run.by_holding
            )
            for other, (kind, losses) in enumerate(
                [
                    (rates, -run.cash_interest),
                    (equity, -run.risks[:, :, equity].sum(axis=1)),
                    (rates, run.liability_loss),
                ]
            ):
                shares[:, bonds + other, kind] += np.einsum("sm,s->m", weights, losses)
        position, kinds = np.nonzero(shares.any(axis=0))
        return pd.DataFrame(
            {
                "first_scenario": np.full(len(position), chunk.start + 1),
                "position": position,
                "risk": np.array(RISKS)[kinds],
                **dict(zip(MEASURES, shares[:, position, kinds], strict=True)),
            }
        )


def grades(holdings: pd.DataFrame) -> pd.Series:
    """One of `GRADES` for each holding: its own letter grade, not the state that models it."""
    letters = holdings["rating"].dropna().map(letter_grade)
    grade = letters.astype("str").reindex(holdings.index, fill_value=UNRATED)
    return grade.mask(holdings["state"] == RISK_FREE, RISK_FREE)


def allocation_table(
    shares: pd.DataFrame, holdings: pd.DataFrame, other_values: tuple[float, float, float]
) -> pd.DataFrame:
    """Each way of splitting sums to VaR and to TVaR. `other_values` are those of `OTHERS`."""
    positions = pd.DataFrame(
        {
            "rating": [*grades(holdings), *OTHERS],
            "sector": [*holdings["sector"], *OTHERS],
            "holding": [*holdings["id"], *OTHERS],
            "market_value": [*holdings["market_value"], *other_values],
        }
    )
    positions = positions.join(shares.groupby("position")[MEASURES].sum()).fillna(0.0)
    positions = positions[positions[["market_value", *MEASURES]].any(axis=1)]

    def summed(by: str) -> pd.DataFrame:
        totals = positions.groupby(by)[["market_value", *MEASURES]].sum()
        return totals.sort_values("tvar", ascending=False, kind="stable")

    splits = {
        "risk": shares.groupby("risk")[MEASURES].sum().reindex(RISKS, fill_value=0.0),
        "rating": summed("rating").sort_index(key=lambda names: names.map(GRADES.index)),
        "sector": summed("sector"),
        "holding": summed("holding"),
    }
    table = pd.concat(splits, names=["by", "name"]).reset_index()
    return table[["by", "name", "market_value", *MEASURES]]


def require_shares_to_sum(allocation: pd.DataFrame, measures: pd.DataFrame, scale: float) -> None:
    """Refuse an allocation that does not add up to VaR and TVaR, to rounding on `scale`."""
    totals = measures[measures["risk"] == "total"].set_index("measure")["value"][MEASURES]
    gap = (allocation.groupby("by")[MEASURES].sum() - totals).abs().to_numpy().max()
    if gap > 1e-9 * max(scale, totals.abs().max()):
        raise ArithmeticError(
            f"The tail scenarios came out {gap:.3g} differently when run again. A migration "
            "model's results for a scenario must depend on that scenario alone."
        )


def rating_summary(holdings: pd.DataFrame) -> pd.DataFrame:
    """By letter grade and then for `all`: totals, and means weighted by market value."""

    def summary(rating: str, group: pd.DataFrame) -> dict[str, object]:
        weight = group["market_value"] / group["market_value"].sum()
        priced = weight[group["yield_to_maturity"].notna()].sum()
        return {
            "rating": rating,
            "states": ", ".join(group["state"].unique()) if rating != "all" else "",
            "holdings": len(group),
            "market_value": group["market_value"].sum(),
            "rate_duration": weight @ group["rate_duration"],
            "spread_duration": weight @ group["spread_duration"],
            "yield": (weight * group["yield_to_maturity"]).sum() / priced if priced else None,
            "spread_scale": weight @ group["spread_scale"] if rating in GRADES[1:] else None,
            "add_on": weight @ group["add_on"],
        }

    groups = dict(list(holdings.groupby(grades(holdings))))
    rows = [summary(grade, groups[grade]) for grade in GRADES if grade in groups]
    return pd.DataFrame([*rows, summary("all", holdings)])
