"""Between the eigenvalue model's tables and the library's values."""

import pandas as pd

from creditesg.acceptance.diagnosis import by_month
from creditesg.common.arrays import Floats
from creditesg.migration.eigenvalue.calibration import Choices
from creditesg.migration.eigenvalue.history import SpreadHistory
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.generator import TransitionMatrix
from creditesg.migration.stored import load_model
from schemas.migration.eigenvalue import EigenvalueSection


def spread_history(table: pd.DataFrame) -> SpreadHistory:
    spreads = by_month(table, "series", "spread").dropna()
    series = table.drop_duplicates("series")
    return SpreadHistory(
        spreads.to_timestamp().index.to_numpy().astype("datetime64[M]"),
        tuple(series["rating"]),
        series["maturity"].to_numpy(),
        spreads.to_numpy(),
    )


def choices_in(settings: EigenvalueSection) -> Choices:
    return Choices(**settings.model_dump(exclude={"durations", "series"}))


def agency_matrix(table: pd.DataFrame) -> Floats:
    return TransitionMatrix.from_entries(table.itertuples(index=False)).probabilities


def stored_model(table: pd.DataFrame) -> EigenvalueModel:
    model = load_model(table)
    assert isinstance(model, EigenvalueModel)
    return model
