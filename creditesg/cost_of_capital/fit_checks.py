"""How far a calibration can be trusted: its warnings, its errors, and tests of its process."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np
import pandas as pd

from creditesg.acceptance.residuals import FEWEST_RESIDUALS, can_diagnose, diagnose
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.notes import Note, caveat, inference, listed, warning
from creditesg.common.ratings import best_first
from creditesg.cost_of_capital.basis import ALL, matrix_rating, number_name
from creditesg.cost_of_capital.calibration import Calibration
from creditesg.cost_of_capital.pricing import HIGHEST_COST
from creditesg.cost_of_capital.quotes import Quotes

_LONG_YEARS = 20
_ERROR_COLUMNS = (
    "sample",
    "rating",
    "first",
    "last",
    "quotes",
    "mean_spread",
    "mean_error",
    "rms_error",
)


def fit_warnings(
    result: Calibration, quotes: Quotes, as_of: pd.Timestamp, rating: str
) -> list[Note]:
    """`rating` is that of the liabilities."""
    notes = []
    model, dates, costs = result.model, result.fit.dates, result.fit.costs
    if not result.converged:
        notes.append(
            warning("The fit of the cost of capital did not settle. Fix more of its parameters.")
        )
    if as_of - pd.Timestamp(dates[-1]) > pd.Timedelta(days=7):
        notes.append(
            warning(f"The cost of capital is that of {dates[-1]}, the last date with prices.")
        )
    if unquoted := [name for name in model.ratings if name not in result.scales]:
        notes.append(
            warning(f"{listed(unquoted, 21)} have no prices, and keep their stated parameters.")
        )
    for reason, chosen in (
        ("ended at a bound", [e for e in result.estimates if e.at_bound]),
        ("come mostly from their start", [e for e in result.estimates if e.from_data < 0.5]),
    ):
        if names := [number_name(each.rating or ALL, each.parameter) for each in chosen]:
            text = f"The prices do not settle these, which {reason}: {listed(names)}."
            notes.append(Note("warning", text, tuple(names)))
    if (stuck := (costs == 0) | (costs == HIGHEST_COST)).any():
        notes.append(
            warning(
                f"No cost of capital above 0 and below {HIGHEST_COST:.0%} fits "
                f"{listed(dates[stuck])}. Spreads there lie under the default cost, or over "
                "what the recovery allows."
            )
        )
    recoveries = dict(zip(model.ratings, model.recoveries, strict=True))
    floor = quotes.total(quotes.amounts) * [recoveries[name] for name in quotes.ratings]
    if (below := quotes.prices < floor).any():
        notes.append(
            warning(
                f"{below.sum()} prices of {listed(best_first(quotes.ratings[below].tolist()))} are "
                "below what the recovery alone would pay, so the model cannot reach them."
            )
        )
    of_rating = quotes.ratings[quotes.quote] == matrix_rating(rating, model.ratings)
    if 0 < (longest := quotes.terms[of_rating].max(initial=0)) < _LONG_YEARS:
        notes.append(
            caveat(
                f"No {rating} price reaches past {longest:.3g} years. Beyond that the "
                "liability curve is the model's extrapolation, which can be far from the market."
            )
        )
    return notes


def process_tests(result: Calibration, notes: list[Note]) -> pd.DataFrame:
    """Tests of the fitted cost's standardised moves, if there are enough of them."""
    years = np.diff(result.fit.dates).astype(float) / 365.25
    process = result.process
    moves = process.innovations(result.fit.costs, years) if process.volatility else np.empty(0)
    if not can_diagnose(moves):
        notes.append(
            inference(
                "The fitted cost of capital is not tested against its process, which needs some "
                f"volatility and over {FEWEST_RESIDUALS} dates."
            )
        )
        return pd.DataFrame()
    tests = diagnose(moves)
    if failed := [each.test for each in tests if each.p_value is not None and each.p_value < 0.01]:
        notes.append(
            caveat(
                f"The fitted cost of capital does not move as its process says: {listed(failed)} "
                "reject it at 1%."
            )
        )
    return pd.DataFrame(map(asdict, tests)).dropna(subset="p_value")


def path_and_errors(
    result: Calibration,
    quotes: Quotes,
    holdout: float,
    refit: Callable[[Quotes], Calibration],
    notes: list[Note],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each date's cost and each rating's errors, in sample and on the last `holdout` of dates."""
    dates = result.fit.dates
    path = pd.DataFrame({"date": dates, "cost": result.fit.costs, "out_of_sample_cost": np.nan})
    errors = [_errors("all_dates", quotes, result.fit.errors)]
    try:
        training, later = _split(quotes, holdout)
        trained = refit(training)
    except InputError as reason:
        notes.append(caveat(f"The cost of capital has no out-of-sample test. {reason}"))
    else:
        if not trained.converged:
            notes.append(
                warning("The fit to the training dates did not settle. Fix more parameters.")
            )
        tested = trained.apply(later)
        path.loc[np.isin(dates, tested.dates), "out_of_sample_cost"] = tested.costs
        errors.append(_errors("training", training, trained.fit.errors))
        errors.append(_errors("out_of_sample", later, tested.errors))
    return path, pd.concat(errors)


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
    return pd.DataFrame(rows, columns=_ERROR_COLUMNS)
