"""Describing each migration model, and the checks that decide a run's verdict."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.acceptance.criteria import MEANS, Verdict
from creditesg.common.frames import rows
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.step import StepContext, step
from creditesg.migration import behaviour as measure
from creditesg.migration.checks import MARTINGALE_Z, STARTING_CURVE_ERROR
from creditesg.migration.stored import factors_from
from schemas.acceptance import Acceptance, WealthPercentiles
from schemas.migration.tables import (
    CurveFit,
    CurvePercentiles,
    DefaultProbabilities,
    EigenvalueHistory,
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
from tasks.market.tables import MarketTables
from tasks.migration.checks import Checker
from tasks.migration.tables import (
    StoredModel,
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
