"""Describing each migration model, the checks that decide a run's verdict, and the diagnostics."""

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.acceptance.criteria import MEANS, Verdict
from creditesg.common.errors import InputError
from creditesg.common.frames import rows
from creditesg.common.months import FEWEST_YEARLY_CHANGES, HISTORY_YEARS, by_month
from creditesg.common.ratings import DEFAULT
from creditesg.common.raw_file import RawFile
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from creditesg.migration import behaviour as measure
from creditesg.migration import diagnostics
from creditesg.migration.checks import MARTINGALE_Z, STARTING_CURVE_ERROR
from creditesg.migration.eigenvalue.behaviour import (
    SAMPLE_SCENARIOS,
    default_tails,
    first_and_last_years,
    mean_matrix,
    spread_moments,
)
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.eigenvalue.real_world import LONG_RUN_YEAR
from creditesg.migration.modulated.calibration import calibrate
from creditesg.migration.modulated.index_history import IndexHistory
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.modulated.one_year import OneYearTargets, index_changes, with_level_fitted
from creditesg.migration.stored import factors_from
from schemas.acceptance import Acceptance, WealthPercentiles
from schemas.funds import FundConfig, Targets
from schemas.migration.config import EigenvalueSection, Target
from schemas.migration.tables import (
    CurveFit,
    CurvePercentiles,
    DefaultProbabilities,
    EigenvalueAgency,
    EigenvalueFactorHistory,
    EigenvalueHistory,
    EigenvalueLongRun,
    EigenvalueTails,
    EigenvalueYear20,
    EquityLinks,
    FactorPaths,
    Floors,
    Martingales,
    Matrices,
    MatrixErrors,
    ModelParameters,
    ReturnQuantiles,
    StartingCurves,
    TargetFits,
)
from tasks.acceptance.diagnostics import Diagnostics, diagnosis
from tasks.market.tables import MarketTables
from tasks.migration.checks import Checker
from tasks.migration.tables import (
    Histories,
    StoredModel,
    agency_matrix,
    curves_from,
    index_history,
    model_from,
    rated_funds,
    spread_history,
)

# Curves and matrices are described on this many parts of the factors; returns and floors on one.
_PARTS_DESCRIBED = 10


class Behaviour(NamedTuple):
    curve_fit: CurveFit
    curve_percentiles: CurvePercentiles
    default_probabilities: DefaultProbabilities
    matrices: Matrices
    floors: Floors
    return_quantiles: ReturnQuantiles
    equity_links: EquityLinks


@step("accept.behaviour")
def behaviour(
    context: StepContext,
    model: StoredModel,
    factors: Parts[FactorPaths],
    curves: StartingCurves | EigenvalueHistory | None,
    market: MarketTables,
    seed: int,
) -> Behaviour:
    """Tabulate a model's curves, defaults, floors and returns, on a sample of its scenarios.

    `curves` are those that the model was given to start from, or a history that ends on them.
    """
    loaded = model.load()
    parts = [factors_from(part) for part in islice(factors, _PARTS_DESCRIBED)]
    first_part, sample = parts[0], np.concatenate(parts)
    returns = measure.short_bond_returns(loaded, first_part)
    paths = market.source().simulate(seed, range(len(first_part)), first_part.shape[1] - 1)
    fit = pd.DataFrame() if curves is None else measure.curve_fit(loaded, first_part, curves)
    return Behaviour(
        curve_fit=CurveFit(fit),
        curve_percentiles=CurvePercentiles(measure.curve_percentiles(loaded, sample)),
        default_probabilities=DefaultProbabilities(measure.default_probabilities(loaded, sample)),
        matrices=Matrices(measure.last_year_matrices(loaded, sample)),
        floors=Floors(measure.floor_shares(loaded, first_part)),
        return_quantiles=ReturnQuantiles(measure.return_quantiles(loaded, returns)),
        equity_links=EquityLinks(measure.equity_links(loaded, returns, paths.equity_log_return)),
    )


class ModelRun(NamedTuple):
    """All that is known of one model once it has been simulated and measured."""

    model: ModelParameters
    target_fits: TargetFits | None
    matrix_errors: Parts[MatrixErrors]
    wealth_percentiles: WealthPercentiles
    acceptance: Acceptance
    martingales: Martingales
    behaviour: Behaviour


@step("accept.migration", output="migration_acceptance")
def required(
    context: StepContext,
    models: dict[str, ModelRun],
    fitted_exactly: list[str],
    calibrated_to_criteria: list[str],
) -> Acceptance:
    """Check each model's matrices and prices, and those criteria that it was calibrated to."""
    verdicts: list[Verdict] = []
    for name, run in models.items():
        verdicts += _checks(context, name, run, name in fitted_exactly)
        judged = [Verdict(**row._asdict()) for row in rows(run.acceptance)]
        binding = MEANS if name in calibrated_to_criteria else ()
        verdicts += [
            replace(v, fund=f"{v.fund} ({name})") for v in judged if v.criterion in binding
        ]
        others = [v.criterion for v in judged if v.verdict == "fail" and v.criterion not in binding]
        if others:
            context.caveat(
                f"The model {name} fails {', '.join(dict.fromkeys(others))}. These do not decide "
                f"the run's verdict: see {name}_acceptance."
            )
    return Acceptance(pd.DataFrame(verdicts))


