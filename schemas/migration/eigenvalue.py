"""The tables of the stochastic eigenvalue model."""

from typing import Annotated, Literal

from pydantic import Field

from creditesg.lineage.tables import Table
from schemas.common.columns import day, integer, number, table, text
from schemas.common.section import Section


class EigenvalueHistory(Table):
    schema = table(
        ["date", "series"],
        date=day(),
        series=text(),
        rating=text(),
        maturity=number(),
        spread=number(),
    )


class EigenvalueAgency(Table):
    schema = table(
        ["from_rating", "to_rating"], from_rating=text(), to_rating=text(), probability=number()
    )


class EigenvalueFit(Table):
    """`implied` is stage 1's spread, with every eigenvalue free; `fitted` is the factors'."""

    schema = table(
        ["date", "series"],
        date=day(),
        series=text(),
        spread=number(),
        implied=number(),
        fitted=number(),
    )


class EigenvalueFactorHistory(Table):
    schema = table(["date", "factor"], date=day(), factor=text(), value=number())


class EigenvalueComponents(Table):
    schema = table(["component"], component=integer(), variance=number(), explained=number())


class EigenvalueYear20(Table):
    schema = table(
        ["from_rating", "to_rating"],
        from_rating=text(),
        to_rating=text(),
        probability=number(),
        standard_error=number(),
        agency=number(),
        published=number(nullable=True),
    )


class EigenvalueTails(Table):
    schema = table(
        ["rating", "year", "factors"],
        rating=text(),
        year=integer(),
        factors=text("damped", "undamped"),
        probability=number(),
        published=number(nullable=True),
        worst_year=number(nullable=True),
    )


class EigenvalueLongRun(Table):
    schema = table(
        ["series"],
        series=text(),
        start=number(),
        mean=number(),
        history_mean=number(),
        deviation=number(),
        history_deviation=number(),
    )


Grade = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]

Years = Annotated[float, Field(ge=0.25, le=30)]

Speed = Annotated[float, Field(ge=0.01, le=12)]


class RatedSeries(Section):
    rating: Grade
    maturity: Years


class EigenvalueSection(Section):
    factors: int = Field(3, ge=1, le=7)
    durations: dict[Grade, Years] = Field(default_factory=dict)
    series: dict[str, RatedSeries] = Field(default_factory=dict)
    theta: Speed | None = None
    pricing_theta: Speed | None = None
    damping: float = Field(0.4, ge=0, le=1)
    recovery: float = Field(0.4, ge=0, lt=1)
    jump_rate: float = Field(0.0, ge=0, le=12)
    jump_size: float = Field(1.0, gt=0, le=10)
