"""The residual tests and backtests of the migration models that have a process to test."""

from datetime import date

from creditesg.common.errors import InputError
from creditesg.common.months import FEWEST_YEARLY_CHANGES, HISTORY_YEARS, by_month
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from creditesg.migration import diagnostics
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.modulated.calibration import calibrate
from creditesg.migration.modulated.index_history import IndexHistory
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.modulated.one_year import OneYearTargets, index_changes, with_level_fitted
from schemas.funds import FundConfig, Targets
from schemas.migration.config import EigenvalueSection, Target
from schemas.migration.tables import (
    EigenvalueFactorHistory,
    EigenvalueHistory,
    ModelParameters,
    StartingCurves,
)
from tasks.acceptance.diagnostics import Diagnostics, diagnosis
from tasks.migration.tables import (
    Histories,
    curves_from,
    index_history,
    model_from,
    rated_funds,
    spread_history,
)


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
