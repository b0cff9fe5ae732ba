"""What the user is told of holdings once they are priced, and what looks wrong in them."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from creditesg.bonds.bond_list import about
from creditesg.common.notes import Note, inference, listed, warning
from creditesg.portfolio import spread_levels
from creditesg.portfolio.economy import RISK_FREE

_LARGE_SHARE = 0.05
_NOTABLE_GAP = 0.1


def scale_notes(priced: pd.DataFrame, states: Sequence[str], least: float) -> list[Note]:
    scales = priced.groupby("state")["spread_scale"].first().reindex(list(states[1:])).dropna()
    if scales.empty:
        return []
    shown = listed((f"{scale:.2f} for {state}" for state, scale in scales.items()), len(states))
    notes = [inference(f"To match the prices, the model's spreads are multiplied by {shown}.")]
    if len(narrow := scales.index[scales == least]) and least == 1:
        notes.append(
            warning(
                f"The prices of {listed(narrow)} show spreads narrower than the model's, but over "
                "a Treasury curve that is not the day's. So the model's are kept, which overstates "
                "VaR if the prices are right. Give market.start_curve or inputs.yields."
            )
        )
    elif len(bounded := scales.index[scales.isin([least, spread_levels.MOST])]):
        notes.append(
            warning(
                f"The prices of {listed(bounded)} show spreads outside {least:g} to "
                f"{spread_levels.MOST:g} times the model's, so they move as if at that bound. "
                "Check the prices, the ratings, as_of and the Treasury curve."
            )
        )
    return notes


def price_warnings(
    bonds: pd.DataFrame, holdings: pd.DataFrame, computed_duration: pd.Series, as_of: date
) -> list[Note]:
    gap = (bonds["duration"] - computed_duration).abs()
    tests = {
        f"the list's duration is over a year and 25% from that of a fixed bullet bond at {as_of}, "
        "which is what the model holds, while the standard formula takes the list's; check as_of, "
        "and mark any calls or floating coupons in columns Callable and Coupon Type": (
            (gap > 1) & (gap > 0.25 * computed_duration)
        ),
        "the price needs an add-on of over 5% a year to the rating's curve, and the model earns "
        "that at no extra risk; check the price, the rating and the Treasury curve": (
            holdings["add_on"].abs() > 0.05
        ),
    }
    notes = [note for text, hit in tests.items() for note in about(warning, bonds, hit, text)]
    typical = np.average(holdings["add_on"], weights=holdings["market_value"])
    if abs(typical) > 0.01:
        notes.append(
            warning(
                f"The add-ons average {1e4 * typical:,.0f} bp, so the model's curves are far from "
                "these prices. Check the ratings, as_of and the Treasury curve."
            )
        )
    return notes


def possible_groups(holdings: pd.DataFrame) -> list[Note]:
    """A warning of large rows that may each stand for many issuers' bonds."""
    large = holdings["market_value"] > _LARGE_SHARE * holdings["market_value"].sum()
    alone = (holdings["issuer"] == holdings["id"]) & (holdings["issuers"] == 1)
    return about(
        warning,
        holdings,
        large & alone & (holdings["state"] != RISK_FREE),
        f"no issuer apart from the id, and over {_LARGE_SHARE:.0%} of the bonds' value each. A row "
        "migrates and defaults as one, which overstates the risk of a group of many issuers' "
        "bonds; give their number in a column Issuers, or give each row an id and an issuer",
    )


def rescaled_tails(holdings: pd.DataFrame) -> list[Note]:
    """A warning for `one_year`, whose moves go with the root of its own starting spreads.

    A state's scale moves them in proportion, so it is no substitute for the day's curves.
    """
    weights = holdings["market_value"] * holdings["spread_duration"]
    scale = np.exp(np.average(np.log(holdings["spread_scale"]), weights=weights))
    if abs(gap := np.sqrt(scale) - 1) <= _NOTABLE_GAP:
        return []
    return [
        warning(
            f"The prices show spreads at {scale:.2f} times those that the model starts from, so "
            f"spreads move about {abs(gap):.0%} {'more' if gap > 0 else 'less'} than if it were "
            "calibrated at the prices' level. Give the day's spreads in inputs.vm20_current, or "
            "else check the prices and the ratings."
        )
    ]
