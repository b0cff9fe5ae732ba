"""The checks on the portfolio's credit model, which count in the run's verdict."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.acceptance.criteria import Verdict
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.migration.behaviour import curve_errors, curve_fit
from creditesg.migration.checks import MARTINGALE_Z, STARTING_CURVE_ERROR, Check
from creditesg.portfolio.checks import (
    FEWEST_SCENARIOS,
    HOLDING_PRICE_ERROR,
    MIGRATION_Z,
    price_errors,
)
from creditesg.portfolio.outcomes import migration_scores
from schemas.acceptance import Acceptance
from schemas.migration.tables import (
    CurveFit,
    EigenvalueHistory,
    Martingales,
    MatrixErrors,
    StartingCurves,
)
from schemas.portfolio import BacktestCounts, PortfolioHoldings, PortfolioMigrations
from tasks.migration.checks import Checker
from tasks.migration.tables import StoredModel
from tasks.portfolio.backtest import exceedance_verdicts


class Tested(NamedTuple):
    portfolio_acceptance: Acceptance
    portfolio_curve_fit: CurveFit


@step("accept.portfolio")
def required(
    context: StepContext,
    name: str,
    model: StoredModel,
    curves: StartingCurves | EigenvalueHistory | None,
    martingales: Martingales,
    matrix_errors: Parts[MatrixErrors],
    holdings: PortfolioHoldings,
    migrations: PortfolioMigrations,
    scenarios: int,
    model_label: str = "",
    could_fit_exactly: bool = False,
    backtest: BacktestCounts | None = None,
) -> Tested:
    """Check the matrices, prices and migrations of the portfolio's model, which is called `name`.

    `curves` are those that the model was given to start from, or a history that ends on them.
    A `backtest` adds its count of exceedances.
    """
    checker = Checker(context, f"portfolio ({name})", "portfolio")
    fit = CurveFit.schema.validate(pd.DataFrame())
    if curves is not None:
        loaded = model.load()
        fit = curve_fit(loaded, loaded.simulate(0, range(1), np.zeros((1, 1))), curves)

    def largest(check: Check, values: pd.Series, table: str, if_none: str = "") -> Verdict:
        if values.empty:
            return check.not_assessed(checker.subject, if_none)
        return checker.worst(check, values.abs().max(skipna=False), table)

    scores, no_scores = migration_scores(migrations).dropna(), "no holding can migrate or default"
    if scenarios < FEWEST_SCENARIOS:
        scores, no_scores = scores[:0], f"it needs {FEWEST_SCENARIOS} scenarios"
    no_measure = "the model has no risk-neutral simulation"
    no_curves = "the model does not start from given curves"
    start = largest(STARTING_CURVE_ERROR, curve_errors(fit), "portfolio_curve_fit", no_curves)
    if start.verdict != "pass" and could_fit_exactly:
        start = replace(start, reason=f'{start.reason}; it needs migration.curve_fit = "exact"')
    verdicts = [
        *checker.matrices(matrix_errors.to_pandas(), "portfolio_matrix_errors"),
        largest(MARTINGALE_Z, martingales["z"], f"{model_label or name}_martingales", no_measure),
        start,
        largest(HOLDING_PRICE_ERROR, price_errors(holdings), "portfolio_holdings"),
        largest(MIGRATION_Z, scores, "portfolio_migrations", no_scores),
        *exceedance_verdicts(context, backtest, checker.subject),
    ]
    return Tested(Acceptance(pd.DataFrame(verdicts)), CurveFit(fit))
