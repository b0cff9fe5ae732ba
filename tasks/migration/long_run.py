"""The eigenvalue model's long run, beside history's, the agency's and the published one."""

import io
from typing import NamedTuple

import pandas as pd

from creditesg.common.frames import rows
from creditesg.common.ratings import DEFAULT
from creditesg.common.raw_file import RawFile
from creditesg.lineage.derivation import Number
from creditesg.lineage.step import StepContext, step
from creditesg.migration.behaviour import STRESS
from creditesg.migration.eigenvalue.behaviour import (
    SAMPLE_SCENARIOS,
    default_tails,
    first_and_last_years,
    mean_matrix,
    spread_moments,
)
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.eigenvalue.real_world import LONG_RUN_YEAR
from schemas.migration.tables import (
    EigenvalueAgency,
    EigenvalueHistory,
    EigenvalueLongRun,
    EigenvalueTails,
    EigenvalueYear20,
    ModelParameters,
)
from tasks.migration.tables import (
    agency_matrix,
    model_from,
    spread_history,
)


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
            method=f"the {STRESS:.1%} point of the default probability "
            f"in year {row.year}, {sample}",
            terms=premia,
        )
