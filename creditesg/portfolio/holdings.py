"""From a bond list to holdings that the model prices as the market does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditesg.bonds import bond_list
from creditesg.bonds.arithmetic import CashFlows
from creditesg.bonds.bond_list import about
from creditesg.bonds.reading.terms import TREASURY_SECTORS
from creditesg.common.arrays import Floats, Integers
from creditesg.common.notes import Note, caveat, inference, warning
from creditesg.common.ratings import DEFAULT, NOTCHES, letter_grade, rank
from creditesg.migration.states import HIGH_YIELD, state_of
from creditesg.portfolio.economy import RISK_FREE, Economy
from creditesg.portfolio.issuers import Flags, Keys, States, name_keys
from creditesg.portfolio.schedule import Pricing, Schedule

DEFAULT_PAR = 1_000_000.0
_LOWEST_RISK_FREE = "AA-"
_LARGE_SHARE = 0.05
_USUAL_TERMS = {
    "sector": "unclassified",
    "seniority": "senior_unsecured",
    "frequency": bond_list.USUAL_FREQUENCY,
    "day_count": bond_list.USUAL_DAY_COUNT,
}
_FROM_THE_LIST = ["id", "issuer", "rating", "coupon", "maturity", *_USUAL_TERMS]


@dataclass(frozen=True, eq=False)
class Book:
    """Holdings as arrays, an entry per bond. `sector` counts along `sectors`."""

    schedule: Schedule
    market_value: Floats
    state: States
    issuer_keys: Keys
    sector: Integers
    sectors: tuple[str, ...]
    seniority: NDArray[np.str_]
    # An issuer's longest bond in each state. The others only repeat its moves.
    stands_for_issuer: Flags

    @classmethod
    def of(cls, holdings: pd.DataFrame, as_of: date, states: Sequence[str]) -> Self:
        """From the table that `price_holdings` gives."""
        issuer = holdings["issuer"].str.casefold()
        # An issuer has one latent draw, so one sector: that of its largest holding.
        by_size = holdings.sort_values(["market_value", "id"], ascending=False)
        sector_of = by_size["sector"].str.casefold().groupby(issuer).first()
        sector, sectors = pd.factorize(issuer.map(sector_of), sort=True)
        longest_first = holdings.assign(issuer=issuer).sort_values("maturity", ascending=False)
        repeats = longest_first.duplicated(["issuer", "state"]).reindex(holdings.index)
        return cls(
            _pricing(holdings, as_of).schedule(holdings["add_on"].to_numpy(float, copy=True)),
            holdings["market_value"].to_numpy(float),
            holdings["state"].map(list(states).index).to_numpy(np.int8, copy=True),
            name_keys(issuer),
            sector,
            tuple(sectors),
            holdings["seniority"].to_numpy(str),
            ~repeats.to_numpy(bool),
        )

    def cash_and_equity(self, cash_weight: float, equity_weight: float) -> tuple[float, float]:
        """The amounts that have these shares of all assets, once they are added to the bonds."""
        assets = self.market_value.sum() / (1 - cash_weight - equity_weight)
        return assets * cash_weight, assets * equity_weight


def price_holdings(
    bonds: pd.DataFrame,
    as_of: date,
    economy: Economy,
    unrated: str = "BB",
    risk_free: Sequence[str] = (),
) -> tuple[pd.DataFrame, list[Note]]:
    """The bonds with every term filled in, and what was assumed on the way.

    Market values include accrued interest. `risk_free` names sectors or issuers.
    """
    notes: list[Note] = []
    holdings = bonds[_FROM_THE_LIST].replace({"frequency": 0}, bond_list.USUAL_FREQUENCY)
    for term, usual in _USUAL_TERMS.items():
        shown = f"{usual:g} a year" if isinstance(usual, float) else usual
        notes += about(inference, bonds, holdings[term].isna(), f"no {term}, so {shown} is taken")
    holdings = holdings.fillna(_USUAL_TERMS)
    holdings["state"] = _states(holdings, economy, unrated, risk_free, notes)

    pricing = _pricing(holdings, as_of)
    flows = pricing.flows
    states = holdings["state"].map(economy.states.index).to_numpy(int)
    discounts = economy.starting_discounts(pricing.knots)[states]
    quoted = _prices(bonds, flows, notes)
    add_on = pricing.add_ons(discounts, quoted)
    modelled = pricing.schedule(add_on).prices(discounts)
    dirty = np.where(np.isnan(quoted), modelled, quoted)

    no_amount = bonds["par"].isna() & bonds["market_value"].isna()
    notes += about(warning, bonds, no_amount, f"no amount, so a par of {DEFAULT_PAR:,.0f} is taken")
    value = bonds["market_value"].fillna(bonds["par"].fillna(DEFAULT_PAR) * dirty)
    yields = _yields(flows, dirty)
    floating = (bonds["coupon_type"] == "floating").to_numpy()
    fixed = _at_forward_rates(pricing, economy, floating) if floating.any() else flows
    computed = np.nan_to_num(fixed.modified_duration(_yields(fixed, dirty)))
    duration, stated = pd.Series(computed, index=bonds.index), _stated_durations(bonds, notes)
    holdings = holdings.assign(
        par=value / dirty,
        price=100 * (dirty - flows.accrued),
        market_value=value,
        model_value=value * modelled / dirty,
        add_on=add_on,
        yield_to_maturity=yields,
        duration=stated.fillna(duration),
    )
    return holdings, notes + _price_warnings(
        bonds.assign(duration=stated), holdings, duration, as_of
    )


def _pricing(holdings: pd.DataFrame, as_of: date) -> Pricing:
    return Pricing.of(bond_list.bond_flows(holdings, as_of), as_of)


def _yields(flows: CashFlows, dirty: Floats) -> Floats:
    yields = flows.yield_to_maturity(dirty)
    return np.where(np.isfinite(yields) & (yields > -flows.frequency), yields, np.nan)


def _at_forward_rates(pricing: Pricing, economy: Economy, floating: Flags) -> CashFlows:
    """With the floaters' coupons at the forward Treasury rates, as in Article 176(2).

    The next coupon is already set, and none is negative.
    """
    flows = pricing.flows
    discounts = economy.starting_treasury().discount(pricing.months / 12)[0]
    forwards = np.maximum(np.roll(discounts, 1) / discounts - 1, 0)
    is_first, is_last = np.diff(flows.bond, prepend=-1) != 0, np.diff(flows.bond, append=-1) != 0
    unset = floating[flows.bond] & ~is_first
    return replace(flows, amounts=np.where(unset, forwards + is_last, flows.amounts))


def _stated_durations(bonds: pd.DataFrame, notes: list[Note]) -> pd.Series:
    """Without those that may end at a reset or a call: a spread is at risk until maturity."""
    stated = bonds["duration"]
    short = bonds["coupon_type"].isin(["floating", "other"]) | bond_list.is_callable(bonds)
    notes += about(inference, bonds, stated.isna(), "no duration, so it is computed")
    notes += about(
        caveat,
        bonds,
        stated.notna() & short,
        "the list's duration may end at a coupon reset or a call, so the standard formula takes "
        "that of a fixed bond of the same maturity",
    )
    return stated.mask(short)


def possible_groups(holdings: pd.DataFrame) -> list[Note]:
    """A warning of large rows that may each stand for many issuers' bonds."""
    large = holdings["market_value"] > _LARGE_SHARE * holdings["market_value"].sum()
    return about(
        warning,
        holdings,
        large & (holdings["issuer"] == holdings["id"]) & (holdings["state"] != RISK_FREE),
        f"no issuer apart from the id, and over {_LARGE_SHARE:.0%} of the bonds' value each. A row "
        "migrates and defaults as one, which overstates the risk of a group of many issuers' "
        "bonds; give each issuer its own row, with an id and an issuer",
    )


