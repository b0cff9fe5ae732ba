"""Solvency II's standard formula: spread risk on bonds, and the market module around it.

The factors are those of the QIS5 technical specifications (2010) and of Article 176 of Delegated
Regulation (EU) 2015/35; the correlations, those of QIS5 and of Article 164, before and after
Delegated Regulation (EU) 2026/269 amended it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.parameters import parameter
from creditesg.common.ratings import is_investment_grade, letter_grade
from creditesg.portfolio.economy import RISK_FREE

REGIMES = ("qis5", "article_176")
UNRATED = "unrated"
LOWEST = "B or lower"
ORIGINAL, AMENDED = "2015/35", "2026/269"
AMENDED_FROM = date(2027, 1, 30)

# By credit quality: the percent charged for each year of duration, and the most years that count.
_QIS5 = {
    "AAA": (0.9, 36),
    "AA": (1.1, 29),
    "A": (1.4, 23),
    "BBB": (2.5, 13),
    "BB": (4.5, 10),
    LOWEST: (7.5, 8),
    UNRATED: (3.0, 12),
}
# A band runs from just above its start up to and including the next start.
_BAND_STARTS = np.array([0.0, 5.0, 10.0, 15.0, 20.0])
# For each band, in percent: the charge at its start, and the charge for each further year.
_ARTICLE_176 = {
    "AAA": ((0, 0.9), (4.5, 0.5), (7.0, 0.5), (9.5, 0.5), (12.0, 0.5)),
    "AA": ((0, 1.1), (5.5, 0.6), (8.5, 0.5), (11.0, 0.5), (13.5, 0.5)),
    "A": ((0, 1.4), (7.0, 0.7), (10.5, 0.5), (13.0, 0.5), (15.5, 0.5)),
    "BBB": ((0, 2.5), (12.5, 1.5), (20.0, 1.0), (25.0, 1.0), (30.0, 0.5)),
    "BB": ((0, 4.5), (22.5, 2.5), (35.0, 1.8), (44.0, 0.5), (46.6, 0.5)),
    LOWEST: ((0, 7.5), (37.5, 4.2), (58.5, 0.5), (61.0, 0.5), (63.5, 0.5)),
    UNRATED: ((0, 3.0), (15.0, 1.7), (23.5, 1.2), (29.5, 1.2), (35.5, 0.5)),
}
_CORRELATIONS = {
    ("equity", "property"): 0.75,
    ("equity", "spread"): 0.75,
    ("property", "spread"): 0.5,
    **{("currency", risk): 0.25 for risk in ("interest", "equity", "property", "spread")},
    ("illiquidity", "spread"): -0.5,
}
_WITH_FALLING_RATES = {("interest", risk): 0.5 for risk in ("equity", "property", "spread")}
_AMENDMENT = {("interest", "spread"): 0.25}


def regulation_at(day: date) -> str:
    return AMENDED if day >= AMENDED_FROM else ORIGINAL


def credit_quality(rating: str | None, junior: bool = False) -> str:
    """The column of the tables for an S&P label.

    A bond that is `junior` to what was rated takes the dearer of that rating and none
    (Article 5(2)). At every duration, no rating costs more than BBB and less than BB.
    """
    if rating is None or (junior and is_investment_grade(rating)):
        return UNRATED
    return grade if (grade := letter_grade(rating)) in _QIS5 else LOWEST


def spread_factors(regime: str, qualities: Sequence[str], durations: Floats) -> Floats:
    """The share of each bond's market value that is charged, from its modified duration."""
    years = np.maximum(durations, 1.0)
    if regime == "qis5":
        per_year, most = np.array([_QIS5[quality] for quality in qualities]).T
        return per_year * np.minimum(years, most) / 100
    if regime != "article_176":
        raise ValueError(f"The regime must be one of {REGIMES}, not {regime!r}.")
    bands = np.searchsorted(_BAND_STARTS, years) - 1
    cells = [_ARTICLE_176[quality][band] for quality, band in zip(qualities, bands, strict=True)]
    at_start, per_year = np.array(cells).T
    return np.minimum((at_start + per_year * (years - _BAND_STARTS[bands])) / 100, 1.0)


