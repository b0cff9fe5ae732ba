"""One scenario set from one or more files, in any of the layouts."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError, NoSpace
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.common.progress import OnProgress
from creditesg.common.raw_file import RawFile, RefusedFiles
from creditesg.reading.cells import simulated_notes
from creditesg.reading.column_uses import UNUSED
from creditesg.scenario_files.layouts import HIGH_YIELD, HIGH_YIELD_TWIN
from creditesg.scenario_files.reading.airg import AirgFile, choose_factors
from creditesg.scenario_files.reading.archives import unpacked
from creditesg.scenario_files.reading.column_uses import (
    missing_series_notes,
    unexpected_fund_notes,
    unused_notes,
)
from creditesg.scenario_files.reading.headers import Header, read_header
from creditesg.scenario_files.reading.keyed import KeyedFile, OutOfOrder, months_in_order
from creditesg.scenario_files.reading.names import NOT_SCENARIOS, FileName, read_file_name, stem
from creditesg.scenario_files.reading.options import ScenarioOptions
from creditesg.scenario_files.reading.plausibility import check_units
from creditesg.scenario_files.reading.series import (
    EQUITY_LOG_RETURN,
    EQUITY_RETURN,
    Column,
    Quantity,
    ScenarioBlock,
    ScenarioFile,
    Series,
)
from creditesg.scenario_files.reading.tables import ScenarioTable, TextTable, open_table
from creditesg.scenario_files.reading.time_steps import find_step

# The Academy's generator writes five decimals, so two copies of a yield agree to one in the last.
_SAME_YIELD = 1.001e-5

Result = TypeVar("Result")


class Identified(NamedTuple):
    """A file of use. Its header says which series it `holds`, or else its name does."""

    table: ScenarioTable
    holds: Header | FileName


@dataclass(frozen=True)
class ScenarioSet:
    """Files with the same scenarios and steps, which are of `step` months each.

    `columns` accounts for every file that was given, also those that are not among `files`.
    """

    files: tuple[ScenarioFile, ...]
    step: int
    columns: tuple[Column, ...]

    @property
    def numbers(self) -> Integers:
        return self.files[0].numbers

    @property
    def in_one_pass(self) -> bool:
        return isinstance(self.files[0], KeyedFile) and self.files[0].in_one_pass

    @property
    def months(self) -> int:
        return self.files[0].steps * self.step

    @property
    def series(self) -> list[Series]:
        """Those that `blocks` gives: the files' own, and those that follow from them."""
        derived = [*self._differences()]
        if EQUITY_RETURN in self._given and EQUITY_LOG_RETURN not in self._given:
            derived.append(EQUITY_LOG_RETURN)
        return self._given + derived

    @property
    def notes(self) -> list[Note]:
        return [
            inference(f"{excess} is taken as {total} less {government}.")
            for excess, (total, government) in self._differences().items()
        ]

    def blocks(self) -> Iterator[ScenarioBlock]:
        for parts in zip(*(file.blocks() for file in self.files), strict=True):
            values: dict[Series, Floats] = {}
            for file, part in zip(self.files, parts, strict=True):
                check_units(file, part, self.step)
                for series, array in part.values.items():
                    if series in values:
                        self._check_same(series, part, values[series])
                    values.setdefault(series, array)
            for excess, (total, government) in self._differences().items():
                values[excess] = values[total] - values[government]
            if EQUITY_RETURN in values:
                values.setdefault(EQUITY_LOG_RETURN, np.log1p(values[EQUITY_RETURN]))
            notes = dict.fromkeys(note for part in parts for note in part.notes)
            yield ScenarioBlock(parts[0].numbers, values, tuple(notes))

    @property
    def _given(self) -> list[Series]:
        return list(dict.fromkeys(series for file in self.files for series in file.series))

    def _check_same(self, series: Series, block: ScenarioBlock, earlier: Floats) -> None:
        if (apart := np.abs(block.values[series] - earlier) > _SAME_YIELD).any():
            row, step = np.argwhere(apart)[0]
            holders = " and ".join(file.name for file in self.files if series in file.series)
            raise InputError(
                f"{holders} both hold {series}, but in scenario {block.numbers[row]} at step "
                f"{step} as {earlier[row, step]:g} and {block.values[series][row, step]:g}. "
                "They are of different sets: leave one out."
            )

    def _differences(self) -> dict[Series, tuple[Series, Series]]:
        """Excess returns that follow from a total return and a government fund of its maturity."""
        given, differences = self._given, {}
        for total in given:
            excess = replace(total, quantity=Quantity.EXCESS_RETURN)
            government = replace(total, quantity=Quantity.GOVERNMENT_RETURN)
            if government not in given and total.fund == HIGH_YIELD:
                government = replace(government, fund=HIGH_YIELD_TWIN)
            if total.quantity == Quantity.TOTAL_RETURN and government in given:
                differences[excess] = (total, government)
        return {excess: pair for excess, pair in differences.items() if excess not in given}


def read_scenarios(
    files: Sequence[RawFile],
    options: ScenarioOptions,
    on_progress: OnProgress,
    use: Callable[[ScenarioSet, list[Note]], Result],
) -> Result:
    """Give `use` the set to read, and give it again if it proves not to be in order."""
    try:
        try:
            return use(*open_scenarios(files, replace(options, may_be_in_order=True), on_progress))
        except OutOfOrder:
            return use(*open_scenarios(files, options, on_progress))
    except NoSpace:
        raise
    except InputError as error:
        raise RefusedFiles(str(error)) from None


