"""Calibration, stages 1 to 3: from spread history to factors and their process."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.migration.eigenvalue.basis import Eigenbasis
from creditesg.migration.eigenvalue.factors import FactorProcess
from creditesg.migration.eigenvalue.history import SpreadHistory
from creditesg.migration.eigenvalue.inversion import (
    FIRM,
    LOOSE,
    ORDER_MATURITY,
    RIGID,
    ImpliedEigenvalues,
    imply_eigenvalues,
)
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.eigenvalue.settings import USUAL_PRICING_THETA, FitSettings
from creditesg.migration.interface import MONTH

FEWEST_MONTHS = 36
PRICING_THETA_RANGE = (0.02, 3.0)
_MOST_PASSES = 30
# Years at which no starting spread may need its floor.
_START_MATURITIES = np.arange(1.0, 31.0)
# A year. Much more would overflow a price at the far maturity.
_WILD_CONVEXITY = 2.0


@dataclass(frozen=True, eq=False)
class HistoryFit:
    """The model starts from the last date. Its premia ignore floors until stage 4 refits them.

    `variances` (R,) are those of all principal components, `factors` is (dates, F), and
    `autocorrelation` is the factors' pooled coefficient over `pairs` of consecutive months.
    """

    model: EigenvalueModel
    history: SpreadHistory
    implied: ImpliedEigenvalues
    variances: Floats
    factors: Floats
    autocorrelation: float
    pairs: int

    @property
    def explained(self) -> Floats:
        """The share of the eigenvalues' standardised variance held by the first 1, 2, ... R."""
        return np.cumsum(self.variances) / self.variances.sum()

    @property
    def estimated_theta(self) -> float | None:
        """The speed that history shows, if any, whether or not the model takes it."""
        return -math.log(self.autocorrelation) / MONTH if 0 < self.autocorrelation < 1 else None

    @property
    def theta_standard_error(self) -> float:
        return math.sqrt(24 * self.model.process.theta / self.pairs)

    @property
    def fitted(self) -> Floats:
        """Shape (dates, series): the model's spreads at each date's factors."""
        return series_spreads(self.model, self.history, self.factors)

    @property
    def start_spreads(self) -> Floats:
        return series_spreads(self.model, self.history, self.model.start[None])[0]

    @property
    def rms_errors(self) -> Floats:
        return np.sqrt(np.mean((self.fitted - self.history.spreads) ** 2, axis=0))


def series_spreads(
    model: EigenvalueModel, history: SpreadHistory, factors: Floats, month: int = 0
) -> Floats:
    """The spread of each of the history's series, (N, series), at factors (N, F) in `month`."""
    paths = np.broadcast_to(factors[:, None], (len(factors), month + 1, factors.shape[1]))
    curves = model.spreads(paths, month, history.maturities)
    rows = [model.ratings.index(rating) for rating in history.ratings]
    return curves[:, rows, np.arange(len(rows))]


def restarted(
    model: EigenvalueModel, history: SpreadHistory, factors: Floats, observed: Floats
) -> EigenvalueModel:
    """The model starting at a date's `factors`, unless they give a negative spread.

    Flooring that would start a rating at a spread of 0, and at a price that is no martingale's.
    The start is then the best fit to the `observed` spreads that needs no floor.
    """
    # A shift is tied to the date that it was fitted to.
    model = replace(model, shift=None)

    def spread_margins(trial: Floats) -> Floats:
        """Above 0, in points of spread a year, less an allowance for the solver's tolerance."""
        prices = model.prices(trial[None], _START_MATURITIES)[0]
        return (100 * (1 - prices) / _START_MATURITIES - 1e-4).ravel()

    def misfit(trial: Floats) -> float:
        errors = series_spreads(model, history, trial[None])[0] - observed
        return float(np.sum((errors / history.spreads.mean(axis=0)) ** 2))

    if spread_margins(factors).min() < 0:
        positive = {"type": "ineq", "fun": spread_margins}
        # The stub allows a constraint one value, where SciPy takes a vector.
        best = minimize(misfit, factors, method="SLSQP", constraints=positive)  # type: ignore[call-overload]
        if not best.success:
            raise InputError(
                "The eigenvalue model finds no start without a negative spread. "
                "Use more factors, or a lower pricing_theta."
            )
        factors = best.x
    return replace(model, start=np.array(factors))


def fit_history(basis: Eigenbasis, history: SpreadHistory, settings: FitSettings) -> HistoryFit:
    """Stages 1 to 3, repeated until stage 1 has used the convexity that stage 3 gives.

    With none, as in the first pass, the finished model would price low ratings too high.
    """
    _check_history(basis, history, settings.factors)
    years = np.append(history.maturities, ORDER_MATURITY)
    convexity = np.zeros((len(basis.ratings), len(years)))
    ridge = LOOSE if set(history.ratings) == set(basis.ratings) else FIRM
    for passes in range(_MOST_PASSES):
        # Later passes would hardly move the speed, and its search is the slow part.
        if passes < 2:
            pricing_theta = settings.pricing_theta or _pricing_theta(basis, history, convexity)
        implied = imply_eigenvalues(basis, history, pricing_theta, convexity, ridge)
        fit = _fit_factors(basis, history, implied, pricing_theta, settings)
        change = fit.model.convexity(years) - convexity
        if np.abs(change / years).max() < 1e-4:
            started = restarted(fit.model, history, fit.factors[-1], history.spreads[-1])
            return replace(fit, model=started)
        if np.abs(change / years).max() > _WILD_CONVEXITY:
            break
        # Full steps can swing between two fits for ever.
        convexity += change if passes < 3 else change / 2
    raise InputError(
        f"The spread history to {history.months[-1]} is too volatile for the eigenvalue model at "
        f"pricing_theta = {pricing_theta:.3g}: its fit does not settle. Give history for more "
        "ratings or more years, or set a higher pricing_theta."
    )