def _checks(context: StepContext, name: str, run: ModelRun, exact: bool) -> Iterator[Verdict]:
    checker = Checker(context, name, name)
    yield from checker.matrices(run.matrix_errors.to_pandas(), f"{name}_matrix_errors")
    if len(scores := run.martingales["z"]):
        yield checker.worst(MARTINGALE_Z, scores.abs().max(), f"{name}_martingales")
    if exact:
        miss = measure.curve_errors(run.behaviour.curve_fit).abs().max()
        yield checker.worst(STARTING_CURVE_ERROR, miss, f"{name}_curve_fit")


@step("accept.diagnostics")
def modulated_diagnostics(
    context: StepContext,
    model: ModelParameters,
    curves: StartingCurves,
    histories: Histories,
    funds: dict[str, FundConfig],
    targets: Targets,
    target: Target,
    recoveries: dict[str, float],
    backtest_from: date | None,
) -> Diagnostics:
    """Test the modulated model's residuals and backtest it, whatever it was calibrated to."""
    if all(table.empty for table in histories):
        return diagnosis(context, [], [], backtest_from, {})
    fitted = model_from(model, ModulatedModel)
    history, source = index_history(context, histories, fitted.ratings, rated_funds(funds, targets))

    def refit(past: IndexHistory) -> ModulatedModel:
        start, jump_rate = curves_from(curves), fitted.real_world.jump_rate
        if target == "one_year":
            if len(changes := index_changes(past, start)) < FEWEST_YEARLY_CHANGES:
                raise InputError(f"Fitting them takes {HISTORY_YEARS} years of earlier history.")
            earlier = OneYearTargets.from_changes(past.funds, changes.to_numpy())
            return with_level_fitted(fitted, start, earlier)
        if target != "history":
            raise InputError('They would be today\'s, as migration.target is not "history".')
        return calibrate(fitted.generator, start, past.targets(), jump_rate, recoveries).model

    behind: list[Number | Rows] = [Rows(source)]
    behind += [
        Number(f"{context.label}.{name}", getattr(fitted.real_world, name))
        for name in ("reversion", "volatility", "jump_size")
    ]
    sources = dict.fromkeys(["level", *(fund.name for fund in history.funds)], behind)
    residuals = diagnostics.modulated_residuals(fitted, history)
    backtest = diagnostics.modulated_backtest(fitted, history, refit)
    return diagnosis(context, residuals, [backtest], backtest_from, sources)


@step("accept.diagnostics")
def eigenvalue_diagnostics(
    context: StepContext,
    model: ModelParameters,
    history: EigenvalueHistory,
    factor_history: EigenvalueFactorHistory,
    settings: EigenvalueSection,
    backtest_from: date | None,
) -> Diagnostics:
    """Test the eigenvalue model's residuals, and backtest it."""
    fitted = model_from(model, EigenvalueModel)
    factors = by_month(factor_history, "factor", "value")
    spreads = by_month(history, "series", "spread")
    behind: list[Number | Rows] = [Number("eigenvalue.theta", fitted.process.theta)]
    behind += [
        Number(f"eigenvalue.sigma.{name}", sigma)
        for name, sigma in zip(fitted.factor_names, fitted.process.sigmas, strict=True)
    ]
    sources = dict.fromkeys([*factors.columns, *spreads.columns], behind)
    residuals = diagnostics.eigenvalue_residuals(fitted, factors)
    backtest = diagnostics.eigenvalue_backtest(
        fitted, spread_history(history), spreads, factors, settings.fit_settings
    )
    return diagnosis(context, residuals, [backtest], backtest_from, sources)


class LongRun(NamedTuple):
    eigenvalue_year_20: EigenvalueYear20
    eigenvalue_tails: EigenvalueTails
    eigenvalue_long_run: EigenvalueLongRun


@step("accept.eigenvalue_long_run")
def eigenvalue_long_run(
    context: StepContext,
    model: ModelParameters,
    history: EigenvalueHistory,
    agency: EigenvalueAgency,
    published_matrix: list[RawFile],
    published_tails: list[RawFile],
    seed: int,
) -> LongRun:
    """Set the eigenvalue model's long run beside history's, the agency's and the published one."""
    fitted, matrix = model_from(model, EigenvalueModel), agency_matrix(agency)
    sample = first_and_last_years(fitted, seed)
    year_20 = EigenvalueYear20(mean_matrix(fitted, sample, matrix, _percentages(published_matrix)))
    tails = EigenvalueTails(default_tails(fitted, sample, matrix, _percentages(published_tails)))
    _record_defaults(context, fitted, year_20, tails)
    moments = spread_moments(fitted, sample, spread_history(history))
    moments["series"] = history["series"].unique()
    return LongRun(year_20, tails, EigenvalueLongRun(moments))


def _percentages(files: list[RawFile]) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(files[0].read_bytes()), index_col=0) / 100


def _record_defaults(
    context: StepContext, model: EigenvalueModel, year_20: EigenvalueYear20, tails: EigenvalueTails
) -> None:
    premia = {
        f"premium of {name}": Number(f"eigenvalue.premium.{name}", premium)
        for name, premium in zip(model.eigenvalue_names, model.premia, strict=True)
    }
    sample = f"over {SAMPLE_SCENARIOS:,} scenarios"
    for row in rows(year_20[year_20["to_rating"] == DEFAULT]):
        context.derive(
            f"eigenvalue.year_20_default.{row.from_rating}",
            row.probability,
            method=f"mean default probability in year {LONG_RUN_YEAR}, {sample}",
            terms=premia,
        )
    for row in rows(tails[tails["factors"] == "damped"]):
        context.derive(
            f"eigenvalue.year_{row.year}_tail.{row.rating}",
            row.probability,
            method=f"the {measure.STRESS:.1%} point of the default probability "
            f"in year {row.year}, {sample}",
            terms=premia,
        )
