"""A bond list as the assets' side of the balance sheet."""

from datetime import date

import numpy as np
import pandas as pd

from creditesg.bonds import bond_list
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, warning
from creditesg.common.ratings import DEFAULT
from creditesg.cost_of_capital.balance import CreditMarket, Position
from creditesg.cost_of_capital.basis import matrix_rating


def held_assets(
    market: CreditMarket, bonds: pd.DataFrame, as_of: date, unrated: str, *, by_rating: bool
) -> tuple[Position, list[Note]]:
    """Each bond's payments, valued on its rating's curve moved in parallel to meet its price."""
    if bonds[["par", "market_value"]].isna().all(axis=1).any():
        raise InputError("cost_of_capital.assets gives no par or market value. Add either column.")
    if (defaulted := bonds["rating"] == DEFAULT).all():
        raise InputError("Every bond of cost_of_capital.assets is in default. Check the ratings.")
    notes = bond_list.about(warning, bonds, defaulted, "in default, and left out")
    bonds = bonds[~defaulted].reset_index(drop=True)
    notes += _doubts(bonds, unrated, None if by_rating else market.ratings[0])
    states = [
        matrix_rating(rating, market.ratings) if by_rating else market.ratings[0]
        for rating in bonds["rating"].fillna(unrated)
    ]
    flows = bond_list.bond_flows(bonds, as_of)
    ratings = np.array(states)[flows.bond]
    values = flows.amounts.copy()
    for state in dict.fromkeys(states):
        own = ratings == state
        values[own] *= market.asset_curve(state).discount(flows.years[own])
    quoted = bond_list.held_prices(bonds, flows)
    prices = np.where(np.isnan(quoted), flows.total(values), quoted)
    add_on = np.nan_to_num(flows.flat_rate(prices, values, flows.years))
    values *= np.exp(-add_on[flows.bond] * flows.years)
    worth = bonds["market_value"].fillna(bonds["par"] * prices).to_numpy()
    scale = worth / flows.total(values)
    return market.assets(ratings, flows.years, values * scale[flows.bond]), notes


def _doubts(bonds: pd.DataFrame, unrated: str, only_rating: str | None) -> list[Note]:
    doubts = {"apparently a government's, but charged as corporates": bond_list.looks_public(bonds)}
    if only_rating:
        text = f"not rated {only_rating}, but two_state gives all bonds one default rate"
        doubts[text] = bonds["rating"].notna() & (bonds["rating"] != only_rating)
    else:
        remedy = "give a ratings file, or set cost_of_capital.unrated"
        doubts[f"no rating, so taken as {unrated}; {remedy}"] = bonds["rating"].isna()
    notes = [n for text, hit in doubts.items() for n in bond_list.about(warning, bonds, hit, text)]
    return notes + bond_list.simplifications(bonds)
