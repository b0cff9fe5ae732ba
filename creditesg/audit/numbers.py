"""The numbers that a run's steps derived, read back from the store."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.derivation import Number, Rows, Setting, Term
from creditesg.lineage.records import StepRecord


@dataclass(frozen=True)
class Derived:
    """A stored `Derivation`. A number that could not be worked out has no value."""

    name: str
    value: float | None
    step: str
    formula: str
    method: str
    terms: dict[str, Term]
    rows: list[Rows]

    def accounts_for(self, term: Number) -> bool:
        """Whether this is the term's own derivation. One with its name and another value is not."""
        if self.name != term.name:
            return False
        if (value := finite(term.value)) is None or self.value is None:
            return value is self.value
        return math.isclose(self.value, value, rel_tol=1e-9, abs_tol=1e-14)


def derived_numbers(store: ArtifactStore, steps: Iterable[StepRecord]) -> list[Derived]:
    return [
        Derived(
            row["name"],
            finite(row["value"]),
            step.name,
            row["formula"],
            row["method"],
            {name: _term(term) for name, term in json.loads(row["terms"]).items()},
            [Rows(**rows) for rows in json.loads(row["rows"])],
        )
        for step in steps
        if step.derivations
        for row in store.table(step.derivations).to_pylist()
    ]


def number_values(store: ArtifactStore, tables: Iterable[str]) -> dict[str, float]:
    """By name, from the derivation tables with these hashes."""
    return {
        row["name"]: row["value"]
        for digest in tables
        for row in store.table(digest).select(["name", "value"]).to_pylist()
        if finite(row["value"]) is not None
    }


def finite(value: Any) -> Any:
    """None for what JSON cannot hold."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _term(stored: dict[str, Any]) -> Term:
    if "name" in stored:
        return Number(**stored)
    return Setting(**stored) if "key" in stored else stored["value"]
