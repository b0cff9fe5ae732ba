"""The tables of the migration models. Those that only the eigenvalue model has come last."""

from creditesg.lineage.tables import Table
from schemas.common.columns import day, integer, number, table, text


class ModelParameters(Table):
    """Any model, whole: `model` names its kind, and the rest is an `Entry` of its parameters."""

    schema = table(
        ["parameter", "row", "column"],
        model=text(),
        parameter=text(),
        row=text(),
        column=text(),
        value=number(),
    )


class StartingCurves(Table):
    schema = table(["rating", "maturity"], rating=text(), maturity=integer(), spread=number())


class TargetFits(Table):
    schema = table(
        ["statistic", "fund"],
        statistic=text(),
        fund=text(),
        target=number(),
        scale=number(),
        achieved=number(),
    )


class FactorPaths(Table):
    """Millions of rows, laid out by construction, so no key is checked."""

    schema = table(scenario=integer(), month=integer(), factor=text(), value=number())


class MatrixErrors(Table):
    """For each chunk, over all its monthly matrices."""

    schema = table(least_entry=number(), row_sum_error=number())


class CurveFit(Table):
    schema = table(
        ["rating", "maturity"], rating=text(), maturity=number(), target=number(), spread=number()
    )


class CurvePercentiles(Table):
    schema = table(
        ["rating", "month", "maturity", "level"],
        rating=text(),
        month=integer(),
        maturity=number(),
        level=number(),
        spread=number(),
    )


class DefaultProbabilities(Table):
    schema = table(
        ["rating", "year"],
        rating=text(),
        year=integer(),
        mean=number(),
        median=number(),
        percentile_99_5=number(),
        cumulative=number(),
    )


class Matrices(Table):
    schema = table(
        ["case", "from_rating", "to_rating"],
        case=text("mean", "stressed"),
        from_rating=text(),
        to_rating=text(),
        probability=number(),
    )


class Floors(Table):
    schema = table(["floor"], floor=text(), share=number())


class ReturnQuantiles(Table):
    schema = table(["rating", "level"], rating=text(), level=number(), standardised_return=number())


class EquityLinks(Table):
    schema = table(["rating"], rating=text(), beta=number(), correlation=number(nullable=True))


class Martingales(Table):
    schema = table(
        ["rating", "year", "maturity"],
        rating=text(),
        year=integer(),
        maturity=integer(),
        estimate=number(),
        theory=number(),
        standard_error=number(),
        z=number(),
    )


class Intensities(Table):
    schema = table(
        ["from_rating", "to_rating"], from_rating=text(), to_rating=text(), intensity=number()
    )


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
