"""What the table of a bond list says of its bonds. Prices are dirty, per 1 of par."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from creditesg.bonds.arithmetic import CashFlows
from creditesg.common.arrays import Dates, Floats
from creditesg.common.notes import Note, caveat, listed, warning

USUAL_FREQUENCY, USUAL_DAY_COUNT = 2.0, "30/360"
TREASURY_SECTORS = ("Treasury", "Treasuries")

_GOVERNMENT = r"(?i)treasur|government|sovereign|supranational"
# Companies borrow through subsidiaries named Treasury.
_COMPANY = r"(?i)\b(?:ag|bv|gmbh|inc|limited|llc|ltd|nv|plc|ulc)\b"
_MOST_COVER = 5


def bond_flows(bonds: pd.DataFrame, as_of: date | Dates) -> CashFlows:
    """On the usual terms, where the list does not say."""
    return CashFlows.of(
        as_of,
        bonds["maturity"].to_numpy(),
        bonds["coupon"].to_numpy(float),
        bonds["frequency"].where(bonds["frequency"] > 0, USUAL_FREQUENCY).to_numpy(int),
        bonds["day_count"].fillna(USUAL_DAY_COUNT).to_numpy(str),
    )


def quoted_prices(bonds: pd.DataFrame, flows: CashFlows) -> Floats:
    """From the list's price, else from its yield, else NaN."""
    quoted = bonds["price"].to_numpy(float) / 100 + flows.accrued
    from_yield = flows.dirty_price(bonds["yield_to_maturity"].to_numpy(float))
    return np.where(np.isnan(quoted), from_yield, quoted)


def held_prices(bonds: pd.DataFrame, flows: CashFlows) -> Floats:
    """The same for holdings, whose market value over par comes before their yield."""
    implied = implied_prices(bonds).to_numpy(float)
    return np.where(np.isnan(implied), quoted_prices(bonds, flows), implied)


def implied_prices(bonds: pd.DataFrame) -> pd.Series:
    """Market value over par, for the bonds that have both and no price."""
    return (bonds["market_value"] / bonds["par"]).where(bonds["price"].isna())


def uncertain_flows(bonds: pd.DataFrame) -> pd.Series:
    """Where the list shows a coupon that is not fixed, a put or a sinking fund."""
    return (bonds["coupon_type"] == "floating") | _has_unvalued_terms(bonds)


def _has_unvalued_terms(bonds: pd.DataFrame) -> pd.Series:
    return (bonds["coupon_type"] == "other") | (bonds[["put", "sinking_fund"]] == 1).any(axis=1)


def is_callable(bonds: pd.DataFrame) -> pd.Series:
    """A make-whole call costs the holder nothing, and so does not count."""
    return optional_column(bonds, "call") == "callable"


def is_junior_to_its_rating(bonds: pd.DataFrame) -> pd.Series:
    """Where a bond ranks below senior unsecured, and has only its issuer's rating or another's."""
    junior = bonds["seniority"].isin(["senior_subordinated", "subordinated", "junior_subordinated"])
    return junior & (optional_column(bonds, "rating_of") == "issuer")


def optional_column(bonds: pd.DataFrame, name: str) -> pd.Series:
    """All missing if the table lacks it, as one that the first release stored may."""
    return bonds.reindex(columns=[name])[name]


def looks_public(bonds: pd.DataFrame) -> pd.Series:
    """Where the sector or the issuer suggests a government."""
    issuer = bonds["issuer"].mask(bonds["issuer"].str.contains(_COMPANY), "")
    return (bonds["sector"].fillna("") + " " + issuer).str.contains(_GOVERNMENT)


def about(
    kind: Callable[[str], Note], bonds: pd.DataFrame, which: pd.Series, text: str
) -> list[Note]:
    """A note on some of the holdings, if there are any such."""
    if not which.any():
        return []
    some = f"{which.sum():,} of {len(which):,} holdings ({listed(bonds['id'][which], 3)})"
    return [kind(f"{'Every holding' if which.all() else some}: {text}.")]


def as_bullets(bonds: pd.DataFrame) -> list[Note]:
    """Warnings for a model that values every bond on fixed coupons to maturity."""
    cases = {
        "a floating coupon, but modelled as a fixed bullet at the present coupon, which "
        "overstates its interest rate risk": bonds["coupon_type"] == "floating",
        "callable, but valued as a bullet to maturity, which overstates its gain when yields "
        "fall": is_callable(bonds),
    }
    return [note for text, hit in cases.items() for note in about(caveat, bonds, hit, text)]


def simplifications(bonds: pd.DataFrame) -> list[Note]:
    """Warnings of terms that no model values, and of more than one currency."""
    notes = about(
        caveat,
        bonds,
        _has_unvalued_terms(bonds),
        "a coupon that is neither fixed nor floating, a put or a sinking fund, which is not "
        "valued: the present coupon and the whole principal are taken to run on",
    )
    if len(currencies := bonds["currency"].dropna().unique()) > 1:
        notes.append(
            warning(
                f"The bonds are in {listed(currencies)}. Their amounts are added as they stand and "
                "valued on one curve, with no currency risk."
            )
        )
    return notes


def assumed_date(what: str, day: date) -> Note:
    return warning(f"{what} are taken as priced on {day}. Set as_of to their date.")


def odd_cover(assets: float, liabilities: float, key: str) -> list[Note]:
    """A warning of values that suggest a slip of sign or unit in the payments under `key`."""
    if liabilities < 0:
        text = f"are worth {liabilities:,.6g}, and so count as income. Write outgo as positive"
    elif liabilities > 0 and not 1 / _MOST_COVER < assets / liabilities < _MOST_COVER:
        text = f"are worth {liabilities / assets:.3g} times the assets. Check the units of both"
    else:
        return []
    return [warning(f"The payments of {key} {text}.")]