def _risk_free(holdings: pd.DataFrame, risk_free: Sequence[str], notes: list[Note]) -> pd.Series:
    """Index files put every government in the sector Treasury, so that name alone is not enough."""
    names = {name.strip().casefold() for name in risk_free}
    general = names & {name.casefold() for name in TREASURY_SECTORS}
    labels = holdings[["sector", "issuer"]].apply(lambda column: column.str.casefold())
    named = labels.isin(names - general).any(axis=1)
    treasury = labels.isin(general).any(axis=1) & ~named
    low = holdings["rating"].isin((*NOTCHES, DEFAULT)[rank(_LOWEST_RISK_FREE) + 1 :])
    free, below = "risk-free, with no spread and no spread capital", f"below {_LOWEST_RISK_FREE}"
    notes += about(inference, holdings, named & ~low, free)
    cases = {
        f"rated {below}, but named in portfolio.risk_free and so {free}": named & low,
        f"Treasuries rated {below}, so modelled and charged by that rating; to make them "
        "risk-free, name their issuer in portfolio.risk_free": treasury & low,
        f"Treasuries, so {free}; if that is wrong for any, list only the right issuers in "
        "portfolio.risk_free": treasury & ~low,
    }
    notes += [note for text, hit in cases.items() for note in about(warning, holdings, hit, text)]
    return named | (treasury & ~low)


def _states(
    holdings: pd.DataFrame,
    economy: Economy,
    unrated: str,
    risk_free: Sequence[str],
    notes: list[Note],
) -> pd.Series:
    safe, rating = _risk_free(holdings, risk_free, notes), holdings["rating"]
    notes += about(
        warning,
        holdings,
        rating.isna() & ~safe,
        f"no rating, so modelled as {unrated} and unrated in the standard formula; give a ratings "
        "file, or set portfolio.unrated",
    )
    notes += about(warning, holdings, rating == DEFAULT, "in default, but modelled as paying")
    live = rating.fillna(unrated).replace(DEFAULT, NOTCHES[-1])
    states = {each: state_of(economy.model.ratings, each) for each in live[~safe].unique()}
    state = live.map(states).astype("str").mask(safe, RISK_FREE)
    pooled, lowest = state == HIGH_YIELD, live.map(letter_grade) == "CCC"
    remedy = 'set migration.high_yield to "by_grade" to tell them apart'
    notes += about(inference, holdings, pooled, f"BB, B and CCC share one state, HY; {remedy}")
    notes += about(
        warning, holdings, pooled & lowest, f"CCC or lower, whose risk HY far understates; {remedy}"
    )
    return state


def _prices(bonds: pd.DataFrame, flows: CashFlows, notes: list[Note]) -> Floats:
    """Dirty, per 1 of par; NaN where the list gives none."""
    dirty, implied = bond_list.held_prices(bonds, flows), bond_list.implied_prices(bonds).notna()
    unpriced, has_yield = bonds["price"].isna() & ~implied, bonds["yield_to_maturity"].notna()
    for which, source in (
        (implied, "market value over par is used"),
        (unpriced & has_yield, "priced at the list's yield"),
        (unpriced & ~has_yield, "priced on the model's curves"),
    ):
        notes += about(inference, bonds, which, f"no price, so {source}")
    return dirty


def _price_warnings(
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
                "these prices. Check the ratings, as_of, the Treasury curve and "
                "inputs.vm20_current."
            )
        )
    return notes + bond_list.simplifications(bonds)
