"""The residuals of the migration models in history, and their projections for backtests."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from creditesg.acceptance.diagnosis import BACKTEST_DRIVER, BACKTEST_SCENARIOS, Subject
from creditesg.common.arrays import Floats
from creditesg.common.streams import normals
from creditesg.migration.eigenvalue.calibration import fit_history, restarted, series_spreads
from creditesg.migration.eigenvalue.history import SpreadHistory
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.eigenvalue.settings import FitSettings
from creditesg.migration.funds import fund_paths
from creditesg.migration.interface import MigrationModel
from creditesg.migration.modulated.index_history import IndexHistory
from creditesg.migration.modulated.model import ModulatedModel


def modulated_residuals(model: ModulatedModel, history: IndexHistory) -> list[pd.Series]:
    """Those of the level that the spreads imply, or none if under two months are complete."""
    if len(history.to_frame().dropna()) < 2:
        return []
    residuals = model.real_world.residuals(history.levels(model))
    return [pd.Series(residuals, history.months[1:], name="level")]


def modulated_backtest(
    model: ModulatedModel, history: IndexHistory, refit: Callable[[IndexHistory], ModulatedModel]
) -> Subject:
    """`refit` calibrates the model again, on the history up to the backtest's start."""

    def project(version: ModulatedModel, start: pd.Period, months: int) -> Floats:
        level = history.until(start).levels(version)[-1]
        # The fit to today's curves is tied to today, so an earlier start goes without it.
        version = replace(version.unfitted(), start=level)
        spreads = fund_paths(version, history.funds, _simulate(version, months)).spread
        return spreads[:, :, 1:].transpose(0, 2, 1)

    def today(start: pd.Period, months: int) -> Floats:
        return project(model, start, months)

    def earlier(start: pd.Period, months: int) -> Floats:
        return project(refit(history.until(start)), start, months)

    return Subject(history.to_frame(), today, earlier)


def eigenvalue_residuals(model: EigenvalueModel, factors: pd.DataFrame) -> list[pd.Series]:
    """Those of each column of `factors`, which has a row for every month."""
    residuals = model.process.residuals(factors.to_numpy())
    return [
        pd.Series(column, factors.index[1:], name=name)
        for name, column in zip(factors.columns, residuals.T, strict=True)
    ]


def eigenvalue_backtest(
    model: EigenvalueModel,
    history: SpreadHistory,
    spreads: pd.DataFrame,
    factors: pd.DataFrame,
    settings: FitSettings,
) -> Subject:
    """`spreads` are the history's, and `factors` the fit's, each with a row for every month."""

    def project(version: EigenvalueModel, months: int) -> Floats:
        paths = _simulate(version, months)
        by_month = [series_spreads(version, history, paths[:, m + 1]) for m in range(months)]
        return np.stack(by_month, axis=1)

    def today(start: pd.Period, months: int) -> Floats:
        at_start = (each[each.index == start].to_numpy()[0] for each in (factors, spreads))
        return project(restarted(model, history, *at_start), months)

    def earlier(start: pd.Period, months: int) -> Floats:
        past = history.until(np.datetime64(str(start)))
        return project(fit_history(model.basis, past, settings).model, months)

    return Subject(spreads, today, earlier)


def _simulate(model: MigrationModel, months: int) -> Floats:
    scenarios = range(BACKTEST_SCENARIOS)
    return model.simulate(0, scenarios, normals(0, BACKTEST_DRIVER, scenarios, months))
