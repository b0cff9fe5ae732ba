"""The cost-of-capital model as stated, and the spreads and capital factors that it gives."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.frames import rows as each_row
from creditesg.common.notes import listed
from creditesg.common.ratings import DEFAULT
from creditesg.cost_of_capital.basis import ALL, Basis, live_intensities, matrix_rating
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.spreads import RatingModel, TwoStateModel
from creditesg.lineage.derivation import Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.migration.generator import TransitionMatrix, estimate_generator
from schemas.cost_of_capital import (
    Assumptions,
    CostOfCapitalCurve,
    CostOfCapitalDurations,
    CostOfCapitalIntensities,
    CostOfCapitalParameters,
)
from schemas.inputs.tables import TransitionRows, Transitions
from schemas.migration.tables import Intensities

YEARS = 50
SECTION = "cost_of_capital"

_RISK_NEUTRAL = {
    "risk_neutral_reversion": "reversion - sentiment",
    "risk_neutral_long_run": "long_run * reversion / (reversion - sentiment)",
    "risk_neutral_volatility": "sqrt(volatility ** 2 + sentiment ** 2)",
}
_METHODS = {
    "best_estimate": "the forward spread for the year, with no cost of capital",
    "contagion": "the forward spread's rise when contagion capital is paid for",
    "liquidity": "the forward spread's further rise when the parameter shock is paid for",
    "contagion_capital": "the share of its value that a payment due then loses in contagion",
}


@step("calibrate.cost_of_capital_matrix")
def logarithm(
    context: StepContext, transitions: Transitions, rows: TransitionRows
) -> CostOfCapitalIntensities:
    """The matrix's logarithm as it is, as in the paper."""
    entries = transitions[["from_rating", "to_rating", "probability"]].itertuples(index=False)
    matrix = TransitionMatrix.from_entries(entries, float(rows["horizon_years"].iloc[0]))
    values = estimate_generator(matrix).logarithm
    table = [
        (source, target, values[row, column])
        for row, source in enumerate(matrix.ratings[:-1])
        for column, target in enumerate(matrix.ratings)
    ]
    columns = list(CostOfCapitalIntensities.schema.columns)
    return _intensities(context, pd.DataFrame(table, columns=columns), "the logarithm")


@step("calibrate.cost_of_capital_matrix")
def repaired(context: StepContext, generator: Intensities) -> CostOfCapitalIntensities:
    live = generator[generator["from_rating"] != DEFAULT]
    return _intensities(context, live, "the repaired logarithm")


def _intensities(context: StepContext, table: pd.DataFrame, kind: str) -> CostOfCapitalIntensities:
    for row in each_row(table[table["to_rating"] == DEFAULT]):
        context.derive(
            f"{SECTION}.{row.from_rating}.default_intensity",
            row.intensity,
            method=f"from {kind} of the transition matrix, all of which the spreads depend on",
            rows=[Rows("transitions")],
        )
    return CostOfCapitalIntensities(table)


@step("calibrate.cost_of_capital_parameters")
def stated_parameters(
    context: StepContext, assumptions: Assumptions, intensities: CostOfCapitalIntensities | None
) -> CostOfCapitalParameters:
    basis = stated_basis(assumptions, intensities)
    return CostOfCapitalParameters(recorded(context, basis, assumptions, fitted={}))


def stated_basis(stated: Assumptions, intensities: pd.DataFrame | None) -> Basis:
    model: RatingModel | TwoStateModel
    if stated.two_state:
        model = TwoStateModel(
            **stated.two_state.model_dump(),
            contagion_years=stated.contagion_years,
            recovery=float(_by_rating(stated.recovery, (stated.rating,), "recovery")[0]),
            rating=stated.rating,
        )
    else:
        assert intensities is not None
        ratings, matrix = live_intensities(intensities)
        shocks = _by_rating(stated.parameter_shock, ratings, "parameter_shock")
        recoveries = _by_rating(stated.recovery, ratings, "recovery")
        model = RatingModel(ratings, matrix, shocks, stated.contagion_years, recoveries)
        if matrix_rating(stated.rating, ratings) not in ratings:
            raise InputError(
                f"The transition matrix has no {stated.rating}. Set {SECTION}.rating, the "
                f"liabilities' rating, to one of {listed(ratings, 21)}."
            )
    process = CostOfCapital(stated.cost, **(stated.process.model_dump() if stated.process else {}))
    return Basis(model, process, stated.sentiment)


def _by_rating(stated: float | Mapping[str, float], ratings: tuple[str, ...], key: str) -> Floats:
    if not isinstance(stated, Mapping):
        return np.full(len(ratings), stated)
    if set(stated) != set(ratings):
        raise InputError(f"Give {SECTION}.{key} once, or for each of {listed(ratings, 21)}.")
    return np.array([stated[rating] for rating in ratings])


