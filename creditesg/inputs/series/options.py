"""The settings of the reader of time series: the keys of `[read.oas]` and its like."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from creditesg.common.parameters import parameter
from creditesg.reading.options import DatedOptions, Names, RateUnit

ReturnUnit = Literal["decimal", "percent", "bp", "index"]
Basis = Literal["excess", "total"]


@dataclass(frozen=True, kw_only=True)
class SeriesOptions(DatedOptions):
    """The two subclasses say which values the config allows for `unit` and `basis`."""

    series: Names = parameter(
        "Only the series of these names are read; by default, all of the right kind.", default=()
    )
    vintages: Literal["by_last_date", "listed"] = parameter(
        'Of two files with the same series, the one that runs later wins ("by_last_date"), or the '
        'one that is listed later ("listed").',
        default="by_last_date",
    )
    unit: str | Mapping[str, str] | None = None
    basis: str | Mapping[str, str] | None = None


_UNIT = "The figures are in this unit, given for all series or by name; by default it is inferred."


@dataclass(frozen=True, kw_only=True)
class RateOptions(SeriesOptions):
    unit: RateUnit | dict[str, RateUnit] | None = parameter(_UNIT, default=None)


@dataclass(frozen=True, kw_only=True)
class ReturnOptions(SeriesOptions):
    unit: ReturnUnit | dict[str, ReturnUnit] | None = parameter(_UNIT, default=None)
    basis: Basis | dict[str, Basis] | None = parameter(
        'Returns are in "excess" of Treasuries or are "total", given for all series or by name; '
        "by default their headings say.",
        default=None,
    )
