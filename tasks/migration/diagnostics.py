"""Residual tests and backtests of the modulated model, with or without jumps."""

from dataclasses import replace
from datetime import date

import pandas as pd

from creditesg.acceptance.diagnosis import BACKTEST_DRIVER, BACKTEST_SCENARIOS, Subject
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.streams import normals
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext, step
from creditesg.migration.funds import fund_paths
from creditesg.migration.modulated.calibration import calibrate
from creditesg.migration.modulated.index_history import IndexHistory
from creditesg.migration.modulated.model import ModulatedModel
from creditesg.migration.stored import load_model
from schemas.funds import FundConfig, Targets
from schemas.migration.tables import ModelParameters, StartingCurves
from tasks.acceptance.diagnostics import Diagnostics, diagnosis
from tasks.migration.tables import Histories, curves_from, index_history, rated_funds


@step("accept.diagnostics")
def diagnostics(
    context: StepContext,
    model: ModelParameters,
    curves: StartingCurves,
    histories: Histories,
    funds: dict[str, FundConfig],
    targets: Targets,
    target: str,
    recoveries: dict[str, float],
    backtest_from: date | None,
) -> Diagnostics:
    """Against history, whatever the model was calibrated to."""
    if all(table.empty for table in histories):
        return diagnosis(context, [], [], backtest_from, {})
    fitted = load_model(model)
    assert isinstance(fitted, ModulatedModel)
    rated = rated_funds(funds, targets)
    history, source = index_history(context, histories, fitted.ratings, rated)
    spreads = pd.DataFrame(history.spreads, history.months, [fund.name for fund in history.funds])

    def until(start: pd.Period) -> IndexHistory:
        kept = history.months <= start
        return replace(history, months=history.months[kept], spreads=history.spreads[kept])

    def project(restarted: ModulatedModel, start: pd.Period, months: int) -> Floats:
        level = until(start).levels(restarted)[-1]
        # The fit to today's curves is tied to today, so an earlier start goes without it.
        restarted = replace(restarted.unfitted(), start=level)
        scenarios = range(BACKTEST_SCENARIOS)
        paths = restarted.simulate(0, scenarios, normals(0, BACKTEST_DRIVER, scenarios, months))
        return fund_paths(restarted, history.funds, paths).spread[:, :, 1:].transpose(0, 2, 1)

    def today(start: pd.Period, months: int) -> Floats:
        return project(fitted, start, months)

    def earlier(start: pd.Period, months: int) -> Floats:
        if target != "history":
            raise InputError('They would be today\'s, as migration.target is not "history".')
        aims, jump_rate = until(start).targets(), fitted.real_world.jump_rate
        found = calibrate(fitted.generator, curves_from(curves), aims, jump_rate, recoveries)
        return project(found.model, start, months)

    residuals = []
    if len(spreads.dropna()) > 1:
        surprises = fitted.real_world.residuals(history.levels(fitted))
        residuals.append(pd.Series(surprises, history.months[1:], name="level"))
    behind: list[Number | Rows] = [Rows(source)]
    behind += [
        Number(f"{context.label}.{name}", getattr(fitted.real_world, name))
        for name in ("reversion", "volatility", "jump_size")
    ]
    sources = dict.fromkeys(["level", *spreads], behind)
    return diagnosis(context, residuals, [Subject(spreads, today, earlier)], backtest_from, sources)
