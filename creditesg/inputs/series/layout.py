"""Where a sheet keeps its time series: the dates, the headings and the columns of values."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from creditesg.common.notes import Note, inference, listed, warning
from creditesg.inputs.series.roles import (
    MULTIPLIER_HEADING,
    SAMPLE_ROWS,
    UNIT_HEADING,
    column_roles,
    column_title,
    is_text,
    sample,
)
from creditesg.reading.dates import is_date
from creditesg.reading.headings import code_in, subject, words
from creditesg.reading.numbers import is_number
from creditesg.reading.sheet import (
    Sheet,
    column_letters,
    column_number,
    column_numbers,
    is_missing,
    quoted,
)

_PLAIN_DATE_HEADING = re.compile(r"(observation )?dates?|time period")
_DATE_HEADING = re.compile(
    rf"{_PLAIN_DATE_HEADING.pattern}|(as of|value) dates?|as of|month( end)?"
)


@dataclass(frozen=True)
class Qualifier:
    """A cell that gives a series' "unit", "multiplier" or "measure", and what heads it."""

    role: str
    heading: str
    text: str


@dataclass(frozen=True)
class ValueColumn:
    """`headings` run from the nearest up. `cells` are empty where their row has no date."""

    number: int
    headings: tuple[str, ...]
    cells: pd.Series
    qualifiers: tuple[Qualifier, ...]


@dataclass(frozen=True)
class DatedColumns:
    """A column of dates and the values that go with it. Columns go by their numbers.

    `body` is the rows of data. In a long table, `label_column` names the series of each row.
    `qualifiers` has the role of each column that qualifies a row, and `headings` has every
    column's nearest heading.
    """

    sheet: Sheet
    titles: tuple[str, ...]
    body: pd.DataFrame
    date_column: int
    columns: tuple[ValueColumn, ...]
    label_column: int | None
    qualifiers: dict[int, str]
    headings: dict[int, str]
    notes: tuple[Note, ...]

    @property
    def dates(self) -> pd.Series:
        return self.body[self.date_column]


def dated_columns(sheet: Sheet) -> list[DatedColumns]:
    """One entry for each column of dates: Bloomberg's add-in gives every series its own."""
    columns = column_numbers(sheet.cells)
    dated = [column for column in columns if _holds_dates(sheet.cells[column])]
    headed = [column for column in dated if _headed_date(sheet.cells[column])]
    # An index level of 25000 is also an Excel date, so bare numbers are the last resort.
    written = [column for column in dated if not _mostly_numbers(sheet.cells[column])]
    starts = headed or written or dated[:1]
    if len(starts) > 1 and starts[1] == starts[0] + 1:
        starts = starts[:1]
    found = []
    for start, end in zip(starts, [*starts[1:], columns[-1] + 1], strict=False):
        first = columns[0] if start == starts[0] else start
        others = [each for each in columns if first <= each < end and each not in (start, *written)]
        if others and (group := _group(sheet, start, others)):
            found.append(group)
    if found and (doubts := _other_dates(found, written)):
        found[0] = replace(found[0], notes=found[0].notes + doubts)
    return found


def nearest_headings(groups: list[DatedColumns]) -> dict[int, str]:
    """Of all the sheet's columns, also those that are in no group."""
    sheet, first = groups[0].sheet, groups[0].dates.index[0]
    above = sheet.cells.loc[: first - 1].tail(30)
    headings = {
        column: next(filter(None, above[column].tolist()[::-1]), "")
        for column in column_numbers(above)
    }
    return headings | {each: text for group in groups for each, text in group.headings.items()}


def _other_dates(groups: list[DatedColumns], written: list[int]) -> tuple[Note, ...]:
    """A warning if the figures could have been dated by another column."""
    sheet, dates, date_column = groups[0].sheet, groups[0].dates, groups[0].date_column
    if not (others := [each for each in written if each != date_column]):
        return ()
    headings, used = nearest_headings(groups), [group.date_column for group in groups]
    heading = words(headings[date_column])
    rivals = [
        column_title(each, headings[each])
        for each in others
        if not sheet.cells[each][dates.index].equals(dates)
        and (
            words(headings[each]) != heading
            if each in used
            else not _PLAIN_DATE_HEADING.fullmatch(heading)
            or _DATE_HEADING.fullmatch(words(headings[each]))
        )
    ]
    text = (
        f"{sheet.title}: {column_title(date_column, headings[date_column])} dates the figures "
        f'beside it, but {listed(rivals)} has other dates. Head the right ones "date", and no '
        "others."
    )
    return (warning(text),) if rivals else ()


def _holds_dates(cells: pd.Series) -> bool:
    """Whether at least half the cells from the first date on are dates, or ten are."""
    dates = [is_date(text) for text in cells[cells != ""].head(SAMPLE_ROWS).tolist()]
    return any(dates) and sum(dates) >= min(10, (len(dates) - dates.index(True)) / 3)


def _headed_date(cells: pd.Series) -> bool:
    return any(_DATE_HEADING.fullmatch(words(text)) for text in cells.head(40).tolist())


def _mostly_numbers(cells: pd.Series) -> bool:
    some = sample(cells)
    numbers = is_number(some)
    dates = sum(map(is_date, some[~numbers].tolist()))
    return bool(numbers.sum() >= dates)


