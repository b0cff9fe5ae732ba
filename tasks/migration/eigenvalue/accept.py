"""The eigenvalue model's long run beside the published one, and its diagnostics."""

import io
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.acceptance.diagnosis import BACKTEST_DRIVER, BACKTEST_SCENARIOS, Subject, by_month
from creditesg.common.arrays import Floats
from creditesg.common.frames import rows
from creditesg.common.ratings import DEFAULT
from creditesg.common.raw_file import RawFile
from creditesg.common.scenarios import PART_SCENARIOS
from creditesg.common.streams import normals
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from creditesg.migration.behaviour import STRESS
from creditesg.migration.eigenvalue.calibration import fit_history, restarted, series_spreads
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.eigenvalue.real_world import LONG_RUN_YEAR, fit_premia
from creditesg.migration.stored import long_table
from schemas.migration.eigenvalue import (
    EigenvalueAgency,
    EigenvalueFactorHistory,
    EigenvalueHistory,
    EigenvalueLongRun,
    EigenvalueSection,
    EigenvalueTails,
    EigenvalueYear20,
)
from schemas.migration.tables import ModelParameters
from tasks.acceptance.diagnostics import Diagnostics, diagnosis
from tasks.migration.eigenvalue.tables import (
    agency_matrix,
    choices_in,
    spread_history,
    stored_model,
)

PROBE_SCENARIOS = 10_000


class LongRun(NamedTuple):
    eigenvalue_year_20: EigenvalueYear20
    eigenvalue_tails: EigenvalueTails
    eigenvalue_long_run: EigenvalueLongRun


@step("accept.eigenvalue_long_run")
def long_run(
    context: StepContext,
    model: ModelParameters,
    history: EigenvalueHistory,
    agency: EigenvalueAgency,
    published_matrix: list[RawFile],
    published_tails: list[RawFile],
    seed: int,
) -> LongRun:
    """On a probe set of its own, so that a small or short run is judged as well as any."""
    damped, matrix, spreads = stored_model(model), agency_matrix(agency), spread_history(history)
    years = _first_and_last_years(damped, seed)
    ratings, last_year = damped.ratings, damped.transitions(years[LONG_RUN_YEAR], 0, 12)[:, :-1]
    states = [*ratings, DEFAULT]
    year_20 = long_table(
        {"from_rating": ratings, "to_rating": states},
        probability=last_year.mean(axis=0),
        standard_error=last_year.std(axis=0) / np.sqrt(PROBE_SCENARIOS),
        agency=matrix[:-1],
        published=_published(published_matrix).reindex(index=ratings, columns=states).to_numpy(),
    )
    theirs = _published(published_tails).reindex(ratings)
    undamped = fit_premia(replace(damped, damping=1.0), matrix)
    tails = pd.concat(
        pd.DataFrame(
            {
                "rating": ratings,
                "year": year,
                "factors": kind,
                "probability": np.quantile(
                    version.transitions(factors, 0, 12)[:, :-1, -1], STRESS, axis=0
                ),
                "published": theirs[f"{kind}_year_{year}_pct"],
                "worst_year": theirs["sp_worst_year_pct"],
            }
        )
        for kind, version in (("damped", damped), ("undamped", undamped))
        for year, factors in years.items()
    )
    _record(context, damped, year_20, tails)
    settled = series_spreads(damped, spreads, years[LONG_RUN_YEAR][:, -1])
    moments = {
        "series": history["series"].unique(),
        "start": series_spreads(damped, spreads, damped.start[None])[0],
        "mean": settled.mean(axis=0),
        "history_mean": spreads.spreads.mean(axis=0),
        "deviation": settled.std(axis=0),
        "history_deviation": spreads.spreads.std(axis=0),
    }
    return LongRun(
        eigenvalue_year_20=EigenvalueYear20(year_20),
        eigenvalue_tails=EigenvalueTails(tails),
        eigenvalue_long_run=EigenvalueLongRun(pd.DataFrame(moments)),
    )


@step("accept.diagnostics")
def diagnostics(
    context: StepContext,
    model: ModelParameters,
    history: EigenvalueHistory,
    factors: EigenvalueFactorHistory,
    settings: EigenvalueSection,
    backtest_from: date | None,
) -> Diagnostics:
    fitted, spreads = stored_model(model), spread_history(history)
    monthly, observed = by_month(factors, "factor", "value"), by_month(history, "series", "spread")
    residuals = pd.DataFrame(
        fitted.process.residuals(monthly.to_numpy()), monthly.index[1:], monthly.columns
    )

    def project(version: EigenvalueModel, months: int) -> Floats:
        scenarios = range(BACKTEST_SCENARIOS)
        paths = version.simulate(0, scenarios, normals(0, BACKTEST_DRIVER, scenarios, months))
        by_step = [series_spreads(version, spreads, paths[:, m + 1]) for m in range(months)]
        return np.stack(by_step, axis=1)

    def today(start: pd.Period, months: int) -> Floats:
        then = (
            monthly[monthly.index == start].to_numpy()[0],
            observed[observed.index == start].to_numpy()[0],
        )
        return project(restarted(fitted, spreads, *then), months)

    def earlier(start: pd.Period, months: int) -> Floats:
        past = spreads.until(np.datetime64(str(start)))
        return project(fit_history(fitted.basis, past, choices_in(settings)).model, months)

    subject = Subject(observed, today, earlier)
    behind: list[Number | Rows] = [Number("eigenvalue.theta", fitted.process.theta)]
    behind += [
        Number(f"eigenvalue.sigma.{name}", sigma)
        for name, sigma in zip(fitted.factor_names, fitted.process.sigmas, strict=True)
    ]
    sources = dict.fromkeys([*residuals, *subject.history], behind)
    return diagnosis(context, [residuals[n] for n in residuals], [subject], backtest_from, sources)


def _first_and_last_years(model: EigenvalueModel, seed: int) -> dict[int, Floats]:
    """Factors at the 13 month-ends of year 1 and of the long-run year."""
    first, last = [], []
    for low in range(0, PROBE_SCENARIOS, PART_SCENARIOS):
        chunk = range(low, low + PART_SCENARIOS)
        shock = normals(seed, "eigenvalue.probe", chunk, 12 * LONG_RUN_YEAR)
        paths = model.simulate(seed, chunk, shock)
        first.append(paths[:, :13].copy())
        last.append(paths[:, -13:].copy())
    return {1: np.concatenate(first), LONG_RUN_YEAR: np.concatenate(last)}


def _published(files: list[RawFile]) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(files[0].read_bytes()), index_col=0) / 100


def _record(
    context: StepContext, model: EigenvalueModel, year_20: pd.DataFrame, tails: pd.DataFrame
) -> None:
    premia = {
        f"premium of {name}": Number(f"eigenvalue.premium.{name}", premium)
        for name, premium in zip(model.eigenvalue_names, model.premia, strict=True)
    }
    probe = f"over {PROBE_SCENARIOS:,} scenarios"
    for row in rows(year_20[year_20["to_rating"] == DEFAULT]):
        context.derive(
            f"eigenvalue.year_20_default.{row.from_rating}",
            row.probability,
            method=f"mean default probability in year {LONG_RUN_YEAR}, {probe}",
            terms=premia,
        )
    for row in rows(tails[tails["factors"] == "damped"]):
        context.derive(
            f"eigenvalue.year_{row.year}_tail.{row.rating}",
            row.probability,
            method=f"the {STRESS:.1%} point of the default probability in year {row.year}, {probe}",
            terms=premia,
        )