def _pricing_theta(basis: Eigenbasis, history: SpreadHistory, convexity: Floats) -> float:
    if not history.has_term_structure:
        return USUAL_PRICING_THETA
    # With few series, free eigenvalues would fit any speed, and noise would choose it.
    ridge = LOOSE if len(history.ratings) >= 2 * len(basis.ratings) else RIGID

    def misfit(log_theta: float) -> float:
        implied = imply_eigenvalues(basis, history, math.exp(log_theta), convexity, ridge)
        errors = (implied.spreads - history.spreads) / history.spreads.mean(axis=0)
        # The speed governs how curves move, so a constant error says nothing of it.
        return float(errors.var(axis=0).sum())

    low, high = np.log(PRICING_THETA_RANGE)
    best = minimize_scalar(misfit, bounds=(low, high), options={"xatol": 5e-3})
    return math.exp(best.x)


def _fit_factors(
    basis: Eigenbasis,
    history: SpreadHistory,
    implied: ImpliedEigenvalues,
    pricing_theta: float,
    settings: FitSettings,
) -> HistoryFit:
    moves = implied.by_date - implied.means
    # An eigenvalue can sit at its cap on every date; it then has no part in any factor.
    deviations = np.maximum(np.sqrt(np.mean(moves**2, axis=0)), 1e-9)
    scores = moves / deviations
    variances, vectors = np.linalg.eigh(scores.T @ scores / len(scores))
    variances, components = variances[::-1], vectors[:, ::-1][:, : settings.factors]
    # A component's sign is arbitrary. This one makes the first factor widen spreads.
    components = np.ascontiguousarray(components * np.where(components.sum(axis=0) > 0, -1, 1))
    factors = scores @ components
    autocorrelation, pairs = _autocorrelation(history.with_gaps(factors))
    if settings.theta is None and not 0 < autocorrelation < 1:
        raise InputError(
            f"The spread history to {history.months[-1]} shows no speed of mean reversion: its "
            f"factors' monthly autocorrelation is {autocorrelation:.4f}. Set theta, for example "
            "from a longer history."
        )
    theta = settings.theta or -math.log(autocorrelation) / MONTH
    sigmas = np.sqrt(2 * theta * np.maximum(variances[: settings.factors], 1e-18))
    if settings.jump_rate > 0 and components[:, 0].max() > 0:
        raise InputError(
            "The first factor of this history does not move all eigenvalues the same way, so a "
            "jump in it is no credit shock. Set jump_rate to 0."
        )
    jump_size = settings.jump_size * math.sqrt(variances[0])
    model = EigenvalueModel(
        basis,
        implied.means,
        deviations,
        components,
        FactorProcess(theta, sigmas, settings.jump_rate, jump_size),
        pricing_theta,
        start=factors[-1].copy(),
        premia=basis.eigenvalues - implied.means,
        shift=None,
        **settings.model_parameters,
    )
    return HistoryFit(model, history, implied, variances, factors, autocorrelation, pairs)


def _autocorrelation(monthly: Floats) -> tuple[float, int]:
    paired = ~np.isnan(monthly[1:, 0] + monthly[:-1, 0])
    before, after = monthly[:-1][paired], monthly[1:][paired]
    if not paired.any():
        return math.nan, 0
    return float((before * after).sum() / (before**2).sum()), int(paired.sum())


def _check_history(basis: Eigenbasis, history: SpreadHistory, factors: int) -> None:
    if unknown := [rating for rating in history.ratings if rating not in basis.ratings]:
        raise InputError(
            f"There is spread history for {unknown[0]}, but the transition matrix has only "
            f"{', '.join(basis.ratings)}. Leave that series out, or use another matrix."
        )
    if len(history.months) < FEWEST_MONTHS:
        raise InputError(
            f"The eigenvalue model needs {FEWEST_MONTHS} months in which every series has a "
            f"spread, and there are {len(history.months)}. Give a longer history."
        )
    if not 1 <= factors <= (most := min(len(history.ratings), len(basis.ratings))):
        raise InputError(
            f"{factors} factors cannot be fitted to {', '.join(history.names)}. "
            f"Give more series, or set factors to between 1 and {most}."
        )
    for name, spreads in zip(history.names, history.spreads.T, strict=True):
        if spreads.mean() <= 0 or np.ptp(spreads) == 0:
            raise InputError(f"The spreads of {name} must vary, around a positive mean.")
