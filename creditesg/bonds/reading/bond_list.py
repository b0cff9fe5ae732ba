"""Bond lists: fund holdings, index files and users' own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from creditesg.bonds.reading import terms
from creditesg.bonds.reading.calls import calls
from creditesg.bonds.reading.columns import DEFAULTS, RATING_LIST, account_for_bonds, find_bonds
from creditesg.bonds.reading.floaters import floaters
from creditesg.bonds.reading.issuers import issuer_counts, issuers
from creditesg.bonds.reading.prices import prices
from creditesg.bonds.reading.ratings import find_ratings, ratings_of
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, listed, warning
from creditesg.common.raw_file import RawFile
from creditesg.reading.column_uses import column_uses
from creditesg.reading.headed import HeadedTable, TableOptions
from creditesg.reading.numbers import is_number
from creditesg.reading.result import Reading
from creditesg.reading.sheet import is_missing
from creditesg.reading.unused import account_for

_NOT_BONDS = (
    r"(?i)cash( and/or derivatives| collateral.*| (&|and) .*| equivalents?)?|money market.*"
    r"|derivatives?|futures?|(fx |currency )?forwards?|fx|(.* )?swaps?|options?|cds"
)
_SHARES = r"(?i)equity|equities|(common )?stocks?"
_ALL_NEEDS = tuple(default.name for default in DEFAULTS)


@dataclass(frozen=True, kw_only=True)
class BondReading(Reading):
    """`left_out` has `id, name, reason, market_value` for each row that is not in `table`."""

    left_out: pd.DataFrame


def read_bonds(
    files: Sequence[RawFile],
    as_of: date,
    options: TableOptions | None = None,
    rating_files: Sequence[RawFile] = (),
    needs: Collection[str] = _ALL_NEEDS,
) -> BondReading:
    """The bonds that are outstanding at `as_of`. Rates are decimals; prices are per 100 of par.

    `needs` says which of the amount, price, rating and seniority the list is read for.
    """
    options = options or TableOptions()
    if not files:
        raise InputError("No bond list was given. Name its file and run again.")
    sources = [find_ratings(file, options) for file in rating_files]
    needs = [name for name in needs if not (sources and name == "rating")]
    parts = [_read_file(file, as_of, options, sources, needs) for file in files]
    table = pd.concat([part.table for part in parts], ignore_index=True)
    rating_uses = column_uses(account_for(source, RATING_LIST) for source in sources)
    columns = pd.concat([*(part.columns for part in parts), rating_uses], ignore_index=True)
    notes = [note for part in parts for note in part.notes]
    notes += [note for source in sources for note in source.notes]
    table["id"] = _distinct(table["id"], notes)
    first = np.cumsum([0, *(len(part.table) for part in parts)])
    cells = pd.concat(
        [
            part.cells.set_axis(part.cells.index + at)
            for part, at in zip(parts, first[:-1], strict=True)
        ]
    )
    cells.insert(0, "id", table["id"])
    left_out = pd.concat([part.left_out for part in parts], ignore_index=True)
    cells = cells.reset_index(drop=True)
    return BondReading(table, cells, tuple(notes), columns, left_out=left_out)


def _read_file(
    file: RawFile,
    as_of: date,
    options: TableOptions,
    sources: Sequence[HeadedTable],
    needs: Collection[str],
) -> BondReading:
    """Its `cells` are indexed by position in its `table`, whose ids are not yet distinct."""
    listing = _without_footnotes(find_bonds(file, options))
    ordinals = pd.Series(range(1, len(listing.rows) + 1), index=listing.rows).astype("str")
    ids = listing.text("id", "isin", "cusip", "name", "issuer").fillna("holding " + ordinals)
    kind = listing.text("asset_class")
    reasons = _first_reason(
        {
            "cash or a derivative": kind.str.fullmatch(_NOT_BONDS)
            | listing.text("sector").str.fullmatch(_NOT_BONDS),
            "equity": kind.str.fullmatch(_SHARES),
            "no maturity": listing.text("maturity").isna(),
            "no coupon": listing.text("coupon").isna(),
        }
    )
    table = _figures(listing.only(reasons.isna()), as_of)
    reasons = reasons.fillna(_unusable(table, as_of))
    bonds = listing.only(reasons.isna())
    if bonds.rows.empty:
        causes = listed(f"{why}: {count}" for why, count in reasons.value_counts().items())
        raise InputError(
            f"{listing.sheet.title}: no row is a bond that is outstanding at {as_of} "
            f"({causes or 'nothing is under the header'}). Check the file and as_of."
        )
    table = table.loc[bonds.rows].assign(**terms.labels(bonds))
    table.insert(5, "duration", terms.durations(bonds))
    if (accruing := (table["frequency"] == 0) & (table["coupon"] > 0)).any():
        bonds.warn(
            f"rows {listed(table.index[accruing])} have a coupon but pay only at maturity, which "
            "is not modelled: they are valued as paying twice a year, and left out of a PPA curve. "
            "Give each a coupon of 0, with its final payment as the par and a price per 100 of that"
        )
    table.insert(0, "id", ids)
    table.insert(1, "issuer", issuers(bonds, ids[bonds.rows]))
    table.insert(2, "sector", bonds.text("sector"))
    rated = ratings_of(bonds, sources)
    table.insert(3, "rating", rated["rating"])
    table["currency"] = bonds.text("currency").str.upper()
    table["rating_of"] = rated["rating_of"]
    table = table.assign(**calls(bonds, table["maturity"], pd.Timestamp(as_of)))
    table = table.assign(**floaters(bonds, table, as_of), issuers=issuer_counts(bonds))
    cells = pd.concat(
        listing.sheet.locate(bonds.rows, column).assign(field=name)
        for name, column in bonds.columns.items()
    )
    left_out = _left_out(listing.only(reasons.notna()), ids, reasons)
    columns = column_uses([account_for_bonds(bonds, needs)])
    return BondReading(table, cells, tuple(listing.notes), columns, left_out=left_out)


def _without_footnotes(listing: HeadedTable) -> HeadedTable:
    """Without rows that fill one cell, or repeat the header.

    `HeadedTable.without_remarks` would go too far here: an issuer may be called Total.
    """
    body = listing.sheet.cells.loc[listing.rows]
    filled = sum((~is_missing(body[column])).astype(int) for column in body)
    remark = (filled <= 1) | (listing.cells("maturity") == listing.heading("maturity"))
    if remark.any():
        listing.infer(f"rows {listed(listing.rows[remark.to_numpy()])} are remarks, not holdings")
    return listing.only(~remark)


def _figures(rows: HeadedTable, as_of: date) -> pd.DataFrame:
    par, value = rows.amounts("par"), rows.amounts("market_value")
    if "weight" in rows and np.isnan(par).all() and np.isnan(value).all():
        value = rows.numbers("weight", "a weight").values
        rows.warn("there are no amounts, so the weights stand for market values")
    if "designation" in rows and "market_value" in rows:
        _warn_of_fair_values(rows)
    columns = {
        "par": par,
        "market_value": value,
        "price": prices(rows),
        "coupon": terms.coupons(rows),
        "maturity": terms.maturities(rows, as_of).astype("datetime64[ms]"),
        "yield_to_maturity": terms.yields(rows),
        "amount_outstanding": rows.amounts("amount_outstanding"),
    }
    return pd.DataFrame(columns, index=rows.rows)


def _warn_of_fair_values(rows: HeadedTable) -> None:
    if "fair" in rows.heading("market_value").lower():
        rows.warn(
            "an annual statement's fair values leave out accrued interest, but are taken to "
            'include it; add the interest to them, and head the column "Market value"'
        )


def _unusable(table: pd.DataFrame, as_of: date) -> pd.Series:
    least = table[["par", "market_value"]].min(axis=1)
    return _first_reason(
        {
            "perpetual": table["maturity"].isna(),
            "matured": table["maturity"] <= pd.Timestamp(as_of),
            "short position": least < 0,
            "amount of zero": least == 0,
            "no amount": least.isna() & bool(least.notna().any()),
            "price of zero": table["price"] == 0,
        }
    )


def _first_reason(tests: Mapping[str, pd.Series]) -> pd.Series:
    failed = pd.DataFrame(tests).astype(bool)
    first = pd.Series(failed.columns[failed.to_numpy().argmax(axis=1)], index=failed.index)
    return first.astype("str").where(failed.any(axis=1))


def _left_out(rows: HeadedTable, ids: pd.Series, reasons: pd.Series) -> pd.DataFrame:
    valued = rows.only(is_number(rows.text("market_value").fillna("")))
    table = pd.DataFrame(
        {
            "id": ids[rows.rows],
            "name": rows.text("name", "issuer"),
            "reason": reasons[rows.rows],
            "market_value": pd.Series(valued.amounts("market_value"), index=valued.rows),
        }
    )
    for reason, group in table.groupby("reason"):
        total = group["market_value"].sum()
        worth = f", worth {total:,.0f}" if total else ""
        rows.warn(f"left out ({reason}{worth}): rows {listed(group.index)}")
    return table


def _distinct(ids: pd.Series, notes: list[Note]) -> pd.Series:
    if ids.duplicated().any():
        notes.append(
            warning(
                f"{listed(ids[ids.duplicated()].unique())}: listed more than once. Each row counts "
                "as a holding, and the later ones have a number added to their id."
            )
        )
    while ids.duplicated().any():
        repeat = ids.groupby(ids).cumcount() + 1
        ids = ids.where(repeat == 1, ids + " #" + repeat.astype("str"))
    return ids
