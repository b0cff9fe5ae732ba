"""Holdings priced on the model's curves, and their capital under the standard formula."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from creditesg.bonds.bond_list import TREASURY_SECTORS, about, assumed_date, is_junior_to_its_rating
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, listed, simulated_data, warning
from creditesg.lineage.derivation import Rows, Setting, Term
from creditesg.lineage.step import StepContext, step
from creditesg.market.rates import AcademyRates
from creditesg.market.table import market_from_table
from creditesg.migration.models import MODELS
from creditesg.migration.states import HIGH_YIELD
from creditesg.portfolio.economy import RISK_FREE, Economy
from creditesg.portfolio.holdings import price_holdings
from creditesg.portfolio.outcomes import OTHER_CLASSES
from creditesg.portfolio.price_notes import possible_groups, rescaled_tails
from creditesg.portfolio.standard_formula import (
    REGIMES,
    MarketCharges,
    factor_table,
    regulation_at,
    spread_capital,
)
from schemas.bonds.tables import Bonds
from schemas.inputs.tables import AsOf
from schemas.migration.config import Target
from schemas.portfolio import (
    Charges,
    MarketCapital,
    PortfolioAssumptions,
    PortfolioHoldings,
    SpreadCapital,
    SpreadFactors,
)
from tasks.market.tables import MarketTables
from tasks.migration.tables import StoredModel

_TAIL_MEASURES = ("portfolio.var", "portfolio.tvar")


class PricedHoldings(NamedTuple):
    portfolio_holdings: PortfolioHoldings
    portfolio_assumptions: PortfolioAssumptions


@step("calibrate.portfolio")
def holdings(
    context: StepContext,
    bonds: Bonds,
    as_of: AsOf,
    as_of_stated: bool,
    market: MarketTables,
    model: StoredModel,
    unrated: str,
    risk_free: tuple[str, ...],
    limited: list[str],
    bundled: bool,
    model_name: str,
    target: Target,
) -> PricedHoldings:
    """Fill in each bond's terms, and price it on curves at the level that the prices show."""
    day = as_of["as_of"].iloc[0].date()
    if bundled:
        text = "portfolio.holdings is not given, so the bundled bonds of 2021-12-31 are used."
        context.notes.append(simulated_data(text))
    elif not as_of_stated:
        context.notes.append(assumed_date("The holdings", day))
    # The starting curves are the same whatever the seed.
    economy = Economy(market.source(), model.load(), seed=0)
    # Checked here, so that a slip does not wait for the scenarios.
    classes = dict.fromkeys((*economy.states, HIGH_YIELD, *OTHER_CLASSES))
    if unknown := [name for name in limited if name not in classes]:
        raise InputError(
            f"portfolio.limits.{unknown[0]}: there is no such class. Use {listed(classes, 30)}."
        )
    names = {*bonds["sector"].dropna().str.casefold(), *bonds["issuer"].str.casefold()}
    if unused := [n for n in risk_free if n.casefold() not in names and n not in TREASURY_SECTORS]:
        context.warn(f"portfolio.risk_free names {listed(unused)}, which is no sector or issuer.")
    table, notes = price_holdings(
        bonds, day, economy, unrated, risk_free, treasury_given=market.has_given_curve
    )
    rated = (table["state"] != RISK_FREE).any()
    notes += possible_groups(table)
    if rated and target == "one_year" and _follows_target(model_name):
        notes += rescaled_tails(table)
    context.notes += notes + _mild_rates(market)
    if rated:
        context.notes += _mild_spreads(model_name, target)
    context.derive(
        "portfolio.bonds",
        table["market_value"].sum(),
        method="the sum of market values, or of par times dirty price where there is none",
        rows=[Rows("bonds")],
    )
    for state, scale in table.groupby("state")["spread_scale"].first().items():
        if state != RISK_FREE:
            context.derive(
                f"portfolio.spread_scale.{state}",
                scale,
                method="the multiple of the model's spreads at which the priced bonds of the state "
                "are together worth their market value; with none, that of the states beside it",
                rows=[Rows("portfolio_holdings", {"state": [str(state)]}), Rows("bonds")],
            )
    assumed = pd.DataFrame([(note.level, note.text) for note in notes], columns=["level", "text"])
    return PricedHoldings(
        portfolio_holdings=PortfolioHoldings(table),
        portfolio_assumptions=PortfolioAssumptions(assumed),
    )


def _mild_rates(market: MarketTables) -> list[Note]:
    rates = market_from_table(market.parameters).treasury
    if market.has_supplied_rates or not isinstance(rates, AcademyRates):
        return []
    text = (
        "Interest rates come from the Academy's generator, which is made for 30-year reserves. "
        "Its rate risk is too small for a one-year VaR, above all from low rates. "
        'Set market.treasury = "normal".'
    )
    return [Note("warning", text, _TAIL_MEASURES)]


