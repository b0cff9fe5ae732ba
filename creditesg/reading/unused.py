"""The rule for a headed table's unused columns: no default is taken while one could replace it."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.reading.column_uses import SheetUse
from creditesg.reading.fields import CellTest, Default, field_named
from creditesg.reading.headed import HeadedTable
from creditesg.reading.header import TableKind, is_dismissed
from creditesg.reading.headings import words
from creditesg.reading.result import as_setting
from creditesg.reading.sheet import column_letters, column_numbers, is_missing, quoted

# Enough rows to tell what a column holds, taken evenly since lists are often sorted.
_SAMPLE = 300


def account_for(
    table: HeadedTable,
    kind: TableKind,
    defaults: Sequence[Default] = (),
    also_fed: Mapping[int, str] | None = None,
    harmless: Sequence[int] = (),
) -> SheetUse:
    """Stop at an unused column that looks like what a default stands for; warn of one that may be.

    `also_fed` has the columns that the reader found by other means than a field's heading, and
    `harmless` those that it knows to be something else.
    """
    fed = {column: name for name, column in table.columns.items()} | dict(also_fed or {})
    unused = _unused(table, [*fed, *harmless])
    needed = [default for default in defaults if default.is_needed(table.columns)]
    for default in needed:
        _refuse_lookalikes(table, kind, default, unused)
    if needed:
        table.warn(f"no column gives the {' or the '.join(each.name for each in needed)}")
    doubts = {
        column: names
        for column, cells in unused.items()
        if (names := _could_be(table, kind, column, cells))
    }
    if doubts:
        described = (f"{_called(table, at)} ({listed(names, 3)})" for at, names in doubts.items())
        column, names = next(iter(doubts.items()))
        remedy = kind.remedy(names[0], table.headings.get(column, ""))
        table.warn(
            "these columns are not used, though each could hold a field in brackets: "
            f"{', '.join(described)}. To use the first, {remedy}. Otherwise "
            f"{_dismissal(table, kind, list(doubts))}"
        )
    return SheetUse(table.sheet, table.headings, fed)


def _unused(table: HeadedTable, passed: Sequence[int]) -> dict[int, pd.Series]:
    """A sample of the filled cells of each column that is neither used nor dismissed."""
    body = table.sheet.cells.loc[table.rows]
    unused, columns = {}, column_numbers(body)
    for column in sorted(set(columns) - set(passed)):
        heading, cells = table.headings.get(column, ""), body[column]
        dismissed = is_dismissed(heading or column_letters(column), table.options)
        # A data frame that is saved with its index has its rows' numbers first, unheaded.
        index = not heading and column == columns[0] and cells.str.fullmatch(r"\d{1,6}").all()
        filled = cells[~is_missing(cells)]
        if len(filled) and not (dismissed or index):
            unused[column] = filled.iloc[:: -(-len(filled) // _SAMPLE)]
    return unused


def _refuse_lookalikes(
    table: HeadedTable, kind: TableKind, default: Default, unused: Mapping[int, pd.Series]
) -> None:
    names = list(dict.fromkeys(name for source in default.sources for name in source))
    found = {}
    for column, cells in unused.items():
        suited = [
            name for name in names if name not in table and kind.fields[name].could_hold(cells)
        ]
        hinted = default.hint and re.search(default.hint, words(table.headings.get(column, "")))
        if suited and (hinted or default.shown_by(cells)):
            found[column] = suited
    if found:
        column, suited = next(iter(found.items()))
        others = f" (or {listed(suited[1:])})" if suited[1:] else ""
        raise InputError(
            f"{table.sheet.title}: no column is known to give the {default.name}, but "
            f"{' or '.join(_called(table, at) for at in found)} could. If so, "
            f"{kind.remedy(suited[0], table.headings.get(column, ''))}{others}. "
            f"If not, {_dismissal(table, kind, list(found))}."
        )


def _could_be(table: HeadedTable, kind: TableKind, column: int, cells: pd.Series) -> list[str]:
    """The field that its heading names, which another column fed; or those that none fed."""
    if named := field_named(table.headings.get(column, ""), kind.fields):
        name = named[0]
        settled = name in table.options.columns
        return [] if settled or (name in table and _same(table, name, column)) else [name]
    by_test: dict[CellTest, list[str]] = {}
    for name, field in kind.fields.items():
        if name not in table or field.adds_up:
            by_test.setdefault(field.could_hold, []).append(name)
    # A test that few fields share tells more, so those fields are named first.
    passed = sorted((names for test, names in by_test.items() if test(cells)), key=len)
    return [name for names in passed for name in names]


def _same(table: HeadedTable, name: str, column: int) -> bool:
    return table.cells(name).equals(table.sheet.cells.loc[table.rows, column])


def _called(table: HeadedTable, column: int) -> str:
    heading = table.headings.get(column)
    return quoted(heading) if heading else f"column {column_letters(column)}"


def _dismissal(table: HeadedTable, kind: TableKind, columns: Sequence[int]) -> str:
    if not kind.has_settings:
        return "remove what is not needed"
    names = [table.headings.get(column) or column_letters(column) for column in columns]
    return f"set unused to {as_setting([*table.options.unused, *names])}"
