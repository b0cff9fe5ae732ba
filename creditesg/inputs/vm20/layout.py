"""Where a sheet keeps its tables of ratings by weighted average life."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from creditesg.common.arrays import Integers
from creditesg.common.errors import InputError
from creditesg.common.ratings import DEFAULT, VM20_RATINGS, parse_rating
from creditesg.reading.column_uses import SheetUse
from creditesg.reading.header import rows_naming
from creditesg.reading.headings import words
from creditesg.reading.limits import check_small
from creditesg.reading.sheet import Sheet, column_numbers, quoted

_LIFE_HEADING = re.compile(r"\b(wal|life|lives)\b")
_SUMMARY = re.compile(r"\b(average|avg|mean|total)\b")
_FIGURE = re.compile(r"[-+]?[.,]?\d[\d.,' ]*(%|bps?)?")


@dataclass(frozen=True)
class LifeTable:
    """One entry in each array for each cell. `titles` are the texts over it, nearest first.

    `header` is the row of headings, and `labels` has the field of each column of labels.
    """

    sheet: Sheet
    ratings: list[str]
    lives: Integers
    rows: Integers
    columns: Integers
    header: int
    labels: Mapping[int, str]
    titles: tuple[str, ...] = ()

    def use(self, field: str) -> SheetUse:
        fields = dict.fromkeys(self.columns.tolist(), field) | dict(self.labels)
        return SheetUse(self.sheet, self.sheet.row(self.header), fields)


@dataclass(frozen=True)
class _View:
    """A sheet with its ratings running across, turned over if need be."""

    sheet: Sheet
    turned: bool

    @cached_property
    def cells(self) -> pd.DataFrame:
        cells = self.sheet.cells.astype(object)
        return cells.T if self.turned else cells

    def unexpected(self, row: int, column: int, expected: str) -> InputError:
        return self.sheet.unexpected(*((column, row) if self.turned else (row, column)), expected)


def life_tables(sheet: Sheet, longest_life: int) -> list[LifeTable]:
    """The tables of a sheet, stacked or side by side. `longest_life` is of the kind sought."""
    check_small(sheet.title, sheet.cells.size, "a VM-20 table")
    views = [_View(sheet, turned) for turned in (False, True)]
    tables = list(_long_table(sheet))
    for view in views:
        tables = tables or list(_tables(view, _labelled_headers(view)))
    if not tables:
        tables = _numbered_tables(views, longest_life)
    return [_titled(table, tables) for table in tables]


def _life(text: str) -> int | None:
    pattern = r"(?:wal|life|year|yr)?[ _]?(\d\d?)(?:[.,]0+)?\+? ?(?:y|yrs?|years?)?"
    match = re.fullmatch(pattern, text.lower())
    return int(match[1]) if match and 1 <= int(match[1]) <= 50 else None


def _rating(text: str) -> str | None:
    rating = parse_rating(re.sub(r"^\d\d?[ .:(]+|\)$", "", text)) if len(text) < 30 else None
    return None if rating == DEFAULT else rating


def _numbered_rating(text: str) -> str | None:
    number = _life(text) if re.fullmatch(r"[\d.,]+", text) else None
    return VM20_RATINGS[number - 1] if number and number <= len(VM20_RATINGS) else None


def _long_table(sheet: Sheet) -> Iterator[LifeTable]:
    """A table with a row for each rating and life, as `creditesg read` prints it."""
    patterns = r"\brating\b", _LIFE_HEADING.pattern, r"\b(spread|cost|value)\b"
    for row, found in rows_naming(sheet, *patterns):
        if len({columns[0] for columns in found}) < 3:
            continue
        rating_at, life_at, value_at = (columns[0] for columns in found)
        header, body = sheet.row(row), sheet.cells.loc[row + 1 :]
        body = body[(body[life_at] != "") | (body[value_at] != "")]
        ratings = body[rating_at].map(lambda text: _rating(text) or _numbered_rating(text))
        lives = body[life_at].map(_life)
        if body.empty or ratings.isna().mean() > 0.5:
            continue
        # A column of rating numbers beside one of labels says the same in other words.
        for columns in found[1:]:
            if other := next((at for at in columns if not body[at].equals(body[columns[0]])), 0):
                raise InputError(
                    f"{sheet.place(row, other)}: {quoted(header[other])} could be meant as well as "
                    f"{quoted(header[columns[0]])}. Remove or rename the one that is not."
                )
        for parsed, expected in ((ratings, "a rating"), (lives, "a life in whole years")):
            sheet.refuse(parsed, parsed.isna(), expected)
        rows = body.index.to_numpy()
        yield LifeTable(
            sheet,
            ratings.tolist(),
            lives.to_numpy("int64"),
            rows,
            np.full(len(rows), value_at),
            row,
            {rating_at: "rating", life_at: "wal"},
        )
        return


def _labelled_headers(view: _View) -> dict[int, dict[int, str]]:
    """The ratings by column in each header row. Moody's labels over S&P's are one header."""
    headers: dict[int, dict[int, str]] = {}
    previous = None
    for row, *texts in view.cells.itertuples(name=None):
        ratings = dict(zip(column_numbers(view.cells), map(_rating, texts), strict=True))
        labels = {column: rating for column, rating in ratings.items() if rating}
        if len(set(labels.values())) < 3:
            previous = None
            continue
        above: dict[int, str] = headers.pop(previous) if previous else {}
        for column in above.keys() & labels.keys():
            if above[column] != labels[column]:
                raise view.unexpected(row, column, f"{above[column]}, as its other label says")
        headers[row], previous = above | labels, row
    return headers


def _numbered_tables(views: list[_View], longest_life: int) -> list[LifeTable]:
    """With numbers on both sides, their range or the corner's heading tells ratings from lives."""
    readings = []
    for view in views:
        headers = {}
        for row, *texts in view.cells.itertuples(name=None):
            numbers = {
                column: text
                for column, text in zip(column_numbers(view.cells), texts, strict=True)
                if _FIGURE.fullmatch(text)
            }
            labels = {column: _numbered_rating(text) or "" for column, text in numbers.items()}
            ranks = [VM20_RATINGS.index(label) for label in labels.values() if label]
            if len(ranks) == len(labels) >= 3 and set(np.abs(np.diff(ranks))) == {1}:
                headers[row] = labels
        if tables := list(_tables(view, headers)):
            readings.append(tables)
    if len(readings) < 2:
        return readings[0] if readings else []
    fitting = [each for each in readings if max(t.lives.max() for t in each) <= longest_life]
    if len(fitting) == 1:
        return fitting[0]
    sheet, first = views[0].sheet, readings[0][0]
    corner = sheet.cells.loc[: first.rows.min() - 1, : first.columns.min() - 1].iloc[-2:, -1]
    if _LIFE_HEADING.search(heading := words(" ".join(corner))) or "rating" in heading:
        return readings[0 if _LIFE_HEADING.search(heading) else 1]
    raise InputError(
        f"{sheet.title}: both sides of the table are numbers, and either could be the ratings. "
        'Head the first column "WAL" or "Rating".'
    )


