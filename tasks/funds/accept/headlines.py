"""The wealth percentiles that are reported of any set of fund scenarios."""

from creditesg.acceptance.percentile_errors import percentile_error
from creditesg.common.frames import groups, rows
from creditesg.lineage.derivation import Number, Rows, Term
from creditesg.lineage.headline import Headline
from creditesg.lineage.step import StepContext, step
from creditesg.report.html import fund_title
from schemas.acceptance import Statistics, WealthPercentiles
from schemas.funds import FundParameters
from schemas.report import Headlines

_LEVELS = {0.01: "1st percentile", 0.5: "median", 0.99: "99th percentile"}
_MAIN_LEVELS = (0.01, 0.5)


@step("accept.wealth_headlines", output="wealth_headlines")
def wealth(
    context: StepContext,
    percentiles: WealthPercentiles,
    statistics: Statistics,
    parameters: FundParameters | None = None,
) -> Headlines:
    """Name each fund's wealth percentiles, and estimate their sampling errors.

    `parameters` are those that made the set, where the fund model did.
    """
    model = context.label
    table = f"{model}_wealth_percentiles" if model else "wealth_percentiles"
    count = statistics.set_index(["statistic", "fund"])["value"]["scenarios", "all"]
    found = []
    for fund, of_fund in groups(percentiles[percentiles["convention"] == "exponential"], "fund"):
        subject = f"{fund_title(fund)} ({model})" if model else fund_title(fund)
        terms: dict[str, Term] = {
            row.parameter: Number(f"{fund}.{row.parameter}", row.value)
            for row in ([] if parameters is None else rows(parameters))
            if row.fund == fund
        }
        for year, of_year in groups(of_fund, "year"):
            by_level = of_year.set_index("level")["wealth"]
            for level, words in _LEVELS.items():
                where = {"convention": "exponential", "fund": fund, "year": year, "level": level}
                number = context.derive(
                    f"{model}.{fund}.wealth.{year}y.p{100 * level:g}".removeprefix("."),
                    by_level[level],
                    method=f"the {words}, over {count:,.0f} scenarios, of exp(the sum of the "
                    f"excess returns of months 1 to {12 * year})",
                    rows=[Rows(table, {key: [value] for key, value in where.items()})],
                    terms=terms,
                )
                found.append(
                    Headline(
                        number.name,
                        f"{subject} wealth in year {year}, {words}",
                        "factor",
                        number.value,
                        table,
                        percentile_error(by_level, level, count),
                        main=not model and year == of_fund["year"].max() and level in _MAIN_LEVELS,
                    )
                )
    return Headlines.listing(found)
