"""A supplied GOES file's own text, with our columns put into it.

No cell of theirs is turned into a number and back, so each one is written as it came.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.threads import in_order
from creditesg.scenario_files.reading.headers import Header
from creditesg.scenario_files.reading.names import plain
from creditesg.scenario_files.reading.series import Quantity, Series
from creditesg.scenario_files.reading.tables import Passage
from creditesg.scenario_files.stored_sets import CompleteScenarios
from creditesg.scenario_files.supplied_files import SuppliedFiles
from creditesg.scenario_files.writing.goes_columns import (
    RETURN_DECIMALS,
    GoesColumn,
    goes_columns,
)

Blocks = Callable[[], Iterator[CompleteScenarios]]
_CELL = rb'%b((?: *"(?:[^"]|"")*")?[^%b]*)'


@dataclass(frozen=True)
class _Slot:
    """Where a column of ours goes. Their cell in the column `base` is added to its values."""

    name: str
    place: int
    base: int | None


def passed_through(
    supplied: SuppliedFiles, blocks: Blocks, warn: Callable[[str], None]
) -> Iterator[bytes]:
    """The header, and then the rows of the scenarios and months that `blocks` gives.

    `blocks` starts the run's scenarios afresh, which only a file out of order needs more than once.
    """
    [(table, header)] = supplied.goes_files
    ours = _OurValues(blocks, header, implied=supplied.implied, warn=warn)
    slots = _slots(ours.columns, header, table.header, ours.bases, warn)
    heading, separator = table.heading(), table.separator.encode()
    ending = b"\r\n" if heading.endswith(b"\r\n") else b"\n"
    added = [slot.name.encode() for slot in slots if slot.place >= len(table.header)]
    yield separator.join([heading.rstrip(b"\r\n"), *added]) + ending

    places = [
        header.scenario,
        header.month,
        *(slot.base for slot in slots if slot.base is not None),
    ]

    def with_values() -> Iterator[tuple[Passage, Any, list[Floats]]]:
        for passage in table.passages(dict.fromkeys(places, pa.float64())):
            cells = dict(zip(dict.fromkeys(places), passage.table.columns, strict=True))
            scenario, month = (cells[at].to_numpy() for at in places[:2])
            kept, values = ours.at(scenario, month)
            for slot, column in zip(slots, values, strict=True):
                if slot.base is not None:
                    column += np.where(month > 0, cells[slot.base].to_numpy(), 0.0)[kept]
                    column.round(RETURN_DECIMALS, out=column)
            if kept.any():
                yield passage, kept, values
            elif supplied.in_order and np.nan_to_num(scenario).max() > ours.last:
                return

    def written(item: tuple[Passage, Any, list[Floats]]) -> bytes:
        passage, kept, values = item
        lines = pa.array(passage.text.splitlines(), pa.binary())
        if len(lines) != len(kept):
            raise InputError(
                f"{table.raw.name}: a quoted cell runs over the end of its line, so the rows "
                "cannot be copied. Remove the line break, and run again."
            )
        cells = {
            slot.place: _as_text(column, table.decimal)
            for slot, column in zip(slots, values, strict=True)
        }
        lines = lines if kept.all() else lines.filter(kept)
        lines = _with_cells(lines, cells, separator, len(table.header), regular=passage.regular)
        ended = pc.binary_join_element_wise(lines, b"", ending)
        return bytes(ended.buffers()[2][: pc.sum(pc.binary_length(ended)).as_py()])

    yield from in_order(written, with_values())


class _OurValues:
    """The columns that the file lacks or that are ours, looked up by scenario and month."""

    def __init__(
        self, blocks: Blocks, header: Header, *, implied: bool, warn: Callable[[str], None]
    ) -> None:
        self._blocks, self._header, self._implied, self._warn = blocks, header, implied, warn
        # The highest scenario number, once the last block has been met.
        self.last = np.inf
        self._restart()

    def at(self, scenario: Floats, month: Floats) -> tuple[Any, list[Floats]]:
        """Which of these rows the run has, and each column's values in those."""
        kept, values = np.zeros(len(month), bool), np.empty((len(self.columns), len(month)))
        wanted = month <= self._months
        if wanted.any() and scenario[wanted].min() <= self._passed:
            self._restart()
        while wanted.any():
            rows = np.flatnonzero(wanted & np.isin(scenario, self._numbers))
            at = np.searchsorted(self._numbers, scenario[rows]), month[rows].astype(np.int64)
            for column, found in zip(self.columns, values, strict=True):
                found[rows] = column.values[at]
            kept[rows] = True
            wanted &= scenario > self._numbers[-1]
            if wanted.any() and not self._advance():
                break
        return kept, list(values[:, kept])

    def _restart(self) -> None:
        self._coming = self._blocks()
        self._numbers: Integers = np.empty(0, np.int64)
        self._advance()

    def _advance(self) -> bool:
        if (block := next(self._coming, None)) is None:
            self.last = self._numbers[-1]
            return False
        self._passed = self._numbers[-1] if len(self._numbers) else -np.inf
        self._numbers, self._months = block.numbers, block.months
        theirs = self._header.columns
        # By fund, the places of the price and income of the government fund beneath it.
        self.bases = {
            fund: theirs[government]
            for fund in block.funds
            if (government := block.government_fund(fund, theirs))
        }
        # On government returns of nothing, a corporate fund's are what is to be added to theirs.
        nothing = np.zeros((len(block.numbers), block.months))
        zeros = {
            Series(quantity, fund): nothing
            for fund in self.bases
            for quantity in (Quantity.GOVERNMENT_RETURN, Quantity.GOVERNMENT_INCOME)
        }
        block = replace(block, supplied_returns=zeros)
        self.columns = goes_columns(block, self._is_ours, self._warn, spreads=self._implied)
        return True

    def _is_ours(self, series: Series) -> bool:
        theirs = self._header.columns
        if series.quantity == Quantity.GOVERNMENT_RETURN:
            kept = self._implied and Series(Quantity.TOTAL_RETURN, series.fund) in theirs
            return series.fund not in self.bases and not kept
        replaced = series.quantity == Quantity.TOTAL_RETURN and not self._implied
        return replaced or series not in theirs


