"""The `[market]` section of the config, and the tables of the market's model and scenarios."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from creditesg.common.tenors import YIELD_COLUMNS
from creditesg.lineage.tables import Table
from creditesg.market.grid import MARKET_COLUMNS
from creditesg.market.model import RATE_DRIVERS, Driver
from creditesg.market.normal_rates import FACTORS
from creditesg.market.rates import AcademyRates
from schemas.common.columns import flag, integer, number, table, text
from schemas.common.section import Section, matching
from schemas.scenario_files import SuppliedConfig


class MarketParameters(Table):
    """Every parameter of the rate model, the equity model and the copula."""

    schema = table(["component", "parameter"], component=text(), parameter=text(), value=number())


class RateLoadings(Table):
    """For normal rates, how far one deviation of each factor moves each par yield in a year."""

    schema = table(["tenor"], tenor=number(), **{factor: number() for factor in FACTORS})


class CopulaEstimates(Table):
    """The correlations, and each group's degrees of freedom, as fitted to history.

    `likelihood_gain` is a group's log likelihood over the Gaussian copula's.
    """

    schema = table(
        ["parameter"],
        parameter=text(),
        drivers=text(),
        value=number(),
        standard_error=number(nullable=True),
        likelihood_gain=number(nullable=True),
        months=integer(),
    )


# `scenario` counts from 1; `number` is the user's own for it, if any. What a set lacks is empty.
_GRID = {"scenario": integer(), "number": integer(), "month": integer()}


class MarketScenarios(Table):
    """The Treasury rates and equity that belong with each credit scenario.

    `number` is the scenario's number in your own file, if you supplied one. `long_rate` is the
    20-year yield, and `slope` is its excess over the 1-year yield. `equity_variance` is annual.
    Only normal rates have `curvature`, which is their third Brownian motion.
    """

    schema = table(
        **_GRID,
        **{name: number(nullable=True) for name in MARKET_COLUMNS},
        curvature=number(required=False),
    )


class SuppliedScenarios(Table):
    """Those of a GOES file's yields that the run has no use for are left in the file."""

    schema = table(
        **_GRID,
        equity_log_return=number(nullable=True),
        equity_variance=number(nullable=True),
        equity_income=number(nullable=True),
        **{name: number(nullable=True, required=False) for name in YIELD_COLUMNS},
    )


class SuppliedExtent(Table):
    schema = table(scenarios=integer(), months=integer(), has_rates=flag(), in_order=flag())


class SuppliedShocks(Table):
    schema = table(["driver", "parameter"], driver=text(), parameter=text(), value=number())


class MarketPercentiles(Table):
    schema = table(
        ["series", "year", "level"],
        series=text("treasury_20y", "equity_wealth"),
        year=integer(),
        level=number(),
        value=number(),
    )


Tenor = Annotated[
    str, matching(r"[1-9]\d{0,2}[my]", "write a tenor in whole months or years, as 3m or 20y")
]

# The bounds catch percent given for decimals.
Yield = Annotated[float, Field(gt=-0.05, lt=0.25, strict=True)]

Coefficient = Annotated[float, Field(ge=-1, le=1)]


class TGroup(Section):
    drivers: tuple[Driver, ...] = Field(
        min_length=1, description="These drivers have their extremes together."
    )
    degrees_of_freedom: Annotated[float, Field(ge=1)] | None = Field(
        default=None,
        description="The fewer these are, the stronger the group's tail dependence. You may leave "
        "them out if `fit` is true.",
    )


class Dependence(Section):
    correlations: dict[Driver, dict[Driver, Coefficient]] = Field(
        default_factory=dict,
        description="These replace the Academy's correlations of shocks, pair by pair, as in "
        "`correlations.credit.rate_level = -0.3`.",
    )
    nearest_correlation: bool = Field(
        default=False,
        description="If true, an invalid correlation matrix is replaced by the nearest valid one, "
        "with a warning.",
    )
    t_groups: tuple[TGroup, ...] = Field(
        default=(),
        description="Each group of drivers is joined by a t copula, as in "
        '`[{ drivers = ["credit", "equity_return"], degrees_of_freedom = 6 }]`.',
    )
    shared_mixing: bool = Field(
        default=False, description="If true, all t groups are scaled by one uniform draw."
    )
    fit: bool = Field(
        default=False,
        description="If true, the correlations and degrees of freedom that you do not state are "
        "taken from history.",
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for first, row in self.correlations.items():
            for second, value in row.items():
                if first == second or self.correlations.get(second, {}).get(first, value) != value:
                    raise ValueError(f"give {first} one correlation with each other driver")
        if not self.fit and any(group.degrees_of_freedom is None for group in self.t_groups):
            raise ValueError("each of t_groups needs degrees_of_freedom, unless fit = true")
        if self.shared_mixing and not self.t_groups:
            raise ValueError("shared_mixing has no effect without t_groups")
        return self


class MarketConfig(Dependence):
    """Treasury rates and equity, and how credit moves with them."""

    treasury: Literal["airg", "normal"] | Yield = Field(
        default="airg",
        description="Treasury rates follow the Academy's generator (`airg`), which is made for "
        "30 years; take normal changes (`normal`), for one-year risk; or stay at a flat yield such "
        "as `0.03`.",
    )
    start_curve: dict[Tenor, Yield] = Field(
        default_factory=dict,
        description="Rates start from these par yields by tenor, which must span 1 to 20 years, as "
        "in `{ 3m = 0.02, 1y = 0.022, 20y = 0.034 }`. If you leave them out, the curve is the "
        "latest in `inputs.yields`.",
    )
    mean_reversion_point: float = Field(
        default=AcademyRates.tau1,
        gt=0,
        lt=AcademyRates.r_max,
        description="The 20-year rate reverts to this level, the generator's tau1.",
    )
    floor_short_rate: bool = Field(
        default=True,
        description="The 1-year rate is floored before the curve is fitted, as in the Academy's "
        "generator. A stored run without this key did not do so, and is computed again as it was.",
    )
    supplied: SuppliedConfig = Field(
        default=SuppliedConfig(),
        description="Credit goes on top of these rate and equity scenarios of yours.",
    )

    @field_validator("treasury", mode="before")
    @classmethod
    def _is_a_model_or_a_yield(cls, value: Any) -> Any:
        is_yield = type(value) in (int, float) and -0.05 < value < 0.25
        if value not in ("airg", "normal") and not is_yield:
            raise ValueError('give "airg", "normal", or a flat yield as a decimal, such as 0.03')
        return value

    @model_validator(mode="after")
    def _has_no_unused_setting(self) -> Self:
        if self.start_curve and not isinstance(self.treasury, str):
            raise ValueError(
                'start_curve and a flat yield clash: set treasury = "airg" or "normal"'
            )
        if self.mean_reversion_point != AcademyRates.tau1 and self.treasury != "airg":
            raise ValueError('mean_reversion_point needs treasury = "airg"')
        pairs = [{first, second} for first, row in self.correlations.items() for second in row]
        if self.treasury == "normal" and any(pair <= set(RATE_DRIVERS) for pair in pairs):
            raise ValueError(
                "normal rates take from history how their own factors move together: remove the "
                "correlations between two rate drivers"
            )
        if self.supplied.files and self.t_groups:
            raise ValueError("credit on supplied scenarios is drawn from a normal: remove t_groups")
        return self

    @property
    def dependence(self) -> Dependence:
        return Dependence(**{name: getattr(self, name) for name in Dependence.model_fields})
