"""Assets beside liabilities, and the capital that is left once both have moved."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from creditesg.bonds import bond_list
from creditesg.bonds.discount import CurveRates, DiscountCurve, TabulatedCurve, Valuation
from creditesg.bonds.liabilities import Schedule, rates_table
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, caveat, warning
from creditesg.common.ratings import DEFAULT
from creditesg.cost_of_capital.balance import CreditMarket, Position
from creditesg.cost_of_capital.basis import SECTION, YEARS, Basis, matrix_rating
from creditesg.cost_of_capital.spreads import RatingModel

RISKS = ("contagion", "contagion_sentiment", "liquidity", "liquidity_sentiment")
_ILLUSTRATIVE_YIELD = 0.03


@dataclass(frozen=True, eq=False)
class BalanceSheet:
    """`valuations` are of the payments as given, on the risk-free, liability and asset curves."""

    market: CreditMarket
    rating: str
    valuations: dict[str, Valuation]
    assets: Position
    liabilities: Position

    @classmethod
    def of(
        cls,
        basis: Basis,
        rating: str,
        risk_free: DiscountCurve,
        cash_flows: pd.DataFrame,
        bonds: pd.DataFrame | None,
        unrated: str,
        as_of: date,
        notes: list[Note],
    ) -> Self:
        """With no `bonds` the assets match the liabilities. Warnings are added to `notes`."""
        terms, amounts = Schedule.from_table(cash_flows).owed(as_of)
        last_asset = 0 if bonds is None else bonds["maturity"].max().year - as_of.year + 3
        years = max(YEARS, terms.max(), last_asset)
        market = CreditMarket.of(basis.model, basis.pricing, basis.sentiment, risk_free, years)
        curves: dict[str, DiscountCurve] = {
            "risk_free": risk_free,
            "liability": market.liability_curve(rating),
            **{name: market.asset_curve(name) for name in market.ratings},
        }
        valuations = {name: Valuation.of(curve, terms, amounts) for name, curve in curves.items()}
        if bonds is None:
            assets = market.matching_assets(rating, terms, amounts)
        else:
            by_rating = isinstance(basis.model, RatingModel)
            assets, warnings = _held_assets(market, bonds, as_of, unrated, by_rating=by_rating)
            notes += warnings
            value = valuations["liability"].present_value
            if cash_flows.empty:
                amounts = amounts * assets.value / value
                text = (
                    "The liabilities that offset the assets are equal payments for 50 years, of "
                    f"the assets' value. Give the real ones in {SECTION}.cash_flows."
                )
                notes.append(warning(text))
            else:
                notes += bond_list.odd_cover(assets.value, value, f"{SECTION}.cash_flows")
        return cls(market, rating, valuations, assets, market.liabilities(rating, terms, amounts))

    def curve_table(self) -> pd.DataFrame:
        """The liability curve's rates, beside the risk-free spot rate."""
        rates = rates_table(self.market.liability_curve(self.rating))
        return rates.assign(risk_free=CurveRates.of(self.market.risk_free).spot)

    def sides_and_capital(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Each side's value and durations, and each risk's capital before and after the offset."""
        positions = map(asdict, (self.assets, self.liabilities))
        sides = pd.DataFrame(positions, index=["assets", "liabilities"])
        capital = sides[list(RISKS)].T.rename(columns={"liabilities": "offset"})
        return (
            sides.drop(columns=list(RISKS)).reset_index(names="side"),
            capital.assign(net=capital["assets"] - capital["offset"]).reset_index(names="risk"),
        )


def total_capital(capital: pd.DataFrame) -> pd.Series:
    """`assets`, `offset` and `net` over all the shocks. A gain under one pays for no other."""
    shocks = capital["risk"].str.replace(r".*_", "", regex=True)
    totals = capital.drop(columns="risk").groupby(shocks).sum().clip(lower=0).sum()
    totals["offset"] = totals["assets"] - totals["net"]
    return totals


def risk_free_curve(treasury: pd.DataFrame, notes: list[Note]) -> TabulatedCurve:
    if treasury.empty:
        notes.append(
            warning(
                f"The liability curve stands on an illustrative flat {_ILLUSTRATIVE_YIELD:.0%}. "
                "Give the Treasury's par curve file in inputs.yields, or market.start_curve."
            )
        )
        return TabulatedCurve.from_par_yields(np.ones(1), np.full(1, _ILLUSTRATIVE_YIELD))
    return TabulatedCurve.from_par_yields(*treasury[["term", "rate"]].to_numpy().T)


def _held_assets(
    market: CreditMarket, bonds: pd.DataFrame, as_of: date, unrated: str, *, by_rating: bool
) -> tuple[Position, list[Note]]:
    """Each bond's payments, valued on its rating's curve moved in parallel to meet its price."""
    if bonds[["par", "market_value"]].isna().all(axis=1).any():
        raise InputError("cost_of_capital.assets gives no par or market value. Add either column.")
    if (defaulted := bonds["rating"] == DEFAULT).all():
        raise InputError("Every bond of cost_of_capital.assets is in default. Check the ratings.")
    notes = bond_list.about(caveat, bonds, defaulted, "in default, and left out")
    bonds = bonds[~defaulted].reset_index(drop=True)
    notes += _rating_warnings(bonds, unrated, None if by_rating else market.ratings[0])
    states = [
        matrix_rating(rating, market.ratings) if by_rating else market.ratings[0]
        for rating in bonds["rating"].fillna(unrated)
    ]
    flows = bond_list.bond_flows(bonds, as_of)
    ratings = np.array(states)[flows.bond]
    values = flows.amounts.copy()
    for state in dict.fromkeys(states):
        rated = ratings == state
        values[rated] *= market.asset_curve(state).discount(flows.years[rated])
    quoted = bond_list.held_prices(bonds, flows)
    prices = np.where(np.isnan(quoted), flows.total(values), quoted)
    add_on = np.nan_to_num(flows.flat_rate(prices, values, flows.years))
    values *= np.exp(-add_on[flows.bond] * flows.years)
    worth = bonds["market_value"].fillna(bonds["par"] * prices).to_numpy()
    scale = worth / flows.total(values)
    return market.assets(ratings, flows.years, values * scale[flows.bond]), notes


def _rating_warnings(bonds: pd.DataFrame, unrated: str, only_rating: str | None) -> list[Note]:
    cases = {"apparently a government's, but charged as corporates": bond_list.looks_public(bonds)}
    if only_rating:
        text = f"not rated {only_rating}, but two_state gives all bonds one default rate"
        cases[text] = bonds["rating"].notna() & (bonds["rating"] != only_rating)
    else:
        remedy = "give a ratings file, or set cost_of_capital.unrated"
        cases[f"no rating, so taken as {unrated}; {remedy}"] = bonds["rating"].isna()
    notes = [n for text, hit in cases.items() for n in bond_list.about(warning, bonds, hit, text)]
    return notes + bond_list.as_bullets(bonds) + bond_list.simplifications(bonds)