def identify_files(
    files: Sequence[RawFile], options: ScenarioOptions
) -> list[tuple[str, Identified | None]]:
    """The name of each file, also inside archives, with None for one that is of no use."""
    found: list[tuple[str, Identified | None]] = []
    for given in files:
        dismissed = stem(given.name, options.names) == UNUSED
        tables, others = ([], [given.name]) if dismissed else unpacked(given)
        found += [(raw.name, _identify(raw, options)) for raw in tables]
        found += [(name, None) for name in others]
    return found


def open_scenarios(
    files: Sequence[RawFile],
    options: ScenarioOptions,
    on_progress: OnProgress = lambda done, total: None,
) -> tuple[ScenarioSet, list[Note]]:
    """Survey the files, and say what was inferred.

    `on_progress` counts through the survey and then through one reading of the set's blocks.
    """
    identified = identify_files(files, options)
    of_use, months = [each for _, each in identified if each], None
    match of_use:
        case [Identified(table, Header() as header)] if options.may_be_in_order:
            months = months_in_order(table, header)
    total = (1 if months else 2) * sum(table.batch_count for table, _ in of_use)
    done, counting = itertools.count(1), True
    on_progress(0, total)

    def on_batch() -> None:
        if counting:
            on_progress(min(next(done), total), total)

    used: list[ScenarioFile] = []
    columns: list[Column] = []
    notes = [note for raw in files for note in simulated_notes(raw)][:1]
    for name, opened in identified:
        if not opened:
            columns.append(Column(name, "", UNUSED))
            continue
        table, holds = opened
        file = _open(replace(table, on_batch=on_batch), holds, options, months)
        columns += file.columns
        notes += file.notes
        if file.series:
            used.append(file)
    notes += unused_notes(columns, options)
    if not used:
        raise InputError(
            f"{listed(raw.name for raw in files)}: no series of use here. "
            + " ".join(note.text for note in notes)
            + f" Rename the columns, or map their names to ours in {options.section}.names."
        )
    _check_alike(used)
    notes += choose_factors([file for file in used if isinstance(file, AirgFile)], options)
    # A look at the first scenarios is no part of the readings that are counted.
    counting = False
    step, step_notes = find_step(used, options)
    counting = True
    scenarios = ScenarioSet(tuple(used), step, tuple(columns))
    notes += step_notes
    notes += unexpected_fund_notes(used, options)
    notes += missing_series_notes(used, scenarios.series, options)
    return scenarios, notes + scenarios.notes


def _identify(raw: RawFile, options: ScenarioOptions) -> Identified | None:
    if (bare_name := stem(raw.name, options.names)) == UNUSED:
        return None
    try:
        table = open_table(raw)
        if table.header:
            return Identified(table, read_header(raw.name, table.header, options))
    except InputError:
        # A generator's random draws lie beside its scenarios, in any shape.
        if NOT_SCENARIOS.search(bare_name):
            return None
        raise
    if not (name := read_file_name(raw.name, options.names)):
        raise InputError(
            f"{raw.name}: has no header, so it is taken for an AIRG file, but its name holds no "
            "series such as US, LTCORP, INTGOV or UST_20y. Add the header that it lacks, rename "
            f"it, or map it to a series or to {UNUSED}: {options.mapping(raw.name, UNUSED)}."
        )
    doubtful = name.rest and not name.series
    wanted = name.series and options.wanted(name.series)
    return Identified(table, name) if doubtful or wanted else None


def _open(
    table: ScenarioTable, holds: Header | FileName, options: ScenarioOptions, months: range | None
) -> ScenarioFile:
    if isinstance(holds, Header):
        return KeyedFile(table, holds, options, months)
    assert isinstance(table, TextTable)
    name = table.raw.name
    remedy = f"Map its name to a series, or dismiss it: {options.mapping(name, UNUSED)}."
    if not holds.series:
        raise InputError(
            f'{name}: is named for a fund of no use here, but "{holds.rest}" may make it another. '
            + remedy
        )
    file = AirgFile(table, holds.series, options)
    if holds.rest:
        doubt = f'is read as {holds.series}, though "{holds.rest}" in its name may mean another'
        file.notes = [warning(f"{name}: {doubt} series. {remedy}")]
    return file


def _check_alike(files: Sequence[ScenarioFile]) -> None:
    first = files[0]
    holders: dict[tuple[Series, type], str] = {}
    for file in files:
        for series in file.series:
            # A generator writes its yields twice, in UST.csv and in a headerless file each.
            if (key := (series, type(file) if series.tenor else object)) in holders:
                raise InputError(
                    f"{holders[key]} and {file.name} both hold {series}. Give one set at a "
                    "time, with all the scenarios of a series in one file."
                )
            holders[key] = file.name
        if file.steps != first.steps:
            raise InputError(
                f"{first.name} ends at step {first.steps} but {file.name} at step "
                f"{file.steps}. Files of one set need the same steps."
            )
        if len(odd := np.setxor1d(file.numbers, first.numbers)):
            raise InputError(
                f"Scenario {listed(odd)} is in only one of {first.name} and {file.name}. "
                "Files of one set need the same scenarios."
            )
