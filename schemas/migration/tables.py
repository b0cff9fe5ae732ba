"""The tables of the migration branch."""

from creditesg.lineage.tables import Table
from schemas.common.columns import integer, number, table, text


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


class Aims(Table):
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
        ["rating", "maturity"], rating=text(), maturity=integer(), target=number(), spread=number()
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
