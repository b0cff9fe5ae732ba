"""What each column beside the dates is for: values, the series' names, their unit, or nothing."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from creditesg.reading.headings import (
    REMARK_HEADING,
    code_in,
    recognised,
    stated_measure,
    stated_unit,
    subject,
    transformation_in,
    without_transformation,
    words,
)
from creditesg.reading.numbers import is_number
from creditesg.reading.sheet import column_letters, column_numbers, is_missing, quoted

SAMPLE_ROWS = 200
UNIT_HEADING = re.compile(r"units?( (of )?measure)?|uom")
MULTIPLIER_HEADING = re.compile(
    r"(units? )?(mult|multiplier|scale|scaling)( factor)?|scalar factor|power ?code( code)?"
)
_LABEL_HEADING = re.compile(
    r"(series|index|fund|security)( (id|name|code|key))?|id|key|name|code|ticker|symbol|variable|"
    r"rating|tenor|(tenor|maturity)( in)? years"
)


@dataclass(frozen=True)
class Roles:
    """Columns by number. Each of `qualifiers` gives a row's "unit", "multiplier" or "measure".

    `doubts` are about columns that could have been meant for something else.
    """

    values: list[int]
    label: int | None
    qualifiers: dict[int, str]
    unused: list[int]
    doubts: list[str]


def sample(cells: pd.Series) -> pd.Series:
    return cells[~is_missing(cells)].head(SAMPLE_ROWS)


def is_text(cells: pd.Series) -> bool:
    some = sample(cells)
    return bool(len(some)) and is_number(some).mean() < 0.2


def column_title(column: int, heading: str) -> str:
    return f"column {column_letters(column)}" + (f" ({quoted(heading)})" if heading else "")


def column_roles(body: pd.DataFrame, headings: Mapping[int, str]) -> Roles:
    """`body` has the dates in its first column. `headings` has each other column's nearest."""
    date, *others = column_numbers(body)
    heads = {column: words(headings[column]) for column in others}
    textual = [column for column in others if is_text(body[column])]
    qualifiers = {
        column: role
        for column in others
        if (role := _qualifier(body[column], heads[column], column in textual))
    }
    if all(column in qualifiers or column in textual for column in others):
        # The only figures are the values, whatever they are headed.
        qualifiers = {column: role for column, role in qualifiers.items() if column in textual}
    free = [column for column in others if column not in qualifiers]
    headed = [
        column
        for column in free
        if _LABEL_HEADING.fullmatch(heads[column])
        and (column in textual or re.match("ten|mat|rat", heads[column]))
    ]
    counters = [each for each in free if each < date and _counts_rows(body[each])]
    values = [each for each in free if each not in (*headed[:1], *textual, *counters)]
    # In the statistical agencies' SDMX layout, every other column describes this one.
    observed = [each for each in values if heads[each] == "obs value"]
    values = observed or values
    unheaded = [
        each
        for each in free
        if each in textual and each not in headed and not REMARK_HEADING.fullmatch(heads[each])
    ]
    nameless = not any(subject(heads[each]) for each in values)
    # A tenor alone would make a Treasury of whatever an earlier column names.
    headed[1:] = [each for each in headed[1:] if not re.match("ten|mat", heads[each])]
    headed_series = [each for each in headed if heads[each] == "series"]
    label = _label(body, headed_series or headed, unheaded if nameless else [], list(qualifiers))
    for column in () if observed else unheaded:
        # A series of mistyped figures or of Excel's errors must not pass for remarks.
        if column != label and sample(body[column]).str.match("[-+#0-9]").mean() > 0.5:
            values.append(column)
    values = [column for column in values if column != label]
    unused = [column for column in free if column not in (label, *values)]
    doubts = []
    names = [] if label is None else _distinct(body[label])
    if label is not None and (
        any(recognised(headings[each]) for each in values)
        or (label not in headed and not all(map(recognised, names)))
    ):
        doubts.append(
            f"{column_title(label, headings[label])} is taken to name each row's series. If it "
            "does not, remove it"
        )
    named_for_sure = bool(names) and all(
        code_in([name]) or (headed_series and recognised(name)) for name in names
    )
    for column in (each for each in unused if each in textual):
        cells, skipped = body[column], f"{column_title(column, headings[column])} is passed over"
        if recognised(headings[column]) or cells.str.fullmatch(r"-?\d*[.,]\d+ ?%?").any():
            doubts.append(f"{skipped} as text. If it is a series, leave only figures in it")
        elif not named_for_sure and (
            column in headed or (column in unheaded and _names_series(cells))
        ):
            named_by = "" if label is None else f" for {column_title(label, headings[label])}"
            doubts.append(f'{skipped}{named_by}. If it names the series, head it alone "series"')
    return Roles(values, label, qualifiers, unused, doubts)


def _distinct(cells: pd.Series) -> list[str]:
    return list(cells[~is_missing(cells)].unique()[:SAMPLE_ROWS])


def _names_series(cells: pd.Series) -> bool:
    return any(recognised(text) or code_in([text]) for text in _distinct(cells))


def _qualifier(cells: pd.Series, heading: str, textual: bool) -> str:
    """By the heading, or else because the cells say nothing but a unit or a measure."""
    if MULTIPLIER_HEADING.fullmatch(heading):
        return "multiplier"
    if not textual:
        return ""
    if UNIT_HEADING.fullmatch(heading):
        return "unit"
    if heading in ("measure", "field"):
        return "measure"
    texts = _distinct(cells)
    if any(subject(without_transformation(text)) for text in texts):
        return ""
    if any(stated_measure([text]) or transformation_in(text) for text in texts):
        return "measure"
    return "unit" if stated_unit(texts) else ""


def _label(
    body: pd.DataFrame, headed: list[int], unheaded: list[int], qualifiers: list[int]
) -> int | None:
    """The column that best tells apart the rows of one date, and of equals the first."""
    if len(columns := headed or unheaded) < 2:
        return next(iter(columns), None)
    keys = [column_numbers(body)[0], *qualifiers]
    repeats = {column: body.duplicated([*keys, column]).sum() for column in columns}
    if headed:
        return min(headed, key=repeats.__getitem__)
    ranks = {column: (repeats[column], not _names_series(body[column])) for column in columns}
    best = min(columns, key=ranks.__getitem__)
    return best if repeats[best] < body.duplicated(keys).sum() else None


def _counts_rows(cells: pd.Series) -> bool:
    texts = cells.head(SAMPLE_ROWS).tolist()
    if len(texts) < 2 or not all(re.fullmatch(r"[0-9]{1,9}", text) for text in texts):
        return False
    return {abs(step) for step in pd.Series(map(int, texts)).diff()[1:]} == {1}
