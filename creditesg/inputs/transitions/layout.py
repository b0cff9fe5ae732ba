"""Where a sheet keeps its transition matrices, and what their rows and columns stand for."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from creditesg.common.arrays import Integers
from creditesg.common.errors import InputError
from creditesg.common.ratings import DEFAULT, is_unrated, parse_rating
from creditesg.reading.column_uses import SheetUse
from creditesg.reading.header import rows_naming
from creditesg.reading.headings import words
from creditesg.reading.limits import check_small
from creditesg.reading.numbers import is_number
from creditesg.reading.sheet import Sheet, column_numbers, is_missing, row_texts

WITHDRAWN, ISSUERS, TOTAL = "NR", "issuers", "total"
_ROWS_TO_JUDGE, _COLUMNS_TO_JUDGE = 200, 60
_STATES = {
    WITHDRAWN: r"withdraw|paid ?off|not rated|unrated|^(nr|wr)\b",
    TOTAL: r"^(row )?(total|sum)s?$",
    ISSUERS: r"issuer|obligor|outstanding|count|number|^(n|no|obs|firms|companies)$",
    DEFAULT: r"^default",
}


@dataclass(frozen=True)
class Block:
    """A matrix as it lies. `rows` and `columns` are each cell's place, with row 0 for no cell.

    The states are ratings, `WITHDRAWN`, `ISSUERS` or `TOTAL`; none where a side has no labels.
    `header` is the row of headings, or 0, and `labels` the columns that hold the states.
    """

    sheet: Sheet
    rows: Integers
    columns: Integers
    from_states: tuple[str, ...]
    to_states: tuple[str, ...]
    titles: tuple[str, ...] = ()
    header: int = 0
    labels: tuple[int, ...] = ()

    @property
    def use(self) -> SheetUse:
        fields = dict.fromkeys(self.columns.ravel().tolist(), "probability")
        if len(fields) > 1:
            states = dict(zip(self.columns[0].tolist(), self.to_states, strict=True))
            named = {ISSUERS: "issuers", WITHDRAWN: "withdrawals"}
            fields = {at: named.get(s, "probability") for at, s in states.items() if s != TOTAL}
        fields |= dict(zip(self.labels, ("from_rating", "to_rating"), strict=False))
        headings = self.sheet.row(self.header) if self.header else {}
        return SheetUse(self.sheet, headings, fields)

    def transposed(self) -> "Block":
        return replace(
            self,
            rows=self.rows.T,
            columns=self.columns.T,
            from_states=self.to_states,
            to_states=self.from_states,
        )

    def part(self, rows: slice) -> "Block":
        return replace(
            self,
            rows=self.rows[rows],
            columns=self.columns[rows],
            from_states=self.from_states[rows],
        )


@dataclass
class _Run:
    """Rows of figures that follow one another, and the rows over them."""

    above: list[int]
    rows: list[int] = field(default_factory=list)


def state_of(label: str) -> str:
    """What a label stands for; empty if that is not known."""
    if len(label) > 80:
        return ""
    if rating := parse_rating(re.sub(r"(?i)^(to|from)[ _]| ?\(?%\)?$", "", label)):
        return rating
    if is_unrated(label) and label.upper() not in ("NA", "N/A"):
        return WITHDRAWN
    text = words(label.replace("#", " number "))
    return next((state for state, pattern in _STATES.items() if re.search(pattern, text)), "")


def has_ratings_both_ways(sheet: Sheet) -> bool:
    """Whether it has a row headed by ratings over a column of them, or lists moves between them."""
    cells = sheet.cells.iloc[:_ROWS_TO_JUDGE, :_COLUMNS_TO_JUDGE]
    states = cells.map(state_of)
    rated = states.map(_is_rating)
    across = states.where(rated).nunique(axis=1) > 2
    # A bond list has several agencies' ratings in a row too, but with no figures right under them.
    over_figures = (rated & cells.apply(is_number).shift(-1, fill_value=False)).sum(axis=1) > 1
    headed = any(
        {"from", "to"} <= {words(text).removesuffix(" rating") for text in row}
        for row in cells.head(20).to_numpy()
    )
    return bool(((across & over_figures).any() or headed) and (rated.sum() > 1).any())


def blocks_in(sheet: Sheet, labels_given: bool) -> list[Block]:
    """With `labels_given`, labels that are no ratings are passed over rather than refused."""
    check_small(sheet.title, sheet.cells.size, "transition matrices")
    if block := _long_table(sheet):
        return [block]
    cells = sheet.cells
    states = cells.map(state_of).astype(object)
    numeric = cells.apply(is_number)
    blocks = (
        _block(sheet, run, states, numeric, labels_given) for run in _runs(cells, states, numeric)
    )
    return [block for block in blocks if block]


def _long_table(sheet: Sheet) -> Block | None:
    """A matrix with a row for each move, as `creditesg read` prints it."""
    patterns = r"^from( rating)?$", r"^to( rating)?$", r"^(prob|value|count|rate|percent)"
    for row, found in rows_naming(sheet, *patterns):
        header, body = sheet.row(row), sheet.cells.loc[row + 1 :]
        for first, *others in found:
            if twins := [at for at in others if words(header[at]) == words(header[first])]:
                raise sheet.unexpected(row, twins[0], "a heading of its own", "Keep one column.")
        body = body[(body[found[1][0]] != "") | (body[found[2][0]] != "")]
        sides = []
        for column in (found[0][0], found[1][0]):
            states = body[column].map(state_of)
            sheet.refuse(states, states == "", "a rating")
            sides.append(pd.factorize(states))
        (starts, from_states), (ends, to_states) = sides
        if (twice := pd.Series(zip(starts, ends, strict=True)).duplicated()).any():
            raise InputError(
                f"{sheet.place(body.index[int(twice.argmax())], found[2][0])}: this move is listed "
                "twice. Keep one matrix in the file."
            )
        rows = np.zeros((len(from_states), len(to_states)), dtype="int64")
        rows[starts, ends] = body.index
        titles = tuple(filter(None, sheet.cells.loc[:row].to_numpy().ravel()[::-1]))
        columns = np.full_like(rows, found[2][0])
        if rows.size:
            return Block(
                sheet,
                rows,
                columns,
                tuple(from_states),
                tuple(to_states),
                titles,
                row,
                (found[0][0], found[1][0]),
            )
    return None


def _runs(cells: pd.DataFrame, states: pd.DataFrame, numeric: pd.DataFrame) -> Iterator[_Run]:
    run, seen = _Run([]), set[str]()
    for row in cells.index:
        texts, labels = cells.loc[row], [state for state in states.loc[row] if state]
        figures = texts[numeric.loc[row]].tolist()
        # S&P prints each rate's standard deviation under it, in brackets.
        if figures and not labels and all(text.startswith("(") for text in figures):
            continue
        started = run.rows or (run.above and (states.loc[run.above[-1]] != "").sum() > 2)
        is_data = len(figures) >= 2 or (len(figures) == 1 and len(labels) == 1 and started)
        if not is_data or len(labels) > 2 or (not labels and _numbers_columns(figures)):
            if run.rows:
                yield run
                run, seen = _Run([]), set()
            run.above.append(row)
            continue
        gap = bool(run.rows) and not labels and row > run.rows[-1] + 1
        restart = gap and len(run.rows) > 1 and run.rows[-1] == run.rows[-2] + 1
        if restart or (labels and labels[0] in seen and labels[0] == _first_label(states, run)):
            yield run
            run, seen = (
                _Run([each for each in run.above if (states.loc[each] != "").sum() > 2]),
                set(),
            )
        run.rows.append(row)
        seen.update(labels[:1])
    if run.rows:
        yield run


def _first_label(states: pd.DataFrame, run: _Run) -> str:
    return next(filter(None, row_texts(states, run.rows[0]).values()), "")


def _numbers_columns(figures: Sequence[str]) -> bool:
    """Whether the figures are 0, 1, 2... or 1, 2, 3..., as a program heads unnamed columns."""
    counts = ([str(at) for at in range(start, start + len(figures))] for start in (0, 1))
    return len(figures) > 2 and list(figures) in counts


def _block(
    sheet: Sheet, run: _Run, states: pd.DataFrame, numeric: pd.DataFrame, labels_given: bool
) -> Block | None:
    rows, cells = run.rows, sheet.cells
    titles = [text for row in run.above[::-1] for text in sheet.row(row).values() if text]
    titles = [text for text in titles if not parse_rating(text)]
    header = [row for row in run.above if (states.loc[row] != "").sum() > 2][-1:]
    labelled = [at for at in column_numbers(cells) if (states[at].loc[rows] != "").mean() > 0.5]
    if not header and not labelled and len(rows) > 2:
        rows, preamble = _without_preamble(sheet, run, numeric)
        titles = preamble + titles
    if len(rows) < 2:
        return None
    headed = row_texts(states, header[0]) if header else {}
    columns = [
        column
        for column in column_numbers(cells)
        if column not in labelled
        and (column > min(labelled, default=0) or headed.get(column))
        and not (not header and _numbers_columns(cells[column].loc[rows].tolist()))
        and (numeric[column].loc[rows].any() or _is_rating(headed.get(column, "")))
    ]
    if labelled[1:] and any(labelled[0] < column < labelled[-1] for column in columns):
        raise InputError(
            f"{sheet.place(rows[0], labelled[-1])}: another matrix starts beside the first. "
            "Put them one under another, or on sheets of their own."
        )
    from_states = tuple(states[labelled[0]].loc[rows]) if labelled else ()
    if "" in from_states:
        raise sheet.unexpected(rows[from_states.index("")], labelled[0], "a rating")
    to_states = tuple(_heading(states, header[0], column) for column in columns) if header else ()
    if "" in to_states:
        if not labels_given:
            raise sheet.unexpected(
                header[0],
                columns[to_states.index("")],
                "a rating, Default, NR or a count of issuers",
                "Correct the cell, or set labels to one for each column of figures.",
            )
        to_states = ()
    if len(columns) < 2 or is_missing(cells[columns].loc[rows].iloc[0]).all():
        return None
    places = np.meshgrid(rows, columns, indexing="ij")
    return Block(
        sheet,
        places[0],
        places[1],
        from_states,
        to_states,
        tuple(titles),
        max(header, default=0),
        tuple(labelled[:1]),
    )


def _is_rating(state: str) -> bool:
    return state not in ("", WITHDRAWN, ISSUERS, TOTAL)


def _heading(states: pd.DataFrame, row: int, column: int) -> str:
    """A heading that spans two rows has its text in the upper one."""
    return next(filter(None, states.loc[:row, column].tolist()[:-3:-1]), "")


def _without_preamble(
    sheet: Sheet, run: _Run, numeric: pd.DataFrame
) -> tuple[list[int], list[str]]:
    """Open Risk's format starts with a row of sizes, then the horizon of each block in years."""
    over = {at: words(text) for at, text in sheet.row(run.above[-1]).items()} if run.above else {}
    if "from states" not in over.values():
        return run.rows, []
    first = run.rows[0]
    horizons = [
        text
        for at, text in sheet.row(first).items()
        if over[at] == "tenor" and numeric.at[first, at]
    ]
    return run.rows[1:], [f"horizons: {' '.join(horizons)}"]
