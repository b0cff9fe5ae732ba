"""The `[cost_of_capital]` section, and its tables. Terms are in years."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, model_validator

from creditesg.cost_of_capital.basis import Basis
from creditesg.cost_of_capital.calibration import Parameter
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.spreads import PARAMETER_SHOCK, RECOVERY, RatingModel, TwoStateModel
from creditesg.lineage.tables import Table
from schemas.bonds.config import CurvesFormat, Formats, Rating
from schemas.bonds.tables import CURVE_RATES
from schemas.common.columns import day, integer, number, table, text
from schemas.common.section import Paths, Section, with_parameters


class CostOfCapitalIntensities(Table):
    """The generator of rating transitions that the spreads use, in moves a year."""

    schema = table(
        ["from_rating", "to_rating"], from_rating=text(), to_rating=text(), intensity=number()
    )


class CostOfCapitalParameters(Table):
    """The parameters that the curves use, for one rating or for `all`.

    A fitted one has `from_data`, the share of its penalty's variance that the prices remove.
    """

    schema = table(
        ["rating", "parameter"],
        rating=text(),
        parameter=text(),
        value=number(),
        standard_error=number(nullable=True),
        from_data=number(nullable=True),
    )


class CostOfCapitalCurve(Table):
    """The three parts of each year's forward spread, and contagion capital per unit of value."""

    schema = table(
        ["rating", "year"],
        rating=text(),
        year=integer(),
        best_estimate=number(),
        contagion=number(),
        liquidity=number(),
        contagion_capital=number(),
    )


class CostOfCapitalDurations(Table):
    """Liquidity capital and the durations, per unit of value of a payment that is due in `year`.

    `capital_duration` is that of an asset.
    """

    schema = table(
        ["rating", "year"],
        rating=text(),
        year=integer(),
        liquidity_capital=number(),
        liquidity_duration=number(),
        capital_duration=number(),
        liability_capital_duration=number(),
    )


class LiabilityCurve(Table):
    """The liabilities' discount curve, beside the `risk_free` spot rate."""

    schema = table(["term"], term=number(), risk_free=number(), **CURVE_RATES)


class Balance(Table):
    """The value and the durations of the assets and of the liabilities."""

    schema = table(
        ["side"],
        side=text("assets", "liabilities"),
        value=number(),
        duration=number(),
        capital_duration=number(),
        liquidity_duration=number(),
    )


class CapitalOffset(Table):
    """The capital for each risk on the `assets`, the liabilities' `offset`, and the `net`."""

    schema = table(["risk"], risk=text(), assets=number(), offset=number(), net=number())


class CostOfCapitalPath(Table):
    """The cost of capital that fits each date's prices.

    `out_of_sample_cost` is fitted with the parameters of the training dates alone.
    """

    schema = table(["date"], date=day(), cost=number(), out_of_sample_cost=number(nullable=True))


class CostOfCapitalErrors(Table):
    """The fit's errors in spread, over the dates from `first` to `last`."""

    schema = table(
        ["sample", "rating"],
        sample=text("all_dates", "training", "out_of_sample"),
        rating=text(),
        first=day(),
        last=day(),
        quotes=integer(),
        mean_spread=number(),
        mean_error=number(),
        rms_error=number(),
    )


class CostOfCapitalDiagnostics(Table):
    """Tests of the fitted cost of capital's standardised moves, given over 36 dates."""

    schema = table(["test"], test=text(), statistic=number(), p_value=number())


_COST = 0.10

Shock = Annotated[float, Field(ge=-1, le=200)]

Recovery = Annotated[float, Field(ge=0, lt=1)]


class CostOfCapitalFormats(Formats):
    spreads: CurvesFormat = Field(
        default=CurvesFormat(), description="How to read `calibration.spreads`."
    )


@with_parameters(CostOfCapital)
class Process(Section):
    """The real-world process of the cost of capital."""


@with_parameters(TwoStateModel)
class TwoState(Section):
    """One default rate, in place of the transition matrix."""


