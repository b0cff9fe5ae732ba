"""The criteria, what is measured of a scenario set, the verdicts, and the tests against history."""

from datetime import date

from pydantic import Field

from creditesg.acceptance.backtest import FAN_PERCENTILES
from creditesg.acceptance.criteria import ROLES
from creditesg.lineage.tables import Table
from schemas.common.columns import CELL, day, flag, integer, number, table, text
from schemas.common.section import Section


class Criteria(Table):
    """The bounds that the run judges by, with the columns of a criteria file."""

    schema = table(
        ["criterion", "fund"],
        criterion=text(),
        fund=text(),
        basis=text(),
        lower=number(nullable=True),
        upper=number(nullable=True),
        strict=flag(),
        start_lower=number(nullable=True),
        start_upper=number(nullable=True),
    )


class CriteriaCells(Table):
    schema = table(criterion=text(), fund=text(), **CELL)


class PartialMeasurements(Table):
    schema = table(field=text(), value=number(nullable=True))


class Statistics(Table):
    schema = table(
        ["statistic", "fund"],
        statistic=text(),
        fund=text(),
        value=number(nullable=True),
        standard_error=number(nullable=True),
        reason=text(),
    )


class MeanPaths(Table):
    """Each fund's spread and monthly excess return, as means over all scenarios."""

    schema = table(
        ["fund", "month"],
        fund=text(),
        month=integer(),
        spread=number(nullable=True),
        excess_return=number(nullable=True),
    )


class SpreadPercentiles(Table):
    """Percentiles of each fund's spread in each month, accurate to 0.2% of the value."""

    schema = table(
        ["fund", "month", "level"], fund=text(), month=integer(), level=number(), spread=number()
    )


class WealthPercentiles(Table):
    """Percentiles of what 1 grows to from excess returns alone, accurate to 0.005% of the value.

    With e the monthly excess return, `exponential` is exp(sum of e) and `compound` is the product
    of (1 + e).
    """

    schema = table(
        ["convention", "fund", "year", "level"],
        convention=text("exponential", "compound"),
        fund=text(),
        year=integer(),
        level=number(),
        wealth=number(),
    )


class FundCorrelations(Table):
    schema = table(
        ["quantity", "fund", "other_fund"],
        quantity=text("spread", "excess"),
        fund=text(),
        other_fund=text(),
        correlation=number(),
    )


class HalfwayByStart(Table):
    schema = table(["fund", "start"], fund=text(), start=number(), month=number(nullable=True))


class Acceptance(Table):
    """Each criterion's value, bounds and verdict.

    `fund` names what was judged: a fund, `all` for a criterion across funds, or a model, as in
    `jlt` or `hy (modulated)`. `role` says what a pass proves.
    """

    schema = table(
        ["criterion", "fund"],
        criterion=text(),
        fund=text(),
        value=number(nullable=True),
        lower=number(nullable=True),
        upper=number(nullable=True),
        standard_error=number(nullable=True),
        verdict=text("pass", "fail", "not_assessed"),
        reason=text(),
        role=text(*ROLES),
    )


_PARAMETERS = ("today", "earlier")


class Residuals(Table):
    """The standardised shock that the model needs to explain each month of history."""

    schema = table(["series", "date"], series=text(), date=day(), residual=number())


class ResidualTests(Table):
    """Tests of whether the residuals are independent and standard normal.

    The tests are `zero_mean`, `unit_variance`, `chi_squared`, `jarque_bera`, `ljung_box`,
    `ljung_box_squares` and `kl_score`, which has no p-value. `months` counts the residuals.
    """

    schema = table(
        ["series", "test"],
        series=text(),
        test=text(),
        months=integer(),
        statistic=number(),
        p_value=number(nullable=True),
    )


class BacktestFan(Table):
    """Each `realised` spread beside the percentiles of a model that restarted earlier.

    `rank` is its place among the scenarios, from 0 to 1. `parameters` says whether the model had
    today's parameters or those of the start date.
    """

    schema = table(
        ["series", "parameters", "date"],
        series=text(),
        parameters=text(*_PARAMETERS),
        date=day(),
        realised=number(nullable=True),
        rank=number(nullable=True),
        **{f"p{percentile}": number() for percentile in FAN_PERCENTILES},
    )


class BacktestCoverage(Table):
    """The share of months inside the central 50, 90 and 98% of a backtest's scenarios.

    A backtest that could not be made has a row too, with no months and the `reason`.
    """

    schema = table(
        ["series", "parameters"],
        series=text(),
        parameters=text(*_PARAMETERS),
        start=day(nullable=True),
        months=integer(),
        inside_50=number(nullable=True),
        inside_90=number(nullable=True),
        inside_98=number(nullable=True),
        reason=text(),
    )


class DiagnosticsSection(Section):
    """The tests of each model against its history."""

    backtest_from: date | None = Field(
        default=None,
        description="Backtests restart from the last month-end on or before this date, by default "
        "ten years before the history ends, or a third of the history if that is shorter.",
    )


class AcceptanceConfig(Section):
    """What the scenarios are judged against."""

    criteria: str | None = Field(
        default=None, description="The bounds in this criteria file replace the Academy's."
    )
    strict: bool = Field(
        default=False,
        description="If true, a run is also rejected if a criterion is not assessed, if any model "
        "fails any criterion, or if bundled data stands in for an input.",
    )
