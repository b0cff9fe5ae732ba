"""The terms of floaters and callable bonds, with what is assumed where a list leaves them out."""

from datetime import date

import numpy as np
import pandas as pd

from creditesg.bonds.bond_list import about, is_callable, optional_column
from creditesg.common.arrays import Floats
from creditesg.common.notes import Note, caveat, warning
from creditesg.portfolio.schedule import Pricing
from creditesg.portfolio.treasury_curves import TreasuryCurves

# A yield to call this far under the Treasury curve is more than a stale price or a rough curve.
_LOWEST_CALL_SPREAD = -0.005


def floating_terms(
    bonds: pd.DataFrame, frequency: pd.Series, treasury: TreasuryCurves, notes: list[Note]
) -> dict[str, pd.Series]:
    """`margin` and `floats_from`, which are missing for a fixed coupon."""
    floating, period = bonds["coupon_type"] == "floating", 1 / frequency.to_numpy(float)
    stated = optional_column(bonds, "margin").astype(float)
    implied = bonds["coupon"] - (1 / treasury.discount(period)[0] - 1) / period
    if (unstated := floating & stated.isna()).any():
        low, high = (f"{1e4 * end:,.0f}" for end in implied[unstated].agg(["min", "max"]))
        notes += about(
            warning,
            bonds,
            unstated,
            "floating with no margin, so the present coupon less today's Treasury rate is taken, "
            f"which is {low if low == high else f'{low} to {high}'} bp; give a column Margin",
        )
    floats_from = optional_column(bonds, "floats_from").astype("datetime64[ms]")
    return {
        "margin": stated.fillna(implied).where(floating),
        "floats_from": floats_from.where(floating),
    }


def call_terms(bonds: pd.DataFrame, notes: list[Note]) -> dict[str, pd.Series]:
    """`call_date` and `call_price`, which are missing for a bond that is valued to maturity."""
    dates = optional_column(bonds, "call_date").astype("datetime64[ms]")
    prices = optional_column(bonds, "call_price").astype(float)
    dated = is_callable(bonds) & dates.notna()
    cases = {
        "callable with no call date, so valued to maturity, which overstates its gain when yields "
        "fall; give a column Next Call Date": is_callable(bonds) & ~dated,
        "no call price, so par is taken; give a column Call Price": dated & prices.isna(),
    }
    notes += [note for text, hit in cases.items() for note in about(warning, bonds, hit, text)]
    return {"call_date": dates.where(dated), "call_price": prices.fillna(100.0).where(dated)}


def without_ignored_calls(
    holdings: pd.DataFrame, as_of: date, treasury: TreasuryCurves, prices: Floats, notes: list[Note]
) -> pd.DataFrame:
    """Fitted to a call that its dirty price ignores, a bond would look almost free of risk."""
    if (dated := holdings["call_date"].notna()).any():
        pricing = Pricing.of(holdings, as_of)
        discounts = np.tile(treasury.discount(pricing.grid.treasury_years), (len(holdings), 1))
        most, last = pricing.least(discounts, np.full(len(holdings), _LOWEST_CALL_SPREAD))
        ignored = dated & (prices > most) & (pricing.payments.calls[last] > 0)
        notes += about(
            warning,
            holdings,
            ignored,
            "priced above what a call would pay, even at Treasury rates, so valued to maturity; "
            "check the price, the call's date and price, and the Treasury curve",
        )
        notes += about(
            caveat,
            holdings,
            dated & ~ignored,
            "callable, and worth the least of its values to each call date and to maturity, which "
            "leaves out the option's time value",
        )
        calls = {name: holdings[name].mask(ignored) for name in ("call_date", "call_price")}
        return holdings.assign(**calls)
    return holdings
