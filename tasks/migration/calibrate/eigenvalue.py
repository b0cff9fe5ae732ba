"""The four stages of the eigenvalue model's calibration, and the record of each parameter."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditesg.common.months import month_ends
from creditesg.common.notes import listed
from creditesg.common.parameters import values_of
from creditesg.common.ratings import LETTERS
from creditesg.lineage.derivation import Number, Rows, Setting, Term
from creditesg.lineage.step import StepContext, step
from creditesg.migration.eigenvalue.basis import Eigenbasis
from creditesg.migration.eigenvalue.calibration import PRICING_THETA_RANGE, HistoryFit, fit_history
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.eigenvalue.real_world import DEFAULT_WEIGHT, fit_premia
from creditesg.migration.eigenvalue.repricing import out_of_order, repriced
from creditesg.migration.eigenvalue.settings import FitSettings
from creditesg.migration.generator import Repair, estimate_generator
from creditesg.migration.models import model_table
from creditesg.migration.states import on_states
from creditesg.migration.stored import long_table
from schemas.inputs.tables import TransitionRows, Transitions
from schemas.migration.config import EigenvalueSection
from schemas.migration.tables import (
    EigenvalueAgency,
    EigenvalueComponents,
    EigenvalueFactorHistory,
    EigenvalueFit,
    EigenvalueHistory,
    ModelParameters,
)
from tasks.migration.calibrate.eigenvalue_history import SECTION
from tasks.migration.calibrate.generator import issuer_counts, matrix_from
from tasks.migration.tables import agency_matrix, model_from, spread_history

_LEAST_EXPLAINED = 0.95
_NOTABLE_START_ERROR = 0.2
_FROM_MATRIX = {
    "eigenvector": "an eigenvector of the letter-grade generator, of unit length",
    "agency": "an eigenvalue of the letter-grade generator",
}
_FROM_HISTORY = {
    "mean": "the constant eigenvalue that best fits the history's mean spreads",
    "deviation": "root mean square of each month's implied eigenvalue about its mean",
    "component": "a principal component of the standardised implied eigenvalues",
    "start": "the factor in the history's last month, refitted if a spread would be negative",
    "shift": "the gentlest factor on prices that gives the last month's spreads, in rating order",
}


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
    section: EigenvalueSection,
    exact: bool = False,
) -> FactorFit:
    """Fit the pricing eigenvalues, their factors and the factors' process (stages 1 to 3).

    With `exact`, the model is then shifted on to the last month's spreads.
    """
    as_read = matrix_from(transitions, transition_rows)
    matrix = on_states(as_read, LETTERS, issuer_counts(transition_rows))
    generator = estimate_generator(matrix, repair).generator
    spreads, settings = spread_history(history), section.fit_settings
    fit = fit_history(Eigenbasis.of(generator), spreads, settings)
    names = history["series"].unique()
    model = repriced(fit.model, spreads) if exact else fit.model
    _record_fit(context, fit, model, names, settings)
    _warn_of_weaknesses(context, fit, settings)
    _describe_start(context, fit, model)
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
    """Fit the premia with which the long-run mean matrix is nearest the agency's (stage 4)."""
    model = fit_premia(model_from(pricing, EigenvalueModel), agency_matrix(agency))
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


