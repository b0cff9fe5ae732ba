"""What became of each file and column of a set, and what the set lacks."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from creditesg.common.notes import Note, inference, listed, warning
from creditesg.reading.column_uses import UNUSED, USE_COLUMNS
from creditesg.scenario_files.layouts import HIGH_YIELD
from creditesg.scenario_files.reading.options import ScenarioOptions
from creditesg.scenario_files.reading.series import (
    EQUITY_LOG_RETURN,
    EQUITY_RETURN,
    Column,
    Quantity,
    ScenarioFile,
    Series,
)


def columns_table(columns: Sequence[Column]) -> pd.DataFrame:
    rows = dict.fromkeys((column.file, "", column.name, column.use) for column in columns)
    return pd.DataFrame(list(rows), columns=USE_COLUMNS)


def unused_notes(columns: Sequence[Column], options: ScenarioOptions) -> Iterator[Note]:
    """A column that we do not know could hold anything, so passing over it takes a warning."""
    groups: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for column in columns:
        if column.use == UNUSED:
            file = column.file if column.name else ""
            groups[file, column.known].append(column.name or column.file)
    for (file, known), names in groups.items():
        if known:
            yield inference(f"{f'{file}: not' if file else 'Not'} read: {listed(names)}.")
        else:
            yield warning(
                f"{file}: not read, since no series has such a name: {listed(names, 40)}. Map "
                f"each to its series, or dismiss it: {options.mapping(names[0], UNUSED)}."
            )


def unexpected_fund_notes(
    files: Sequence[ScenarioFile], options: ScenarioOptions
) -> Iterator[Note]:
    """A misnamed or added column would otherwise pass for one more credit fund."""
    for file in files:
        funds = {series.fund: None for series in file.series if series.fund not in options.funds}
        spelled = {c.holds.fund: c.name for c in file.columns if c.holds and c.name}
        if names := [spelled.get(fund, fund) for fund in funds if fund]:
            yield warning(
                f"{file.name}: read as credit funds, though not among {listed(options.funds)}: "
                f"{listed(names, 40)}. Map any that is one of those to it, and dismiss any that "
                f"is no credit fund: {options.mapping(names[0], UNUSED)}."
            )


def missing_series_notes(
    files: Sequence[ScenarioFile], held: Collection[Series], options: ScenarioOptions
) -> Iterator[Note]:
    """Series that the files' layouts have as a rule, and that the set does not give."""
    given = {*held, *(replace(series, fund="") for series in held)}
    if EQUITY_LOG_RETURN in given:
        given.add(EQUITY_RETURN)
    for file in files:
        lacking = {
            series: name
            for series, name in file.usual.items()
            if options.wanted(series) and series not in given and _matters(series, held, options)
        }
        given.update(lacking)
        if lacking:
            yield warning(
                f"{file.name}: its layout usually comes with {listed(lacking.values())}, which "
                f"this set lacks. If one has another name, map it in {options.section}.names."
            )


def _matters(series: Series, held: Collection[Series], options: ScenarioOptions) -> bool:
    """A fund's total and government returns serve only to give its excess return."""
    if series.quantity not in (Quantity.TOTAL_RETURN, Quantity.GOVERNMENT_RETURN):
        return True
    # High yield borrows another fund's government return as a rule.
    borrowed = series == Series(Quantity.GOVERNMENT_RETURN, HIGH_YIELD)
    excess = Series(Quantity.EXCESS_RETURN, series.fund)
    return series.fund in options.funds and not borrowed and excess not in held
