"""The files and cells that lie behind an artifact's rows."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from creditesg.audit.numbers import derived_numbers
from creditesg.lineage.derivation import Rows
from creditesg.lineage.places import source_cells
from creditesg.lineage.records import StepRecord
from creditesg.lineage.runs import Run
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


def files_of(run: Run, sources: Collection[str]) -> list[Source]:
    return [
        Source(file["name"], file["sha256"], file["path"], file["bundled"])
        for file in run.record.files
        if file["source"] in sources
    ]


def sources_of(run: Run, rows: Rows) -> list[Source]:
    """With their cells; for a table that keeps none, the files upstream of it, without."""
    inputs = {name for step in upstream(run.steps, [rows.table]) for name in step.inputs}
    files = files_of(run, {rows.table, *inputs})
    found = list(_cells(run, rows))
    if not found:
        return list({file.sha256: file for file in files}.values())
    cells = pd.concat(found)[["file", "sheet", "row", "column"]].fillna({"sheet": ""})
    return [
        replace(file, sheet=str(sheet), cells=_ranges(in_sheet), cell_count=len(in_sheet))
        for (name, sheet), in_sheet in cells.drop_duplicates().groupby(
            ["file", "sheet"], sort=False
        )
        for file in {file.sha256: file for file in files if file.file == name}.values()
    ]


def _cells(run: Run, rows: Rows) -> Iterator[pd.DataFrame]:
    """Behind the whole of a calibrated table lie the cells that its step's numbers name."""
    store, rows = run.workspace.artifacts, _as_read(run, rows)
    yield from source_cells(store, run.steps, rows.table, rows.where)
    makers = [s for s in run.steps if rows.table in s.outputs and s.stage == "calibrate"]
    if makers and not rows.where:
        outputs = makers[0].outputs
        used = [item for number in derived_numbers(store, makers) for item in number.rows]
        for item in {repr(item): item for item in used if item.table not in outputs}.values():
            yield from _cells(run, item)


def _as_read(run: Run, rows: Rows) -> Rows:
    """Rows of a history, which keeps no cells of its own, in terms that lead to them."""
    where: dict[str, Any] = dict(rows.where)
    if rows.table == "treasury_history":
        tenors = where.pop("tenor", None) or set(run.table(rows.table)["tenor"])
        names = [n for n in run.table("yields")["series"].unique() if treasury_tenor(n) in tenors]
        return Rows("yields", {**where, "series": names})
    if rows.table == "equity_history":
        returns = run.table("returns")
        equity = returns[returns["measure"].str.startswith(("equity", "volatility"))]
        return Rows("returns", {**where, "series": list(equity["series"].unique())})
    if rows.table in ("history", "excess_history") and "fund" not in where:
        return Rows(rows.table, {**where, "fund": list(run.table(rows.table)["fund"].unique())})
    return rows


def _ranges(cells: Any) -> list[str]:
    """The cells as few rectangles: runs of rows, joined across neighbouring columns."""
    spans: dict[tuple[int, int], list[str]] = {}
    for column, in_column in cells.groupby("column"):
        for first, last in _runs(in_column["row"]):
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
