"""The spread history that the eigenvalue model is fitted to."""

import pandas as pd

from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.ratings import LETTERS, rank
from creditesg.lineage.derivation import Number, Rows, Setting
from creditesg.lineage.step import StepContext, step
from schemas.inputs.tables import AsOf, Oas, RatingHistory
from schemas.migration.config import DURATIONS, Grade, RatedSeries
from schemas.migration.tables import EigenvalueHistory

SECTION = "migration.eigenvalue"


@step("calibrate.eigenvalue_history")
def history(
    context: StepContext,
    spreads: Oas | RatingHistory,
    as_of: AsOf,
    series: dict[str, RatedSeries],
    durations: dict[Grade, float],
) -> EigenvalueHistory:
    """Gather the series that the eigenvalue model is fitted to, in the months that all have.

    `spreads` is the `oas` table if the user names `series`, else the history by rating.
    """
    parts = _named(context, spreads, series) if series else _by_rating(context, spreads, durations)
    parts.sort(key=lambda part: (rank(part["rating"].iloc[0]), part["maturity"].iloc[0]))
    table = pd.concat(parts)[list(EigenvalueHistory.schema.columns)]
    complete = table.groupby("date")["series"].transform("size") == len(parts)
    if not complete.any():
        raise InputError(
            f"The eigenvalue model's series ({listed(table['series'].unique())}) have no month "
            "in common. Give histories that overlap."
        )
    if not complete.all():
        lacking = table.loc[~complete, "date"].drop_duplicates().sort_values()
        context.caveat(
            f"The eigenvalue model leaves out {len(lacking)} months in which some series has no "
            f"spread: {listed(lacking.dt.strftime('%Y-%m'))}."
        )
    last, valuation = table.loc[complete, "date"].max(), as_of["as_of"].iloc[0]
    if last + pd.offsets.MonthEnd() <= valuation:
        context.warn(
            f"The eigenvalue model starts from the spreads of {last:%Y-%m-%d}, the last month that "
            f"every series has, though as_of is {valuation:%Y-%m-%d}."
        )
    return EigenvalueHistory(table[complete])


def _by_rating(
    context: StepContext, spreads: Oas | RatingHistory, durations: dict[Grade, float]
) -> list[pd.DataFrame]:
    present = spreads["rating"].unique()
    grades = [grade for grade in LETTERS if grade in present]
    if not grades:
        raise InputError(
            "The eigenvalue model is fitted to spread history by rating, and inputs.oas has no "
            f"series named after {', '.join(LETTERS)}. Give some, or say which series are which "
            f"under [{SECTION}.series]."
        )
    if notches := [rating for rating in present if rating not in grades]:
        context.caveat(
            f"The eigenvalue model takes letter grades, and leaves out {listed(notches)}."
        )
    if assumed := [f"{grade} {DURATIONS[grade]:g}" for grade in grades if grade not in durations]:
        context.warn(
            f"The eigenvalue model assumes durations typical of US indices: {', '.join(assumed)} "
            f"years. Give your own in {SECTION}.durations."
        )
    parts: list[pd.DataFrame] = []
    maturities = DURATIONS | durations
    for grade in grades:
        rows, years = spreads[spreads["rating"] == grade], maturities[grade]
        context.derive(
            f"eigenvalue.maturity.{grade}",
            years,
            method="the maturity at which this series is fitted",
            setting=Setting(f"{SECTION}.durations.{grade}", years),
            history=Number(f"{grade}.history", len(rows)),
        )
        parts.append(rows.assign(series=grade, maturity=years))
    return parts


def _named(
    context: StepContext, oas: Oas | RatingHistory, series: dict[str, RatedSeries]
) -> list[pd.DataFrame]:
    parts: list[pd.DataFrame] = []
    for name, described in series.items():
        rows = oas[oas["series"] == name]
        if rows.empty:
            raise InputError(
                f"{SECTION}.series names {name!r}, which is not in inputs.oas. "
                f"That has {listed(oas['series'].unique()) or 'no series'}."
            )
        context.derive(
            f"eigenvalue.maturity.{name}",
            described.maturity,
            method="the maturity at which this series is fitted",
            rows=[Rows("oas", {"series": [name]})],
            setting=Setting(f"{SECTION}.series.{name}.maturity", described.maturity),
        )
        parts.append(rows.assign(rating=described.rating, maturity=described.maturity))
    return parts
