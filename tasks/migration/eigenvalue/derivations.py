"""The record of how stages 1 to 3 gave each of the eigenvalue model's parameters."""

import math
from collections.abc import Sequence

from creditesg.lineage.derivation import Number, Rows, Setting, Term
from creditesg.lineage.step import StepContext
from creditesg.migration.eigenvalue.calibration import HistoryFit
from schemas.migration.eigenvalue import EigenvalueSection

SECTION = "migration.eigenvalue"

_FROM_MATRIX = {
    "eigenvector": "an eigenvector of the letter-grade generator, of unit length",
    "agency": "an eigenvalue of the letter-grade generator",
}
_FROM_HISTORY = {
    "mean": "the constant eigenvalue that best fits the history's mean spreads",
    "deviation": "root mean square of each month's implied eigenvalue about its mean",
    "component": "a principal component of the standardised implied eigenvalues",
    "start": "the factor in the history's last month, refitted if a spread would be negative",
}


def record_fit(
    context: StepContext, fit: HistoryFit, series: Sequence[str], settings: EigenvalueSection
) -> None:
    model, matrix = fit.model, [Rows("transitions")]
    # Each series' maturity is the number that points at its rows.
    history: dict[str, Term] = {
        f"maturity of {name}": Number(f"eigenvalue.maturity.{name}", years)
        for name, years in zip(series, fit.history.maturities, strict=True)
    }
    inputs = history | {"pricing_theta": _pricing_theta(context, fit, settings, history)}

    def fitted(name: str, value: float, method: str) -> Number:
        return context.derive(f"eigenvalue.{name}", value, method=method, rows=matrix, terms=inputs)

    for parameter, row, column, value in model.entries():
        name = ".".join(filter(None, (parameter, row, column)))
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
            method=f"standard error about {math.sqrt(24 * model.process.theta / fit.pairs):.2g}",
            autocorrelation=fitted("autocorrelation", fit.autocorrelation, method),
        )
    else:
        theta = _given(context, "theta", settings.theta)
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
    for key in ("jump_rate", "damping", "recovery"):
        _given(context, key, getattr(settings, key))
    share = f"the first {len(variances)} components' share of the standardised variance"
    fitted("explained", fit.explained[len(variances) - 1], share)
    for name, error in zip(series, fit.rms_errors, strict=True):
        fitted(f"fit_error.{name}", error, "root mean square of the model's spread less history's")


def _pricing_theta(
    context: StepContext, fit: HistoryFit, settings: EigenvalueSection, history: dict[str, Term]
) -> Number:
    if settings.pricing_theta is not None:
        return _given(context, "pricing_theta", settings.pricing_theta)
    method = (
        "the speed at which the eigenvalues best follow short and long spreads together"
        if fit.history.has_term_structure
        else "assumed, as one maturity per rating says nothing of the term structure"
    )
    value = fit.model.pricing_theta
    return context.derive("eigenvalue.pricing_theta", value, method=method, terms=history)


def _given(context: StepContext, key: str, value: float) -> Number:
    setting = Setting(f"{SECTION}.{key}", value)
    return context.derive(f"eigenvalue.{key}", value, formula="setting", setting=setting)
