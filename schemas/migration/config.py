"""`[migration]`: which rating migration models to run, and what to calibrate them to."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from creditesg.common.ratings import LETTERS
from schemas.common.section import Section
from schemas.migration.eigenvalue import EigenvalueSection

ModelName = Literal["modulated", "jlt_cir", "jlt", "eigenvalue", "user"]
Recovery = Annotated[float, Field(ge=0, lt=1)]

MODULATED = ("modulated", "jlt_cir")
_ON_STARTING_CURVES = (*MODULATED, "jlt", "user")


class MigrationConfig(Section):
    """`model_file` defines the model named `user`, which then runs beside those in `models`."""

    models: tuple[ModelName, ...] = ("modulated",)
    model_file: str | None = None
    target: Literal["academy", "gems", "history"] = "academy"
    high_yield: Literal["pooled", "by_grade"] = "pooled"
    jump_rate: float = Field(default=0.1, ge=0.01, le=12)
    recoveries: dict[str, Recovery] = Field(default_factory=dict)
    jlt_recovery: Recovery = 0.4
    eigenvalue: EigenvalueSection = EigenvalueSection.model_validate({})

    @property
    def states(self) -> tuple[str, ...]:
        return (*LETTERS[:4], "HY") if self.high_yield == "pooled" else LETTERS

    @property
    def running(self) -> tuple[ModelName, ...]:
        own: tuple[ModelName, ...] = ("user",) if self.model_file else ()
        return tuple(dict.fromkeys(self.models + own))

    def refuse_idle_settings(self, models: set[ModelName]) -> None:
        """A setting that none of the run's `models` reads was probably meant for one of them."""
        readers = {
            "target": _ON_STARTING_CURVES if self.target == "gems" else MODULATED,
            "high_yield": _ON_STARTING_CURVES,
            "jump_rate": ("modulated",),
            "recoveries": MODULATED,
            "jlt_recovery": ("jlt",),
            "eigenvalue": ("eigenvalue",),
        }
        defaults = MigrationConfig()
        for key, own in readers.items():
            if getattr(self, key) != getattr(defaults, key) and models.isdisjoint(own):
                raise ValueError(
                    f"migration.{key} has no effect without the model {' or '.join(own)}. "
                    "Add that to migration.models, or remove the setting"
                )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if "user" in self.models and not self.model_file:
            raise ValueError('the model "user" needs model_file, the Python file that defines it')
        if unknown := [name for name in self.recoveries if name not in self.states]:
            raise ValueError(f"recoveries.{unknown[0]}: use the states {', '.join(self.states)}")
        return self
