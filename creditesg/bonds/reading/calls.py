"""Whether a bond's issuer can call it, from whichever columns of a list say so."""

import numpy as np
import pandas as pd

from creditesg.bonds.reading.terms import classified, is_stated
from creditesg.common.errors import InputError
from creditesg.reading.dates import parse_dates
from creditesg.reading.headed import HeadedTable

# As in `bond_terms`. American, Bermudan, NC5 and the rest are all calls.
CALLS = {
    "none": r"0|n|no|f|false|nc|no[nt]?call(able)?|bullet|atmaturity",
    "make_whole": r"(mw|makewhole)(c|call|only)?",
    "callable": r".*",
}
_YEAR = pd.Timedelta(days=366)


def calls(table: HeadedTable, maturity: pd.Series, today: pd.Timestamp) -> pd.Series:
    """One of `CALLS`, or missing where the list does not say."""
    stated, dates = classified(table, "callable", CALLS), _call_dates(table, today)
    # Some systems fill a call's price and yield for every bond, so a plain no outweighs them.
    hinted = stated.isna() & is_stated(table, "call_date", "call_price", "yield_to_call")
    shown = hinted | (dates < maturity)
    make_whole = (stated == "make_whole") | classified(table, "make_whole", CALLS).isin(
        ["make_whole", "callable"]
    )
    # A make-whole call often gives way to one at par, which matters only if it comes early.
    early = (dates > today) & (dates < maturity - _YEAR)
    return (
        stated.mask(shown, "callable")
        .mask(dates >= maturity, "none")
        .mask(make_whole & ~early, "make_whole")
    )


def _call_dates(table: HeadedTable, today: pd.Timestamp) -> pd.Series:
    dates = pd.Series(np.datetime64("NaT", "ms"), index=table.rows)
    dated = table.only(is_stated(table, "call_date"))
    if not dated.rows.empty:
        try:
            read = parse_dates(
                table.sheet, dated.cells("call_date"), table.options.date_order, today.year
            )
        except InputError:
            # No figure rests on the dates, and they can only rule a call out.
            table.infer("the call dates are not all clear, so each is taken to show a call")
        else:
            table.notes.extend(read.notes)
            dates[dated.rows] = read.values.astype("datetime64[ms]")
    return dates
