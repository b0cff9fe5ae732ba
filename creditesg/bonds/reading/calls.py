"""Whether and on what terms a bond's issuer can call it, from whichever columns say so."""

import numpy as np
import pandas as pd

from creditesg.bonds.reading.cells import classified, is_stated, rows_with_figures, stated_dates
from creditesg.bonds.reading.prices import prices_in
from creditesg.reading.headed import HeadedTable

# Patterns for `classified`. American, Bermudan, NC5 and the rest are all calls.
CALLS = {
    "none": r"0|n|no|f|false|nc|no[nt]?call(able)?|bullet|atmaturity",
    "make_whole": r"(mw|makewhole)(c|call|only)?",
    "callable": r".*",
}
_YEAR = pd.Timedelta(days=366)


def calls(table: HeadedTable, maturity: pd.Series, today: pd.Timestamp) -> dict[str, pd.Series]:
    """`call` is one of `CALLS`, or missing where the list does not say.

    Only a callable bond has a `call_date` and a `call_price`.
    """
    stated = classified(table, "callable", CALLS)
    dates = stated_dates(table, "call_date", today.year)
    # Some systems fill a call's price and yield for every bond, so a plain no outweighs them.
    hinted = stated.isna() & is_stated(table, "call_date", "call_price", "yield_to_call")
    shown = hinted | (dates < maturity)
    make_whole = (stated == "make_whole") | classified(table, "make_whole", CALLS).isin(
        ["make_whole", "callable"]
    )
    # A make-whole call often gives way to one at par, which matters only if it comes early.
    early = (dates > today) & (dates < maturity - _YEAR)
    kinds = (
        stated.mask(shown, "callable")
        .mask(dates >= maturity, "none")
        .mask(make_whole & ~early, "make_whole")
    )
    dates = dates.where(kinds == "callable")
    priced = table.only(dates.notna() & is_stated(table, "call_price"))
    at_par = priced.text("call_price").str.casefold() == "par"
    figures = rows_with_figures(priced.only(~at_par), "call_price", r"[\d.,\s%+/'-]+")
    prices = pd.Series(np.nan, index=table.rows)
    prices[at_par.index[at_par]], prices[figures.rows] = 100.0, prices_in(figures, "call_price")
    return {"call": kinds, "call_date": dates, "call_price": prices}