def _follows_target(model: str) -> bool:
    return "target" in MODELS[model].settings


def _mild_spreads(model: str, target: Target) -> list[Note]:
    aimed, remedy = _follows_target(model), 'migration.target = "one_year"'
    if not MODELS[model].is_random:
        text = f"Spreads do not move at random in the model {model}, so VaR holds no spread risk."
    elif aimed and target in ("academy", "criteria"):
        text = (
            "Spreads are calibrated to the Academy's 30-year targets, under which a year like 2008 "
            "is rarer than one in 200."
        )
    elif not aimed and target == "one_year":
        text = f"The model {model} ignores migration.target, so its spreads may not hold 2008."
    else:
        return []
    remedy += "" if aimed else ' and portfolio.model = "modulated"'
    return [Note("warning", f"{text} For a one-year VaR, set {remedy}.", _TAIL_MEASURES)]


class CapitalTables(NamedTuple):
    spread_capital: SpreadCapital
    spread_factors: SpreadFactors
    market_capital: MarketCapital


@step("calibrate.standard_formula")
def standard_formula(
    context: StepContext,
    holdings: PortfolioHoldings,
    bonds: Bonds,
    as_of: AsOf,
    regulation: str | None,
    charges: Charges,
    holds_equity: bool,
) -> CapitalTables:
    """Charge the holdings for spread risk, and total the market module under each regime."""
    day = as_of["as_of"].iloc[0].date()
    regulation = regulation or regulation_at(day)
    if regulation != regulation_at(day):
        context.warn(
            f"portfolio.regulation is {regulation}, but {regulation_at(day)} applies on {day}.",
            "article_176.market",
        )
    stated = charges.build(MarketCharges, regulation=regulation)
    uncharged = {
        "interest rate": not (stated.interest_up or stated.interest_down),
        "equity": holds_equity and not stated.equity,
    }
    if risks := [risk for risk, left_out in uncharged.items() if left_out]:
        context.warn(
            f"The standard formula's market total leaves out {' and '.join(risks)} risk, which "
            "the internal model counts. Give the amounts in portfolio.charges.",
            *(f"{regime}.market" for regime in REGIMES),
        )
    charged = holdings["state"] != RISK_FREE
    junior = charged & holdings["id"].isin(bonds["id"][is_junior_to_its_rating(bonds)])
    context.notes += about(
        warning,
        holdings,
        junior,
        "subordinated, with only its issuer's rating or another bond's. The standard formula "
        "charges the greater of that rating's factor and the unrated one, and the internal model "
        "uses that rating; give the bond's own rating in the list",
    )
    factors = factor_table(holdings, junior)
    by_bond, by_risk = [], []
    for regime in REGIMES:
        capital = spread_capital(factors, regime)
        by_bond.append(factors[["id"]].assign(regime=regime, capital=capital))
        by_risk += _market_module(context, regime, replace(stated, spread=capital.sum()))
    return CapitalTables(
        spread_capital=SpreadCapital(pd.concat(by_bond)),
        spread_factors=SpreadFactors(factors),
        market_capital=MarketCapital(
            pd.DataFrame(by_risk, columns=list(MarketCapital.schema.columns))
        ),
    )


def _market_module(
    context: StepContext, regime: str, charges: MarketCharges
) -> list[tuple[str, str, str, float, str]]:
    shock, capital = charges.shock(regime), charges.breakdown(regime)
    included = charges.included(regime, shock)
    keys = {risk: f"interest_{shock}" if risk == "interest" else risk for risk in included}
    terms: dict[str, Term] = {
        risk: Setting(f"portfolio.charges.{key}", included[risk]) for risk, key in keys.items()
    }
    terms["spread"] = context.derive(
        f"{regime}.spread",
        charges.spread,
        method="the sum of market value times the factor for credit quality and duration",
        rows=[Rows("spread_capital", {"regime": [regime]}), Rows("bonds")],
    )
    squares = [f"{risk} ** 2" for risk in included]
    products = [
        f"2 * {correlation} * {first} * {second}"
        for (first, second), correlation in charges.correlations(regime, shock).items()
        if first in included
    ]
    formula = f"sqrt({' + '.join(squares + products)})"
    context.derive(f"{regime}.market", capital["total"], formula=formula, terms=terms)
    text = "QIS5" if regime == "qis5" else charges.regulation
    return [(regime, shock, risk, amount, text) for risk, amount in capital.items()]