def _warn_of_weaknesses(context: StepContext, fit: HistoryFit, settings: FitSettings) -> None:
    model = fit.model
    if unseen := [rating for rating in model.ratings if rating not in fit.history.ratings]:
        context.caveat(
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
    if settings.theta is not None:
        estimated, effect = fit.estimated_theta, "goes with the square root of theta"
        if estimated is not None:
            effect = (
                f"is {math.sqrt(settings.theta / estimated):.2f} times what history's own theta "
                f"of {estimated:.3g} gives"
            )
        context.caveat(
            f"{SECTION}.theta is set to {settings.theta:g}. The factors keep history's long-run "
            f"variance, so each sigma, and with it the size of a month's move, {effect}.",
            "eigenvalue.theta",
        )


def _describe_start(context: StepContext, fit: HistoryFit, model: EigenvalueModel) -> None:
    """`model` is the fit's, with its shift if it has one."""
    if model.shift is not None:
        context.infer(
            "The eigenvalue model's factors alone miss the last spreads by up to "
            f"{np.abs(fit.start_spreads - fit.history.spreads[-1]).max() * 1e4:.0f} bp, which a "
            f"shift removes. It has faded by year {model.shift.years[-1]:g}."
        )
        if crossed := [" and ".join(pair) for pair in out_of_order(model)]:
            context.warn(
                f"The eigenvalue model's starting curves cross for {'; '.join(crossed)}. Check "
                f"that the spreads of {fit.history.months[-1]} are in rating order."
            )
        return
    starts = zip(fit.history.names, fit.start_spreads, fit.history.spreads[-1], strict=True)
    if missed := [
        f"{name} at {ours * 1e4:.0f} bp for {theirs * 1e4:.0f}"
        for name, ours, theirs in starts
        if abs(ours - theirs) > _NOTABLE_START_ERROR * theirs
    ]:
        context.warn(
            f"The eigenvalue model starts away from the last spreads: {', '.join(missed)}. "
            'Set migration.curve_fit = "exact" to start on them.'
        )


def _record_fit(
    context: StepContext,
    fit: HistoryFit,
    model: EigenvalueModel,
    series: Sequence[str],
    settings: FitSettings,
) -> None:
    matrix = [Rows("transitions")]
    # Each series' maturity is the number that points at its rows.
    history: dict[str, Term] = {
        f"maturity of {name}": Number(f"eigenvalue.maturity.{name}", years)
        for name, years in zip(series, fit.history.maturities, strict=True)
    }
    inputs = history | {"pricing_theta": _record_pricing_theta(context, fit, settings, history)}

    def fitted(name: str, value: float, method: str) -> Number:
        return context.derive(f"eigenvalue.{name}", value, method=method, rows=matrix, terms=inputs)

    for entry in model.entries():
        name, parameter, value = entry.name, entry.parameter, entry.value
        if parameter in _FROM_MATRIX:
            context.derive(f"eigenvalue.{name}", value, method=_FROM_MATRIX[parameter], rows=matrix)
        elif parameter in _FROM_HISTORY:
            fitted(name, value, _FROM_HISTORY[parameter])
    if settings.theta is None:
        method = f"the factors' pooled autocorrelation over {fit.pairs} pairs of months"
        theta = context.derive(
            "eigenvalue.theta",
            model.process.theta,
            formula="-12 * ln(autocorrelation)",
            method=f"standard error about {fit.theta_standard_error:.2g}",
            autocorrelation=fitted("autocorrelation", fit.autocorrelation, method),
        )
    else:
        theta = _record_setting(context, "theta", settings.theta)
    variances = [
        fitted(f"variance.{factor}", variance, "the variance of a principal component")
        for factor, variance in zip(model.factor_names, fit.variances, strict=False)
    ]
    for factor, sigma, var in zip(model.factor_names, model.process.sigmas, variances, strict=True):
        formula = "sqrt(2 * theta * variance)"
        context.derive(
            f"eigenvalue.sigma.{factor}", sigma, formula=formula, theta=theta, variance=var
        )
    context.derive(
        "eigenvalue.jump_size",
        model.process.jump_size,
        formula="deviations * sqrt(variance)",
        deviations=Setting(f"{SECTION}.jump_size", settings.jump_size),
        variance=variances[0],
    )
    _record_setting(context, "jump_rate", settings.jump_rate)
    for key, value in values_of(model).items():
        _record_setting(context, key, value)
    share = f"the first {len(variances)} components' share of the standardised variance"
    fitted("explained", fit.explained[len(variances) - 1], share)
    for name, error in zip(series, fit.rms_errors, strict=True):
        fitted(f"fit_error.{name}", error, "root mean square of the model's spread less history's")


def _record_pricing_theta(
    context: StepContext, fit: HistoryFit, settings: FitSettings, history: dict[str, Term]
) -> Number:
    if settings.pricing_theta is not None:
        return _record_setting(context, "pricing_theta", settings.pricing_theta)
    method = (
        "the speed at which the eigenvalues best follow short and long spreads together"
        if fit.history.has_term_structure
        else "assumed, as one maturity per rating says nothing of the term structure"
    )
    value = fit.model.pricing_theta
    return context.derive("eigenvalue.pricing_theta", value, method=method, terms=history)


def _record_setting(context: StepContext, key: str, value: float) -> Number:
    setting = Setting(f"{SECTION}.{key}", value)
    return context.derive(f"eigenvalue.{key}", value, formula="setting", setting=setting)
