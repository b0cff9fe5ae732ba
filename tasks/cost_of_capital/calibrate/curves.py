"""Steps that turn the parameters into spreads, a liability curve and capital."""

from dataclasses import asdict
from typing import NamedTuple

from creditesg.bonds.bond_list import assumed_date
from creditesg.bonds.discount import Valuation
from creditesg.bonds.liabilities import described, present_values
from creditesg.common.frames import rows
from creditesg.common.ratings import DEFAULT
from creditesg.cost_of_capital.balance import Position
from creditesg.cost_of_capital.basis import ALL, SECTION, Basis, matrix_rating, number_name
from creditesg.cost_of_capital.offset import RISKS, BalanceSheet, risk_free_curve
from creditesg.cost_of_capital.spread_tables import matrix_warnings, spreads_and_durations
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from schemas.bonds.tables import Bonds, ParYields, Payments, PresentValues
from schemas.cost_of_capital import (
    Balance,
    CapitalOffset,
    CostOfCapitalCurve,
    CostOfCapitalDurations,
    CostOfCapitalIntensities,
    CostOfCapitalParameters,
    LiabilityCurve,
)
from schemas.inputs.tables import AsOf
from tasks.bonds.derivations import payment_rows, treasury_numbers

_METHODS = {
    "best_estimate": "the forward spread for the year, with no cost of capital",
    "contagion": "the forward spread's rise when contagion capital is paid for",
    "liquidity": "the forward spread's further rise when the parameter shock is paid for",
    "contagion_capital": "the share of its value that a payment due then loses in contagion",
}


class SpreadTables(NamedTuple):
    cost_of_capital_curve: CostOfCapitalCurve
    cost_of_capital_durations: CostOfCapitalDurations


@step("calibrate.cost_of_capital_curve")
def curve(
    context: StepContext,
    parameters: CostOfCapitalParameters,
    intensities: CostOfCapitalIntensities | None,
) -> SpreadTables:
    """Split each rating's forward spreads into best estimate, contagion and liquidity."""
    spreads, durations = spreads_and_durations(Basis.from_tables(parameters, intensities))
    for rating, years in spreads.groupby("rating", sort=False):
        numbers = _parameter_numbers(parameters, intensities, str(rating))
        unloaded = {key: n for key, n in numbers.items() if key.startswith(("default", "recovery"))}
        for row in rows(years):
            for part, method in _METHODS.items():
                context.derive(
                    f"{SECTION}.{rating}.{row.year}.{part}",
                    getattr(row, part),
                    method=method,
                    terms=unloaded if part == "best_estimate" else numbers,
                )
    if intensities is not None:
        context.notes += matrix_warnings(spreads)
    return SpreadTables(CostOfCapitalCurve(spreads), CostOfCapitalDurations(durations))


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
    """Build the liability curve, and find the capital before and after the liabilities move."""
    day = as_of["as_of"].iloc[0].date()
    basis = Basis.from_tables(parameters, intensities)
    state = matrix_rating(rating, basis.model.ratings)
    if state != rating:
        context.infer(f"The transition matrix has no {rating}, so the liabilities take {state}.")
    risk_free = risk_free_curve(treasury, context.notes)
    if bonds is not None and not as_of_stated:
        context.notes.append(assumed_date("The assets", day))
    sheet = BalanceSheet.of(basis, state, risk_free, cash_flows, bonds, unrated, day, context.notes)
    _derive_balance(context, sheet, parameters, intensities, treasury, cash_flows, bonds is None)
    sides, capital = sheet.sides_and_capital()
    return OffsetTables(
        LiabilityCurve(sheet.curve_table()),
        PresentValues(present_values(sheet.valuations)),
        Balance(sides),
        CapitalOffset(capital),
    )


def _derive_balance(
    context: StepContext,
    sheet: BalanceSheet,
    parameters: CostOfCapitalParameters,
    intensities: CostOfCapitalIntensities | None,
    treasury: ParYields,
    cash_flows: Payments,
    matched: bool,
) -> None:
    def numbers(rating: str) -> dict[str, Number]:
        spread = (
            {} if rating == "risk_free" else _parameter_numbers(parameters, intensities, rating)
        )
        return spread | treasury_numbers(SECTION, treasury)

    def derive(
        subject: str,
        figures: Valuation | Position,
        method: str,
        sources: list[Rows],
        terms: dict[str, Number],
    ) -> dict[str, Number]:
        return {
            key: context.derive(
                f"{SECTION}.{subject}.{key}", value, method=method, rows=sources, terms=terms
            )
            for key, value in asdict(figures).items()
        }

    state, paid = sheet.rating, payment_rows(SECTION, cash_flows)
    method = f"of {described(cash_flows)}"
    for name, valuation in sheet.valuations.items():
        derive(name, valuation, method, paid, numbers(state if name == "liability" else name))
    owed = derive("liabilities", sheet.liabilities, method, paid, numbers(state))
    if matched:
        method = f"of {state} bonds worth as much as the liabilities at every term"
        held = derive("assets", sheet.assets, method, paid, numbers(state))
    else:
        terms = {
            each.name: each for rating in sheet.market.ratings for each in numbers(rating).values()
        }
        held = derive(
            "assets", sheet.assets, "of the bonds held", [Rows(f"{SECTION}_bonds")], terms
        )
    for risk in RISKS:
        assets, offset = held[risk], owed[risk]
        name, net = f"{SECTION}.net.{risk}", assets.value - offset.value
        context.derive(name, net, formula="assets - offset", assets=assets, offset=offset)


def _parameter_numbers(
    parameters: CostOfCapitalParameters, intensities: CostOfCapitalIntensities | None, rating: str
) -> dict[str, Number]:
    """What a rating's spreads rest on, as terms of a derivation."""
    chosen = rows(parameters[parameters["rating"].isin([ALL, rating])])
    numbers = {r.parameter: Number(number_name(r.rating, r.parameter), r.value) for r in chosen}
    if intensities is not None:
        value = intensities.set_index(["from_rating", "to_rating"])["intensity"][rating, DEFAULT]
        numbers["default_intensity"] = Number(number_name(rating, "default_intensity"), value)
    return numbers