def _slots(
    columns: list[GoesColumn],
    header: Header,
    names: tuple[str, ...],
    bases: Mapping[str, tuple[int, ...]],
    warn: Callable[[str], None],
) -> list[_Slot]:
    """A corporate fund's columns take the place of theirs. Any other goes at the end."""
    slots, end, taken = [], len(names), set(map(plain, names))
    for name, series, part, _ in columns:
        corporate = series.quantity == Quantity.TOTAL_RETURN
        base = bases[series.fund][part] if corporate and series.fund in bases else None
        if corporate and series in header.columns:
            slots.append(_Slot(name, header.columns[series][part], base))
            continue
        if plain(name) in taken:
            warn(f'The supplied file has a column "{name}", so ours is "{name} (creditesg)".')
            name = f"{name} (creditesg)"
        slots.append(_Slot(name, end, base))
        end += 1
    stale = [names[at[0]] for s, at in header.columns.items() if s.quantity == Quantity.SPREAD]
    if stale and any(slot.place < len(names) for slot in slots):
        warn(f"{listed(stale)} are copied, and do not belong with our corporate funds' returns.")
    return slots


def _as_text(values: Floats, decimal: str) -> pa.Array:
    text = pa.array(values + 0.0).cast(pa.string())
    return (text if decimal == "." else pc.replace_substring(text, ".", decimal)).cast(pa.binary())


def _with_cells(
    lines: pa.Array, cells: Mapping[int, pa.Array], separator: bytes, width: int, *, regular: bool
) -> pa.Array:
    """Each line with `cells` in their places, of which those from `width` on are new."""
    new = [column for place, column in cells.items() if place >= width]
    if regular and len(new) == len(cells):
        return pc.binary_join_element_wise(lines, *new, separator)
    split = pc.split_pattern(lines, separator)
    if not regular or len(split.values) != width * len(lines):
        # A separator inside quotes, or lines that end in more or fewer empty cells than others.
        cell = re.compile(_CELL % (2 * (re.escape(separator),)))
        rows = [
            cell.findall(separator + line + separator * width)[:width] for line in lines.to_pylist()
        ]
        split = pa.array(rows, pa.list_(pa.binary()))
    index = np.empty((len(lines), width + len(new)), np.int32)
    index[:, :width] = np.arange(len(split.values), dtype=np.int32).reshape(-1, width)
    for number, place in enumerate(cells):
        index[:, place] = len(split.values) + number * len(lines) + np.arange(len(lines))
    every = pa.concat_arrays([split.values, *cells.values()]).take(index.ravel())
    offsets = np.arange(len(lines) + 1, dtype=np.int32) * index.shape[1]
    return pc.binary_join(pa.ListArray.from_arrays(offsets, every), separator)
