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
    as_of: date | None = Field(
        default=None,
        description="The valuation date, after which no observation is used. If you leave it out, "
        "it is the history's last month-end, or 2021-12-31 if there is no history.",
    )
    inputs: InputsConfig = Field(
        default=InputsConfig(), description="The [input files](input-files.md)."
    )
    read: ReadConfig = Field(
        default=ReadConfig(),
        description="How to read [input files](input-files.md) that leave room for doubt.",
    )
    remote: RemoteConfig = Field(
        default=RemoteConfig(), description="How inputs are [downloaded](../tasks/inputs.md)."
    )
    schedule: ScheduleConfig = Field(
        default=ScheduleConfig(),
        description="When `serve` starts each [quarter's run](../tasks/schedule.md).",
    )
    history: dict[str, FundHistory] = Field(
        default_factory=dict, description="Which [series](input-files.md) make up each fund."
    )
    funds: Annotated[dict[FundName, FundConfig], BeforeValidator(with_published_funds)] = Field(
        default={},
        validate_default=True,
        description="The bond funds, of which the four published ones are always there. "
        "A key that you leave out has its value in the published fund.",
    )
    validation: ValidationConfig = Field(
        default=ValidationConfig(), description="How strictly the inputs are checked."
    )
    calibration: CalibrationConfig = Field(
        default=CalibrationConfig(),
        description="How [the fund model](../methods/fund-model.md) is calibrated.",
    )
    simulation: SimulationConfig = Field(
        default=SimulationConfig(), description="The size, seed and start of the scenarios."
    )
    market: MarketConfig = Field(
        default=MarketConfig(), description="[Treasury rates and equity](../methods/markets.md)."
    )
    acceptance: AcceptanceConfig = Field(
        default=AcceptanceConfig(), description="What the scenarios are judged against."
    )
    cluster: ClusterConfig = Field(
        default=ClusterConfig(),
        description="Where scenarios are [computed](../tasks/large-runs.md).",
    )
    approval: ApprovalConfig = Field(
        default=ApprovalConfig(), description="Who may [approve](../tasks/approve.md) a run."
    )
    check: ScenarioFiles = Field(
        default=ScenarioFiles(),
        description="The [scenario files](scenario-files.md) that `check` judges.",
    )
    ppa: PpaConfig | None = Field(
        default=None,
        description="This section turns on the [PPA curve](../tasks/liability-curves.md).",
    )
    cost_of_capital: CostOfCapitalConfig | None = Field(
        default=None,
        description="This section turns on "
        "[cost-of-capital spreads](../tasks/liability-curves.md).",
    )
    diagnostics: DiagnosticsSection = Field(
        default=DiagnosticsSection(),
        description="[Residual tests and backtests](../methods/criteria.md).",
    )
    migration: MigrationConfig | None = Field(
        default=None,
        description="This section turns on the [migration models](../tasks/migration.md).",
    )
    portfolio: PortfolioConfig | None = Field(
        default=None,
        description="This section turns on the [bond portfolio](../tasks/portfolio.md).",
    )

    @property
    def maturities(self) -> dict[str, float]:
        return {name: fund.maturity_years for name, fund in self.funds.items()}

    @property
    def has_spread_history(self) -> bool:
        return bool(self.inputs.oas) or any(fund.series for fund in self.history.values())

    @property
    def migration_settings(self) -> MigrationConfig:
        """The section, or else its defaults, on which a portfolio's model is then calibrated."""
        return self.migration or MigrationConfig()

    @property
    def migration_models(self) -> tuple[ModelName, ...]:
        """Those that are simulated and judged beside the fund model."""
        return self.migration.running if self.migration else ()

    @property
    def portfolio_model(self) -> ModelName:
        stated = self.portfolio.model if self.portfolio else None
        return stated or (*self.migration_models, "modulated")[0]

    @property
    def is_for_one_year_risk(self) -> bool:
        """Whether it has a portfolio, and rates or spreads that are calibrated to a single year."""
        spreads = self.migration_settings.target == "one_year"
        return self.portfolio is not None and (self.market.treasury == "normal" or spreads)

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
