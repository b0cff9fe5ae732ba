"""The liability curve, and the capital that is left once the liabilities have moved too."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.bonds import bond_list
from creditesg.bonds.discount import CurveRates, DiscountCurve, TabulatedCurve, Valuation
from creditesg.bonds.liabilities import Schedule
from creditesg.bonds.report import described
from creditesg.cost_of_capital.assets import held_assets
from creditesg.cost_of_capital.balance import CreditMarket
from creditesg.cost_of_capital.basis import Basis, matrix_rating
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from schemas.bonds.tables import Bonds, ParYields, Payments, PresentValues
from schemas.cost_of_capital import (
    Balance,
    CapitalOffset,
    CostOfCapitalIntensities,
    CostOfCapitalParameters,
    LiabilityCurve,
)
from schemas.inputs.tables import AsOf
from tasks.bonds.derivations import payment_rows, treasury_numbers
from tasks.cost_of_capital.calibrate.spreads import SECTION, YEARS, parameter_numbers

RISKS = ("contagion", "contagion_sentiment", "liquidity", "liquidity_sentiment")
_ILLUSTRATIVE_YIELD = 0.03


class OffsetTables(NamedTuple):
    liability_curve: LiabilityCurve
    cost_of_capital_valuation: PresentValues
    cost_of_capital_balance: Balance
    capital_offset: CapitalOffset


@step("calibrate.capital_offset")
def capital_offset(
    context: StepContext,
    parameters: CostOfCapitalParameters,
    intensities: CostOfCapitalIntensities | None,
    rating: str,
    treasury: ParYields,
    cash_flows: Payments,
    bonds: Bonds | None,
    unrated: str,
    as_of: AsOf,
    as_of_stated: bool,
) -> OffsetTables:
    day = as_of["as_of"].iloc[0].date()
    basis = Basis.from_tables(parameters, intensities)
    state = matrix_rating(rating, basis.model.ratings)
    if state != rating:
        context.infer(f"The transition matrix has no {rating}, so the liabilities take {state}.")
    terms, amounts = Schedule.from_table(cash_flows).owed(day)
    last_asset = 0 if bonds is None else bonds["maturity"].max().year - day.year + 3
    market = CreditMarket.of(
        basis.model,
        basis.pricing,
        basis.sentiment,
        _risk_free(context, treasury),
        years=max(YEARS, terms.max(), last_asset),
    )
    curves: dict[str, DiscountCurve] = {
        "risk_free": market.risk_free,
        "liability": market.liability_curve(state),
        **{name: market.asset_curve(name) for name in market.ratings},
    }
    valuations = {name: Valuation.of(curve, terms, amounts) for name, curve in curves.items()}
    if bonds is None:
        assets = market.matching_assets(state, terms, amounts)
    else:
        if not as_of_stated:
            context.notes.append(bond_list.assumed_date("The assets", day))
        assets, notes = held_assets(market, bonds, day, unrated, by_rating=intensities is not None)
        context.notes += notes
        value = valuations["liability"].present_value
        if cash_flows.empty:
            amounts = amounts * assets.value / value
            context.warn(
                "The liabilities that offset the assets are equal payments for 50 years, of the "
                f"assets' value. Give the real ones in {SECTION}.cash_flows."
            )
        else:
            context.notes += bond_list.odd_cover(assets.value, value, f"{SECTION}.cash_flows")
    liabilities = market.liabilities(state, terms, amounts)

    def numbers(name: str) -> dict[str, Number]:
        own = {} if name == "risk_free" else parameter_numbers(parameters, intensities, name)
        return own | treasury_numbers(SECTION, treasury)

    paid, what = payment_rows(SECTION, cash_flows), described(cash_flows)
    for name, valuation in valuations.items():
        inputs = numbers(state if name == "liability" else name)
        _derive_each(context, name, asdict(valuation), f"of {what}", paid, inputs)
    owed = _derive_each(
        context, "liabilities", asdict(liabilities), f"of {what}", paid, numbers(state)
    )
    if bonds is None:
        method = f"of {state} bonds worth as much as the liabilities at every term"
        held = _derive_each(context, "assets", asdict(assets), method, paid, numbers(state))
    else:
        inputs = {
            number.name: number for name in market.ratings for number in numbers(name).values()
        }
        rows = [Rows(f"{SECTION}_bonds")]
        held = _derive_each(context, "assets", asdict(assets), "of the bonds held", rows, inputs)
    for risk in RISKS:
        net = held[risk].value - owed[risk].value
        context.derive(
            f"{SECTION}.net.{risk}",
            net,
            formula="assets - offset",
            assets=held[risk],
            offset=owed[risk],
        )

    sides = pd.DataFrame(map(asdict, (assets, liabilities)), index=["assets", "liabilities"])
    capital = sides[list(RISKS)].T.rename(columns={"liabilities": "offset"})
    return OffsetTables(
        liability_curve=LiabilityCurve(
            pd.DataFrame(asdict(CurveRates.of(curves["liability"]))).assign(
                risk_free=CurveRates.of(market.risk_free).spot
            )
        ),
        cost_of_capital_valuation=PresentValues(
            pd.DataFrame(map(asdict, valuations.values())).assign(curve=list(valuations))
        ),
        cost_of_capital_balance=Balance(sides.drop(columns=list(RISKS)).reset_index(names="side")),
        capital_offset=CapitalOffset(
            capital.assign(net=capital["assets"] - capital["offset"]).reset_index(names="risk")
        ),
    )


def _derive_each(
    context: StepContext,
    subject: str,
    values: dict[str, float],
    method: str,
    rows: list[Rows],
    terms: dict[str, Number],
) -> dict[str, Number]:
    return {
        key: context.derive(
            f"{SECTION}.{subject}.{key}", value, method=method, rows=rows, terms=terms
        )
        for key, value in values.items()
    }


def _risk_free(context: StepContext, treasury: pd.DataFrame) -> TabulatedCurve:
    if treasury.empty:
        context.warn(
            f"The liability curve stands on an illustrative flat {_ILLUSTRATIVE_YIELD:.0%}. Give "
            "the Treasury's par curve file in inputs.yields, or market.start_curve."
        )
        return TabulatedCurve.from_par_yields(np.ones(1), np.full(1, _ILLUSTRATIVE_YIELD))
    return TabulatedCurve.from_par_yields(*treasury[["term", "rate"]].to_numpy().T)
