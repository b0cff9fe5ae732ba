"""From a bond list to holdings that the model prices as the market does."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from creditesg.bonds import bond_list
from creditesg.bonds.arithmetic import CashFlows
from creditesg.bonds.bond_list import TREASURY_SECTORS, about
from creditesg.common.arrays import Floats
from creditesg.common.notes import Note, caveat, inference, warning
from creditesg.common.ratings import DEFAULT, NOTCHES, rank
from creditesg.migration.states import CURVE_YEARS, HIGH_YIELD, state_of
from creditesg.portfolio import durations, spread_levels, terms
from creditesg.portfolio.economy import RISK_FREE, Economy
from creditesg.portfolio.price_notes import price_warnings, scale_notes
from creditesg.portfolio.revaluation import starting_prices
from creditesg.portfolio.schedule import Pricing

DEFAULT_PAR = 1_000_000.0
_LOWEST_RISK_FREE = "AA-"
_USUAL_TERMS = {
    "sector": "unclassified",
    "seniority": "senior_unsecured",
    "frequency": bond_list.USUAL_FREQUENCY,
    "day_count": bond_list.USUAL_DAY_COUNT,
}
_FROM_THE_LIST = ["id", "issuer", "rating", "coupon", "maturity", *_USUAL_TERMS]


def price_holdings(
    bonds: pd.DataFrame,
    as_of: date,
    economy: Economy,
    unrated: str = "BB",
    risk_free: Sequence[str] = (),
    *,
    treasury_given: bool = True,
) -> tuple[pd.DataFrame, list[Note]]:
    """The bonds with every term filled in, and what was assumed on the way.

    Market values include accrued interest. `risk_free` names sectors or issuers. Unless the day's
    Treasury curve is given, prices are not taken to show spreads narrower than the model's.
    """
    notes: list[Note] = []
    holdings = bonds[_FROM_THE_LIST].replace({"frequency": 0}, bond_list.USUAL_FREQUENCY)
    for term, usual in _USUAL_TERMS.items():
        shown = f"{usual:g} a year" if isinstance(usual, float) else usual
        notes += about(inference, bonds, holdings[term].isna(), f"no {term}, so {shown} is taken")
    holdings = holdings.fillna(_USUAL_TERMS)
    holdings["state"] = _states(holdings, economy, unrated, risk_free, notes)
    holdings["issuers"] = bond_list.optional_column(bonds, "issuers").fillna(1).astype("int64")

    flows, treasury = bond_list.bond_flows(holdings, as_of), economy.starting_treasury()
    quoted = _prices(bonds, flows, notes)
    floating = terms.floating_terms(bonds, holdings["frequency"], treasury, notes)
    holdings = holdings.assign(**floating, **terms.call_terms(bonds, notes))
    holdings = terms.without_ignored_calls(holdings, as_of, treasury, quoted, notes)
    no_amount = bonds["par"].isna() & bonds["market_value"].isna()
    notes += about(warning, bonds, no_amount, f"no amount, so a par of {DEFAULT_PAR:,.0f} is taken")

    pricing = Pricing.of(holdings, as_of)
    grid, states = pricing.grid, holdings["state"].map(economy.states.index).to_numpy(int)
    risk_free_discounts = treasury.discount(grid.treasury_years)
    spread_logs = -economy.starting_spreads(grid.spread_years) * grid.spread_years
    none, priced = np.zeros(len(bonds)), ~np.isnan(quoted)

    def on_curves(scales: Floats) -> Floats:
        return (risk_free_discounts * np.exp(scales[:, None] * spread_logs))[states]

    def values(dirty: Floats) -> pd.Series:
        return bonds["market_value"].fillna(bonds["par"].fillna(DEFAULT_PAR) * dirty)

    held, least = values(quoted).to_numpy(float), spread_levels.LEAST if treasury_given else 1.0
    scales = spread_levels.fit_scales(
        lambda scales: (held * (pricing.least(on_curves(scales), none)[0] / quoted - 1))[priced],
        states[priced],
        economy.starting_spreads(np.arange(1.0, CURVE_YEARS + 1)),
        least,
    )
    # As `Book.of` will find them, from the states that are held.
    scales = spread_levels.for_every_state(states, scales[states], len(scales))
    discounts = on_curves(scales)
    add_on = pricing.add_ons(discounts, quoted)
    modelled = starting_prices(pricing.schedule(add_on), discounts)
    dirty = np.where(priced, quoted, modelled)
    value = values(dirty)

    final, last = pricing.payments.first[1:] - 1, pricing.least(discounts, add_on)[1]
    duration, to_call = (
        pd.Series(durations.modified_duration(pricing, treasury, dirty, end), index=bonds.index)
        for end in (final, last)
    )
    # A price near a call says little of a longer spread, so the model's own is the least taken.
    uncalled = np.minimum(
        pricing.to_maturity(discounts, add_on),
        pricing.to_maturity(on_curves(np.ones_like(scales)), none),
    )
    stated = _stated_durations(bonds, notes)
    holdings = holdings.assign(
        par=value / dirty,
        price=100 * (dirty - flows.accrued),
        market_value=value,
        model_value=value * modelled / dirty,
        add_on=add_on,
        yield_to_maturity=durations.yields(flows, dirty),
        duration=stated.fillna(duration),
        spread_scale=scales[states],
        priced_to=pricing.payments.flows.dates[last].astype("datetime64[ms]"),
        rate_duration=durations.effective_duration(pricing, discounts, add_on, grid.treasury_years),
        spread_duration=durations.effective_duration(pricing, discounts, add_on, grid.spread_years),
        duration_to_call=to_call.where(last < final),
        value_to_maturity=(value * uncalled / dirty).where(last < final),
    )
    holdings.loc[holdings["state"] == RISK_FREE, "spread_duration"] = 0.0
    notes += scale_notes(holdings[priced], economy.states, least)
    notes += price_warnings(bonds.assign(duration=stated), holdings, duration, as_of)
    return holdings, notes + bond_list.simplifications(bonds)


def _stated_durations(bonds: pd.DataFrame, notes: list[Note]) -> pd.Series:
    """Without those that may end at a reset or a call: a spread is at risk until maturity."""
    stated = bonds["duration"]
    short = bonds["coupon_type"].isin(["floating", "other"]) | bond_list.is_callable(bonds)
    notes += about(inference, bonds, stated.isna(), "no duration, so it is computed")
    notes += about(
        caveat,
        bonds,
        stated.notna() & short,
        "the list's duration may end at a coupon reset or a call, so the standard formula does "
        "not use it",
    )
    return stated.mask(short)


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
    if HIGH_YIELD in economy.states:
        notes.append(
            warning(
                "BB, B and CCC share one state, HY, which overstates BB's defaults and far "
                'understates CCC\'s. To part them, set migration.high_yield = "by_grade" and give '
                "a transition matrix with a row for each."
            )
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
