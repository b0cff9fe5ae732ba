"""Which bonds of a list make the Pension Protection Act curve, and why the others do not."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from creditesg.bonds.arithmetic import CashFlows, year_fraction
from creditesg.bonds.bond_list import bond_flows, looks_public, quoted_prices
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, caveat, inference, listed, warning
from creditesg.common.ratings import letter_grade

GRADES = ("AAA", "AA", "A")
SHORTEST, LONGEST = 0.5, 30.0
MINIMUM_AMOUNT = 250e6
_UNSTATED = {
    "amount_outstanding": "large enough",
    "coupon_type": "fixed",
    "frequency": "semi-annual",
    "put": "without a put",
    "sinking_fund": "without a sinking fund",
}


@dataclass(frozen=True, eq=False)
class Selection:
    """The bonds kept, and `reasons` for every bond of the list: empty text where it was kept.

    Yields are semi-annual, durations modified, and `amounts` all 1 under equal weights.
    """

    reasons: pd.Series
    bonds: pd.DataFrame
    flows: CashFlows
    grades: list[str]
    terms: Floats
    amounts: Floats
    dirty_prices: Floats
    yields: Floats
    durations: Floats


def select_bonds(
    bonds: pd.DataFrame,
    as_of: date,
    *,
    equal_weights: bool = False,
    minimum_amount: float = MINIMUM_AMOUNT,
) -> Selection:
    """`bonds` is the bond reader's table. A feature that it leaves blank excludes no bond.

    A yield is worked out from the price; the list's own is used only where there is no price.
    """
    if not equal_weights and len(bonds) and bonds["amount_outstanding"].isna().all():
        raise InputError(
            "The bond list gives no amounts outstanding, by which the PPA curve selects and weighs "
            'bonds. Add that column, or set weights = "equal" in [ppa].'
        )
    terms = year_fraction(np.datetime64(as_of), bonds["maturity"].to_numpy())
    grades = bonds["rating"].map(letter_grade, na_action="ignore")
    amounts = bonds["amount_outstanding"]
    matured = bonds["maturity"] <= pd.Timestamp(as_of)
    faults: dict[str, pd.Series] = {
        "matured": matured,
        "no rating": grades.isna(),
        "rated below A": grades.notna() & ~grades.isin(GRADES),
        f"under {SHORTEST:g} years to run": ~matured & (terms < SHORTEST),
        f"over {LONGEST:g} years to run": pd.Series(terms > LONGEST, bonds.index),
        "no amount outstanding": ~(amounts > 0) & (not equal_weights),
        f"under {minimum_amount / 1e6:g} million outstanding": amounts < minimum_amount,
        "coupon not fixed": bonds["coupon_type"].isin(["floating", "other"]),
        "zero coupon": bonds["coupon"] <= 0,
        "coupon not semi-annual": (bonds["frequency"].fillna(2) != 2) & (bonds["coupon"] > 0),
        "put": bonds["put"] == 1,
        "sinking fund": bonds["sinking_fund"] == 1,
        "no price or yield": bonds["price"].isna() & bonds["yield_to_maturity"].isna(),
    }
    reasons = pd.Series("", index=bonds.index, dtype="str")
    for reason, applies in faults.items():
        reasons += np.where(applies, f"; {reason}", "")
    reasons = reasons.str.removeprefix("; ")
    keep = (reasons == "").to_numpy()
    if not keep.any():
        counts = [f"{reason}: {sum(found)}" for reason, found in faults.items() if any(found)]
        raise InputError(
            f"None of the list's {len(bonds)} bonds qualifies for the PPA curve on {as_of} "
            f"({'; '.join(counts)}). Check as_of, the ratings, and that amounts are in units of "
            "currency, or set minimum_amount in [ppa] in the list's own unit."
        )
    kept = bonds[keep].reset_index(drop=True)
    flows = bond_flows(kept, as_of)
    prices = quoted_prices(kept, flows)
    yields = flows.yield_to_maturity(prices)
    return Selection(
        reasons,
        kept,
        flows,
        grades=grades[keep].tolist(),
        terms=terms[keep],
        amounts=np.ones(len(kept)) if equal_weights else kept["amount_outstanding"].to_numpy(float),
        dirty_prices=prices,
        yields=yields,
        durations=flows.modified_duration(yields),
    )


def review_selection(selection: Selection, *, equal_weights: bool) -> list[Note]:
    """Refuse bonds of several currencies, and say what was assumed or looks wrong."""
    bonds, notes = selection.bonds, []
    if len(currencies := bonds["currency"].dropna().unique()) > 1:
        raise InputError(
            f"The PPA bonds are in several currencies, {listed(currencies)}, which make no one "
            "curve. Keep the bonds of one currency."
        )
    if equal_weights:
        notes.append(inference("The PPA bonds of a rating weigh equally, as ppa.weights asks."))
    if assumed := [words for name, words in _UNSTATED.items() if bonds[name].isna().any()]:
        notes.append(
            warning(f"Where the list does not say, PPA bonds are taken to be {listed(assumed)}.")
        )
    if absent := [grade for grade in GRADES if grade not in selection.grades]:
        notes.append(
            caveat(
                f"No {' or '.join(absent)} bond qualifies for the PPA curve, so the other ratings "
                "share the whole weight equally."
            )
        )
    if (public := looks_public(bonds)).any():
        notes.append(
            warning(
                f"{listed(bonds['id'][public])} look like government bonds, and are in the "
                "PPA curve. Remove them from the list if it is to be a corporate curve."
            )
        )
    gaps = (selection.yields - bonds["yield_to_maturity"]).abs().dropna()
    # Rounding of prices and a day or two of settlement move a yield by about a basis point.
    if len(far := gaps[gaps > 0.001].sort_values(ascending=False)):
        notes.append(
            warning(
                f"For {len(far)} of {len(bonds)} PPA bonds the list's yield is over 10 bp from "
                f"that of the price, which is used: {listed(bonds['id'][far.index], 5)}. Check "
                "as_of, and whether their coupons turn floating."
            )
        )
    return notes
