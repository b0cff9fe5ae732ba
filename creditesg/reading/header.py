"""Finding a table's row of headings, and the column of each of its fields."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.raw_file import RawFile
from creditesg.reading.cells import read_sheets
from creditesg.reading.fields import Field, field_named
from creditesg.reading.headed import HeadedTable, TableOptions
from creditesg.reading.headings import words
from creditesg.reading.result import as_setting
from creditesg.reading.sheet import Sheet, column_letters, quoted

_ROWS_ABOVE_HEADINGS = 60
_ROWS_ABOVE_A_LIST = 20


@dataclass(frozen=True)
class TableKind:
    """A row is the header if it names a field of each group in `required`, and `suits` it.

    `has_settings` is false for a file that the config has no `sheet`, `columns` or `unused` for.
    """

    fields: Mapping[str, Field]
    required: Sequence[Sequence[str]]
    suits: Callable[[Mapping[int, str]], bool] = lambda headings: True
    has_settings: bool = True

    def remedy(self, name: str, heading: str) -> str:
        """How to say that a column holds a field."""
        if example := self.fields[name].heading_example:
            return f'head it as in "{example}"'
        if not self.has_settings or not heading:
            return f'head it "{name}"'
        return f"set columns to {{ {name} = {as_setting(heading)} }}"


@dataclass(frozen=True)
class _Row:
    """A row taken as the header. `candidates` has each field's columns of the best heading."""

    sheet: Sheet
    number: int
    headings: dict[int, str]
    candidates: dict[str, list[int]]


def is_dismissed(heading: str, options: TableOptions) -> bool:
    return any(_same(unused, heading) for unused in options.unused)


def _same(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def find_table(
    file: RawFile, kind: TableKind, options: TableOptions, sheets: Sequence[Sheet] = ()
) -> HeadedTable:
    """The one table of the file that is of this kind. `sheets` spares reading the file again."""
    if unknown := set(options.columns) - set(kind.fields):
        raise InputError(f"columns has {listed(sorted(unknown))}. Use {listed(kind.fields, 99)}.")
    headers, others = [], []
    for sheet in sheets or read_sheets(file, options):
        for number, texts in sheet.first_rows(_ROWS_ABOVE_HEADINGS):
            headings = {column: text for column, text in texts.items() if text}
            row = _Row(sheet, number, headings, _candidates(headings, kind, options))
            if not _lacking(row, kind) and kind.suits(headings):
                headers.append(row)
                break
            others.append(row)
    if not headers:
        raise _no_header(max(others, key=lambda row: len(row.candidates)), kind)
    if len(headers) > 1:
        names = listed(quoted(row.sheet.name) for row in headers)
        remedy = "Set sheet to one" if kind.has_settings else "Keep one of them"
        raise InputError(f"{file.name}: the sheets {names} could all be meant. {remedy}.")
    return _table(headers[0], kind, options)


def rows_naming(sheet: Sheet, *patterns: str) -> Iterator[tuple[int, list[list[int]]]]:
    """Each row near the top in whose words every pattern is found, with each pattern's columns.

    This is for a table that may be a grid or a list, and so need have no such row.
    """
    for row, texts in sheet.first_rows(_ROWS_ABOVE_A_LIST):
        found = [
            [column for column, text in texts.items() if re.search(pattern, words(text))]
            for pattern in patterns
        ]
        if all(found):
            yield row, found


def _candidates(
    headings: Mapping[int, str], kind: TableKind, options: TableOptions
) -> dict[str, list[int]]:
    found: dict[str, dict[int, list[int]]] = {}
    for column, heading in headings.items():
        chosen = [name for name, given in options.columns.items() if _same(given, heading)]
        named = (chosen[0], 0) if chosen else field_named(heading, kind.fields)
        dismissed = is_dismissed(heading, options)
        if named and (chosen or not (dismissed or named[0] in options.columns)):
            found.setdefault(named[0], {}).setdefault(named[1], []).append(column)
    return {name: found[name][min(found[name])] for name in kind.fields if name in found}


def _lacking(row: _Row, kind: TableKind) -> list[str]:
    return [group[0] for group in kind.required if row.candidates.keys().isdisjoint(group)]


def _no_header(nearest: _Row, kind: TableKind) -> InputError:
    found = nearest.candidates
    lacking = _lacking(nearest, kind) or [name for name in kind.fields if name not in found]
    if found and lacking:
        problem = f"{nearest.sheet.title}, row {nearest.number}: no heading names the"
    else:
        lacking = [group[0] for group in kind.required]
        problem = f"{nearest.sheet.file}: no row of headings names the"
    taken = {column for columns in nearest.candidates.values() for column in columns}
    spare = [quoted(text) for column, text in nearest.headings.items() if column not in taken]
    among = f" It may be among {listed(spare, 30)}." if spare else ""
    remedy = kind.remedy(lacking[0], "its heading")
    return InputError(
        f"{problem} {listed(lacking)}.{among} Add the column, or if it is there {remedy}."
    )


def _table(row: _Row, kind: TableKind, options: TableOptions) -> HeadedTable:
    sheet, place = row.sheet, f"{row.sheet.title}, row {row.number}"
    if absent := [given for name, given in options.columns.items() if name not in row.candidates]:
        raise InputError(
            f"{place}: no column is headed {quoted(absent[0])}. "
            f"Set columns to headers among {listed(row.headings.values(), 30)}."
        )
    below = sheet.cells.loc[row.number + 1 :]
    for name, (first, *others) in row.candidates.items():
        for other in (other for other in others if not below[first].equals(below[other])):
            one, two = (
                f"{column_letters(at)}, {quoted(row.headings[at])}," for at in (first, other)
            )
            alike = _same(row.headings[first], row.headings[other])
            settle = (
                ""
                if alike or not kind.has_settings
                else f", or {kind.remedy(name, row.headings[first])}"
            )
            if kind.fields[name].adds_up:
                settle += ". If both are to count, add them up in one column"
            raise InputError(
                f"{place}: columns {one} and {two} could both be the {name}. Rename one{settle}."
            )
    columns = {name: found[0] for name, found in row.candidates.items()}
    table = HeadedTable(sheet, row.headings, columns, below.index, options, list(sheet.notes))
    renamed = [
        f"{name} is {quoted(table.heading(name))}"
        for name in columns
        if words(table.heading(name)).replace(" ", "") != name.replace("_", "")
    ]
    if renamed:
        table.infer(listed(renamed, 99))
    return table
