"""The suite for a bond list: whether its columns agree. The reader has settled each one's unit."""

from typing import Any

import pandas as pd

from schemas.common.checks import Check, Suite


def bond_suite(table: str, bonds: pd.DataFrame) -> Suite:
    frame = bonds.reset_index(drop=True)
    worth, clean = frame["market_value"] / frame["par"], frame["price"] / 100
    frame["implied_price"] = 100 * worth.where(clean.isna())
    # Accrued interest is from nothing to a year's coupon.
    frame["at_odds"] = (worth / worth.clip(clean, clean + frame["coupon"])).where(clean.notna())

    def amounts(row: Any) -> str:
        return f"{row.id} has a par of {row.par:,.10g}, worth {row.market_value:,.10g}"

    checks = [
        Check(
            "with no price, market value is from 0.5% to 400% of par",
            "blocking",
            "implied_price",
            0.5,
            400,
            amounts,
            "Give both in the same unit, or give a price.",
            fields=("par", "market_value"),
        ),
        Check(
            "market value, which is what counts, is within 10% of par times price",
            "warning",
            "at_odds",
            0.9,
            1.1,
            lambda row: f"{amounts(row)} at a price of {row.price:g}",
        ),
        Check(
            "yields are from -2% to 50%",
            "warning",
            "yield_to_maturity",
            -0.02,
            0.5,
            lambda row: f"{row.id} has {row.yield_to_maturity:.2%}",
        ),
    ]
    return Suite(table, ("id",), frame, checks)
