"""Suites for the VM-20 tables and the transition matrix."""

from typing import Any

import pandas as pd

from creditesg.common.ratings import DEFAULT, is_investment_grade, rank
from schemas.common.checks import Check, Suite


def vm20_suite(table: str, spreads: pd.DataFrame, baseline: pd.DataFrame | None = None) -> Suite:
    frame = spreads.assign(rank=spreads["rating"].map(rank)).sort_values(["wal", "rank"])
    frame["over_better"] = frame.groupby("wal")["spread"].diff()
    grade = frame["rating"].map(is_investment_grade)
    frame["median"] = frame.groupby(grade)["spread"].transform("median").where(~grade.duplicated())

    def at(row: Any) -> str:
        return f"{row.rating} at a life of {row.wal:g} is {row.spread * 1e4:,.2f} bp"

    unit = "The NAIC's tables are in bp: check the cells and their unit."
    checks = [
        Check("spreads are positive and under 60%", "blocking", "spread", 1e-9, 0.6, at, unit),
        Check(
            "each table's median is from 20 to 3,000 bp",
            "blocking",
            "median",
            0.002,
            0.3,
            lambda row: f"the table from {row.rating} has a median of {row.median * 1e4:,.2f} bp",
            unit,
        ),
        Check("a lower rating has the wider spread", "warning", "over_better", 0, None, at),
    ]
    if baseline is not None:
        before = baseline.rename(columns={"spread": "before"})
        frame = frame.merge(before, on=["rating", "wal"], how="left")
        frame["ratio"] = frame["spread"] / frame["before"]
        checks.append(
            Check(
                "spreads are within 20% of the baseline run's",
                "warning",
                "ratio",
                0.8,
                1.2,
                lambda row: f"{at(row)}, and was {row.before * 1e4:,.2f} bp",
            )
        )
    return Suite(table, ("rating", "wal"), frame, checks)


def transition_suite(
    transitions: pd.DataFrame, years: float, baseline: pd.DataFrame | None
) -> Suite:
    frame = transitions[transitions["from_rating"] != DEFAULT]
    frame = frame.sort_values("from_rating", key=lambda ratings: ratings.map(rank), kind="stable")
    defaults = frame["probability"].where(frame["to_rating"] == DEFAULT)
    stays = frame["probability"].where(frame["to_rating"] == frame["from_rating"])
    grade = frame["from_rating"].map(is_investment_grade)
    frame["yearly_default"] = (1 - (1 - defaults) ** (1 / years)).where(grade)
    frame["yearly_stay"] = stays ** (1 / years)
    frame["over_better"] = defaults.dropna().diff()

    def at(row: Any) -> str:
        return f"{row.from_rating} to {row.to_rating} is {row.probability:.2%}"

    checks = [
        Check(
            "under 10% of an investment grade defaults in a year",
            "blocking",
            "yearly_default",
            None,
            0.1,
            at,
            "Check the labels, the horizon, and that no withdrawal column is taken for default.",
        ),
        Check("30% or more keep their rating for a year", "warning", "yearly_stay", 0.3, None, at),
        Check("a lower rating defaults more often", "warning", "over_better", -1e-12, None, at),
    ]
    if baseline is not None:
        before = baseline.rename(columns={"probability": "before"})
        frame = frame.merge(before, on=["from_rating", "to_rating"], how="left")
        frame["move"] = (frame["probability"] - frame["before"]).abs()
        checks.append(
            Check(
                "probabilities are within 5 points of the baseline run's",
                "warning",
                "move",
                None,
                0.05,
                lambda row: f"{at(row)}, and was {row.before:.2%}",
            )
        )
    return Suite("transitions", ("from_rating", "to_rating"), frame, checks)
