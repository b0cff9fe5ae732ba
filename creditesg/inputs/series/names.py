"""Which series each column of figures holds, going by its headings."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from creditesg.common.arrays import Integers
from creditesg.common.errors import InputError
from creditesg.inputs.series.layout import DatedColumns, Qualifier, ValueColumn
from creditesg.inputs.series.roles import column_title, is_text
from creditesg.reading.codes import Code, known_code, treasury_tenor
from creditesg.reading.headings import (
    code_in,
    codes_in,
    rating_in,
    recognised,
    stated_measure,
    subject,
    tidy_name,
    transformation_in,
    without_transformation,
    words,
)
from creditesg.reading.sheet import Sheet, column_letters, is_missing

RETURN_MEASURES = {"excess", "total", "return", "total_index", "equity_index", "volatility"}
# Words for a publisher, a market or a copy of a file, none of which alters a figure.
_HARMLESS = re.compile(
    r"\b(fred|alfred|ice|bofa|baml|bloomberg|bbg|cboe|h15|us|u s|usd|corp|corporate|series|id|"
    r"ticker|field|security|download|export|archive|copy|old|new|latest|full|raw|obsdate|"
    r"(19|20)\d\d( ?\d\d){0,2})\b"
)
_RETURNS = {"total", "return", "total_index", "equity_index"}


@dataclass(frozen=True)
class Variant:
    """A series whose full `name` is `base` with `words` added, which may make it another series.

    `transformed` says that the words are known to mean a logarithm, a change or the like.
    """

    name: str
    base: str
    words: str
    transformed: bool

    @property
    def fred_form(self) -> str:
        """Which of FRED's own forms of a series this is, if the series can be had from it."""
        code = known_code(self.base) or Code()
        forms = "LOG|PCH|NBD" if code.unit == "index" else "LOG"
        match = re.fullmatch(rf"{re.escape(self.base)}_({forms})(\d{{8}})?", self.name.upper())
        return match[1] if match and code.unit else ""


@dataclass(frozen=True)
class NamedSeries:
    """The rows at `positions` of one column. `headings` run from the nearest up."""

    name: str
    headings: tuple[str, ...]
    group: DatedColumns
    column: ValueColumn
    positions: Integers
    qualifiers: tuple[Qualifier, ...]
    variant: Variant | None

    @property
    def heading(self) -> str:
        return self.group.headings[self.column.number]

    @property
    def place(self) -> str:
        return f"{self.group.sheet.title}, {column_title(self.column.number, self.heading)}"

    @property
    def full_name(self) -> str:
        return self.variant.name if self.variant else self.name

    @property
    def fred_form(self) -> str:
        return self.variant.fred_form if self.variant else ""

    @property
    def description(self) -> str:
        """The name, with the column's heading if that is something else."""
        name = self.full_name
        return name if tidy_name(self.heading) in ("", name) else f"{name} ({self.heading[:60]})"

    @property
    def code(self) -> Code:
        return known_code(self.name) or Code()

    @property
    def measure(self) -> str:
        """A field such as "Yield" under a ticker comes before the ticker's own meaning."""
        if self.code.measure == "other":
            return "other"
        fields = [text for text in self.headings if not subject(text)]
        texts = (*self.headings, self.name)
        return stated_measure(fields) or self.code.measure or stated_measure(texts)


def named_series(group: DatedColumns, among_sheets: bool) -> list[NamedSeries]:
    """`among_sheets` says that other sheets of the file hold series too."""
    found = [each for column in group.columns for each in _series(group, column, among_sheets)]
    # "Total return" and "Excess return" on one sheet are two series, though one file names both.
    meanings: dict[tuple[str, bool | str], set[str]] = {}
    for series in (each for each in found if not each.variant):
        meanings.setdefault(_clash_key(series), set()).add(words(" ".join(series.headings[:1])))
    return [
        replace(series, name=f"{series.name} {tidy_name(series.headings[0])}")
        if not series.variant
        and len(meanings[_clash_key(series)]) > 1
        and series.headings
        and not subject(series.headings[0])
        else series
        for series in found
    ]


def _clash_key(series: NamedSeries) -> tuple[str, bool | str]:
    measure = series.measure
    return series.name, measure in RETURN_MEASURES or measure


