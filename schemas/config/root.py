"""The whole config. Every key is optional, and an unknown one is an error."""

from datetime import date
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.acceptance import AcceptanceConfig, DiagnosticsSection
from schemas.common.section import Section
from schemas.cost_of_capital import CostOfCapitalConfig
from schemas.funds import (
    CalibrationConfig,
    FundConfig,
    FundName,
    SimulationConfig,
    with_published_funds,
)
from schemas.inputs.config import FundHistory, InputsConfig, ReadConfig
from schemas.market import MarketConfig
from schemas.migration.config import MigrationConfig, ModelName
from schemas.operations import (
    ApprovalConfig,
    ClusterConfig,
    RemoteConfig,
    ScheduleConfig,
    ValidationConfig,
)
from schemas.portfolio import PortfolioConfig
from schemas.ppa import PpaConfig
from schemas.scenario_files import ScenarioFiles


class Config(Section):
    as_of: date | None = None
    inputs: InputsConfig = InputsConfig()
    read: ReadConfig = ReadConfig()
    remote: RemoteConfig = RemoteConfig()
    schedule: ScheduleConfig = ScheduleConfig()
    history: dict[str, FundHistory] = Field(default_factory=dict)
    funds: Annotated[dict[FundName, FundConfig], BeforeValidator(with_published_funds)] = Field(
        default={}, validate_default=True
    )
    validation: ValidationConfig = ValidationConfig()
    calibration: CalibrationConfig = CalibrationConfig()
    simulation: SimulationConfig = SimulationConfig()
    market: MarketConfig = MarketConfig()
    acceptance: AcceptanceConfig = AcceptanceConfig()
    cluster: ClusterConfig = ClusterConfig()
    approval: ApprovalConfig = ApprovalConfig()
    check: ScenarioFiles = ScenarioFiles()
    ppa: PpaConfig | None = None
    cost_of_capital: CostOfCapitalConfig | None = None
    diagnostics: DiagnosticsSection = DiagnosticsSection()
    migration: MigrationConfig | None = None
    portfolio: PortfolioConfig | None = None

    @property
    def maturities(self) -> dict[str, float]:
        return {name: fund.maturity_years for name, fund in self.funds.items()}

    @property
    def portfolio_model(self) -> ModelName:
        running = self.migration.running if self.migration else ()
        return (self.portfolio and self.portfolio.model) or (*running, "modulated")[0]

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        if self.migration:
            models = {*self.migration.running, *([self.portfolio_model] if self.portfolio else [])}
            self.migration.refuse_idle_settings(models)
        return self

    @model_validator(mode="after")
    def _known_funds(self) -> Self:
        named = {
            "simulation.start_spreads": set(self.simulation.start_spreads),
            "history": set(self.history),
        }
        for key, names in named.items():
            if unknown := sorted(names - set(self.funds)):
                raise ValueError(
                    f"{key}.{unknown[0]}: there is no such fund. "
                    f"Use one of {', '.join(self.funds)}, or define it under [funds]"
                )
        return self
