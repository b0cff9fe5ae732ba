"""One rating for each bond, from its own columns or from a separate ratings file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from creditesg import ratings
from creditesg.errors import InputError
from creditesg.readers.bond_columns import RATING_LIST, BondColumns, BondOptions
from creditesg.readers.bond_terms import issuer_names
from creditesg.readers.header import find_table
from creditesg.readers.raw import RawFile

AGENCIES = ("sp", "moodys", "fitch", "dbrs")
_SECURITY_KEYS = ("id", "isin", "cusip")
_ISSUER_KEYS = ("issuer", "name")
_LABELS = dict(enumerate((*ratings.NOTCHES, ratings.DEFAULT)))


def find_ratings(file: RawFile, options: BondOptions) -> BondColumns:
    """Of the bond list's `options`, only the encoding applies to a file of ratings."""
    return find_table(file, RATING_LIST, BondOptions(encoding=options.encoding))


def ratings_of(bonds: BondColumns, sources: Sequence[BondColumns]) -> pd.Series:
    """S&P labels, missing where there is none. The files only fill what the list leaves open."""
    ranks = _ranks(bonds)
    for source in sources:
        file, known = source.sheet.file, _ranks(source)
        matched = False
        for keys, what in ((_SECURITY_KEYS, "id"), (_ISSUER_KEYS, "issuer")):
            found = _looked_up(bonds, source, known, keys)
            matched |= found.notna().any()
            if count := (ranks.isna() & found.notna()).sum():
                worst = ", at the lowest of the issuer's ratings" if what == "issuer" else ""
                bonds.infer(f"{count:,} ratings come from {file}, by {what}{worst}")
            ranks = ranks.fillna(found)
        if not matched:
            raise InputError(
                f"{file}: rates no bond of {bonds.sheet.file}. Give both files a column id, "
                "ISIN, CUSIP or issuer, with the same values."
            )
    return ranks.map(_LABELS).astype("str")


def _ranks(table: BondColumns) -> pd.Series:
    """The second best of the agencies' ratings, or the only one; failing that, the composite."""
    unrated = pd.Series(np.nan, index=table.rows)
    agencies = [_column_ranks(table, name) for name in AGENCIES if name in table]
    if len(agencies) > 1:
        table.infer("of several agencies' ratings the second best counts")
    ordered = np.sort(np.column_stack([*agencies, unrated, unrated]), axis=1)
    ranks = pd.Series(np.fmax(ordered[:, 0], ordered[:, 1]), index=table.rows)
    return ranks.fillna(_column_ranks(table, "rating")) if "rating" in table else ranks


def _column_ranks(table: BondColumns, name: str) -> pd.Series:
    labels = table.text(name)
    ranks = {label: _rank(label) for label in labels.dropna().unique()}
    unknown = [label for label, rank in ranks.items() if rank is None]
    table.refuse(name, labels.isin(unknown), "a rating such as BBB+, Baa1 or NR")
    return labels.map(ranks).astype(float)


def _rank(label: str) -> float | None:
    """NaN for no rating, and None for a label that is not understood."""
    if ratings.is_unrated(label):
        return np.nan
    if rating := ratings.parse_rating(label):
        return ratings.rank(rating)
    if "/" not in label:
        return None
    # Several agencies in one cell, as in Baa1/BBB/NR.
    parts = [_rank(part) for part in label.split("/")]
    if None in parts:
        return None
    given = sorted(rank for rank in parts if rank is not None and not np.isnan(rank))
    return max(given[:2], default=np.nan)


def _looked_up(
    bonds: BondColumns, source: BondColumns, ranks: pd.Series, keys: Sequence[str]
) -> pd.Series:
    found = pd.Series(np.nan, index=bonds.rows)
    rated = replace(source, rows=ranks.dropna().index)
    for theirs in filter(source.__contains__, keys):
        groups = ranks.dropna().groupby(_key(rated, theirs))
        if theirs in _SECURITY_KEYS:
            clash = groups.transform("nunique") > 1
            rated.refuse(theirs, clash, "a bond with one rating", "Keep one of its rows.")
        for ours in filter(bonds.__contains__, keys):
            found = found.fillna(_key(bonds, ours).map(groups.max()).astype(float))
    return found


def _key(table: BondColumns, name: str) -> pd.Series:
    text = table.text(name)
    return (issuer_names(text) if name in _ISSUER_KEYS else text).str.casefold()