def _series(group: DatedColumns, column: ValueColumn, among_sheets: bool) -> Iterator[NamedSeries]:
    """One for each label, unit and measure that the column's rows have."""
    present = ~is_missing(column.cells)
    keys = [group.body[number] for number in group.qualifiers]
    if group.label_column is not None:
        keys.append(_labels(group, group.label_column, present))
    for texts, positions in _rows_by(keys, len(present)):
        if not present.iloc[positions].any():
            continue
        qualifiers = column.qualifiers + tuple(
            Qualifier(role, group.headings[number], text)
            for (number, role), text in zip(group.qualifiers.items(), texts, strict=False)
        )
        stated = [each.text for each in qualifiers if each.role != "multiplier"]
        if group.label_column is None:
            name, source = _name_of_column(group, column, among_sheets)
            headings = (*column.headings, *stated)
        else:
            name, source = _name(texts[-1:]) or tidy_name(texts[-1]), []
            if len(group.columns) > 1 and (field := _name(column.headings)):
                name = f"{name} {field}"
            headings = (*column.headings, texts[-1], *stated)
        variant = _variant_of(name, (*headings, *source))
        yield NamedSeries(name, headings, group, column, positions, qualifiers, variant)


def _labels(group: DatedColumns, number: int, present: pd.Series) -> pd.Series:
    """The name of each row's series. A bare number is a tenor in years, unless it is a rating."""
    labels = group.body[number]
    if not is_text(labels) and words(group.headings[number]) != "rating":
        labels = labels + " Yr"
    group.sheet.refuse(labels, present & labels.isin(["", " Yr"]), "the name of a series")
    return labels


def _rows_by(keys: list[pd.Series], count: int) -> list[tuple[tuple[str, ...], Integers]]:
    if not keys:
        return [((), np.arange(count))]
    rows = keys[0].groupby(keys, sort=False).indices
    return [
        (key if isinstance(key, tuple) else (str(key),), np.asarray(at)) for key, at in rows.items()
    ]


def _name_of_column(
    group: DatedColumns, column: ValueColumn, among_sheets: bool
) -> tuple[str, list[str]]:
    """The name, and the title, sheet name or file name that it is from, if it is from one."""
    if not column.headings and len(group.columns) > 1:
        raise InputError(
            f"{group.sheet.title}: column {column_letters(column.number)} has figures but "
            "no heading. Name the series; or, if decimal commas have split the numbers, save "
            "the file with semicolons."
        )
    if name := _name(column.headings):
        return name, []
    if title := next(filter(codes_in, group.titles), ""):
        # A title is prose, so only what is joined on to the code counts as part of its name.
        return code_in([title]), [word for word in title.split() if codes_in(word)]
    source = _source(group.sheet, among_sheets)
    return _name([source]) or source, [source]


def _name(headings: Sequence[str]) -> str:
    names = [tidy_name(text) for text in headings if subject(text)]
    # "LF98OAS less LUACOAS" is neither of them.
    codes = [code_in([text]) for text in headings if len(codes_in(text)) == 1]
    return next(iter(codes + list(filter(recognised, names)) + names), "")


def _source(sheet: Sheet, among_sheets: bool) -> str:
    """The sheet's name or the file's, less the number that a repeated download gets."""
    stem = re.sub(
        r"(?i)( ?\((?:download )?\d+\))?(\.[a-z]\w{1,6})?(\.gz)?$", "", sheet.file, count=1
    )
    return sheet.name if among_sheets or recognised(_name([sheet.name])) else stem


def _variant_of(name: str, texts: Sequence[str]) -> Variant | None:
    """`texts` are all that describe the series called `name`, from the nearest up."""
    code = known_code(name)
    for text in texts:
        if found := transformation_in(text):
            has_name = code_in([text]) == name if code else tidy_name(text) == name
            full = tidy_name(text) if has_name else f"{name} {tidy_name(text)}"
            return Variant(full, name if code else without_transformation(name), found, True)
    for text in texts:
        if code and code_in([text]) == name and (rest := _beside_code(text, name, code)):
            return Variant(tidy_name(text), name, rest, False)
    return None


def unexplained_words(text: str, name: str) -> str:
    """The words of `text` that neither are harmless nor say again what `name` does."""
    code = known_code(name) or Code(fund=subject(name), rating=rating_in(name) or "")
    rest = _HARMLESS.sub(" ", words(text).replace(words(name), " "))
    if (tenor := treasury_tenor(rest)) and tenor == treasury_tenor(name):
        return ""
    implied = {code.fund, code.rating.lower(), code.measure, code.measure.removesuffix("_index")}
    return "" if subject(rest) in implied | {""} else subject(rest).replace("_", " ")


def _beside_code(text: str, name: str, code: Code) -> str:
    measure = stated_measure([words(text).replace(words(name), " ")])
    if measure and code.measure not in ("", measure) and not {measure, code.measure} <= _RETURNS:
        return measure
    # A code in brackets stands for the description before it.
    if re.search(rf"(?i)[(\[]{re.escape(name)}( index)?[)\]]$", tidy_name(text)):
        return ""
    return unexplained_words(text, name)
