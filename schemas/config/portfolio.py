"""The `[portfolio]` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from creditesg.readers.bond_terms import TREASURY_SECTORS
from schemas.config.bonds import Formats, Rating
from schemas.config.inputs import Names
from schemas.config.migration import ModelName
from schemas.config.section import Paths, Section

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
