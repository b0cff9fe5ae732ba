"""The readers' settings. Each declared field is also a key of the config."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from creditesg.common.parameters import parameter


def _as_names(value: Any) -> Any:
    # A sheet called 2021 comes from the command line as a number.
    return (str(value),) if isinstance(value, str | int) else value


# In the config, one name or a list.
Names = Annotated[tuple[str, ...], BeforeValidator(_as_names)]
RateUnit = Literal["decimal", "percent", "bp"]


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """Settings that every reader has. Each is inferred where it is not given."""

    sheet: Names = parameter(
        "Only these sheets of a workbook are read; by default, all.", default=()
    )
    encoding: str | None = parameter(
        'A text file has this encoding, such as "cp1250"; by default it is inferred.', default=None
    )
    decimal: Literal[".", ","] | None = parameter(
        "Numbers have this decimal mark; by default it is inferred for each column.", default=None
    )


@dataclass(frozen=True, kw_only=True)
class DatedOptions(FileOptions):
    """Settings for a file that has dates in it."""

    date_order: Literal["mdy", "dmy", "ymd"] | None = parameter(
        "Dates give the month, day and year in this order; by default it is inferred for each "
        "column.",
        default=None,
    )