def _tables(view: _View, headers: dict[int, dict[int, str]]) -> Iterator[LifeTable]:
    starts = sorted(headers)
    for start, end in zip(starts, [*starts[1:], np.inf], strict=False):
        below = view.cells[(view.cells.index > start) & (view.cells.index < end)]
        labels = headers[start]
        unlabelled = [column for column in column_numbers(below) if column not in labels]
        by_life_column: dict[int, list[int]] = {
            column: [] for column in unlabelled if _holds_lives(below[column])
        }
        for column in (
            sorted(set(column_numbers(below)) - set(by_life_column)) if by_life_column else ()
        ):
            before = [each for each in by_life_column if each < column]
            figures = [text for text in below[column] if _FIGURE.fullmatch(text)]
            if column in labels:
                by_life_column[max(before, default=min(by_life_column))].append(column)
            elif (
                len(figures) > len(below) / 2
                and (before or column > min(labels))
                and not _SUMMARY.search(words(str(view.cells.at[start, column])))
            ):
                raise view.unexpected(start, column, "a rating")
        for life_column, columns in by_life_column.items():
            ratings = [labels[column] for column in columns]
            if columns and (lives := _lives(view, below, life_column, columns)):
                rows, at = np.tile(list(lives), len(columns)), np.repeat(columns, len(lives))
                if view.turned:
                    rows, at = at, rows
                yield LifeTable(
                    view.sheet,
                    np.repeat(ratings, len(lives)).tolist(),
                    np.tile(list(lives.values()), len(columns)),
                    rows,
                    at,
                    life_column if view.turned else start,
                    {start: "rating"} if view.turned else {life_column: "wal"},
                )


def _holds_lives(cells: pd.Series) -> bool:
    texts = [text for text in cells if _FIGURE.fullmatch(text) or _life(text)]
    lives = {_life(text) for text in texts} - {None}
    starts_early = bool(lives & {1, 2, 3, 4, 5})
    return starts_early and sum(_life(text) is not None for text in texts) >= 0.8 * len(texts)


def _lives(
    view: _View, below: pd.DataFrame, life_column: int, columns: list[int]
) -> dict[int, int]:
    """The life of each row of figures."""
    lives = {}
    for row, label, *texts in below[[life_column, *columns]].itertuples(name=None):
        figures = [text for text in texts if _FIGURE.fullmatch(text)]
        if life := _life(label):
            lives[row] = life
        elif _SUMMARY.search(words(label)) and not _LIFE_HEADING.search(words(label)):
            continue
        elif len(figures) > len(texts) / 2 and not _numbers_ratings(texts):
            raise view.unexpected(row, life_column, "a life in whole years")
    return lives


def _numbers_ratings(texts: list[str]) -> bool:
    """Whether this is a header's row of rating numbers: this table's, or the next one's."""
    return all(_numbered_rating(text) for text in texts if text)


def _titled(table: LifeTable, tables: list[LifeTable]) -> LifeTable:
    top, left, right = table.rows.min(), table.columns.min(), table.columns.max()
    floor = max((other.rows.max() for other in tables if other.rows.max() < top), default=0)
    beside = [other.columns.max() for other in tables if other.rows.min() == top]
    edge = max((column for column in beside if column < left), default=0)
    above = table.sheet.cells.loc[floor + 1 : top - 1][::-1]
    overhead = above.loc[:, edge + 1 : right if len(beside) > 1 else None]
    texts = [text for part in (overhead, above) for text in part.to_numpy().ravel() if text]
    titles = [text for text in dict.fromkeys(texts) if not (_rating(text) or _life(text))]
    return replace(table, titles=tuple(titles))
