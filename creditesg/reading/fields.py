"""The fields of a table, and how a column is known to hold one: by its heading, or by its cells."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.reading.dates import is_date
from creditesg.reading.headings import words
from creditesg.reading.numbers import is_number

# Given the filled cells of a column, whether they are of some kind.
CellTest = Callable[[pd.Series], bool]

_UNIT = re.compile(r"[(\[].*?[)\]]|[ _](usd|eur|gbp|pct|percent|years|mm|mn|millions?|bn)$")
# A few odd cells, such as those of a fund's cash rows, do not change what a column is.
_MOST = 0.8


@dataclass(frozen=True)
class Field:
    """`headings` are patterns for a whole heading, the preferred first.

    They ignore case and punctuation. `could_hold` says whether a column's cells would suit. A field
    that `adds_up`, such as payments, may have a part in another column even when it has its own.
    One with a `heading_example` has a column for each of several things that its headings name.
    """

    headings: Sequence[str]
    could_hold: CellTest
    adds_up: bool = False
    heading_example: str = ""


@dataclass(frozen=True)
class Default:
    """A gap that a default would fill, unless the table has all the fields of one of its `sources`.

    An unused column stops the reading if its heading has a word like `hint` and its cells would
    suit a source, or if its cells alone pass `shown_by`.
    """

    name: str
    sources: Sequence[Sequence[str]]
    hint: str = ""
    shown_by: CellTest = lambda cells: False

    def is_needed(self, fields: Collection[str]) -> bool:
        return not any(all(name in fields for name in source) for source in self.sources)


def field_named(heading: str, fields: Mapping[str, Field]) -> tuple[str, int] | None:
    """The field that a heading names, and its place in that field's order of preference."""
    # What is in brackets may be part of the name, as in "Rating (S&P)", or only its unit.
    without_unit = words(_UNIT.sub("", normalize("NFKC", heading[:200]).lower()))
    for form in (words(heading).replace(" ", ""), without_unit.replace(" ", ""), without_unit):
        for name, field in fields.items():
            for place, pattern in enumerate(field.headings):
                if re.fullmatch(pattern, form):
                    return name, place
    return None


def most(passed: pd.Series | np.ndarray) -> bool:
    return len(passed) > 0 and bool(np.mean(passed) >= _MOST)


def figures(cells: pd.Series) -> Floats:
    """Roughly, to judge their size: NaN for text, and 1,234 may be either of its readings."""
    digits = cells.where(is_number(cells)).str.replace(r"[^\d.,-]", "", regex=True)
    ungrouped = digits.str.replace(r",(?=\d{3}(\D|$))|\.(?=\d{3}[.,])", "", regex=True)
    ungrouped = ungrouped.mask(
        digits.str.fullmatch(r"\d+(\.\d{3}){2,}"), digits.str.replace(".", "")
    )
    return pd.to_numeric(ungrouped.str.replace(",", "."), errors="coerce").to_numpy(float)


def between(low: float, high: float) -> CellTest:
    return lambda cells: most(pd.Series(figures(cells)).between(low, high))


def like(pattern: str) -> CellTest:
    """Cells that fit a pattern, in lower case and without spaces or punctuation."""
    return lambda cells: most(
        cells.str.lower().str.replace(r"[\W_]", "", regex=True).str.fullmatch(pattern)
    )


def are_numbers(cells: pd.Series) -> bool:
    return most(is_number(cells))


def are_dates(cells: pd.Series) -> bool:
    return not are_numbers(cells) and most(cells.head(20).map(is_date))


def are_text(cells: pd.Series) -> bool:
    return not are_numbers(cells) and not are_dates(cells)
