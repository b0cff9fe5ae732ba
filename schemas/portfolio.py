"""A bond portfolio's tables. Amounts are in the currency of its holdings."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from creditesg.bonds.reading.terms import TREASURY_SECTORS
from creditesg.lineage.tables import Table
from creditesg.reading.options import Names
from schemas.bonds.config import Formats, Rating
from schemas.common.columns import day, integer, number, table, text
from schemas.common.section import Paths, Section
from schemas.migration.config import ModelName

_RISKS = ("interest_rate", "spread", "migration", "default", "equity")
_GAINS = {name: number() for name in ("income", "capital", *_RISKS)}
_REGIME = text("qis5", "article_176")
_MATRIX = text("stochastic", "fixed")


class PortfolioHoldings(Table):
    schema = table(
        ["id"],
        id=text(),
        issuer=text(),
        sector=text(),
        seniority=text(),
        rating=text(nullable=True),
        state=text(),
        coupon=number(),
        maturity=day(),
        frequency=number(),
        day_count=text(),
        par=number(),
        price=number(),
        market_value=number(),
        model_value=number(),
        add_on=number(),
        yield_to_maturity=number(nullable=True),
        duration=number(),
    )


class PortfolioAssumptions(Table):
    schema = table(level=text("warning", "inference"), text=text())


class SpreadCapital(Table):
    schema = table(["regime", "id"], regime=_REGIME, id=text(), capital=number())


class SpreadFactors(Table):
    schema = table(
        ["id"],
        id=text(),
        credit_quality=text(),
        market_value=number(),
        duration=number(),
        qis5=number(),
        article_176=number(),
    )


class MarketCapital(Table):
    schema = table(
        ["regime", "risk"],
        regime=_REGIME,
        shock=text("up", "down"),
        risk=text(),
        capital=number(),
        regulation=text("QIS5", "2015/35", "2026/269"),
    )


class PortfolioClasses(Table):
    schema = table(["asset_class"], asset_class=text(), market_value=number())


class PortfolioPaths(Table):
    schema = table(
        scenario=integer(),
        month=integer(),
        assets=number(),
        liabilities=number(),
        surplus=number(),
        liabilities_paid=number(),
        **_GAINS,
    )


class PortfolioOutcomes(Table):
    schema = table(
        ["scenario"], scenario=integer(), loss=number(), liability_loss=number(), **_GAINS
    )


class PortfolioClassReturns(Table):
    schema = table(scenario=integer(), asset_class=text(), total_return=number())


class PortfolioMoves(Table):
    schema = table(
        first_scenario=integer(),
        from_rating=text(),
        to_rating=text(),
        simulated=integer(),
        expected=number(),
        squared_gaps=number(),
    )


class PortfolioTailShares(Table):
    schema = table(
        first_scenario=integer(),
        position=integer(),
        risk=text(*_RISKS),
        var=number(),
        tvar=number(),
    )


class PortfolioRisk(Table):
    schema = table(
        ["risk", "measure"],
        risk=text("total", "credit", *_RISKS),
        measure=text("mean", "var", "tvar"),
        value=number(),
        lower=number(nullable=True),
        upper=number(nullable=True),
    )


class PortfolioAllocation(Table):
    schema = table(
        by=text("risk", "rating", "sector", "holding"),
        name=text(),
        market_value=number(nullable=True),
        var=number(),
        tvar=number(),
    )


class PortfolioMigrations(Table):
    schema = table(
        ["from_rating", "to_rating"],
        from_rating=text(),
        to_rating=text(),
        simulated=number(),
        expected=number(),
        standard_error=number(),
    )


class PortfolioPercentiles(Table):
    schema = table(
        ["month", "level"], month=integer(), level=number(), assets=number(), surplus=number()
    )


class PortfolioFrontier(Table):
    schema = table(
        ["matrix", "point"],
        matrix=_MATRIX,
        point=integer(),
        expected_return=number(),
        tvar=number(),
        stochastic_tvar=number(),
    )


class PortfolioFrontierWeights(Table):
    schema = table(
        ["matrix", "point", "asset_class"],
        matrix=_MATRIX,
        point=integer(),
        asset_class=text(),
        weight=number(),
    )


Share = Annotated[float, Field(ge=0, lt=1)]

Amount = Annotated[float, Field(ge=0)]

Seniority = Literal[
    "senior_secured",
    "senior_unsecured",
    "senior_subordinated",
    "subordinated",
    "junior_subordinated",
]


class RecoveryConfig(Section):
    mean: Annotated[float, Field(ge=0, le=1)]
    deviation: Share

    @model_validator(mode="after")
    def _has_a_beta_distribution(self) -> Self:
        if self.deviation and self.deviation**2 >= self.mean * (1 - self.mean):
            raise ValueError("keep the deviation under sqrt(mean (1 - mean))")
        return self


class ProjectionSettings(Section):
    """All that the scenarios depend on, besides the holdings and the models."""

    months: StrictInt = Field(12, ge=1, le=1200)
    step_months: Literal[1, 3, 6, 12] = 1
    policy: Literal["hold", "reset", "hold_and_reset"] = "hold"
    rebalance_months: StrictInt = Field(0, ge=0)
    cash_weight: Share = 0.0
    equity_weight: Share = 0.0
    equity_share: Share = 0.15
    sector_share: Share = 0.10
    recoveries: dict[Seniority, RecoveryConfig] = Field(default_factory=dict)
    recovery_correlation: Annotated[float, Field(ge=0, le=1)] = 0.0
    recovery_link: Annotated[float, Field(ge=0, le=1)] = 0.0
    sovereign_default: Share = 0.0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key in ("months", "rebalance_months"):
            if getattr(self, key) % self.step_months:
                raise ValueError(f"{key} must be a multiple of step_months, {self.step_months}")
        if self.cash_weight + self.equity_weight >= 1:
            raise ValueError("cash_weight and equity_weight must leave some weight for the bonds")
        if self.equity_share + self.sector_share >= 1:
            raise ValueError("equity_share and sector_share must sum to less than 1")
        if self.recovery_link and not self.recovery_correlation:
            raise ValueError("recovery_link has no effect without recovery_correlation")
        return self


class Charges(Section):
    """The standard formula's other market risks, in the currency of the holdings."""

    interest_up: Amount = 0.0
    interest_down: Amount = 0.0
    equity: Amount = 0.0
    property: Amount = 0.0
    currency: Amount = 0.0
    concentration: Amount = 0.0
    illiquidity: Amount = 0.0


class PortfolioConfig(ProjectionSettings):
    holdings: Paths = ()
    ratings: Paths = ()
    liabilities: Paths = ()
    read: Formats = Formats()
    model: ModelName | None = None
    unrated: Rating = "BB"
    risk_free: Names = TREASURY_SECTORS
    level: Annotated[float, Field(ge=0.5, lt=1)] = 0.995
    charges: Charges = Charges()
    regulation: Literal["2015/35", "2026/269"] | None = None
    frontier: bool = True
    limits: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)

    @property
    def projection(self) -> ProjectionSettings:
        names = ProjectionSettings.model_fields
        return ProjectionSettings(**{name: getattr(self, name) for name in names})
