"""Columns of a bond list that are not plain numbers: fractions, labels and sparse dates."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditesg.common.errors import InputError
from creditesg.common.notes import listed, warning
from creditesg.reading.headed import HeadedTable
from creditesg.reading.numbers import Numbers, fraction, is_number
from creditesg.reading.sheet import quoted


def with_fractions(
    table: HeadedTable, name: str, expected: str, ticks: bool = False
) -> tuple[Numbers, NDArray[np.bool_]]:
    """A column's numbers, and which of them are written as `numbers.fraction` reads."""
    text = table.text(name)
    others = text[~is_number(text.fillna("0"))]
    read = others.map(lambda cell: fraction(cell, ticks)).astype(float).reindex(table.rows)
    values, fractional = np.array(read, np.float64), read.notna().to_numpy()
    if fractional.any():
        first = read.first_valid_index()
        table.infer(f"the {name} has fractions, such as {quoted(text[first])} for {read[first]}")
    plain = table.only(read.isna()).numbers(name, expected)
    percent, basis_points = np.zeros((2, len(values)), dtype=bool)
    values[~fractional], percent[~fractional] = plain.values, plain.percent
    basis_points[~fractional] = plain.basis_points
    return Numbers(values, percent, basis_points), fractional


def is_stated(table: HeadedTable, *names: str) -> pd.Series:
    """Where any of these columns holds something other than a zero or a no."""
    stated = pd.Series(False, index=table.rows)
    for name in names:
        stated |= ~table.text(name).fillna("0").str.fullmatch(r"(?i)0+([.,]0*)? ?%?|no?|false")
    return stated


def rows_with_figures(table: HeadedTable, name: str, pattern: str) -> HeadedTable:
    """The rows whose cell fits the pattern, with a warning of the others that are filled."""
    text = table.text(name)
    fits = text.str.fullmatch(pattern)
    if len(others := text[text.notna() & ~fits]):
        table.warn(
            f"the {name.replace('_', ' ')} of rows {listed(others.index)}, such as "
            f"{quoted(others.iloc[0])}, is not a number, and is read as not given"
        )
    return table.only(fits)


def stated_dates(table: HeadedTable, name: str, first_year: int) -> pd.Series:
    """From a column that most bonds leave empty. Those that it leaves unclear are not given."""
    dates = pd.Series(np.datetime64("NaT", "ms"), index=table.rows)
    stated = table.only(is_stated(table, name))
    written = stated.text(name).str.contains(r"\d")
    if len(words := stated.rows[~written.to_numpy()]):
        table.warn(f"under {quoted(table.heading(name))}, rows {listed(words)} hold no date")
    if len((dated := stated.only(written)).rows):
        try:
            dates[dated.rows] = dated.dates(name, first_year)
        except InputError as error:
            table.notes.append(warning(f"{error} Until then, no date of that column is used."))
    return dates


def classified(table: HeadedTable, name: str, patterns: Mapping[str, str]) -> pd.Series:
    """For each row, the key of the first pattern that its whole label matches.

    Labels are matched in lower case, without spaces or punctuation.
    """
    text = table.text(name)
    classes = {}
    for label in text.dropna().unique():
        plain = re.sub(r"[.,]0+$|[\W_]", "", label.lower())
        classes[label] = next(
            (kind for kind, form in patterns.items() if re.fullmatch(form, plain)), None
        )
    if unknown := [quoted(label) for label, kind in classes.items() if kind is None]:
        table.warn(
            f"the {name} {listed(unknown)} is not known, and is read as not given; "
            f"use one of {listed(patterns)}"
        )
    return text.map(classes).astype("str")
