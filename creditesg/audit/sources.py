"""The files and cells that lie behind an artifact's rows."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import pandas as pd

from creditesg.audit.numbers import Derived, derived_numbers
from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.derivation import Rows
from creditesg.lineage.places import source_cells
from creditesg.lineage.records import StepRecord
from creditesg.reading.codes import treasury_tenor


@dataclass(frozen=True)
class Source:
    """An input file. `cells` are ranges such as B2:B241, where they are known."""

    file: str
    sha256: str
    path: str
    bundled: bool
    sheet: str = ""
    cells: list[str] = field(default_factory=list)
    cell_count: int = 0


def upstream(steps: list[StepRecord], artifacts: Iterable[str]) -> list[StepRecord]:
    """The steps that made these artifacts, and those that fed them, in the run's order.

    Nearly every table is cut at as_of, which may itself come from the spread history. Following
    that would put the history behind everything.
    """
    wanted, found = set(artifacts), []
    for step in reversed(steps):
        if wanted.intersection(step.outputs):
            found.append(step)
            wanted.update(set(step.inputs) - {"as_of"})
    return found[::-1]


class SourceFinder:
    """Finds the sources of many rows of one run, and reads each table only once to do so."""

    def __init__(
        self, store: ArtifactStore, steps: list[StepRecord], files: Sequence[Mapping[str, Any]]
    ) -> None:
        self._store, self._steps, self._files = store, steps, files
        self._frame = cache(store.frame)
        self._numbers: dict[str, list[Derived]] = {}
        self._sources: dict[str, list[Source]] = {}

    def numbers(self, steps: Sequence[StepRecord]) -> list[Derived]:
        """Those that some of the run's steps derived."""
        for step in steps:
            if step.name not in self._numbers:
                self._numbers[step.name] = derived_numbers(self._store, [step])
        return [number for step in steps for number in self._numbers[step.name]]

    def files(self, sources: Collection[str]) -> list[Source]:
        return [
            Source(file["name"], file["sha256"], file["path"], file["bundled"])
            for file in self._files
            if file["source"] in sources
        ]

    def sources(self, rows: Rows) -> list[Source]:
        """With their cells; for a table that keeps none, the files upstream of it, without."""
        if repr(rows) not in self._sources:
            self._sources[repr(rows)] = self._find(rows)
        return self._sources[repr(rows)]

    def _find(self, rows: Rows) -> list[Source]:
        inputs = {name for step in upstream(self._steps, [rows.table]) for name in step.inputs}
        files = self.files({rows.table, *inputs})
        if not (found := list(self._cells(rows))):
            return list({file.sha256: file for file in files}.values())
        sheets: dict[tuple[str, str], set[tuple[int, str]]] = {}
        for cells in found:
            columns = (cells[name].tolist() for name in ("file", "sheet", "row", "column"))
            for name, sheet, row, column in zip(*columns, strict=True):
                place = name, sheet if isinstance(sheet, str) else ""
                sheets.setdefault(place, set()).add((row, column))
        return [
            replace(file, sheet=sheet, cells=_ranges(in_sheet), cell_count=len(in_sheet))
            for (name, sheet), in_sheet in sheets.items()
            for file in {file.sha256: file for file in files if file.file == name}.values()
        ]

    def _cells(self, rows: Rows) -> Iterator[pd.DataFrame]:
        """Behind the whole of a calibrated table lie the cells that its step's numbers name."""
        rows = self._as_read(rows)
        yield from source_cells(self._frame, self._steps, rows.table, rows.where)
        makers = [s for s in self._steps if rows.table in s.outputs and s.stage == "calibrate"]
        if makers and not rows.where:
            outputs = makers[0].outputs
            used = [item for number in self.numbers(makers) for item in number.rows]
            for item in {repr(item): item for item in used if item.table not in outputs}.values():
                yield from self._cells(item)

    def _as_read(self, rows: Rows) -> Rows:
        """Rows of a history, which keeps no cells of its own, in terms that lead to them."""
        where: dict[str, Any] = dict(rows.where)
        if rows.table == "treasury_history":
            tenors = where.pop("tenor", None) or set(self._table(rows.table)["tenor"])
            series = self._table("yields")["series"].unique()
            return Rows(
                "yields", where | {"series": [n for n in series if treasury_tenor(n) in tenors]}
            )
        if rows.table == "equity_history":
            returns = self._table("returns")
            equity = returns[returns["measure"].str.startswith(("equity", "volatility"))]
            return Rows("returns", where | {"series": list(equity["series"].unique())})
        if rows.table in ("history", "excess_history") and "fund" not in where:
            return Rows(
                rows.table, where | {"fund": list(self._table(rows.table)["fund"].unique())}
            )
        return rows

    def _table(self, name: str) -> Any:
        return self._frame(next(step.outputs[name] for step in self._steps if name in step.outputs))


def _ranges(cells: Iterable[tuple[int, str]]) -> list[str]:
    """Rows and columns as few rectangles: runs of rows, joined across neighbouring columns."""
    by_column: dict[str, list[int]] = {}
    for row, column in cells:
        by_column.setdefault(column, []).append(row)
    spans: dict[tuple[int, int], list[str]] = {}
    for column, in_column in by_column.items():
        for first, last in _runs(in_column):
            spans.setdefault((first, last), []).append(column)
    ranges = []
    for (first, last), columns in sorted(spans.items()):
        letters = {_column_number(column): column for column in columns}
        for left, right in _runs(letters):
            corners = f"{letters[left]}{first}", f"{letters[right]}{last}"
            ranges.append(":".join(dict.fromkeys(corners)))
    return ranges


def _runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    runs: list[tuple[int, int]] = []
    for number in sorted(map(int, numbers)):
        if runs and runs[-1][1] + 1 == number:
            runs[-1] = runs[-1][0], number
        else:
            runs.append((number, number))
    return runs


def _column_number(letters: str) -> int:
    return sum(26**power * (ord(letter) - 64) for power, letter in enumerate(reversed(letters)))
