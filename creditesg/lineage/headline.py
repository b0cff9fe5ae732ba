"""A run's headline results: the figures that people report, which comparisons open with."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from creditesg.lineage.plan import Node, Plan

# The run's own verdict, whose value is the number of reasons for rejecting it.
VERDICT = "verdict"
_SCALE_AND_PLACES = {"amount": (1, 2), "factor": (1, 4), "bp": (1e4, 1), "count": (1, 0)}


@dataclass(frozen=True)
class Headline:
    """One result. A step declares it by returning it in a table whose name ends in `headlines`.

    Parameters
    ----------
    name
        That of its derivation, so that `explain` knows it. It is the same in every run.
    unit
        `amount`, `factor`, `bp`, `months`, `count` or none. A value in `bp` is held as a decimal.
    value
        NaN for a criterion that could not be measured.
    table
        The artifact that it is read from. A change that cannot reach that table cannot move it.
    standard_error
        Of the simulation: 0 if it rests on no scenarios, and NaN if it is not known.
    verdict
        Only of the run and of its criteria.
    main
        Whether it is among the few that are shown first.
    """

    name: str
    title: str
    unit: str
    value: float
    table: str
    standard_error: float = 0.0
    verdict: str = ""
    main: bool = True

    @property
    def has_value(self) -> bool:
        return not math.isnan(self.value)


def headlines_in(tables: Iterable[Any]) -> list[Headline]:
    """From stored tables of them, as DataFrames."""
    return [Headline(**row) for table in tables for row in table.to_dict("records")]


def headline_nodes(plan: Plan) -> list[Node]:
    """The steps that declare results. They read small tables alone, so can serve any stored run."""
    return [node for node in plan.nodes if node.outputs[0].endswith("headlines")]


def value_text(value: float | None, unit: str, *, signed: bool = False) -> str:
    """A result, or a move in it, as the report and the terminal show it."""
    if value is None or math.isnan(value):
        return ""
    sign = "+" if signed and value else ""
    scale, places = _SCALE_AND_PLACES.get(unit, (1, None))
    if unit == "amount" and abs(value) >= 1000:
        places = 0
    # A move too small for the unit's places must not read as no move.
    if places is None or 0 < abs(value * scale) < 10**-places:
        text = f"{value * scale:{sign}z.{2 if places else 4}g}"
    else:
        text = f"{value * scale:{sign}z,.{places}f}"
    return f"{text} {unit}" if unit in ("bp", "months") else text
