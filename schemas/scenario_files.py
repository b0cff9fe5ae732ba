"""The settings for reading someone else's scenario files, and the table of what they hold."""

from typing import Literal, Self

from pydantic import Field, model_validator

from creditesg.lineage.tables import Table
from creditesg.scenario_files.reading.options import Factors, TimeStep
from schemas.common.columns import integer, number, table, text
from schemas.common.section import Paths, Section


class ScenarioFiles(Section):
    """Someone else's scenario files: those to check, or those to put credit on top of."""

    files: Paths = Field(
        default=(),
        description="These files hold one set of scenarios, in the tidy, GOES, ACLI or AIRG "
        "layout, and may be zipped or gzipped. The command `check` sets `check.files`, and a "
        "config that sets it makes `run` a check.",
    )
    names: dict[str, str] = Field(
        default_factory=dict,
        description="This maps the files' column, fund or file names to ours or to "
        '`"unused"`, as in `{ Trial = "scenario", "b.csv" = "LTCORP" }`.',
    )
    factors: Factors | None = Field(
        default=None,
        description="AIRG files hold either each step's factor (`monthly`) or `cumulative` ones. "
        "If you leave this out, their moves decide.",
    )
    step: TimeStep | None = Field(
        default=None,
        description="This is the length of the files' time step. If you leave it out, the run "
        "recognises it from the files, or stops and asks.",
    )


class SuppliedConfig(ScenarioFiles):
    """The user's own market scenarios, and where the credit that goes with them comes from."""

    # None, which no config file can give, marks a stored run from before this key.
    credit: Literal["simulated", "implied"] | None = Field(
        default="simulated",
        description="Spreads and excess returns are `simulated` given the files' rates and equity, "
        "or the files' own corporate fund returns are kept and spreads are `implied` "
        "by them.",
    )

    @model_validator(mode="after")
    def _has_returns_to_imply_from(self) -> Self:
        if self.credit == "implied" and not self.files:
            raise ValueError('credit = "implied" needs files, with corporate fund returns in them')
        return self

    @property
    def is_first_format(self) -> bool:
        """Whether files are to be read and stored as the first release did, to verify its run."""
        return self.credit is None


class ImpliedShocks(Table):
    schema = table(scenario=integer(), month=integer(), shock=number())


class ImpliedTracking(Table):
    """How well the carry and the moves of each implied spread explain the supplied return.

    The tracking error and the two deviations are annual.
    """

    schema = table(
        ["fund"],
        fund=text(),
        scenarios=integer(),
        correlation=number(nullable=True),
        tracking_error=number(),
        supplied_deviation=number(),
        explained_deviation=number(),
    )


class MarketStatistics(Table):
    """The NAIC's statistics of rates and equity, over all stored scenarios and from month 1.

    `percentile` runs from 0 to 100, and `year` is 0 for a statistic of all months.
    """

    schema = table(
        ["statistic"],
        statistic=text(),
        series=text(),
        measure=text(),
        year=integer(),
        percentile=number(),
        value=number(),
        scenarios=integer(),
    )


class CheckedSeries(Table):
    """Each series that `check` read, in a few figures.

    For a return, `mean` and `deviation` are annual, and the percentiles are of the final wealth
    factor. For a level, the percentiles are of its last month's value.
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
