"""Someone else's scenario files: those to check, or those to put credit on top of."""

from typing import Literal

from pydantic import Field

from creditesg.lineage.tables import Table
from schemas.common.columns import integer, number, table, text
from schemas.common.section import Paths, Section


class ScenarioFiles(Section):
    files: Paths = ()
    # Their column, fund or file names, to ours or to "unused".
    names: dict[str, str] = Field(default_factory=dict)
    # Left out, these two are recognised from the files, or asked about.
    factors: Literal["monthly", "cumulative"] | None = None
    step: Literal["month", "quarter", "half_year", "year"] | None = None


class CheckedSeries(Table):
    """For a return, `mean` and `deviation` are annual and the percentiles are of the final wealth
    factor; for a level they are of its last month's value.
    """

    schema = table(
        ["quantity", "fund"],
        quantity=text(),
        fund=text(),
        file=text(),
        layout=text(),
        scenarios=integer(),
        months=integer(),
        mean=number(),
        deviation=number(),
        percentile_1=number(),
        percentile_50=number(),
        percentile_99=number(),
        step_months=integer(),
    )
