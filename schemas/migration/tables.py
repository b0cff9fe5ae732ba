"""The tables of the migration models. Those that only the eigenvalue model has come last."""

from creditesg.lineage.tables import Table
from schemas.common.columns import day, integer, number, table, text


class ModelParameters(Table):
    """All the parameters of a migration model, whose kind `model` names.

    `row` and `column` label an entry of a vector or a matrix, and are blank for a single number.
    """

    schema = table(
        ["parameter", "row", "column"],
        model=text(),
        parameter=text(),
        row=text(),
        column=text(),
        value=number(),
    )


class StartingCurves(Table):
    """The zero spreads that the models are given to start from."""

    schema = table(["rating", "maturity"], rating=text(), maturity=integer(), spread=number())


class TargetFits(Table):
    """Each `target` of the calibration, the `scale` that weighs a miss, and what was `achieved`."""

    schema = table(
        ["statistic", "fund"],
        statistic=text(),
        fund=text(),
        target=number(),
        scale=number(),
        achieved=number(),
    )


class FactorPaths(Table):
    """The simulated factors, from which any scenario's curves and matrices are worked out."""

    # Millions of rows, laid out by construction, so no key is checked.
    schema = table(scenario=integer(), month=integer(), factor=text(), value=number())


class MatrixErrors(Table):
    """The least entry and the largest error of a row's sum, in each chunk's transition matrices."""

    schema = table(least_entry=number(), row_sum_error=number())


class CurveFit(Table):
    """The model's zero `spread` in month 0, beside the `target` that it was given."""

    schema = table(
        ["rating", "maturity"], rating=text(), maturity=number(), target=number(), spread=number()
    )


class CurvePercentiles(Table):
    """Percentiles of the zero spreads, in the first 10,000 scenarios."""

    schema = table(
        ["rating", "month", "maturity", "level"],
        rating=text(),
        month=integer(),
        maturity=number(),
        level=number(),
        spread=number(),
    )


class DefaultProbabilities(Table):
    """The probability of default within each year, over the first 10,000 scenarios.

    `rating` is that at the year's start, except for `cumulative`, which is the mean probability of
    default by the year's end from the rating in month 0.
    """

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
    """The last year's transition matrix, as a mean and in the worst scenario in 200."""

    schema = table(
        ["case", "from_rating", "to_rating"],
        case=text("mean", "stressed"),
        from_rating=text(),
        to_rating=text(),
        probability=number(),
    )


class Floors(Table):
    """The share of months in which each floor applied or each fault of the curves showed.

    It is measured on the first 1,000 scenarios.
    """

    schema = table(["floor"], floor=text(), share=number())


class ReturnQuantiles(Table):
    """Quantiles of the standardised monthly excess returns of 3 to 5 year bonds.

    They are measured on the first 1,000 scenarios.
    """

    schema = table(["rating", "level"], rating=text(), level=number(), standardised_return=number())


class EquityLinks(Table):
    """The slope and correlation of 3 to 5 year bonds' excess returns on equity's log return."""

    schema = table(["rating"], rating=text(), beta=number(), correlation=number(nullable=True))


class Martingales(Table):
    """The mean discounted price of a zero that is held until `year`, beside today's price.

    `estimate` is that mean and `theory` is today's price. `z` is their gap in standard errors.
    """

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
    """The generator of rating transitions, in moves a year."""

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
    """Each observed `spread` beside the model's.

    `implied` is the spread with every eigenvalue free, and `fitted` is that of the factors.
    """

    schema = table(
        ["date", "series"],
        date=day(),
        series=text(),
        spread=number(),
        implied=number(),
        fitted=number(),
    )


class EigenvalueFactorHistory(Table):
    """The factors that history implies at each month's end."""

    schema = table(["date", "factor"], date=day(), factor=text(), value=number())


class EigenvalueComponents(Table):
    """Each principal component's variance, and the cumulative share that is `explained`."""

    schema = table(["component"], component=integer(), variance=number(), explained=number())


class EigenvalueYear20(Table):
    """The mean transition matrix of year 20, in 10,000 scenarios.

    `agency` is the matrix that it was fitted to, and `published` is Stephan's result.
    """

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
    """The 99.5th percentile of the `probability` of default in a year, in 10,000 scenarios.

    `published` is Stephan's figure, and `worst_year` is the highest default rate that S&P recorded.
    """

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
    """Each spread's `start`, and its mean and deviation in year 20 beside those of history."""

    schema = table(
        ["series"],
        series=text(),
        start=number(),
        mean=number(),
        history_mean=number(),
        deviation=number(),
        history_deviation=number(),
    )
