"""The eigenvalue model's inputs, and the four stages of its calibration."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.acceptance.diagnosis import month_ends
from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.ratings import LETTERS, rank
from creditesg.lineage.derivation import Number, Rows, Setting, Term
from creditesg.lineage.step import StepContext, step
from creditesg.migration.eigenvalue.basis import Eigenbasis
from creditesg.migration.eigenvalue.calibration import PRICING_THETA_RANGE, HistoryFit, fit_history
from creditesg.migration.eigenvalue.real_world import DEFAULT_WEIGHT, fit_premia
from creditesg.migration.generator import Repair, estimate_generator
from creditesg.migration.states import on_states
from creditesg.migration.stored import long_table, model_table
from schemas.inputs.tables import AsOf, Oas, RatingHistory, TransitionRows, Transitions
from schemas.migration.eigenvalue import (
    EigenvalueAgency,
    EigenvalueComponents,
    EigenvalueFactorHistory,
    EigenvalueFit,
    EigenvalueHistory,
    EigenvalueSection,
    Grade,
    RatedSeries,
)
from schemas.migration.tables import ModelParameters
from tasks.migration.eigenvalue.derivations import SECTION, record_fit
from tasks.migration.eigenvalue.tables import (
    agency_matrix,
    choices_in,
    spread_history,
    stored_model,
)
from tasks.migration.generator import issuer_counts, matrix_from

# Our assumption for the US indices by rating, in years. Their spreads come with no maturity.
DURATIONS = dict(zip(LETTERS, (9.0, 6.5, 6.5, 6.5, 4.7, 4.0, 3.2), strict=True))
_LEAST_EXPLAINED = 0.95
_NOTABLE_START_ERROR = 0.2


@step("calibrate.eigenvalue_history")
def history(
    context: StepContext,
    spreads: Oas | RatingHistory,
    as_of: AsOf,
    series: dict[str, RatedSeries],
    durations: dict[Grade, float],
) -> EigenvalueHistory:
    """`spreads` is the `oas` table if the user names `series`, else the history by rating."""
    parts = _named(context, spreads, series) if series else _by_rating(context, spreads, durations)
    parts.sort(key=lambda part: (rank(part["rating"].iloc[0]), part["maturity"].iloc[0]))
    table = pd.concat(parts)[list(EigenvalueHistory.schema.columns)]
    whole = table.groupby("date")["series"].transform("size") == len(parts)
    if not whole.any():
        raise InputError(
            f"The eigenvalue model's series ({listed(table['series'].unique())}) have no month "
            "in common. Give histories that overlap."
        )
    if not whole.all():
        lacking = table.loc[~whole, "date"].drop_duplicates().sort_values()
        context.warn(
            f"The eigenvalue model leaves out {len(lacking)} months in which some series has no "
            f"spread: {listed(lacking.dt.strftime('%Y-%m'))}."
        )
    last, valuation = table.loc[whole, "date"].max(), as_of["as_of"].iloc[0]
    if last + pd.offsets.MonthEnd() <= valuation:
        context.warn(
            f"The eigenvalue model starts from the spreads of {last:%Y-%m-%d}, the last month that "
            f"every series has, though as_of is {valuation:%Y-%m-%d}."
        )
    return EigenvalueHistory(table[whole])


class FactorFit(NamedTuple):
    eigenvalue_pricing: ModelParameters
    eigenvalue_agency: EigenvalueAgency
    eigenvalue_fit: EigenvalueFit
    eigenvalue_factor_history: EigenvalueFactorHistory
    eigenvalue_components: EigenvalueComponents


@step("calibrate.eigenvalue_factors")
def factors(
    context: StepContext,
    history: EigenvalueHistory,
    transitions: Transitions,
    transition_rows: TransitionRows,
    repair: Repair,
    settings: EigenvalueSection,
) -> FactorFit:
    """Stages 1 to 3."""
    as_read = matrix_from(transitions, transition_rows)
    matrix = on_states(as_read, LETTERS, issuer_counts(transition_rows))
    generator = estimate_generator(matrix, repair).generator
    spreads = spread_history(history)
    fit = fit_history(Eigenbasis.of(generator), spreads, choices_in(settings))
    names = history["series"].unique()
    record_fit(context, fit, names, settings)
    _warn_of_weaknesses(context, fit, settings)
    model = fit.model
    dates = month_ends(pd.DatetimeIndex(spreads.months).to_period("M"))
    one_year = matrix.probabilities if matrix.years == 1 else generator.matrix()
    shares = {"variance": fit.variances, "explained": fit.explained}
    return FactorFit(
        eigenvalue_pricing=ModelParameters(model_table("eigenvalue", model.entries())),
        eigenvalue_agency=EigenvalueAgency(
            long_table(
                {"from_rating": matrix.ratings, "to_rating": matrix.ratings}, probability=one_year
            )
        ),
        eigenvalue_fit=EigenvalueFit(
            long_table(
                {"date": dates, "series": names},
                spread=spreads.spreads,
                implied=fit.implied.spreads,
                fitted=fit.fitted,
            )
        ),
        eigenvalue_factor_history=EigenvalueFactorHistory(
            long_table({"date": dates, "factor": model.factor_names}, value=fit.factors)
        ),
        eigenvalue_components=EigenvalueComponents(
            pd.DataFrame({"component": np.arange(len(fit.variances)) + 1, **shares})
        ),
    )


@step("calibrate.eigenvalue_premia", output="eigenvalue_model")
def premia(
    context: StepContext, pricing: ModelParameters, agency: EigenvalueAgency
) -> ModelParameters:
    """Stage 4."""
    model = fit_premia(stored_model(pricing), agency_matrix(agency))
    terms: dict[str, Term] = {
        "damping": Number("eigenvalue.damping", model.damping),
        "theta": Number("eigenvalue.theta", model.process.theta),
    }
    for name, premium, mean in zip(model.eigenvalue_names, model.premia, model.means, strict=True):
        context.derive(
            f"eigenvalue.premium.{name}",
            premium,
            method="least squares between the long-run mean one-year matrix and the agency's, "
            f"with the default column's errors times {DEFAULT_WEIGHT:g}",
            rows=[Rows("transitions")],
            terms=terms,
            mean=Number(f"eigenvalue.mean.{name}", mean),
        )
    return ModelParameters(model_table("eigenvalue", model.entries()))


def _by_rating(
    context: StepContext, spreads: pd.DataFrame, durations: dict[Grade, float]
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
        context.warn(f"The eigenvalue model takes letter grades, and leaves out {listed(notches)}.")
    if assumed := [f"{grade} {DURATIONS[grade]:g}" for grade in grades if grade not in durations]:
        context.warn(
            f"The eigenvalue model assumes durations typical of US indices: {', '.join(assumed)} "
            f"years. Give your own in {SECTION}.durations."
        )
    parts, maturities = [], DURATIONS | durations
    for grade in grades:
        own, years = spreads[spreads["rating"] == grade], maturities[grade]
        context.derive(
            f"eigenvalue.maturity.{grade}",
            years,
            method="the maturity at which this series is fitted",
            setting=Setting(f"{SECTION}.durations.{grade}", years),
            history=Number(f"{grade}.history", len(own)),
        )
        parts.append(own.assign(series=grade, maturity=years))
    return parts


def _named(
    context: StepContext, oas: pd.DataFrame, series: dict[str, RatedSeries]
) -> list[pd.DataFrame]:
    parts = []
    for name, described in series.items():
        own = oas[oas["series"] == name]
        if own.empty:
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
        parts.append(own.assign(rating=described.rating, maturity=described.maturity))
    return parts


def _warn_of_weaknesses(context: StepContext, fit: HistoryFit, settings: EigenvalueSection) -> None:
    model = fit.model
    if unseen := [rating for rating in model.ratings if rating not in fit.history.ratings]:
        context.warn(
            f"There is no spread history for {listed(unseen)}: the eigenvalue model extrapolates "
            "those curves from the other ratings."
        )
    if (explained := fit.explained[settings.factors - 1]) < _LEAST_EXPLAINED:
        context.warn(
            f"The eigenvalue model's factors explain only {explained:.1%} of the variance. "
            f"Consider raising {SECTION}.factors.",
            "eigenvalue.explained",
        )
    if settings.pricing_theta is None and any(
        math.isclose(model.pricing_theta, end, rel_tol=0.02) for end in PRICING_THETA_RANGE
    ):
        context.warn(
            f"The term structure does not settle pricing_theta: its search ended at the bound "
            f"{model.pricing_theta:.2f}. Set {SECTION}.pricing_theta.",
            "eigenvalue.pricing_theta",
        )
    starts = zip(fit.history.names, fit.start_spreads, fit.history.spreads[-1], strict=True)
    if missed := [
        f"{name} at {ours * 1e4:.0f} bp for {theirs * 1e4:.0f}"
        for name, ours, theirs in starts
        if abs(ours - theirs) > _NOTABLE_START_ERROR * theirs
    ]:
        most = min(len(fit.history.names), len(LETTERS))
        remedy = f" Setting {SECTION}.factors to {most} gives the closest start."
        context.warn(
            f"The eigenvalue model starts away from the last spreads: {', '.join(missed)}."
            f"{remedy if settings.factors < most else ''}"
        )
