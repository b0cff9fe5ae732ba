"""Steps that give the model its matrix and its parameters, as stated or fitted to prices."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.frames import rows
from creditesg.common.notes import listed
from creditesg.common.parameters import parameters_of
from creditesg.common.ratings import DEFAULT
from creditesg.cost_of_capital.basis import (
    ALL,
    SECTION,
    Basis,
    live_intensities,
    matrix_rating,
    number_name,
)
from creditesg.cost_of_capital.calibration import Calibration, Parameter, calibrate
from creditesg.cost_of_capital.fit_checks import fit_warnings, path_and_errors, process_tests
from creditesg.cost_of_capital.market_prices import bond_quotes, index_curves, spread_quotes
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.quotes import Quotes
from creditesg.cost_of_capital.spread_tables import logarithm_table
from creditesg.cost_of_capital.spreads import BY_RATING, RatingModel, TwoStateModel
from creditesg.lineage.derivation import Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from creditesg.migration.generator import TransitionMatrix
from schemas.bonds.tables import Bonds, ParYields, SpreadCurveHistory
from schemas.cost_of_capital import (
    Assumptions,
    CostOfCapitalDiagnostics,
    CostOfCapitalErrors,
    CostOfCapitalIntensities,
    CostOfCapitalParameters,
    CostOfCapitalPath,
)
from schemas.inputs.tables import AsOf, RatingHistory, TransitionRows, Transitions
from schemas.migration.tables import Intensities

_RISK_NEUTRAL = {
    "risk_neutral_reversion": "reversion - sentiment",
    "risk_neutral_long_run": "long_run * reversion / (reversion - sentiment)",
    "risk_neutral_volatility": "sqrt(volatility ** 2 + sentiment ** 2)",
}


@step("calibrate.cost_of_capital_matrix")
def logarithm(
    context: StepContext, transitions: Transitions, transition_rows: TransitionRows
) -> CostOfCapitalIntensities:
    """Take the transition matrix's logarithm as it is, as in the paper."""
    entries = rows(transitions[["from_rating", "to_rating", "probability"]])
    matrix = TransitionMatrix.from_entries(entries, float(transition_rows["horizon_years"].iloc[0]))
    return _intensities(context, logarithm_table(matrix), "the logarithm")


@step("calibrate.cost_of_capital_matrix")
def repaired(context: StepContext, generator: Intensities) -> CostOfCapitalIntensities:
    """Take the intensities from the run's repaired generator."""
    live = generator[generator["from_rating"] != DEFAULT]
    return _intensities(context, live, "the repaired logarithm")


def _intensities(context: StepContext, table: pd.DataFrame, kind: str) -> CostOfCapitalIntensities:
    for row in rows(table[table["to_rating"] == DEFAULT]):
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
    """Tabulate the parameters as the config states them."""
    basis = _stated_basis(assumptions, intensities)
    return CostOfCapitalParameters(_parameter_table(context, basis, assumptions, fitted={}))


def _stated_basis(stated: Assumptions, intensities: CostOfCapitalIntensities | None) -> Basis:
    model: RatingModel | TwoStateModel
    if stated.two_state:
        shared = {name: getattr(stated, name) for name in parameters_of(RatingModel)}
        recovery = float(_by_rating(stated, "recovery", (stated.rating,))[0])
        model = stated.two_state.build(
            TwoStateModel, **shared, recovery=recovery, rating=stated.rating
        )
    else:
        assert intensities is not None
        ratings, matrix = live_intensities(intensities)
        by_rating = {name: _by_rating(stated, name, ratings) for name in BY_RATING}
        model = stated.build(RatingModel, ratings=ratings, intensities=matrix, **by_rating)
        if matrix_rating(stated.rating, ratings) not in ratings:
            raise InputError(
                f"The transition matrix has no {stated.rating}. Set {SECTION}.rating, the "
                f"liabilities' rating, to one of {listed(ratings, 21)}."
            )
    process = CostOfCapital.constant(stated.cost)
    if stated.process:
        process = stated.process.build(CostOfCapital, current=stated.cost)
    return stated.build(Basis, model=model, process=process)


def _by_rating(assumptions: Assumptions, key: str, ratings: tuple[str, ...]) -> Floats:
    stated = getattr(assumptions, key)
    if not isinstance(stated, Mapping):
        return np.full(len(ratings), stated)
    if set(stated) != set(ratings):
        raise InputError(f"Give {SECTION}.{key} once, or for each of {listed(ratings, 21)}.")
    return np.array([stated[rating] for rating in ratings])