def number_name(rating: str, parameter: str) -> str:
    return f"{SECTION}.{parameter}" if rating == ALL else f"{SECTION}.{rating}.{parameter}"


def recorded(
    context: StepContext, basis: Basis, stated: Assumptions, fitted: Mapping[str, Number]
) -> pd.DataFrame:
    """The table of parameters, with a derivation for each that is not among those `fitted`."""
    numbers = {}
    entries = basis.entries()
    for rating, parameter, value in entries:
        name = number_name(rating, parameter)
        if name in fitted:
            numbers[parameter] = fitted[name]
        elif formula := _RISK_NEUTRAL.get(parameter):
            terms = {key: number for key, number in numbers.items() if key in formula}
            context.derive(name, value, formula=formula, terms=terms)
        else:
            setting = Setting(_key(stated, rating, parameter), value)
            numbers[parameter] = context.derive(name, value, formula="stated", stated=setting)
    table = pd.DataFrame(entries, columns=["rating", "parameter", "value"])
    return table.assign(standard_error=np.nan, from_data=np.nan)


def _key(stated: Assumptions, rating: str, parameter: str) -> str:
    for part in ("process", "two_state"):
        if hasattr(getattr(stated, part), parameter):
            return f"{SECTION}.{part}.{parameter}"
    by_rating = isinstance(getattr(stated, parameter), Mapping)
    return f"{SECTION}.{parameter}.{rating}" if by_rating else f"{SECTION}.{parameter}"


def parameter_numbers(
    parameters: pd.DataFrame, intensities: pd.DataFrame | None, rating: str
) -> dict[str, Number]:
    """What a rating's spreads rest on, as terms of a derivation."""
    rows = each_row(parameters[parameters["rating"].isin([ALL, rating])])
    numbers = {r.parameter: Number(number_name(r.rating, r.parameter), r.value) for r in rows}
    if intensities is not None:
        value = intensities.set_index(["from_rating", "to_rating"])["intensity"][rating, DEFAULT]
        numbers["default_intensity"] = Number(number_name(rating, "default_intensity"), value)
    return numbers


class SpreadTables(NamedTuple):
    cost_of_capital_curve: CostOfCapitalCurve
    cost_of_capital_durations: CostOfCapitalDurations


@step("calibrate.cost_of_capital_curve")
def curve(
    context: StepContext,
    parameters: CostOfCapitalParameters,
    intensities: CostOfCapitalIntensities | None,
) -> SpreadTables:
    basis = Basis.from_tables(parameters, intensities)
    ratings, years = basis.model.ratings, np.arange(YEARS + 1)
    parts = basis.model.decompose(years, basis.pricing)

    def table(**columns: Floats) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([ratings, years[1:]], names=["rating", "year"])
        return pd.DataFrame({k: v.T.ravel() + 0.0 for k, v in columns.items()}, index).reset_index()

    spreads = table(
        best_estimate=np.diff(parts.best_estimate, axis=0),
        contagion=np.diff(parts.contagion, axis=0),
        liquidity=np.diff(parts.liquidity, axis=0),
        contagion_capital=parts.contagion_capital[1:],
    )
    for rating, rows in spreads.groupby("rating", sort=False):
        numbers = parameter_numbers(parameters, intensities, str(rating))
        unloaded = {key: n for key, n in numbers.items() if key.startswith(("default", "recovery"))}
        for row in rows.itertuples():
            for part, method in _METHODS.items():
                context.derive(
                    f"{SECTION}.{rating}.{row.year}.{part}",
                    getattr(row, part),
                    method=method,
                    terms=unloaded if part == "best_estimate" else numbers,
                )
    if intensities is not None:
        _review(context, spreads)
    return SpreadTables(
        cost_of_capital_curve=CostOfCapitalCurve(spreads),
        cost_of_capital_durations=CostOfCapitalDurations(
            table(
                liquidity_capital=parts.liquidity_capital[1:],
                liquidity_duration=parts.liquidity_duration[1:],
                capital_duration=parts.capital_duration[1:],
                liability_capital_duration=parts.liquidity_capital_duration[1:],
            )
        ),
    )


def _review(context: StepContext, spreads: pd.DataFrame) -> None:
    # A hundredth of a basis point is below what any table prints.
    if len(wrong := spreads.loc[spreads["contagion_capital"] < -1e-6, "rating"].unique()):
        context.warn(
            f"Contagion capital is negative for {listed(wrong)}, since the transition matrix's "
            f"logarithm has negative intensities. Set {SECTION}.repaired_generator = true."
        )
    highest = spreads.groupby("rating", sort=False)["best_estimate"].max()
    if len(safe := highest.index[highest < 1e-12]):
        context.warn(
            f"In the transition matrix {listed(safe)} can never reach default, and so has no "
            "spread. Use a matrix averaged over more years."
        )
