"""The `[ppa]` section, and the tables of its curves and index. Terms are in years."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, field_validator

from creditesg.bonds.discount import Interpolation
from creditesg.lineage.tables import Table
from creditesg.ppa.selection import MINIMUM_AMOUNT
from schemas.bonds.config import CurvesFormat, Formats
from schemas.bonds.tables import CURVE_RATES
from schemas.common.columns import day, integer, number, table, text
from schemas.common.section import Paths, Section

# The bounds catch percent given for decimals.
Rate = Annotated[float, Field(gt=-0.05, lt=0.25)]


class PpaFormats(Formats):
    history: CurvesFormat = Field(
        default=CurvesFormat(), description="How to read the earlier curves."
    )


class MoneyMarket(Section):
    three_months: Rate = Field(description="The three-month rate, as a decimal.")
    six_months: Rate = Field(description="The six-month rate, as a decimal.")
    twelve_months: Rate = Field(description="The twelve-month rate, as a decimal.")


class PpaConfig(Section):
    bonds: Paths = Field(
        default=(),
        description="A bond list priced on `as_of`, without which the example's simulated list is "
        "used.",
    )
    ratings: Paths = Field(
        default=(), description="A separate file of ratings, which fills the gaps in the bond list."
    )
    weights: Literal["amount", "equal"] = Field(
        default="amount",
        description="Whether a rating's bonds are weighted by their amounts outstanding, or "
        "equally, which suits a list that has none.",
    )
    minimum_amount: float = Field(
        default=MINIMUM_AMOUNT,
        ge=0,
        description="The least amount outstanding of a bond that is used, in the list's currency.",
    )
    money_market: MoneyMarket | None = Field(
        default=None,
        description="The rates of the curve's short end, such as term SOFR, which are used as "
        "given with no change of day count.",
    )
    interpolation: Interpolation = Field(
        default="linear",
        description="Whether the points are joined by lines or by a spline, which can overshoot "
        "between distant points.",
    )
    cash_flows: Paths = Field(
        default=(), description="The liabilities' payments, by default 1 a month for 50 years."
    )
    history: Paths = Field(
        default=(),
        description="Earlier curves for the liability index, which is all that is made if there "
        "are no `bonds`.",
    )
    periods: tuple[tuple[date, date], ...] = Field(
        default=(), description="Pairs of curve dates, for returns besides each calendar year's."
    )
    read: PpaFormats = Field(
        default=PpaFormats(), description="How to read the files, where they leave room for doubt."
    )

    @field_validator("periods")
    @classmethod
    def _run_forward(cls, periods: tuple[tuple[date, date], ...]) -> tuple[tuple[date, date], ...]:
        if any(start >= end for start, end in periods):
            raise ValueError("each period must start before it ends")
        return periods


class PpaSelection(Table):
    """The bonds that the curve uses. The errors are the spline's, with prices per 100."""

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
    """The bonds that the curve leaves out, each with its reasons."""

    schema = table(id=text(), reason=text())


class PpaPoints(Table):
    """The points that each curve joins, and the number of bonds behind each."""

    schema = table(
        ["curve", "cell"],
        curve=text("ppa", "investable"),
        cell=text(),
        term=number(),
        rate=number(),
        bonds=integer(),
    )


class PpaSpline(Table):
    """The knots of the forward curve's B-spline, in years, and its coefficients."""

    schema = table(
        ["position"], position=integer(), knot=number(), coefficient=number(nullable=True)
    )


class PpaCurve(Table):
    """Each discount curve. `forward` is the rate for the half year that ends at the term."""

    schema = table(
        ["curve", "term"], curve=text("ppa", "investable", "spline"), term=number(), **CURVE_RATES
    )


class LiabilityIndexLevels(Table):
    """The liability index, which starts at 100, and the payments' value and duration."""

    schema = table(["date"], date=day(), level=number(), present_value=number(), duration=number())


class LiabilityReturns(Table):
    """The return of the liabilities over each period."""

    schema = table(["start", "end"], start=day(), end=day(), total_return=number())
