"""The input files, how to read them, and which series make up each fund."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PositiveFloat, PositiveInt, model_validator

from creditesg.inputs.history.blends import Blend
from creditesg.inputs.series.reader import SeriesOptions
from creditesg.inputs.transitions.reader import TransitionOptions
from creditesg.inputs.vm20.reader import Vm20Options
from schemas.common.section import Paths, Section


def _as_names(value: Any) -> Any:
    # A sheet called 2021 comes from the command line as a number.
    return (str(value),) if isinstance(value, str | int) else value


def _as_labels(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _as_weights(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
        return dict.fromkeys(names, 1 / (len(set(names)) or 1))
    return value


Names = Annotated[tuple[str, ...], BeforeValidator(_as_names)]
# One series, several in equal parts, or a table of weights.
Weights = Annotated[dict[str, PositiveFloat], BeforeValidator(_as_weights)]
RateUnit = Literal["decimal", "percent", "bp"]
ReturnUnit = Literal["decimal", "percent", "bp", "index"]
Basis = Literal["excess", "total"]


class InputsConfig(Section):
    oas: Paths = ()
    yields: Paths = ()
    returns: Paths = ()
    vm20: Paths = ()
    vm20_current: Paths = ()
    vm20_default_costs: Paths = ()
    transitions: Paths = ()


class FileFormat(Section):
    sheet: Names = ()
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class SeriesFormat(FileFormat):
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    series: Names = ()
    vintages: Literal["by_last_date", "listed"] = "by_last_date"

    def options(self) -> SeriesOptions:
        return SeriesOptions(**self.model_dump())


class RateFormat(SeriesFormat):
    unit: RateUnit | dict[str, RateUnit] | None = None


class ReturnFormat(SeriesFormat):
    unit: ReturnUnit | dict[str, ReturnUnit] | None = None
    basis: Basis | dict[str, Basis] | None = None


class Vm20Format(FileFormat):
    unit: RateUnit | None = None

    def options(self) -> Vm20Options:
        return Vm20Options(**self.model_dump())


class TransitionFormat(FileFormat):
    labels: Annotated[tuple[str, ...], BeforeValidator(_as_labels)] = ()
    block: PositiveInt | None = None
    horizon_years: PositiveFloat | None = None
    unit: Literal["percent", "decimal", "count"] | None = None
    withdrawals: Literal["rescale", "diagonal", "downgrades"] = "rescale"

    def options(self) -> TransitionOptions:
        return TransitionOptions(**self.model_dump())


class ReadConfig(Section):
    """A section for each input, with what its files leave open."""

    oas: RateFormat = RateFormat()
    yields: RateFormat = RateFormat()
    returns: ReturnFormat = ReturnFormat()
    vm20: Vm20Format = Vm20Format()
    vm20_current: Vm20Format = Vm20Format()
    vm20_default_costs: Vm20Format = Vm20Format()
    transitions: TransitionFormat = TransitionFormat()


class FundHistory(Section):
    """With `less_treasury`, a maturity in years for all or for each, the `series` are yields."""

    series: Weights = {}  # noqa: RUF012 (pydantic copies defaults)
    less_treasury: PositiveFloat | dict[str, PositiveFloat] | None = None
    returns: Weights = {}  # noqa: RUF012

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
