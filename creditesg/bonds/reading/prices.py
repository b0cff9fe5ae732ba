"""A bond's clean price per 100 of par, from a list's price, or from its bid and ask."""

import re

import numpy as np
import pandas as pd

from creditesg.bonds.reading.cells import with_fractions
from creditesg.common.arrays import Floats
from creditesg.common.notes import listed
from creditesg.reading.headed import HeadedTable
from creditesg.reading.result import as_setting
from creditesg.reading.sheet import quoted

_EXPECTED = "a price per 100 of par"


def prices(table: HeadedTable) -> Floats:
    """NaN where the list gives none. Bid and ask count only for the rows with no price."""
    found = prices_in(table, "price").copy()
    unpriced = np.isnan(found)
    found[unpriced] = _mid_prices(table.only(pd.Series(unpriced)))
    return found


def _mid_prices(table: HeadedTable) -> Floats:
    bid, ask = prices_in(table, "bid"), prices_in(table, "ask")
    both = (bid > 0) & (ask > 0)
    if (crossed := both & (bid > ask)).any():
        sides = as_setting([table.heading("bid"), table.heading("ask")])
        table.refuse(
            "bid",
            crossed,
            f"a price that is not above {quoted(table.heading('ask'))}",
            f"Correct the cell. If the two columns are yields or spreads, set unused to {sides}.",
        )
    if both.any():
        table.infer(f"{both.sum():,} prices are midway between bid and ask")
    # A zero beside a price stands for no quote.
    side = np.fmax(bid, ask)
    if (alone := ~both & (side > 0)).any():
        # With no ask to compare, only its heading tells a bid price from a bid yield.
        plain = "ask" not in table and re.search("(?i)price|px", table.heading("bid"))
        say = table.infer if plain else table.warn
        say(f"rows {listed(table.rows[alone])} have only a bid or an ask, read as their price")
    return np.where(both, (bid + ask) / 2, side)


def prices_in(table: HeadedTable, name: str) -> Floats:
    numbers, fractional = with_fractions(table, name, _EXPECTED, ticks=True)
    values = numbers.values
    if 0 < np.nanmax(values, initial=0) < 2 and not (numbers.percent | fractional).any():
        table.infer("prices are per 1 of par")
        return 100 * values
    table.refuse(name, (values < 0) | (values > 400) | numbers.basis_points, _EXPECTED)
    return values
