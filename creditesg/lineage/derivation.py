"""How one number came about, as recorded by the code that computed it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from creditesg.common.errors import InputError
from creditesg.lineage.formula import evaluate


@dataclass(frozen=True)
class Number:
    """Another number, by the name under which some step of the run derived it."""

    name: str
    value: float


@dataclass(frozen=True)
class Setting:
    """A config value, by its dotted key."""

    key: str
    value: Any


@dataclass(frozen=True)
class Between:
    """An inclusive range of numbers or ISO dates."""

    low: float | str
    high: float | str


@dataclass(frozen=True)
class Rows:
    """Rows of an artifact: those whose columns hold the listed values, or lie in the range.

    Where a table `<name>_cells` exists, the same filter on it gives the source files and cells.
    """

    table: str
    where: Mapping[str, Sequence[str | float] | Between] = field(default_factory=dict)


class DataError(InputError):
    """Bad values in a table. The files and cells behind `rows` are added to the message."""

    def __init__(self, message: str, rows: Sequence[Rows] = ()) -> None:
        super().__init__(message)
        self.rows = rows


Term = Number | Setting | float


@dataclass(frozen=True)
class Derivation:
    """`formula` is arithmetic over the names in `terms`; `method` is for what has no formula."""

    name: str
    value: float
    formula: str = ""
    method: str = ""
    terms: Mapping[str, Term] = field(default_factory=dict)
    rows: Sequence[Rows] = ()

    def __post_init__(self) -> None:
        if not self.formula:
            return
        # Working the formula out again is what stops the explanation drifting from the code.
        worked = evaluate(self.formula, {key: term_value(term) for key, term in self.terms.items()})
        if not math.isclose(worked, self.value, rel_tol=1e-9, abs_tol=1e-14):
            raise ArithmeticError(
                f"{self.name} is {self.value!r}, but its formula {self.formula} gives {worked!r}."
            )


def term_value(term: Term) -> Any:
    return term.value if isinstance(term, Number | Setting) else term
