"""The US Treasury's month-end par curves of 1990 to 2024, which the portfolio example holds."""

from functools import cache

import pandas as pd

from creditesg.common.bundled import DATA
from creditesg.market.normal_rates import TENORS

PAR_YIELDS = DATA / "examples/portfolio/treasury_par_yields.csv"


@cache
def treasury_history():
    """As the table of that name: `date, tenor, rate`."""
    wide = pd.read_csv(PAR_YIELDS, index_col="date", parse_dates=True) / 100
    long = wide.set_axis(pd.Index(TENORS, name="tenor"), axis=1).stack().dropna()
    return long.rename("rate").reset_index()
