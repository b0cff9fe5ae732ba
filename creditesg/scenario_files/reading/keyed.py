"""Files with a row per scenario and month, or per scenario, month and fund, in any order.

A large file whose rows are in order of scenario and month is read in one pass, which cuts them into
blocks. For any other, a first pass over the keys finds the file's extent. The second fills blocks
of scenarios and gives each up once its last row has come.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from creditesg.bonds.treasury import par_from_continuous
from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, caveat, listed
from creditesg.common.tenors import GOES_TENORS
from creditesg.reading.column_uses import UNUSED
from creditesg.scenario_files.layouts import goes_yield
from creditesg.scenario_files.reading.headers import Header
from creditesg.scenario_files.reading.names import fund_named
from creditesg.scenario_files.reading.options import STEP_MONTHS, ScenarioOptions
from creditesg.scenario_files.reading.series import (
    FUND_QUANTITIES,
    MOST_MONTHS,
    Column,
    Quantity,
    ScenarioBlock,
    Series,
)
from creditesg.scenario_files.reading.tables import ScenarioTable

MOST_FUNDS = 100
# In fewer scenarios than this, a number that is skipped may as well be a choice.
_FEWEST_IN_A_RUN = 7


class OutOfOrder(Exception):
    """A file that began in order does not go on so. It has to be surveyed, and read again."""


@dataclass(frozen=True)
class _Rows:
    scenario: Integers
    month: Integers
    fund: Integers
    columns: Mapping[int, Floats]

    def __getitem__(self, rows: slice) -> "_Rows":
        columns = {place: values[rows] for place, values in self.columns.items()}
        return _Rows(self.scenario[rows], self.month[rows], self.fund[rows], columns)

    @staticmethod
    def joined(pieces: Sequence["_Rows"]) -> "_Rows":
        keys = zip(*((each.scenario, each.month, each.fund) for each in pieces), strict=True)
        scenario, month, fund = map(np.concatenate, keys)
        columns = {
            place: np.concatenate([piece.columns[place] for piece in pieces])
            for place in pieces[0].columns
        }
        return _Rows(scenario, month, fund, columns)


@dataclass
class _PartialBlock:
    """A block under way. Arrays are (scenarios, funds, months + 1)."""

    rows_to_come: int
    seen: Integers
    values: dict[Series, Floats]


def months_in_order(table: ScenarioTable, header: Header) -> range | None:
    """The months of each scenario, if the file is large and its first rows are in order."""
    if header.fund is not None or table.batch_count < 2:
        return None
    keys = next(table.batches(dict.fromkeys([header.scenario, header.month], pa.float64())))
    scenario, month = (column.to_numpy() for column in keys.drop_null().columns)
    first = month[scenario == scenario[:1]] if len(scenario) else month
    if not 1 < len(first) < min(len(month), MOST_MONTHS) or first[0] not in (0, 1):
        return None
    months = range(int(first[0]), int(first[0]) + len(first))
    in_order = np.array_equal(month, np.resize(months, len(month)))
    return months if in_order and (np.diff(scenario) >= 0).all() else None


class KeyedFile:
    """With `months`, from `months_in_order`, it is read in one pass."""

    def __init__(
        self,
        table: ScenarioTable,
        header: Header,
        options: ScenarioOptions,
        months: range | None = None,
    ) -> None:
        self.name = table.raw.name
        self._table, self._header, self._options = table, header, options
        self.layout, self.step, self.usual = header.layout, header.step, dict(header.usual)
        spots = sorted(series for series in header.columns if series.quantity == Quantity.SPOT)
        pars = (replace(spot, quantity=Quantity.TREASURY) for spot in spots)
        self._from_spots = [p for p in pars if options.wanted(p) and p not in header.columns]
        self._spots = [s for s in spots if any(s.tenor <= p.tenor for p in self._from_spots)]
        given = [s for s in header.columns if s not in spots and options.wanted(s)]
        if options.maturities and _has_every_goes_yield(header):
            needed = [s for s in given if any(abs(s.tenor - m) < 1 for m in options.maturities)]
            given = [s for s in given if not s.tenor or s in needed]
            self.usual = {series: name for series, name in self.usual.items() if not series.tenor}
        self._columns = {series: header.columns[series] for series in given + self._spots}
        self._funds: list[str] = []
        self._stride = 1
        self.notes: list[Note] = []
        self.in_one_pass = months is not None
        self.numbers: Integers = np.empty(0, np.int64)
        if months is not None:
            self._first_month, self.steps = months[0], months[-1]
        elif self._columns:
            self._survey()
        self.series = [each for one in given for each in self._by_fund(one)] + self._from_spots
        self.columns = [self._column(place) for place in range(len(table.header))]
        if self._from_spots:
            absent = listed(goes_yield(par.tenor, "Coupon") for par in self._from_spots)
            how = "from the spot yields, which compound continuously and are linear between tenors"
            self.notes.append(caveat(f"{self.name}: lacks {absent}. Each is worked out {how}."))

    def _column(self, place: int) -> Column:
        header, name = self._header, self._table.header[place] or f"column {place + 1}"
        keys = {header.scenario: "scenario", header.month: "month", header.fund: "fund"}
        holds = next((series for series, at in header.columns.items() if place in at), None)
        use = keys.get(place) or (str(holds) if holds in self._columns else UNUSED)
        known = place not in header.unknown
        return Column(self.name, name, use if self.series else UNUSED, holds, known)

    def blocks(self) -> Iterator[ScenarioBlock]:
        rows = self._rows({place for places in self._columns.values() for place in places})
        return self._cut(rows) if self.in_one_pass else self._gathered(rows)

    @property
    def _size(self) -> int:
        return self._options.block_size(self.steps)

    def _cut(self, batches: Iterator[_Rows]) -> Iterator[ScenarioBlock]:
        months, numbers = np.arange(self._first_month, self.steps + 1), np.empty(0, np.int64)
        for rows in _in_lengths(batches, self._size * len(months)):
            more = rows.scenario[:: len(months)]
            numbers = np.concatenate([numbers, more])
            if not (
                np.array_equal(rows.scenario, np.repeat(more, len(months)))
                and np.array_equal(rows.month, np.tile(months, len(more)))
                and (np.diff(numbers) > 0).all()
            ):
                raise OutOfOrder
            self._refuse_gaps(numbers, "missing, or out of its place")
            cubes = {series: np.zeros((len(more), 1, self.steps + 1)) for series in self._columns}
            for series, cube in cubes.items():
                for place in self._columns[series]:
                    cube[:, 0, self._first_month :] += rows.columns[place].reshape(len(more), -1)
            yield self._finish(more, cubes)
        self.numbers = numbers

    def _gathered(self, batches: Iterator[_Rows]) -> Iterator[ScenarioBlock]:
        filling: dict[int, _PartialBlock] = {}
        next_block = 0
        for rows in batches:
            place = np.searchsorted(self.numbers, rows.scenario)
            for index in np.unique(place // self._size).tolist():
                if index not in filling:
                    filling[index] = self._empty(index)
                self._fill(filling[index], rows, place - index * self._size)
            while next_block in filling and not filling[next_block].rows_to_come:
                block = filling.pop(next_block)
                numbers = self.numbers[next_block * self._size :][: self._size]
                self._refuse(
                    numbers, block.seen > 1, 0, "has duplicate rows. Keep one row for each."
                )
                needs = f"Each scenario needs steps {self._first_month} to {self.steps}."
                self._refuse(
                    numbers, block.seen == 0, self._first_month, f"the row is missing. {needs}"
                )
                yield self._finish(numbers, block.values)
                next_block += 1

    def _refuse_gaps(self, numbers: Integers, fault: str) -> None:
        """A subset holds few of the numbers that it spans, and a whole set or a slice all."""
        if self.layout != "GOES" or self._options.may_skip_scenarios:
            return
        # A run from 2 has lost its first scenario. One from 1001 is a slice.
        first = 1 if numbers[0] == 2 else numbers[0]
        span = numbers[-1] - first + 1
        if len(numbers) >= _FEWEST_IN_A_RUN and 0 < span - len(numbers) <= max(1, span // 10):
            absent = listed(np.setdiff1d(np.arange(first, numbers[-1]), numbers))
            raise InputError(
                f"{self.name}: scenario {absent} is {fault}, in a set that is otherwise numbered "
                f"{first}, {first + 1}, {first + 2} and so on. Download or write the file again; "
                "if you left it out on purpose, renumber the rest."
            )

    def _survey(self) -> None:
        counts: Counter[int] = Counter()
        months: set[int] = set()
        for rows in self._rows(set()):
            numbers, each = np.unique(rows.scenario, return_counts=True)
            counts.update(dict(zip(numbers.tolist(), each.tolist(), strict=True)))
            months.update(np.unique(rows.month).tolist())
        if not months:
            raise InputError(f"{self.name}: has a header but no rows. Write the file again.")
        # Months 0, 12, 24 and so on are steps of a year.
        stride = math.gcd(*months)
        if self.step in (None, 1) and stride > 1 and stride in STEP_MONTHS.values():
            self.step = self._stride = stride
            months = {month // stride for month in months}
        self._first_month, self.steps = min(months), max(months)
        if self._first_month not in (0, 1) or not 1 <= self.steps <= MOST_MONTHS:
            raise InputError(
                f"{self.name}: its months run from {self._first_month} to {self.steps}. Number "
                f"them from 0 (the start) or 1, with at least one step and at most {MOST_MONTHS}."
            )
        if gaps := sorted(set(range(1, self.steps)) - months):
            raise InputError(
                f"{self.name}: month {listed(gaps)} is missing from every scenario. "
                "Write the file with even steps of a month, a quarter, half a year or a year."
            )
        self.numbers = np.array(sorted(counts))
        self._refuse_gaps(self.numbers, "missing")
        self._row_counts = np.array([counts[number] for number in self.numbers.tolist()])

    def _rows(self, places: set[int]) -> Iterator[_Rows]:
        header = self._header
        columns = dict.fromkeys([header.scenario, header.month, *sorted(places)], pa.float64())
        if header.fund is not None:
            columns[header.fund] = pa.string()
        for batch in self._table.batches(columns):
            if batch[0].null_count:
                batch = batch.filter(pc.or_(batch[0].is_valid(), batch[1].is_valid()))
            cells = dict(zip(columns, batch.columns, strict=True))
            scenario, month = (self._whole(cells, at) for at in (header.scenario, header.month))
            fund = np.zeros_like(month) if header.fund is None else self._codes(cells[header.fund])
            kept = slice(None) if header.fund is None else fund >= 0
            values = {place: cells[place].to_numpy()[kept] for place in places}
            yield _Rows(scenario[kept], month[kept] // self._stride, fund[kept], values)

    def _whole(self, cells: Mapping[int, pa.ChunkedArray], place: int) -> Integers:
        values = cells[place].to_numpy()
        if (wrong := ~((values == np.round(values)) & (np.abs(values) < 2**53))).any():
            found = "an empty cell" if np.isnan(value := values[wrong][0]) else f"{value:g}"
            raise InputError(
                f'{self.name}, column "{self._table.header[place]}": expected whole numbers, '
                f"found {found}. Number the scenarios, and count time in months."
            )
        return values.astype(np.int64)

    def _codes(self, cells: pa.ChunkedArray) -> Integers:
        encoded = cells.fill_null("").combine_chunks().dictionary_encode()
        funds = [fund_named(label, self._options.names) for label in encoded.dictionary.to_pylist()]
        self._funds = [fund for fund in dict.fromkeys(self._funds + funds) if fund != UNUSED]
        if "" in funds or len(self._funds) > MOST_FUNDS:
            raise InputError(
                f"{self.name}: every row must name one of at most {MOST_FUNDS} funds, but the "
                f"fund column holds {listed(map(repr, self._funds))}. Correct the column."
            )
        codes = np.array([-1 if f == UNUSED else self._funds.index(f) for f in funds], np.int64)
        return codes[encoded.indices.to_numpy()]

    def _by_fund(self, series: Series) -> list[Series]:
        if series.quantity in FUND_QUANTITIES and not series.fund:
            return [replace(series, fund=fund) for fund in self._funds]
        return [series]

    def _empty(self, block: int) -> _PartialBlock:
        counts = self._row_counts[block * self._size :][: self._size]
        shape = (len(counts), max(len(self._funds), 1), self.steps + 1)
        values = {series: np.full(shape, np.nan) for series in self._columns}
        return _PartialBlock(int(counts.sum()), np.zeros(shape, dtype=np.int64), values)

    def _fill(self, block: _PartialBlock, rows: _Rows, place: Integers) -> None:
        inside = (place >= 0) & (place < self._size)
        at = np.ravel_multi_index(
            (place[inside], rows.fund[inside], rows.month[inside]), block.seen.shape
        )
        np.add.at(block.seen.reshape(-1), at, 1)
        block.rows_to_come -= len(at)
        for series, places in self._columns.items():
            block.values[series].reshape(-1)[at] = sum(rows.columns[p][inside] for p in places)

    def _refuse(self, numbers: Integers, wrong: np.ndarray, first_month: int, fault: str) -> None:
        if wrong[..., first_month:].any():
            scenario, fund, month = np.argwhere(wrong[..., first_month:])[0]
            of_fund = f", fund {self._funds[fund]}" if self._funds else ""
            time = self._table.header[self._header.month].casefold()
            count = (month + first_month) * self._stride
            place = f"scenario {numbers[scenario]}, {time} {count}{of_fund}"
            raise InputError(f"{self.name}, {place}: {fault}")

    def _finish(self, numbers: Integers, cubes: Mapping[Series, Floats]) -> ScenarioBlock:
        refuse = partial(self._refuse, numbers)
        values: dict[Series, Floats] = {}
        notes = []
        for series, cube in cubes.items():
            column = " + ".join(f'"{self._table.header[at]}"' for at in self._columns[series])
            first = self._first_month if series.quantity.is_level else 1
            refuse(~np.isfinite(cube), first, f"{column} holds no number. Fill the cell.")
            if first and np.nan_to_num(cube[..., 0]).any():
                notes.append(caveat(f"{self.name}: month 0 is the start; its returns are unused."))
            cube[..., :first] = np.nan
            members = self._by_fund(series)
            if members == [series] and self._funds:
                refuse(cube != cube[:, :1], first, f"{column} differs between the funds' rows.")
            values |= {member: cube[:, place] for place, member in enumerate(members)}
        if self._spots:
            tenors = [spot.tenor for spot in self._spots]
            spots = np.stack([values.pop(spot) for spot in self._spots], axis=1)
            # Yields in the wrong unit overflow here, and are refused for their size afterwards.
            with np.errstate(over="ignore", divide="ignore"):
                values |= {p: par_from_continuous(tenors, spots, p.tenor) for p in self._from_spots}
        return ScenarioBlock(numbers, values, tuple(notes))


def _has_every_goes_yield(header: Header) -> bool:
    kinds = (Quantity.TREASURY, Quantity.SPOT)
    return all(Series(kind, tenor=t) in header.columns for kind in kinds for t in GOES_TENORS)


def _in_lengths(batches: Iterator[_Rows], length: int) -> Iterator[_Rows]:
    """The same rows, so many at a time, and then the rest."""
    waiting: list[_Rows] = []
    count = 0
    for rows in batches:
        while count + len(rows.month) >= length:
            whole = _Rows.joined([*waiting, rows[: length - count]])
            rows, waiting, count = rows[length - count :], [], 0
            yield whole
        waiting.append(rows)
        count += len(rows.month)
    if count:
        yield _Rows.joined(waiting)
