"""The quarterly inputs, each declared once, and which series make up each fund."""

import math
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PositiveFloat, create_model, model_validator

from creditesg.inputs.history.blends import Blend
from creditesg.inputs.series.options import RateOptions, ReturnOptions
from creditesg.inputs.transitions.reader import TransitionOptions, read_transitions
from creditesg.inputs.vm20 import reader as vm20
from schemas.common.section import Paths, Section
from schemas.inputs import tables
from schemas.inputs.declaration import Extra, Input, SeriesInput, StandIn, TableInput
from schemas.inputs.history_checks import series_suite
from schemas.inputs.table_checks import vm20_suite

OAS = SeriesInput(
    name="oas",
    description="the history of spreads, by fund or by rating",
    options=RateOptions,
    table=tables.Oas,
    checks=series_suite,
)
YIELDS = SeriesInput(
    name="yields",
    description="the history of Treasury and corporate yields",
    options=RateOptions,
    table=tables.Yields,
)
RETURNS = SeriesInput(
    name="returns",
    description="the history of the funds' excess or total returns, and of equity and VIX",
    options=ReturnOptions,
    table=tables.Returns,
)
VM20 = TableInput(
    name="vm20",
    description="VM-20's long-term spreads (Tables H and I)",
    options=vm20.Vm20Options,
    table=tables.Vm20,
    reader=vm20.LONG_TERM.read,
    uses_as_of=True,
    extras=[Extra("vm20_dates", tables.Vm20Dates, "dates")],
    checks=vm20_suite,
    stand_in=StandIn(
        "published/vm20_long_term_spreads_2021-12-31.csv",
        "VM-20 long-term spreads (Tables H and I) at 2021-12-31",
        in_short="VM-20 spreads of 2021-12-31",
        dated=date(2021, 12, 31),
    ),
)
VM20_CURRENT = TableInput(
    name="vm20_current",
    description="VM-20's current spreads (Tables F and G)",
    options=vm20.Vm20Options,
    table=tables.Vm20Current,
    reader=vm20.CURRENT.read,
    uses_as_of=True,
    extras=[Extra("vm20_current_dates", tables.Vm20Dates, "dates")],
    checks=vm20_suite,
)
VM20_DEFAULT_COSTS = TableInput(
    name="vm20_default_costs",
    description="VM-20's default costs (Table A)",
    options=vm20.Vm20Options,
    table=tables.DefaultCosts,
    reader=vm20.DEFAULT_COSTS.read,
    uses_as_of=True,
    extras=[Extra("vm20_default_costs_dates", tables.Vm20Dates, "dates")],
)
TRANSITIONS = TableInput(
    name="transitions",
    description="a rating transition matrix",
    options=TransitionOptions,
    table=tables.Transitions,
    reader=lambda files, options, as_of: read_transitions(files, options),
    extras=[Extra("transition_rows", tables.TransitionRows, "rows")],
    stand_in=StandIn(
        "published/sp_transitions_1981-2010.csv",
        "S&P's one-year transitions, averaged over 1981-2010",
        in_short="transitions of 1981-2010",
        dated=date(2010, 12, 31),
    ),
)


class InputsConfig(Section):
    """Each key takes a path, a pattern, a URL or `fred:CODE`, or a list of them."""

    oas: Paths = OAS.key()
    yields: Paths = YIELDS.key()
    returns: Paths = RETURNS.key()
    vm20: Paths = VM20.key()
    vm20_current: Paths = VM20_CURRENT.key()
    vm20_default_costs: Paths = VM20_DEFAULT_COSTS.key()
    transitions: Paths = TRANSITIONS.key()

    def files(self, declared: Input[Any]) -> tuple[str, ...]:
        paths: tuple[str, ...] = getattr(self, declared.name)
        return paths


INPUTS: dict[str, Input[Any]] = {
    name: declared
    for name, field in InputsConfig.model_fields.items()
    for declared in field.metadata
    if isinstance(declared, Input)
}
SERIES_INPUTS = {name: each for name, each in INPUTS.items() if isinstance(each, SeriesInput)}
TABLE_INPUTS = {name: each for name, each in INPUTS.items() if isinstance(each, TableInput)}


def _with_formats(section: type[Section]) -> type[Section]:
    keys: dict[str, Any] = {
        name: (
            each.format,
            Field(each.format(), description=f"These keys say how to read inputs.{name}."),
        )
        for name, each in INPUTS.items()
    }
    return create_model(
        section.__name__, __base__=section, __module__=__name__, __doc__=section.__doc__, **keys
    )


@_with_formats
class ReadConfig(Section):
    """A section for each input, with what its files leave open."""


def _as_weights(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
        return dict.fromkeys(names, 1 / (len(set(names)) or 1))
    return value


# One series, several in equal parts, or a table of weights.
Weights = Annotated[dict[str, PositiveFloat], BeforeValidator(_as_weights)]


class FundHistory(Section):
    """The series that make up one fund's history, in place of those that are known by name."""

    series: Weights = Field(
        default={},
        description="The fund's spread is that of these series: a name, a list in equal parts, or "
        "a table of weights that add up to 1.",
    )
    less_treasury: PositiveFloat | dict[str, PositiveFloat] | None = Field(
        default=None,
        description="The series are yields from inputs.yields, less the Treasury yield at this "
        "maturity in years: one number, or a table by name.",
    )
    returns: Weights = Field(
        default={},
        description="The fund's returns are those of these series from inputs.returns, given as "
        "for series.",
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key, weights in (("series", self.series), ("returns", self.returns)):
            if weights and not math.isclose(total := sum(weights.values()), 1, abs_tol=1e-6):
                raise ValueError(f"the weights in {key} add up to {total:g}, and must add up to 1")
            if len({name.casefold() for name in weights}) < len(weights):
                raise ValueError(f"{key} names a series twice")
        if self.less_treasury is not None and not self.series:
            raise ValueError("less_treasury needs series, the yields to take the Treasury from")
        if isinstance(self.less_treasury, dict) and set(self.less_treasury) != set(self.series):
            raise ValueError(f"less_treasury needs a maturity for each of {', '.join(self.series)}")
        return self

    def spread_blend(self) -> Blend:
        maturity = self.less_treasury or {}
        if not isinstance(maturity, dict):
            maturity = dict.fromkeys(self.series, maturity)
        return Blend(self.series, maturity)
