"""A model's parameters as labelled numbers, so that one table can store any model."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.migration.generator import Generator


class Entry(NamedTuple):
    """One number. A scalar has empty labels, and a vector an empty `column`."""

    parameter: str
    row: str
    column: str
    value: float

    @property
    def name(self) -> str:
        """As `explain` knows it, after the model's own name."""
        return ".".join(filter(None, (self.parameter, self.row, self.column)))


def scalars(**values: float) -> list[Entry]:
    return [Entry(name, "", "", float(value)) for name, value in values.items()]


def vector(name: str, rows: Sequence[str], values: Floats) -> list[Entry]:
    return matrix(name, rows, [""], values[:, None])


def matrix(name: str, rows: Sequence[str], columns: Sequence[str], values: Floats) -> list[Entry]:
    return [
        Entry(name, row, column, float(value))
        for row, line in zip(rows, values, strict=True)
        for column, value in zip(columns, line, strict=True)
    ]


def generator_entries(generator: Generator) -> list[Entry]:
    return matrix("generator", generator.ratings, generator.ratings, generator.intensities)


class Parameters:
    """Entries read back. Labels keep the order in which they first appear."""

    def __init__(self, entries: Iterable[tuple[str, str, str, float]]) -> None:
        self._values: dict[str, dict[tuple[str, str], float]] = {}
        for name, row, column, value in entries:
            self._values.setdefault(name, {})[row, column] = value

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def rows(self, name: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(row for row, _ in self._values[name]))

    def columns(self, name: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column for _, column in self._values[name]))

    def scalar(self, name: str) -> float:
        return self._values[name]["", ""]

    def vector(self, name: str) -> Floats:
        return self.matrix(name)[:, 0].copy()

    def matrix(self, name: str) -> Floats:
        values, columns = self._values[name], self.columns(name)
        return np.array([[values[row, column] for column in columns] for row in self.rows(name)])

    def generator(self) -> Generator:
        return Generator(self.rows("generator"), self.matrix("generator"))
