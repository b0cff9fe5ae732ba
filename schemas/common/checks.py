"""A data check, and a suite of them over one table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd


@dataclass(frozen=True)
class Check:
    """Every value of `column` is expected between `low` and `high`; a missing one is not judged.

    `describe` words one offending row, and `remedy` says what to do about it. `fields` picks
    the cells to point to, where a row has several.
    """

    name: str
    severity: Literal["blocking", "warning"]
    column: str
    low: float | None
    high: float | None
    describe: Callable[[Any], str]
    remedy: str = ""
    fields: tuple[str, ...] = ()


@dataclass(frozen=True)
class Suite:
    """`frame` is the artifact `table` with the columns that the checks judge; `key` finds a row."""

    table: str
    key: tuple[str, ...]
    frame: pd.DataFrame
    checks: Sequence[Check]