def factor_table(holdings: pd.DataFrame, junior: pd.Series) -> pd.DataFrame:
    """Each holding's credit quality and its factor under each regime, which is 0 if risk-free."""
    charged = holdings["state"] != RISK_FREE
    qualities = [
        credit_quality(None if pd.isna(rating) else rating, is_junior)
        for rating, is_junior in zip(holdings["rating"], junior, strict=True)
    ]
    table = holdings[["id", "market_value", "duration"]].assign(credit_quality=qualities)
    table["credit_quality"] = table["credit_quality"].where(charged, RISK_FREE)
    table["duration"] = _charged_durations(holdings, qualities)
    for regime in REGIMES:
        table[regime] = spread_factors(regime, qualities, table["duration"].to_numpy()) * charged
    return table


def _charged_durations(holdings: pd.DataFrame, qualities: Sequence[str]) -> Floats:
    """To maturity, unless a call is still the cheaper once Article 176 has stressed both values."""
    to_maturity, to_call = (holdings[name].to_numpy() for name in ("duration", "duration_to_call"))
    extended, called = (
        holdings[value] * (1 - spread_factors("article_176", qualities, np.nan_to_num(years)))
        for value, years in (("value_to_maturity", to_maturity), ("market_value", to_call))
    )
    return np.where(called < extended, to_call, to_maturity)


def spread_capital(factors: pd.DataFrame, regime: str) -> pd.Series:
    """Each holding's charge, from the table that `factor_table` gives."""
    return factors["market_value"] * factors[regime]


@dataclass(frozen=True)
class MarketCharges:
    """Capital for each market risk alone, in the currency of the holdings."""

    spread: float = 0.0
    interest_up: float = parameter("The capital for a rise in interest rates.", default=0.0, ge=0)
    interest_down: float = parameter("The capital for a fall in interest rates.", default=0.0, ge=0)
    equity: float = parameter("The capital for equity risk.", default=0.0, ge=0)
    property: float = parameter("The capital for property risk.", default=0.0, ge=0)
    currency: float = parameter("The capital for currency risk.", default=0.0, ge=0)
    concentration: float = parameter("The capital for concentration risk.", default=0.0, ge=0)
    illiquidity: float = parameter(
        "The capital for the illiquidity premium, which only QIS5 charges for.", default=0.0, ge=0
    )
    regulation: str = ORIGINAL

    def shock(self, regime: str) -> str:
        """QIS5 takes the shock with the larger total; the rules in force, the larger charge.

        In force, a tie is not the upward shock prevailing, so it takes the downward matrix.
        """
        if regime == "qis5":
            return max(("down", "up"), key=lambda shock: self._total(regime, shock))
        return "up" if self.interest_up > self.interest_down else "down"

    def capital(self, regime: str) -> float:
        """sqrt(x' C x)."""
        return self._total(regime, self.shock(regime))

    def breakdown(self, regime: str) -> dict[str, float]:
        """Each risk's charge, the credit for diversification, and the total."""
        included, total = self.included(regime, self.shock(regime)), self.capital(regime)
        return {**included, "diversification": total - sum(included.values()), "total": total}

    def included(self, regime: str, shock: str) -> Mapping[str, float]:
        """The vector x, by risk."""
        charges = {
            "spread": self.spread,
            "interest": self.interest_up if shock == "up" else self.interest_down,
            "equity": self.equity,
            "property": self.property,
            "currency": self.currency,
            "concentration": self.concentration,
        }
        return charges | ({"illiquidity": self.illiquidity} if regime == "qis5" else {})

    def correlations(self, regime: str, shock: str) -> Mapping[tuple[str, str], float]:
        """The entries of C that are neither 0 nor on the diagonal, each pair once."""
        if shock == "up":
            return _CORRELATIONS
        amended = regime != "qis5" and self.regulation == AMENDED
        return _CORRELATIONS | _WITH_FALLING_RATES | (_AMENDMENT if amended else {})

    def _total(self, regime: str, shock: str) -> float:
        charges = self.included(regime, shock)
        joint = sum(
            correlation * charges.get(first, 0.0) * charges.get(second, 0.0)
            for (first, second), correlation in self.correlations(regime, shock).items()
        )
        return math.sqrt(sum(charge**2 for charge in charges.values()) + 2 * joint)
