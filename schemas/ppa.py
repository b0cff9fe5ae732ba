"""The `[ppa]` section, and the tables of its curves and index. Terms are in years."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, field_validator

from creditesg.lineage.tables import Table
from schemas.bonds.config import CurvesFormat, Formats
from schemas.bonds.tables import CURVE_RATES
from schemas.common.columns import day, integer, number, table, text
from schemas.common.section import Paths, Section

# The bounds catch percent given for decimals.
Rate = Annotated[float, Field(gt=-0.05, lt=0.25)]


class PpaFormats(Formats):
    history: CurvesFormat = CurvesFormat()


class MoneyMarket(Section):
    three_months: Rate
    six_months: Rate
    twelve_months: Rate


class PpaConfig(Section):
    bonds: Paths = ()
    ratings: Paths = ()
    weights: Literal["amount", "equal"] = "amount"
    minimum_amount: Annotated[float, Field(ge=0)] = 250e6
    money_market: MoneyMarket | None = None
    interpolation: Literal["linear", "spline"] = "linear"
    cash_flows: Paths = ()
    history: Paths = ()
    periods: tuple[tuple[date, date], ...] = ()
    read: PpaFormats = PpaFormats()

    @field_validator("periods")
    @classmethod
    def _run_forward(cls, periods: tuple[tuple[date, date], ...]) -> tuple[tuple[date, date], ...]:
        if any(start >= end for start, end in periods):
            raise ValueError("each period must start before it ends")
        return periods


class PpaSelection(Table):
    schema = table(
        ["id"],
        id=text(),
        issuer=text(),
        rating=text(),
        cell=text(),
        term=number(),
        yield_to_maturity=number(),
        duration=number(),
        weight=number(),
        price_error=number(),
        yield_error=number(),
    )


class PpaExcluded(Table):
    schema = table(id=text(), reason=text())


class PpaPoints(Table):
    schema = table(
        ["curve", "cell"],
        curve=text("ppa", "investable"),
        cell=text(),
        term=number(),
        rate=number(),
        bonds=integer(),
    )


class PpaSpline(Table):
    schema = table(
        ["position"], position=integer(), knot=number(), coefficient=number(nullable=True)
    )


class PpaCurve(Table):
    schema = table(
        ["curve", "term"], curve=text("ppa", "investable", "spline"), term=number(), **CURVE_RATES
    )


class LiabilityIndexLevels(Table):
    schema = table(["date"], date=day(), level=number(), present_value=number(), duration=number())


class LiabilityReturns(Table):
    schema = table(["start", "end"], start=day(), end=day(), total_return=number())