def _parameter_table(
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


class PricedList(NamedTuple):
    day: AsOf
    bonds: Bonds
    treasury: ParYields


class FitTables(NamedTuple):
    cost_of_capital_parameters: CostOfCapitalParameters
    cost_of_capital_path: CostOfCapitalPath
    cost_of_capital_errors: CostOfCapitalErrors
    cost_of_capital_diagnostics: CostOfCapitalDiagnostics


@step("calibrate.cost_of_capital_fit")
def fit(
    context: StepContext,
    assumptions: Assumptions,
    intensities: CostOfCapitalIntensities,
    as_of: AsOf,
    rating_history: RatingHistory | None,
    spread_curves: SpreadCurveHistory,
    bond_lists: dict[str, PricedList],
    terms: dict[str, float],
    fixed: tuple[Parameter, ...],
    holdout: float,
) -> FitTables:
    """Fit the parameters and each date's cost to prices, and test them on later dates."""
    start = _stated_basis(assumptions, intensities)
    model = start.model
    assert isinstance(model, RatingModel)
    quotes, sources = _quotes(context, model, bond_lists, spread_curves, rating_history, terms)
    fit_to = partial(
        calibrate, model=model, process=start.process, sentiment=start.sentiment, fixed=fixed
    )
    result = fit_to(quotes)
    context.notes += fit_warnings(result, quotes, as_of["as_of"].iloc[0], assumptions.rating)
    path, errors = path_and_errors(result, quotes, holdout, fit_to, context.notes)
    for row in rows(errors):
        method = f"model less market spread, over {row.quotes} quotes"
        name = number_name(row.rating, f"{row.sample}_rms_error")
        context.derive(name, row.rms_error, method=method, rows=sources)
    return FitTables(
        CostOfCapitalParameters(_fitted_table(context, result, assumptions, sources)),
        CostOfCapitalPath(path),
        CostOfCapitalErrors(errors),
        CostOfCapitalDiagnostics(process_tests(result, context.notes)),
    )


def _quotes(
    context: StepContext,
    model: RatingModel,
    bond_lists: Mapping[str, PricedList],
    spread_curves: SpreadCurveHistory,
    rating_history: RatingHistory | None,
    terms: Mapping[str, float],
) -> tuple[Quotes, list[Rows]]:
    """All the quotes, and the rows that they come from. `bond_lists` are by their tables' label."""
    parts, sources = [], []
    for label, (day, bonds, treasury) in bond_lists.items():
        parts.append(bond_quotes(day["as_of"].iloc[0], bonds, treasury, model, context.notes))
        ids = parts[-1].instruments.tolist()
        sources += [Rows(f"{label}_bonds", {"id": ids}), Rows(f"{label}_treasury")]
    curves: dict[str, pd.DataFrame] = {}
    if len(spread_curves):
        curves[f"{SECTION}_spread_curves"] = spread_curves
    if rating_history is not None:
        curves["rating_history"] = index_curves(rating_history, terms, context.notes)
    for name, table in curves.items():
        quotes, ratings = spread_quotes(table, model, context.notes)
        parts.append(quotes)
        sources.append(Rows(name, {"rating": ratings}))
    return Quotes.joined(parts), sources


def _fitted_table(
    context: StepContext, result: Calibration, stated: Assumptions, sources: list[Rows]
) -> pd.DataFrame:
    sources = [*sources, Rows("transitions")]
    name = number_name(ALL, "cost")
    method = f"least squares on the prices of {result.fit.dates[-1]}, given the other parameters"
    fitted: dict[str, Number] = {
        name: context.derive(name, result.process.current, method=method, rows=sources)
    }
    for each in result.estimates:
        name = number_name(each.rating or ALL, each.parameter)
        method = f"penalised least squares over {len(result.fit.dates)} dates"
        fitted[name] = context.derive(
            name, each.value, method=method, rows=sources, start=each.start
        )
    table = _parameter_table(
        context, stated.build(Basis, model=result.model, process=result.process), stated, fitted
    )
    for each in result.estimates:
        row = (table["rating"] == (each.rating or ALL)) & (table["parameter"] == each.parameter)
        table.loc[row, ["standard_error", "from_data"]] = each.standard_error, each.from_data
    return table
