"""How the public example's table is worked out from the US Treasury's files."""

import pandas as pd

TENORS = {"ig_1_5": (2, 5), "ig_5_10": (5, 10), "ig_long": (30,)}


def hqm_spreads(find):
    """Monthly mean spreads in bp. `find` gives the path of a file from its name."""
    daily = pd.read_csv(find("treasury_par_yield_curve_1990_2024.csv"), index_col="Date")
    daily.index = pd.to_datetime(daily.index, format="%m/%d/%y")
    treasury = daily.sort_index().resample("ME").mean()
    # No 30-year bond was quoted from March 2002 to January 2006.
    treasury["30 Yr"] = treasury["30 Yr"].fillna(treasury["20 Yr"])
    spreads = {}
    for years in (2, 5, 10, 30):
        corporate = pd.read_csv(find(f"HQMCB{years}YRP.csv"), index_col=0, parse_dates=True)
        spreads[years] = corporate.iloc[:, 0].resample("ME").last() - treasury[f"{years} Yr"]
    wide = 100 * pd.DataFrame(spreads).dropna()
    funds = {fund: wide[list(tenors)].mean(axis=1) for fund, tenors in TENORS.items()}
    return pd.DataFrame(funds).round(1).rename_axis("date")
