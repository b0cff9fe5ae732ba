"""The period that a transition matrix covers: from its titles, and checked against its figures."""

import re

import numpy as np
import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.common.ratings import DEFAULT, letter_grade
from creditesg.inputs.transitions.layout import Block

_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_COUNTS = {"twelve": 12, "fifteen": 15, "twenty": 20, "thirty": 30} | {
    word: count for count, word in enumerate(_NUMBER_WORDS, 1)
}
_YEARS_IN = {"y": 1, "q": 1 / 4, "m": 1 / 12}
_LENGTH = re.compile(
    rf"(?P<span>\b(?:over|across|during|last|past|from) (?:the |an? )?)?"
    rf"(?<![\w.])(?P<count>\d\d?(?:\.\d+)?|{'|'.join(_COUNTS)})"
    r"[- ]?(?P<unit>y|yrs?|years?|quarters?|months?)\b(?![- ](average|history|of (data|history)))"
)
_MOVES = r" (\w+ ){0,2}(transition|migration|matri|probabilit|rates)"
_FREQUENCIES = {
    rf"(semi-? ?annual|half-? ?year(ly)?){_MOVES}|(per|each) half": 1 / 2,
    rf"(?<!semi[- ])(?<!half[- ])\b(annual|yearly){_MOVES}|(per|each) (year|annum)": 1,
    rf"\bquarterly{_MOVES}|(per|each) quarter": 1 / 4,
    rf"\bmonthly{_MOVES}|(per|each) month": 1 / 12,
}
# The yearly rate at which issuers leave a letter grade is near 0.1 in the agencies' long-run
# averages. These bounds are a third of that and three times it, to allow for single years.
_USUAL_RATE, _SLOWEST, _FASTEST = 0.1, 0.033, 0.3
# Below an eighth of the usual rate, no matrix is believed to cover the years that its title gives.
_INCREDIBLE = 0.0125


def stated_horizons(block: Block) -> list[float]:
    """The horizons, in years, in the nearest text that gives any."""
    for text in (*block.titles, block.sheet.name, block.sheet.file):
        plain = text[:300].lower().replace("_", " ")
        stated = {years for pattern, years in _FREQUENCIES.items() if re.search(pattern, plain)}
        spans: set[float] = set()
        for match in _LENGTH.finditer(plain):
            years = float(_COUNTS.get(match["count"], match["count"])) * _YEARS_IN[match["unit"][0]]
            # In "annual transitions over 30 years", the 30 years are those of the study.
            (spans if match["span"] else stated).add(years)
        if horizons := (stated or spans) - {0}:
            return sorted(map(float, horizons))
    return []


def horizon_of(
    block: Block, matrix: pd.DataFrame, setting: float | None, notes: list[Note], *, alone: bool
) -> float:
    """`alone` says that the file holds no other matrix, which might be the one-year one."""
    title = block.sheet.title
    stated = [] if setting else stated_horizons(block)
    if len(stated) > 1:
        raise InputError(
            f"{title}: its title speaks of {listed(f'{years:g}' for years in stated)} years. "
            "Set horizon_years to the period that the matrix covers."
        )
    horizon = setting or (stated[0] if stated else 1.0)
    if stated:
        notes.append(inference(f"{title}: covers {horizon:g} year(s), by its title or name."))
    elif not setting:
        note = inference if alone else warning
        notes.append(note(f"{title}: taken to cover one year (the setting is horizon_years)."))
    kept = _share_kept(matrix)
    if 0 < kept < 1 and not _SLOWEST <= (rate := -np.log(kept) / horizon) <= _FASTEST:
        doubt = (
            f"{title}: {kept:.0%} of issuers keep their letter grade, which is usual over about "
            f"{-np.log(kept) / _USUAL_RATE:.2g} years and not over {horizon:g}."
        )
        if stated and horizon > 1 and rate < _INCREDIBLE:
            raise InputError(f"{doubt} Set horizon_years to the period that the matrix covers.")
        notes.append(warning(f"{doubt} Check its period; the setting is horizon_years."))
    return horizon


def _share_kept(matrix: pd.DataFrame) -> float:
    """The median over ratings, so that neither CCC nor one thin row decides it."""
    grades = matrix.columns.map(letter_grade)
    rated = matrix.index.drop(DEFAULT)
    return float(np.median([matrix.loc[r, grades == letter_grade(r)].sum() for r in rated]))
