"""`[migration]`: which rating migration models to run, and what to calibrate them to."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from creditesg.common.parameters import parameters_of
from creditesg.common.ratings import LETTERS
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.eigenvalue.settings import FitSettings
from creditesg.migration.jlt import RECOVERY
from creditesg.migration.models import MODELS
from creditesg.migration.modulated.model import JUMP_RATE
from creditesg.migration.states import POOLED
from schemas.common.section import Section, with_parameters

if TYPE_CHECKING:
    ModelName = str
else:
    ModelName = Literal[tuple(MODELS)]
Target = Literal["academy", "criteria", "gems", "history", "one_year"]
Grade = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
Recovery = Annotated[float, Field(ge=0, lt=1)]
Years = Annotated[float, Field(ge=0.25, le=30)]

_RAREST_ONE_YEAR_JUMPS = 0.05

# Our assumption for the US indices by rating, in years. Their spreads come with no maturity.
DURATIONS = dict(zip(LETTERS, (9.0, 6.5, 6.5, 6.5, 4.7, 4.0, 3.2), strict=True))


class RatedSeries(Section):
    rating: Grade = Field(description="The letter grade of the series' bonds.")
    maturity: Years = Field(description="The maturity in years at which the series is fitted.")


@with_parameters(EigenvalueModel)
@with_parameters(FitSettings)
class EigenvalueSection(Section):
    """The stochastic eigenvalue model, and the spread history that it is fitted to."""

    durations: dict[Grade, Years] = Field(
        default_factory=dict,
        description="The maturity in years at which each rating's series is fitted, as in "
        "`{ AAA = 8.5 }`; a rating that is left out takes our assumption for US indices, with a "
        f"warning: {', '.join(f'{grade} {years:g}' for grade, years in DURATIONS.items())}.",
    )
    series: dict[str, RatedSeries] = Field(
        default_factory=dict,
        description="The series of `inputs.oas` to use instead of the history by rating, as in "
        '`euro_a_short = { rating = "A", maturity = 2 }`.',
    )

    @property
    def fit_settings(self) -> FitSettings:
        given = {name: getattr(self, name) for name in parameters_of(EigenvalueModel)}
        return self.build(FitSettings, model_parameters=given)


class MigrationConfig(Section):
    """Rating migration models, which run beside the fund model."""

    models: tuple[ModelName, ...] = Field(
        default=("modulated",),
        description="The models to run; with `[]`, the other keys shape only a portfolio's model.",
    )
    model_file: str | None = Field(
        default=None,
        description="A Python file that defines the model `user`, which then runs beside those "
        "in `models`.",
    )
    target: Target = Field(
        default="academy",
        description="What `modulated` and `jlt_cir` are calibrated to: the Academy's mean spreads "
        "and returns (`academy`), all its criteria from any starting curves (`criteria`), the "
        "published percentiles of GEMS, the spread history, or the changes in spreads within a "
        "year (`one_year`), for a portfolio's VaR.",
    )
    high_yield: Literal["pooled", "by_grade"] | None = Field(
        default=None,
        description="With `pooled` the states are AAA, AA, A, BBB and HY, and `by_grade` keeps "
        "BB, B and CCC apart. By default they are pooled, except in a portfolio's model.",
    )
    jump_rate: float = Field(
        default=JUMP_RATE, ge=0.01, le=12, description="The jumps a year in `modulated`."
    )
    recoveries: dict[str, Recovery] = Field(
        default_factory=dict,
        description="The share of market value that a default leaves, by state, in `modulated` "
        "and `jlt_cir`; a state that is left out is calibrated near 0.4.",
    )
    jlt_recovery: Recovery = Field(
        default=RECOVERY,
        description="The recovery in `jlt`: a share of a Treasury in its prices, and of market "
        "value in its funds' defaults; an exact `curve_fit` lowers it if the curves need that.",
    )
    curve_fit: Literal["approximate", "exact"] = Field(
        default="approximate",
        description="With `exact`, `jlt` takes Kijima and Komoribayashi's premia and `eigenvalue` "
        "a shift that fades, and a run in which either misses its starting spreads is rejected.",
    )
    eigenvalue: EigenvalueSection = Field(
        default=EigenvalueSection(), description="The settings of the model `eigenvalue`."
    )

    @property
    def states(self) -> tuple[str, ...]:
        return LETTERS if self.high_yield == "by_grade" else POOLED

    @property
    def running(self) -> tuple[ModelName, ...]:
        return tuple(dict.fromkeys(self.models + (("user",) if self.model_file else ())))

    def refuse_idle_settings(self, models: set[ModelName]) -> None:
        """A setting that none of the run's `models` reads was probably meant for one of them."""
        defaults = MigrationConfig()
        for key, value in self:
            # The examples choose these, and must still run with other models.
            if key == "target" and value in ("criteria", "one_year"):
                continue
            # Every model on the states pools by default, so saying so was never a slip.
            if (key, value) == ("high_yield", "pooled"):
                continue
            # That target also scales the starting curves, which every model on the states takes.
            read_as = "high_yield" if (key, value) == ("target", "gems") else key
            readers = [name for name, kind in MODELS.items() if read_as in kind.settings]
            if readers and value != getattr(defaults, key) and models.isdisjoint(readers):
                raise ValueError(
                    f"migration.{key} has no effect without the model {' or '.join(readers)}. "
                    "Add that to migration.models, or remove the setting"
                )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if "user" in self.models and not self.model_file:
            raise ValueError('the model "user" needs model_file, the Python file that defines it')
        if self.target == "one_year" and self.jump_rate < _RAREST_ONE_YEAR_JUMPS:
            raise ValueError(
                f'target = "one_year" needs a jump_rate of {_RAREST_ONE_YEAR_JUMPS} or more: rarer '
                "jumps would have to be far larger than the worst year to give it its chance"
            )
        if unknown := [name for name in self.recoveries if name not in self.states]:
            raise ValueError(f"recoveries.{unknown[0]}: use the states {', '.join(self.states)}")
        return self