def _group(sheet: Sheet, date_column: int, others: list[int]) -> DatedColumns | None:
    cells = sheet.cells[[date_column, *others]]
    first = _first_row(cells)
    if first is None:
        return None
    head, body = cells.loc[: first - 1], cells.loc[first:]
    body, notes = _without_remarks(sheet, head, body)
    headings = _headings(head)
    nearest = {column: next(iter(headings[column]), "") for column in others}
    roles = column_roles(body, nearest)
    notes += [warning(f"{sheet.title}: {doubt}.") for doubt in roles.doubts]
    if left_out := list(map(column_letters, roles.unused)):
        notes.append(inference(f"{sheet.title}: column {listed(left_out)} holds no series."))
    empty = [each for each in roles.values if is_missing(body[each]).all()]
    if named := [quoted(nearest[each]) for each in empty if nearest[each]]:
        notes.append(warning(f"{sheet.title}: there are no values under {listed(named)}."))
    titles = tuple(text for text in head[date_column].tolist()[::-1] if text)
    return DatedColumns(
        sheet,
        titles,
        body,
        date_column,
        tuple(
            ValueColumn(column, headings[column], body[column], _row_qualifiers(head, column))
            for column in roles.values
            if column not in empty
        ),
        roles.label,
        roles.qualifiers,
        {date_column: next(iter(titles), ""), **nearest},
        tuple(notes),
    )


def _row_qualifiers(head: pd.DataFrame, column: int) -> tuple[Qualifier, ...]:
    """What header rows such as "Unit:" and "Multiplier:" say of a column."""
    found = []
    for label, text in zip(head.iloc[-30:, 0], head[column].iloc[-30:], strict=True):
        heading, _, rest = label.partition(":")
        for role, pattern in (("unit", UNIT_HEADING), ("multiplier", MULTIPLIER_HEADING)):
            if pattern.fullmatch(words(heading)):
                found.append(Qualifier(role, heading, text or rest.strip()))
    return tuple(found)


def _first_row(cells: pd.DataFrame) -> int | None:
    """The first row of data. Its date may be mistyped: it must not then pass for a heading."""
    texts = cells.iloc[:, 0]
    with_value = pd.Series(False, index=cells.index)
    for column in cells.columns[1:]:
        with_value |= cells[column].str.match("[-+(\u2212]?[.,]?[0-9]")
    rows = (row for row in texts.index[with_value][:SAMPLE_ROWS] if is_date(texts[row]))
    if (first := next(rows, None)) is None:
        return None
    for row in texts.index[texts.index < first][::-1]:
        text, values = texts[row], cells.loc[row].iloc[1:]
        numeric = is_number(values) | is_missing(values)
        if is_date(text) or re.match(r"\d", text):
            is_data = numeric.all() or (with_value[row] and is_date(text))
            is_data = is_data or (is_date(text) and row > cells.index[0])
        else:
            is_data = numeric.all() and values.str.contains(r"\d[.,]\d").any()
            is_data = is_data and not _DATE_HEADING.fullmatch(words(text))
        if not is_data or (not is_date(text) and (values == "").all()):
            break
        first = row
    return int(first)


def _without_remarks(
    sheet: Sheet, head: pd.DataFrame, body: pd.DataFrame
) -> tuple[pd.DataFrame, list[Note]]:
    """Drop footnotes, summary rows and repeats of the header. All else must be dated."""
    texts = body.iloc[:, 0]
    undated = body[~texts.isin([text for text in texts.unique().tolist() if is_date(text)])]
    last = body.index.difference(undated.index)[-1]
    header_rows = set(head.itertuples(index=False, name=None))
    remarks = []
    for row, *cells in undated.itertuples(name=None):
        figures = [text for text in cells[1:] if re.search(r"\d", text)]
        is_footer = row > last and not any(map(re.compile(r"[-+.,\d %]+").fullmatch, figures))
        is_summary = row > last and cells[0] and not re.search(r"\d", cells[0])
        if not (is_footer or is_summary or not any(cells[1:]) or tuple(cells) in header_rows):
            raise sheet.unexpected(row, column_number(texts), "a date")
        if any(cells):
            remarks.append(f"{row} ({quoted(next(filter(None, cells)))})")
    notes = [inference(f"{sheet.title}: row {listed(remarks, 4)} is not data.")] if remarks else []
    return (body.drop(undated.index) if len(undated) else body), notes


def _headings(head: pd.DataFrame) -> dict[int, tuple[str, ...]]:
    """Each column's two nearest headings, and any higher up with a code, unit or description."""
    labels = head.iloc[:, 0].map(words)
    header = head.iloc[:, 1:]
    multipliers = [row for row in labels.index if MULTIPLIER_HEADING.fullmatch(labels[row])]
    header = header.drop([row for row in multipliers if not is_text(header.loc[row])])
    header = header[(header != "").any(axis=1)].tail(30)[::-1]
    headings = {}
    spanning = ""
    for column in column_numbers(header):
        texts = header[column].tolist()
        if len(texts) > 1:
            # A merged cell has its text in the first of its columns only.
            spanning = texts[1] or spanning
            if texts[0] and not subject(texts[0]):
                texts[1] = spanning
        far = [
            text
            for row, text in zip(header.index[2:], texts[2:], strict=True)
            if code_in([text]) or not subject(text) or labels[row].endswith("description")
        ]
        headings[column] = tuple(filter(None, texts[:2] + far))
    return headings
