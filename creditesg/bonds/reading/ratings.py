"""One rating for each bond, from its own columns or from a separate ratings file."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from creditesg.bonds.reading import rating_cells
from creditesg.bonds.reading.columns import RATING_LIST
from creditesg.bonds.reading.issuers import issuer_names, plain_cusips
from creditesg.common import ratings
from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.raw_file import RawFile
from creditesg.reading.headed import HeadedTable, TableOptions
from creditesg.reading.header import find_table
from creditesg.reading.sheet import quoted

AGENCIES = ("sp", "moodys", "fitch", "dbrs")
_SECURITY_KEYS = ("id", "isin", "cusip")
_ISSUER_KEYS = ("issuer", "name")
_LABELS = dict(enumerate((*ratings.NOTCHES, ratings.DEFAULT)))
_SCALES = {
    "designation": (rating_cells.designation_rank, "an NAIC designation such as 1.F or 2.C FE"),
    "quality_step": (rating_cells.step_rank, "a credit quality step from 0 to 6, or 9 for none"),
}
_AGENCY_SCALE = (rating_cells.agency_rank, "a rating such as BBB+, Baa1 or NR")


def find_ratings(file: RawFile, options: TableOptions) -> HeadedTable:
    """Of the bond list's `options`, only the encoding applies to a file of ratings."""
    return find_table(file, RATING_LIST, TableOptions(encoding=options.encoding))


def ratings_of(bonds: HeadedTable, sources: Sequence[HeadedTable]) -> pd.DataFrame:
    """`rating` has S&P labels, and `rating_of` says whether each is the `bond`'s or its `issuer`'s.

    The files only fill what the list leaves open, and a bond's own rating comes first.
    """
    bond_ranks = _ranks(bonds)
    issuers = []
    for source in sources:
        file, known = source.sheet.file, _ranks(source)
        general = _or_column(source, known, "issuer_rating")
        by_id = _looked_up(bonds, source, known, _SECURITY_KEYS)
        by_issuer = _looked_up(bonds, source, general, _ISSUER_KEYS)
        by_issuer = by_issuer.fillna(_looked_up(bonds, source, general, _SECURITY_KEYS))
        if by_id.isna().all() and by_issuer.isna().all():
            raise InputError(
                f"{file}: rates no bond of {bonds.sheet.file}. Give both files a column id, "
                "ISIN, CUSIP or issuer, with the same values."
            )
        bond_ranks = _filled(bonds, bond_ranks, by_id, f"{file}, by id")
        issuers.append((by_issuer, f"{file}, by issuer, at the lowest of the issuer's ratings"))
    ranks = _or_column(bonds, bond_ranks, "issuer_rating")
    for found, origin in issuers:
        ranks = _filled(bonds, ranks, found, origin)
    whose = bond_ranks.notna().map({True: "bond", False: "issuer"}).where(ranks.notna())
    return pd.DataFrame({"rating": ranks.map(_LABELS), "rating_of": whose}).astype("str")


def _filled(table: HeadedTable, ranks: pd.Series, found: pd.Series, origin: str) -> pd.Series:
    if count := (ranks.isna() & found.notna()).sum():
        table.infer(f"{count:,} ratings come from {origin}")
    return ranks.fillna(found)


def _ranks(table: HeadedTable) -> pd.Series:
    """The second best of the agencies' ratings, or the only one; failing that, the composite.

    Designations and quality steps come last, as they are made from ratings.
    """
    unrated = pd.Series(np.nan, index=table.rows)
    agencies = [_column_ranks(table, name) for name in AGENCIES if name in table]
    if len(agencies) > 1:
        table.infer("of several agencies' ratings the second best counts")
    ordered = np.sort(np.column_stack([*agencies, unrated, unrated]), axis=1)
    ranks = pd.Series(np.fmax(ordered[:, 0], ordered[:, 1]), index=table.rows)
    if "rating" in table:
        ranks = ranks.fillna(_column_ranks(table, "rating"))
    ranks = _or_column(table, ranks, "designation")
    _compare_steps(table, ranks)
    return _or_column(table, ranks, "quality_step")


def _or_column(table: HeadedTable, ranks: pd.Series, name: str) -> pd.Series:
    """With the gaps filled from a column, of which no other cell is read."""
    if name not in table:
        return ranks
    found = _column_ranks(table.only(ranks.isna()), name).reindex(table.rows)
    scale = ", on Solvency II's scale, where 0 is AAA" if name == "quality_step" else ""
    return _filled(table, ranks, found, quoted(table.heading(name)) + scale)


def _column_ranks(table: HeadedTable, name: str) -> pd.Series:
    read, expected = _SCALES.get(name, _AGENCY_SCALE)
    labels = table.text(name)
    ranks = {label: read(label) for label in labels.dropna().unique()}
    if unknown := [label for label, rank in ranks.items() if rank is None]:
        table.refuse(name, labels.isin(unknown), expected, _remedy(name, unknown[0]))
    for applies, text in _label_warnings(name):
        if doubtful := [quoted(label) for label in ranks if applies(label)]:
            table.warn(f"under {quoted(table.heading(name))}, {listed(doubtful)}: {text}")
    return labels.map(ranks).astype(float)


def _remedy(name: str, label: str) -> str:
    if name in _SCALES:
        return ""
    if any(read(label) is not None for read, _ in _SCALES.values()):
        return 'Head the column "CQS" or "NAIC Designation" if it holds those, or correct the cell.'
    return "Leave only the long-term rating in the cell." if "/" in label else ""


def _label_warnings(name: str) -> list[tuple[Callable[[str], bool], str]]:
    """Tests for labels that say more or less than a rating, each with its warning."""
    if name == "designation":
        return [
            (rating_cells.spans_grades, "covers AAA to A-, and is read as A; add the modifier"),
            (
                rating_cells.is_provisional,
                "no rating or review is behind it, but it is read as one",
            ),
        ]
    structured = "the rating of a securitisation, which is modelled and charged as a plain bond"
    paired = (
        "the second part is read as a short-term rating; if it is another agency's, give each "
        "agency a column"
    )
    # One agency's column cannot hold a second agency's rating.
    shared = [] if name in AGENCIES else [(rating_cells.ends_in_b_or_c, paired)]
    return [(rating_cells.is_structured, structured), *shared]


def _compare_steps(table: HeadedTable, ranks: pd.Series) -> None:
    if "quality_step" not in table:
        return
    steps = table.text("quality_step").map(rating_cells.step_rank, na_action="ignore")
    stepped, rated = (
        each.astype(float).map(_LABELS).replace(ratings.DEFAULT, "C").dropna()
        for each in (steps, ranks)
    )
    both = stepped.index.intersection(rated.index)
    if rows := [row for row in both if ratings.letter_grade(rated[row]) != stepped[row]]:
        table.warn(
            f"the quality steps of rows {listed(rows)} are not those of their ratings, which "
            "count; empty those ratings to use the steps"
        )


def _looked_up(
    bonds: HeadedTable, source: HeadedTable, ranks: pd.Series, keys: Sequence[str]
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


def _key(table: HeadedTable, name: str) -> pd.Series:
    text = table.text(name)
    return (issuer_names(text) if name in _ISSUER_KEYS else plain_cusips(text)).str.casefold()
