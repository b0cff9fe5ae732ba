"""A floating coupon's margin, and the date from which it floats."""

from datetime import date

import numpy as np
import pandas as pd

from creditesg.bonds.reading.cells import rows_with_figures, stated_dates
from creditesg.common.arrays import Floats
from creditesg.common.notes import listed
from creditesg.reading.headed import HeadedTable
from creditesg.reading.sheet import quoted
from creditesg.reading.units import PER_ONE, to_decimals

_FIGURE = r"(?i)[-+\u2212(]?[\d.,\s]+\)?\s*(%|bps?)?"
_FIXED_AT_FIRST = r"(?i).*(fix|fxd).*|var(iable)?"
_UNITS = {"decimal": "decimals", "percent": "in percent", "bp": "in bp"}
# A margin is its coupon less a short rate, and none of those has been far under zero.
_MOST_OVER_COUPON = 0.01
_LARGEST_DECIMAL, _LARGEST = 0.05, 0.2


def floaters(table: HeadedTable, bonds: pd.DataFrame, as_of: date) -> dict[str, pd.Series]:
    """`margin` and `floats_from`, for those of `bonds` that float and where the list gives them."""
    floating = table.only(bonds["coupon_type"] == "floating")
    figures = rows_with_figures(floating, "margin", _FIGURE)
    margins = _margins(figures, bonds["coupon"][figures.rows].to_numpy() + _MOST_OVER_COUPON)
    dates = stated_dates(floating, "floats_from", as_of.year)
    undated = floating.text("coupon_type").str.fullmatch(_FIXED_AT_FIRST) & dates.isna()
    calls = bonds["call_date"][floating.rows].where(undated)
    if len(rows := calls.dropna().index):
        table.infer(f"the coupons of rows {listed(rows)} are fixed until their call dates")
    if len(rows := calls.index[undated & calls.isna()]):
        table.warn(
            f"the coupons of rows {listed(rows)} may be fixed at first, but are taken to float "
            "after the next one; give the date on which they start to in a column Floats From"
        )
    return {
        "margin": pd.Series(margins, figures.rows).reindex(table.rows),
        "floats_from": dates.fillna(calls).reindex(table.rows),
    }


def _margins(table: HeadedTable, highest: Floats) -> Floats:
    numbers, unit = table.numbers("margin", "a margin"), table.rate_unit("margin")
    bare = np.where(numbers.percent | numbers.basis_points, 0.0, np.abs(numbers.values))
    if not unit and bare.any():
        possible = ["percent"] if bare.max() > _LARGEST_DECIMAL else ["decimal", "percent"]
        fits = (each for each in possible if (bare / PER_ONE[each] <= highest).all())
        unit, heading = next(fits, "bp"), table.heading("margin")
        # Only tens or hundreds cannot be anything else.
        (table.infer if unit == "bp" and bare.max() > 100 * _LARGEST else table.warn)(
            f"margins are read as {_UNITS[unit]}, going by the coupons; to be sure, head the "
            f"column {quoted(heading + ' (bp)')} or {quoted(heading + ' (%)')}"
        )
    margins = to_decimals(numbers, unit or "decimal")
    table.refuse("margin", np.abs(margins) > _LARGEST, f"a margin of up to {_LARGEST:.0%}")
    return margins
