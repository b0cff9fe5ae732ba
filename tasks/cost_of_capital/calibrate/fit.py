"""The cost-of-capital model fitted to spreads or bond prices, and tested on later dates."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.acceptance.residuals import FEWEST_RESIDUALS, can_diagnose, diagnose
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.frames import rows as each_row
from creditesg.common.notes import listed
from creditesg.common.ratings import best_first
from creditesg.cost_of_capital.basis import ALL, Basis, matrix_rating
from creditesg.cost_of_capital.calibration import Calibration, calibrate
from creditesg.cost_of_capital.parameters import Parameter
from creditesg.cost_of_capital.pricing import HIGHEST_COST
from creditesg.cost_of_capital.quotes import Quotes
from creditesg.cost_of_capital.spreads import RatingModel
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from schemas.bonds.tables import SpreadCurveHistory
from schemas.cost_of_capital import (
    Assumptions,
    CostOfCapitalDiagnostics,
    CostOfCapitalErrors,
    CostOfCapitalIntensities,
    CostOfCapitalParameters,
    CostOfCapitalPath,
)
from schemas.inputs.tables import AsOf, RatingHistory
from tasks.cost_of_capital.calibrate.prices import PricedList, market_prices
from tasks.cost_of_capital.calibrate.spreads import number_name, recorded, stated_basis

_LONG_YEARS = 20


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
    start = stated_basis(assumptions, intensities)
    model = start.model
    assert isinstance(model, RatingModel)
    prices = market_prices(context, model, bond_lists, spread_curves, rating_history, terms)
    quotes, sources = prices.quotes, prices.sources

    result = calibrate(quotes, model, start.process, start.sentiment, fixed)
    _review(context, result, quotes, as_of["as_of"].iloc[0])
    own = quotes.ratings[quotes.quote] == matrix_rating(assumptions.rating, model.ratings)
    if 0 < (longest := quotes.terms[own].max(initial=0)) < _LONG_YEARS:
        context.warn(
            f"No {assumptions.rating} price reaches past {longest:.3g} years. Beyond that the "
            "liability curve is the model's extrapolation, which can be far from the market."
        )
    dates = result.fit.dates
    path = pd.DataFrame({"date": dates, "cost": result.fit.costs, "out_of_sample_cost": np.nan})
    errors = [_errors("all_dates", quotes, result.fit.errors)]
    try:
        training, later = _split(quotes, holdout)
        trained = calibrate(training, model, start.process, start.sentiment, fixed)
    except InputError as reason:
        context.warn(f"The cost of capital has no out-of-sample test. {reason}")
    else:
        if not trained.converged:
            context.warn("The fit to the training dates did not settle. Fix more parameters.")
        tested = trained.apply(later)
        path.loc[np.isin(dates, tested.dates), "out_of_sample_cost"] = tested.costs
        errors.append(_errors("training", training, trained.fit.errors))
        errors.append(_errors("out_of_sample", later, tested.errors))
    table = pd.concat(errors)
    for row in each_row(table):
        method = f"model less market spread, over {row.quotes} quotes"
        name = number_name(row.rating, f"{row.sample}_rms_error")
        context.derive(name, row.rms_error, method=method, rows=sources)
    return FitTables(
        cost_of_capital_parameters=CostOfCapitalParameters(
            _parameters(context, result, assumptions, sources)
        ),
        cost_of_capital_path=CostOfCapitalPath(path),
        cost_of_capital_errors=CostOfCapitalErrors(table),
        cost_of_capital_diagnostics=CostOfCapitalDiagnostics(_diagnostics(context, result)),
    )


def _split(quotes: Quotes, holdout: float) -> tuple[Quotes, Quotes]:
    """The early dates, and the later ones for the ratings that those have."""
    dates = np.unique(quotes.dates)
    held = min(round(holdout * len(dates)), len(dates) - 1)
    early = np.isin(quotes.dates, dates[: len(dates) - held])
    later = ~early & np.isin(quotes.ratings, quotes.ratings[early])
    if not later.any():
        raise InputError("No prices are held out: give more dates, or raise holdout.")
    return quotes.where(early), quotes.where(later)


def _errors(sample: str, quotes: Quotes, errors: Floats) -> pd.DataFrame:
    rows = []
    for rating in [*best_first(np.unique(quotes.ratings).tolist()), ALL]:
        chosen = (quotes.ratings == rating) | (rating == ALL)
        days, misses = quotes.dates[chosen], errors[chosen]
        figures = quotes.spreads[chosen].mean(), misses.mean(), np.sqrt(np.mean(misses**2))
        rows.append((sample, rating, days.min(), days.max(), len(misses), *figures))
    return pd.DataFrame(rows, columns=list(CostOfCapitalErrors.schema.columns))


def _parameters(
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
    table = recorded(context, Basis(result.model, result.process, result.sentiment), stated, fitted)
    for each in result.estimates:
        row = (table["rating"] == (each.rating or ALL)) & (table["parameter"] == each.parameter)
        table.loc[row, ["standard_error", "from_data"]] = each.standard_error, each.from_data
    return table


def _review(context: StepContext, result: Calibration, quotes: Quotes, as_of: pd.Timestamp) -> None:
    model, dates, costs = result.model, result.fit.dates, result.fit.costs
    if not result.converged:
        context.warn("The fit of the cost of capital did not settle. Fix more of its parameters.")
    if as_of - pd.Timestamp(dates[-1]) > pd.Timedelta(days=7):
        context.warn(f"The cost of capital is that of {dates[-1]}, the last date with prices.")
    if unquoted := [rating for rating in model.ratings if rating not in result.scales]:
        context.warn(f"{listed(unquoted, 21)} have no prices, and keep their stated parameters.")
    for reason, chosen in (
        ("ended at a bound", [e for e in result.estimates if e.at_bound]),
        ("come mostly from their start", [e for e in result.estimates if e.from_data < 0.5]),
    ):
        if names := [number_name(each.rating or ALL, each.parameter) for each in chosen]:
            context.warn(
                f"The prices do not settle these, which {reason}: {listed(names)}.", *names
            )
    if (stuck := (costs == 0) | (costs == HIGHEST_COST)).any():
        context.warn(
            f"No cost of capital above 0 and below {HIGHEST_COST:.0%} fits {listed(dates[stuck])}. "
            "Spreads there lie under the default cost, or over what the recovery allows."
        )
    recoveries = dict(zip(model.ratings, model.recoveries, strict=True))
    floor = quotes.total(quotes.amounts) * [recoveries[rating] for rating in quotes.ratings]
    if (below := quotes.prices < floor).any():
        context.warn(
            f"{below.sum()} prices of {listed(best_first(quotes.ratings[below].tolist()))} are "
            "below what the recovery alone would pay, so the model cannot reach them."
        )


def _diagnostics(context: StepContext, result: Calibration) -> pd.DataFrame:
    years = np.diff(result.fit.dates).astype(float) / 365.25
    process = result.process
    moves = process.innovations(result.fit.costs, years) if process.volatility else np.empty(0)
    if not can_diagnose(moves):
        context.infer(
            "The fitted cost of capital is not tested against its process, which needs some "
            f"volatility and over {FEWEST_RESIDUALS} dates."
        )
        return pd.DataFrame()
    tests = diagnose(moves)
    if failed := [each.test for each in tests if each.p_value is not None and each.p_value < 0.01]:
        context.warn(
            f"The fitted cost of capital does not move as its process says: {listed(failed)} "
            "reject it at 1%."
        )
    return pd.DataFrame(map(asdict, tests)).dropna(subset="p_value")
