"""How the eigenvalue model fits its history, and what it does in the long run, as tables.

The long run is measured on a sample of its own, so that a small or short run is judged as well as
any. A `sample` holds, by year, the factors at that year's 13 month-ends.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.ratings import DEFAULT
from creditesg.common.scenarios import PART_SCENARIOS
from creditesg.common.streams import normals
from creditesg.migration.behaviour import STRESS
from creditesg.migration.eigenvalue.calibration import series_spreads
from creditesg.migration.eigenvalue.history import SpreadHistory
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.eigenvalue.real_world import LONG_RUN_YEAR, fit_premia
from creditesg.migration.stored import long_table

SAMPLE_SCENARIOS = 10_000


def rms_errors(fit: pd.DataFrame, column: str) -> list[float]:
    """For each series of the table `eigenvalue_fit`, those of `column` against history."""
    by_series = fit.groupby("series", sort=False)
    return [np.sqrt(np.mean((rows[column] - rows["spread"]) ** 2)) for _, rows in by_series]


def first_and_last_years(model: EigenvalueModel, seed: int) -> dict[int, Floats]:
    """The sample, of year 1 and the long-run year."""
    first, last = [], []
    for low in range(0, SAMPLE_SCENARIOS, PART_SCENARIOS):
        chunk = range(low, low + PART_SCENARIOS)
        shock = normals(seed, "eigenvalue.probe", chunk, 12 * LONG_RUN_YEAR)
        paths = model.simulate(seed, chunk, shock)
        first.append(paths[:, :13].copy())
        last.append(paths[:, -13:].copy())
    return {1: np.concatenate(first), LONG_RUN_YEAR: np.concatenate(last)}


def mean_matrix(
    model: EigenvalueModel, sample: Mapping[int, Floats], agency: Floats, published: pd.DataFrame
) -> pd.DataFrame:
    """The long-run year's, beside the agency's and a published one."""
    matrices = model.transitions(sample[LONG_RUN_YEAR], 0, 12)[:, :-1]
    states = [*model.ratings, DEFAULT]
    return long_table(
        {"from_rating": model.ratings, "to_rating": states},
        probability=matrices.mean(axis=0),
        standard_error=matrices.std(axis=0) / np.sqrt(len(matrices)),
        agency=agency[:-1],
        published=published.reindex(index=model.ratings, columns=states).to_numpy(),
    )


def default_tails(
    model: EigenvalueModel, sample: Mapping[int, Floats], agency: Floats, published: pd.DataFrame
) -> pd.DataFrame:
    """Each year's stressed default probabilities, with damping and with premia refitted to none."""
    published = published.reindex(model.ratings)
    undamped = fit_premia(replace(model, damping=1.0), agency)
    return pd.concat(
        pd.DataFrame(
            {
                "rating": model.ratings,
                "year": year,
                "factors": kind,
                "probability": np.quantile(
                    version.transitions(factors, 0, 12)[:, :-1, -1], STRESS, axis=0
                ),
                "published": published[f"{kind}_year_{year}_pct"],
                "worst_year": published["sp_worst_year_pct"],
            }
        )
        for kind, version in (("damped", model), ("undamped", undamped))
        for year, factors in sample.items()
    )


def spread_moments(
    model: EigenvalueModel, sample: Mapping[int, Floats], history: SpreadHistory
) -> pd.DataFrame:
    """For each series, the model's start, and its long-run mean and deviation beside history's."""
    spreads = series_spreads(model, history, sample[LONG_RUN_YEAR][:, -1], 12 * LONG_RUN_YEAR)
    return pd.DataFrame(
        {
            "start": series_spreads(model, history, model.start[None])[0],
            "mean": spreads.mean(axis=0),
            "history_mean": history.spreads.mean(axis=0),
            "deviation": spreads.std(axis=0),
            "history_deviation": history.spreads.std(axis=0),
        }
    )