@with_parameters(RatingModel)
@with_parameters(Basis)
class Assumptions(Section):
    rating: Rating = Field(default="AA", description="The liabilities' rating.")
    cost: float = Field(default=_COST, ge=0, le=2, description="Today's cost of capital, a year.")
    parameter_shock: Shock | dict[Rating, Shock] = Field(
        default=PARAMETER_SHOCK,
        description="The lasting rise in all intensities that capital is held for, as a share of "
        "them: one number, or a table with every rating.",
    )
    recovery: Recovery | dict[Rating, Recovery] = Field(
        default=RECOVERY,
        description="The share that is recovered after default: one number, or a table with every "
        "rating.",
    )
    process: Process | None = Field(
        default=None, description="This table makes the cost of capital stochastic."
    )
    two_state: TwoState | None = Field(
        default=None,
        description="This table replaces the matrix, and so all assets' ratings, with one default "
        "rate.",
    )


class CalibrationConfig(Section):
    spreads: Paths = Field(
        default=(),
        description="A file of curves with a `rating` column, which are read as continuous spot "
        "spreads.",
    )
    bonds: dict[date, Paths] = Field(
        default_factory=dict,
        description="Bond lists by the date of their prices, as in `{ 2023-06-30 = 'june.csv' }`.",
    )
    terms: dict[Rating, Annotated[float, Field(gt=0, le=50)]] = Field(
        default_factory=dict,
        description="The years at which each rating's series in `inputs.oas` is fitted, by "
        "default 9, 6.5, 6.5, 6.5, 4.7, 4 and 3.2 from AAA to CCC.",
    )
    fixed: tuple[Parameter, ...] = Field(
        default=("recovery",), description="The parameters that keep their stated values."
    )
    holdout: float = Field(
        default=0.3,
        ge=0,
        lt=1,
        description="The share of dates, from the end, that is kept for the out-of-sample test.",
    )

    @model_validator(mode="after")
    def _terms_are_used(self) -> Self:
        if self.terms and (self.spreads or self.bonds):
            raise ValueError("terms is for the series of inputs.oas, not for spreads or bonds")
        return self


class CostOfCapitalConfig(Assumptions):
    repaired_generator: bool = Field(
        default=False,
        description="Whether to use the run's `generator` in place of the plain logarithm of "
        "`inputs.transitions`.",
    )
    cash_flows: Paths = Field(
        default=(), description="The liabilities' payments, by default 1 a month for 50 years."
    )
    assets: Paths = Field(
        default=(),
        description="A bond list priced on `as_of`, with par or market values in the cash flows' "
        "currency; by default the assets match the liabilities.",
    )
    ratings: Paths = Field(
        default=(),
        description="A separate file of ratings, which fills the gaps in the bond lists.",
    )
    unrated: Rating = Field(default="BB", description="The rating of assets that have none.")
    calibration: CalibrationConfig | None = Field(
        default=None, description="This table fits the many-rating model to market prices."
    )
    read: CostOfCapitalFormats = Field(
        default=CostOfCapitalFormats(),
        description="How to read the files, where they leave room for doubt.",
    )

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        needs_ratings = (
            self.calibration or self.repaired_generator or self.parameter_shock != PARAMETER_SHOCK
        )
        if self.two_state and needs_ratings:
            raise ValueError(
                "two_state has its own parameter_shock, and takes no calibration or generator"
            )
        if self.ratings and not (self.assets or (self.calibration and self.calibration.bonds)):
            raise ValueError("ratings has no effect without assets or calibration.bonds")
        if self.calibration and self.cost != _COST:
            raise ValueError("the calibration finds the cost: remove cost, or the calibration")
        return self

    @property
    def assumptions(self) -> Assumptions:
        stated = {name: getattr(self, name) for name in Assumptions.model_fields}
        if self.calibration:  # A cost that is fitted date by date is not constant.
            stated["process"] = self.process or Process()
        return Assumptions(**stated)
