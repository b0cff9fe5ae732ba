"""Tables of the PPA and cost-of-capital branches. Terms are in years."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, model_validator

from creditesg.cost_of_capital.parameters import Parameter
from creditesg.lineage.tables import Table
from schemas.bonds.config import CurvesFormat, Formats, Rating
from schemas.bonds.tables import CURVE_RATES
from schemas.common.columns import day, integer, number, table, text
from schemas.common.section import Paths, Section


class CostOfCapitalIntensities(Table):
    schema = table(
        ["from_rating", "to_rating"], from_rating=text(), to_rating=text(), intensity=number()
    )


class CostOfCapitalParameters(Table):
    schema = table(
        ["rating", "parameter"],
        rating=text(),
        parameter=text(),
        value=number(),
        standard_error=number(nullable=True),
        from_data=number(nullable=True),
    )


class CostOfCapitalCurve(Table):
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
    schema = table(["term"], term=number(), risk_free=number(), **CURVE_RATES)


class Balance(Table):
    schema = table(
        ["side"],
        side=text("assets", "liabilities"),
        value=number(),
        duration=number(),
        capital_duration=number(),
        liquidity_duration=number(),
    )


class CapitalOffset(Table):
    schema = table(["risk"], risk=text(), assets=number(), offset=number(), net=number())


class CostOfCapitalPath(Table):
    schema = table(["date"], date=day(), cost=number(), out_of_sample_cost=number(nullable=True))


class CostOfCapitalErrors(Table):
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
    schema = table(["test"], test=text(), statistic=number(), p_value=number())


Shock = Annotated[float, Field(ge=-1, le=200)]

Recovery = Annotated[float, Field(ge=0, lt=1)]


class CostOfCapitalFormats(Formats):
    spreads: CurvesFormat = CurvesFormat()


class Process(Section):
    """Real-world parameters. These give 0.15 and 0.10, as in the paper, once risk-neutral."""

    reversion: Annotated[float, Field(gt=0, le=10)] = 0.20
    long_run: Annotated[float, Field(gt=0, le=2)] = 0.075
    volatility: Annotated[float, Field(ge=0, le=5)] = 0.5


class TwoState(Section):
    default_rate: Annotated[float, Field(ge=0, lt=0.5)] = 0.005
    parameter_shock: Annotated[float, Field(gt=-0.1, lt=0.1)] = 0.002


class Assumptions(Section):
    rating: Rating = "AA"
    cost: Annotated[float, Field(ge=0, le=2)] = 0.10
    sentiment: Annotated[float, Field(ge=0, lt=1)] = 0.05
    contagion_years: Annotated[float, Field(ge=0, le=50)] = 4.0
    parameter_shock: Shock | dict[Rating, Shock] = 0.25
    recovery: Recovery | dict[Rating, Recovery] = 0.5
    process: Process | None = None
    two_state: TwoState | None = None


class CalibrationConfig(Section):
    spreads: Paths = ()
    bonds: dict[date, Paths] = Field(default_factory=dict)
    terms: dict[Rating, Annotated[float, Field(gt=0, le=50)]] = Field(default_factory=dict)
    fixed: tuple[Parameter, ...] = ("recovery",)
    holdout: Annotated[float, Field(ge=0, lt=1)] = 0.3

    @model_validator(mode="after")
    def _terms_are_used(self) -> Self:
        if self.terms and (self.spreads or self.bonds):
            raise ValueError("terms is for the series of inputs.oas, not for spreads or bonds")
        return self


class CostOfCapitalConfig(Assumptions):
    repaired_generator: bool = False
    cash_flows: Paths = ()
    assets: Paths = ()
    ratings: Paths = ()
    unrated: Rating = "BB"
    calibration: CalibrationConfig | None = None
    read: CostOfCapitalFormats = CostOfCapitalFormats()

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        needs_ratings = self.calibration or self.repaired_generator or self.parameter_shock != 0.25
        if self.two_state and needs_ratings:
            raise ValueError(
                "two_state has its own parameter_shock, and takes no calibration or generator"
            )
        if self.ratings and not (self.assets or (self.calibration and self.calibration.bonds)):
            raise ValueError("ratings has no effect without assets or calibration.bonds")
        if self.calibration and self.cost != 0.10:
            raise ValueError("the calibration finds the cost: remove cost, or the calibration")
        return self

    @property
    def assumptions(self) -> Assumptions:
        stated = {name: getattr(self, name) for name in Assumptions.model_fields}
        if self.calibration:  # A cost that is fitted date by date is not constant.
            stated["process"] = self.process or Process()
        return Assumptions(**stated)
