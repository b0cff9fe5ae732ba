"""The AIRG layout: a headerless file per series, a row per scenario and a column per step."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.common.tenors import tenor_label
from creditesg.scenario_files.layouts import AIRG_EQUITY, AIRG_TENORS
from creditesg.scenario_files.reading.options import Factors, ScenarioOptions
from creditesg.scenario_files.reading.plausibility import kind_of_factors
from creditesg.scenario_files.reading.series import (
    EQUITY_RETURN,
    MOST_MONTHS,
    Column,
    Quantity,
    ScenarioBlock,
    Series,
)
from creditesg.scenario_files.reading.tables import TextTable


class AirgFile:
    """`choose_factors` sets `factors` for all the files of a set, before they are read."""

    layout = "AIRG"
    step: int | None = None
    factors: Factors = "monthly"

    def __init__(self, table: TextTable, series: Series, options: ScenarioOptions) -> None:
        self.name = table.raw.name
        self._table, self._options = table, options
        self.series = [series]
        self.columns = [Column(self.name, "", str(series), series)]
        self.notes = [inference(f"{self.name}: by its name, {series}.")]
        self.usual = {EQUITY_RETURN: f"{AIRG_EQUITY}.csv"} | {
            Series(Quantity.TREASURY, tenor=years): f"UST_{tenor_label(years)}.csv"
            for years in (AIRG_TENORS if series.tenor else ())
        }
        count, filled, self._sample = 0, 0, np.empty((0, table.width))
        for rows in self._rows():
            count += len(rows)
            filled = max(filled, np.flatnonzero(~np.isnan(rows).all(axis=0)).max(initial=0))
            self._sample = np.concatenate([self._sample, rows[: 200 - len(self._sample)]])
        self.numbers, self.steps = np.arange(1, count + 1), int(filled)
        if not 1 <= self.steps <= MOST_MONTHS:
            raise InputError(f"{self.name}: an AIRG file has month 0 and 1 to {MOST_MONTHS} more.")

    def apparent_factors(self) -> Factors | None:
        rows = self._sample[:, : self.steps + 1]
        self._check(rows, 0)
        return kind_of_factors(np.log(rows[:, 1:]))

    def blocks(self) -> Iterator[ScenarioBlock]:
        waiting, done = np.empty((0, self.steps + 1)), 0
        size = self._options.block_size(self.steps)
        for rows in self._rows():
            waiting = np.concatenate([waiting, rows[:, : self.steps + 1]])
            while len(numbers := self.numbers[done:][:size]) <= len(waiting):
                if not len(numbers):
                    return
                block, waiting = np.split(waiting, [len(numbers)])
                self._check(block, done)
                yield ScenarioBlock(numbers, {self.series[0]: self._values(block)})
                done += len(numbers)

    def _rows(self) -> Iterator[Floats]:
        for batch in self._table.batches(dict.fromkeys(range(self._table.width), pa.float64())):
            rows = np.column_stack([column.to_numpy() for column in batch.columns])
            yield rows[~np.isnan(rows).all(axis=1)]

    def _check(self, rows: Floats, before: int) -> None:
        def refuse(wrong: np.ndarray, fault: str) -> None:
            if wrong.any():
                row, column = np.argwhere(wrong)[0]
                place = f"scenario {before + row + 1}, column {column + 1}"
                raise InputError(f"{self.name}, {place}: found {rows[row, column]:g}, but {fault}")

        refuse(~np.isfinite(rows), "every step needs a number. Fill the cell.")
        if not self.series[0].quantity.is_level:
            refuse(rows[:, :1] != 1, "a row of factors starts with 1. Add that column.")
            refuse(rows <= 0, "gross factors are above zero. Write a return of 1% as 1.01.")

    def _values(self, rows: Floats) -> Floats:
        if self.series[0].quantity.is_level:
            return rows
        returns = np.full_like(rows, np.nan)
        returns[:, 1:] = rows[:, 1:] / (rows[:, :-1] if self.factors == "cumulative" else 1) - 1
        return returns


def choose_factors(files: Sequence[AirgFile], options: ScenarioOptions) -> list[Note]:
    """The files of one set hold one kind of factor: the one stated, or the one that they show."""
    files = [file for file in files if not file.series[0].quantity.is_level]
    shown = {kind: file.name for file in files if (kind := file.apparent_factors())}
    setting, source = f"{options.section}.factors", listed((file.name for file in files), 3)
    if len(shown) > 1:
        raise InputError(
            f"{shown['cumulative']} moves like cumulative factors, but {shown['monthly']} like "
            "monthly ones. Files of one set need the same kind."
        )
    factors = options.factors or next(iter(shown), "monthly")
    for kind, name in shown.items():
        if kind != factors:
            flag = f", or give --factors {kind}" if options.section == "check" else ""
            raise InputError(
                f"{name}: read as {factors} factors, but they move like {kind} ones. "
                f'If they are, set {setting} to "{kind}"{flag}.'
            )
    for file in files:
        file.factors = factors
    if options.factors or not files:
        return []
    if shown:
        return [inference(f"{source}: the factors are {factors}, by how they move.")]
    doubt = f"{source}: the factors are too few or too smooth to show their kind, and are read as"
    return [warning(f'{doubt} monthly. To state it, set {setting} to "monthly" or "cumulative".')]
