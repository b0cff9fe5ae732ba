"""A model's parameters are declared once, as the fields of its dataclass.

Its config keys, table rows, report rows and entries in the reference all follow from that.
"""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Literal

Unit = Literal["", "bp", "percent", "years"]


@dataclass(frozen=True)
class Parameter:
    """`unit` is how a report shows it, and `limits` are pydantic's: `ge`, `gt`, `le` and `lt`."""

    meaning: str
    unit: Unit
    limits: Mapping[str, float]


def parameter(meaning: str, *, default: Any = MISSING, unit: Unit = "", **limits: float) -> Any:
    """Declare a field of a model's dataclass. `meaning` is one sentence, for users to read."""
    metadata = {"parameter": Parameter(meaning, unit, limits)}
    if isinstance(default, dict):
        return field(default_factory=default.copy, metadata=metadata)
    return field(default=default, metadata=metadata)


def parameters_of(model: Any) -> dict[str, Parameter]:
    """The declared parameters of a model or of its class, by name and in order."""
    return {each.name: each.metadata["parameter"] for each in fields(model) if each.metadata}


def values_of(model: Any) -> dict[str, Any]:
    return {name: getattr(model, name) for name in parameters_of(model)}
