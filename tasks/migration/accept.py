"""Describing each migration model, and the checks on them that decide a run's verdict."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.acceptance.criteria import Verdict, compare
from creditesg.common.frames import rows
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.derivation import Rows
from creditesg.lineage.step import StepContext, step
from creditesg.migration import behaviour as measure
from creditesg.migration.contract import ROW_SUM_TOLERANCE
from creditesg.migration.martingale import LARGEST_Z
from creditesg.migration.stored import factors_from
from schemas.acceptance import Acceptance, WealthPercentiles
from schemas.migration.tables import (
    Aims,
    CurveFit,
    CurvePercentiles,
    DefaultProbabilities,
    EquityLinks,
    FactorPaths,
    Floors,
    Martingales,
    Matrices,
    MatrixErrors,
    ModelParameters,
    ReturnQuantiles,
    StartingCurves,
)
from tasks.market.tables import MarketTables
from tasks.migration.tables import StoredModel, curves_from

# Curves and matrices are described on this many parts of the factors; returns and floors on one.
_PARTS_DESCRIBED = 10
_CALIBRATED_CRITERIA = ("mean_spread", "mean_excess_return")
_LARGEST_CURVE_ERROR = 1e-4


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
    curves: StartingCurves | None,
    market: MarketTables,
    seed: int,
) -> Behaviour:
    """`curves` are those that the model was given to start from, if any."""
    loaded = model.load()
    parts = [factors_from(part) for part in islice(factors, _PARTS_DESCRIBED)]
    few, many = parts[0], np.concatenate(parts)
    returns = measure.short_bond_returns(loaded, few)
    paths = market.source().simulate(seed, range(len(few)), few.shape[1] - 1)
    fit = pd.DataFrame() if curves is None else measure.curve_fit(loaded, few, curves_from(curves))
    return Behaviour(
        curve_fit=CurveFit(fit),
        curve_percentiles=CurvePercentiles(measure.curve_percentiles(loaded, many)),
        default_probabilities=DefaultProbabilities(measure.default_probabilities(loaded, many)),
        matrices=Matrices(measure.last_year_matrices(loaded, many)),
        floors=Floors(measure.floor_shares(loaded, few)),
        return_quantiles=ReturnQuantiles(measure.return_quantiles(loaded, returns)),
        equity_links=EquityLinks(measure.equity_links(loaded, returns, paths.equity_log_return)),
    )


class ModelRun(NamedTuple):
    """All that is known of one model once it has been simulated and measured."""

    model: ModelParameters
    aims: Aims | None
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
    """A model must do what it claims: no more of the Academy's criteria than it was fitted to."""
    verdicts: list[Verdict] = []
    for name, run in models.items():
        verdicts += _checks(context, name, run, name in fitted_exactly)
        own = [Verdict(**row._asdict()) for row in rows(run.acceptance)]
        binding = _CALIBRATED_CRITERIA if name in calibrated_to_criteria else ()
        verdicts += [replace(v, fund=f"{v.fund} ({name})") for v in own if v.criterion in binding]
        others = [v.criterion for v in own if v.verdict == "fail" and v.criterion not in binding]
        if others:
            context.warn(
                f"The model {name} fails {', '.join(dict.fromkeys(others))}. These do not decide "
                f"the run's verdict: see {name}_acceptance."
            )
    return Acceptance(pd.DataFrame(verdicts))


def _checks(context: StepContext, name: str, run: ModelRun, exact: bool) -> Iterator[Verdict]:
    def check(criterion: str, value: float, lower: float, upper: float, table: str) -> Verdict:
        method = f"the worst row of {name}_{table}"
        context.derive(f"{name}.{criterion}", value, method=method, rows=[Rows(f"{name}_{table}")])
        # No more scenarios would mend any of these, so none is given a standard error.
        return Verdict(
            criterion, name, value, lower, upper, math.nan, *compare(value, lower, upper, math.nan)
        )

    errors = run.matrix_errors.to_pandas()
    yield check("least_probability", errors["least_entry"].min(), 0.0, math.nan, "matrix_errors")
    worst = errors["row_sum_error"].max()
    yield check("row_sum_error", worst, math.nan, ROW_SUM_TOLERANCE, "matrix_errors")
    if len(scores := run.martingales["z"]):
        yield check("martingale_z", scores.abs().max(), math.nan, LARGEST_Z, "martingales")
    if exact:
        fit = run.behaviour.curve_fit
        miss = (fit["spread"] - fit["target"]).abs().max()
        yield check("starting_curve_error", miss, math.nan, _LARGEST_CURVE_ERROR, "curve_fit")
