"""What became of each sheet and column of an input: the field that it fed, or none."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import pandas as pd

from creditesg.common.notes import Note
from creditesg.reading.sheet import Sheet, column_letters, column_numbers, quoted

UNUSED = "unused"
USE_COLUMNS = ["file", "sheet", "column", "use"]


@dataclass(frozen=True)
class SheetUse:
    """A sheet's headings, and the fields that its columns fed, both by column number."""

    sheet: Sheet
    headings: Mapping[int, str] = field(default_factory=dict)
    fields: Mapping[int, str] = field(default_factory=dict)


def column_uses(uses: Iterable[SheetUse] = ()) -> pd.DataFrame:
    """A row for each column of the sheets that fed a field, and one for each other sheet.

    The columns come from the sheet and not from its reader, so that none can be overlooked. A
    column is called by its heading, or by its letter if it has none. An unused sheet's is blank.
    """
    by_sheet: dict[tuple[str, str], list[SheetUse]] = {}
    for use in uses:
        for name in use.sheet.workbook or (use.sheet.name,):
            by_sheet.setdefault((use.sheet.file, name), [])
        by_sheet[use.sheet.file, use.sheet.name].append(use)
    rows = [
        (file, sheet, column, fed)
        for (file, sheet), of_sheet in by_sheet.items()
        for column, fed in _columns(of_sheet)
    ]
    return pd.DataFrame(rows, columns=USE_COLUMNS, dtype="str")


def unused_columns(uses: pd.DataFrame) -> Iterator[str]:
    """A line of text for each sheet that is unused, in whole or in part."""
    for (file, sheet), unused in uses[uses["use"] == UNUSED].groupby(["file", "sheet"], sort=False):
        title = f"{file}, sheet {quoted(str(sheet))}" if sheet else file
        yield f"{title}: {', '.join(map(quoted, filter(None, unused['column']))) or 'all of it'}."


def rival_columns(use: SheetUse) -> Note | None:
    """For a table with a row for each value, a warning of other columns that could hold them."""
    sheet = use.sheet
    rivals = [
        quoted(heading)
        for column, heading in use.headings.items()
        if heading
        and column not in use.fields
        and sheet.cells[column].str.match(r"[-.]?\d").mean() > 0.5
    ]
    if len(use.fields) > 3 or not rivals:
        return None
    used = ", ".join(quoted(use.headings.get(column, "")) for column in use.fields)
    return Note(
        "warning",
        f"{sheet.title}: the figures under {', '.join(rivals)} are not used; only {used} are read. "
        "If that is wrong, remove the column that should not be read.",
    )


def _columns(uses: list[SheetUse]) -> list[tuple[str, str]]:
    """A sheet that holds several tables has a use for each."""
    if not any(use.fields for use in uses):
        return [("", UNUSED)]
    rows = []
    for column in column_numbers(uses[0].sheet.cells):
        feeding = [use for use in uses if column in use.fields]
        headings = (use.headings.get(column) for use in (*feeding, *uses))
        fed = ", ".join(dict.fromkeys(use.fields[column] for use in feeding))
        rows.append((next(filter(None, headings), column_letters(column)), fed or UNUSED))
    return rows
