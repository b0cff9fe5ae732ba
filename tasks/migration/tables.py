"""Between the stored tables and the migration library's values."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.months import by_month
from creditesg.common.raw_file import RawFile
from creditesg.lineage.step import StepContext
from creditesg.migration.eigenvalue.history import SpreadHistory
from creditesg.migration.funds import RatedFund
from creditesg.migration.generator import Generator, TransitionMatrix
from creditesg.migration.interface import MigrationModel
from creditesg.migration.models import load_model
from creditesg.migration.modulated.index_history import IndexHistory
from creditesg.migration.states import SpreadCurves
from schemas.funds import FundConfig, Targets
from schemas.inputs.tables import FundSpreadHistory, RatingHistory
from schemas.migration.tables import (
    EigenvalueAgency,
    EigenvalueHistory,
    Intensities,
    ModelParameters,
    StartingCurves,
)

Model = TypeVar("Model")


class StoredModel(NamedTuple):
    """A calibrated model's table and, for the user's own model, its Python file.

    Workers are sent this and not the model, since a user's classes exist only where it has run.
    """

    table: ModelParameters
    code: list[RawFile] | None = None

    def load(self) -> MigrationModel:
        return load_model(self.table, self.code)


class Histories(NamedTuple):
    by_fund: FundSpreadHistory
    by_rating: RatingHistory


def model_from(table: ModelParameters, kind: type[Model]) -> Model:
    """For a step that the wiring gives only one kind of model."""
    model = load_model(table)
    assert isinstance(model, kind)
    return model


def generator_from(table: Intensities) -> Generator:
    return Generator.from_entries(table.itertuples(index=False))


def curves_from(table: StartingCurves) -> SpreadCurves:
    ratings = tuple(table["rating"].unique())
    wide = table.pivot(index="rating", columns="maturity", values="spread")
    return SpreadCurves(ratings, wide.loc[list(ratings)].to_numpy())


def rated_funds(funds: Mapping[str, FundConfig], targets: Targets) -> list[RatedFund]:
    """Each fund holds the notches and lives that its target spread is the mean of."""
    spreads = targets.set_index("fund")["spread"]
    return [
        RatedFund.of_notches(name, fund.ratings, fund.lives, float(spreads[name]))
        for name, fund in funds.items()
    ]


def index_history(
    context: StepContext,
    histories: Histories,
    states: Sequence[str],
    funds: Sequence[RatedFund],
) -> tuple[IndexHistory, str]:
    """Whichever has more series, the history by rating or that by fund, and its table's name."""
    by_fund, by_rating = histories
    if len(by_rating) and by_rating["rating"].nunique() >= by_fund["fund"].nunique():
        history = IndexHistory.of_ratings(by_month(by_rating, "rating", "spread"), states)
        for state, series in history.proxies.items():
            context.warn(
                f"{context.label}: the history of {', '.join(series)} stands for all of the state "
                f"{state}, whose spreads may be at another level. Give history for the rest of it."
            )
        return history, "rating_history"
    if len(by_fund):
        return IndexHistory.of_funds(by_month(by_fund, "fund", "spread"), funds), "history"
    raise InputError(
        'migration.target is "history", but the inputs hold no spreads by rating or by fund. '
        'Give them in inputs.oas, or set migration.target = "academy".'
    )


def spread_history(table: EigenvalueHistory) -> SpreadHistory:
    spreads = by_month(table, "series", "spread").dropna()
    series = table.drop_duplicates("series")
    return SpreadHistory(
        spreads.to_timestamp().index.to_numpy().astype("datetime64[M]"),
        tuple(series["rating"]),
        series["maturity"].to_numpy(),
        spreads.to_numpy(),
    )


def agency_matrix(table: EigenvalueAgency) -> Floats:
    return TransitionMatrix.from_entries(table.itertuples(index=False)).probabilities
