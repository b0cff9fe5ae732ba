"""Whether a fitted model's monthly residuals are the independent standard normals it assumes."""

import math
from dataclasses import dataclass

import numpy as np

# `scipy.stats` has the same distributions, but takes a second to import.
from scipy.special import chdtrc, ndtri, rel_entr, stdtr

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError

FEWEST_RESIDUALS = 36
LAGS = 12


@dataclass(frozen=True)
class Diagnostic:
    """A small `p_value` speaks against the model. A score has none."""

    test: str
    statistic: float
    p_value: float | None


def can_diagnose(residuals: Floats) -> bool:
    known = residuals[~np.isnan(residuals)]
    return len(known) >= FEWEST_RESIDUALS and bool(np.ptp(np.abs(known)) > 0)


def diagnose(residuals: Floats) -> list[Diagnostic]:
    """Every test, on one standardised residual a month with NaN where there is none."""
    if not can_diagnose(residuals):
        raise InputError(f"Diagnostics need at least {FEWEST_RESIDUALS} residuals that vary.")
    known = residuals[~np.isnan(residuals)]
    return [
        _zero_mean(known),
        _unit_variance(known),
        _chi_squared(known),
        _jarque_bera(known),
        _ljung_box("ljung_box", residuals),
        _ljung_box("ljung_box_squares", residuals**2),
        _kullback_leibler(known),
    ]


def normal_quantiles(count: int) -> Floats:
    """Where sorted standard normals are expected to fall, by Blom's plotting positions."""
    return ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25))


def _zero_mean(values: Floats) -> Diagnostic:
    t = values.mean() / values.std(ddof=1) * math.sqrt(len(values))
    return Diagnostic("zero_mean", float(t), float(2 * stdtr(len(values) - 1, -abs(t))))


def _unit_variance(values: Floats) -> Diagnostic:
    # The other tests ignore scale, and would pass a model with half the true volatility.
    freedom, variance = len(values) - 1, float(values.var(ddof=1))
    above = float(chdtrc(freedom, freedom * variance))
    return Diagnostic("unit_variance", variance, 2 * min(above, 1 - above))


def _chi_squared(values: Floats) -> Diagnostic:
    shares, _ = _shares_in_normal_bins(values)
    bins = len(shares)
    statistic = float(len(values) * bins * np.sum((shares - 1 / bins) ** 2))
    return Diagnostic("chi_squared", statistic, float(chdtrc(bins - 3, statistic)))


def _jarque_bera(values: Floats) -> Diagnostic:
    scores = (values - values.mean()) / values.std()
    skewness, excess_kurtosis = np.mean(scores**3), np.mean(scores**4) - 3
    statistic = float(len(values) * (skewness**2 / 6 + excess_kurtosis**2 / 24))
    return Diagnostic("jarque_bera", statistic, float(chdtrc(2, statistic)))


def _ljung_box(test: str, monthly: Floats) -> Diagnostic:
    """Each lag is weighted by the pairs that it really has, so that no gap is joined across."""
    centred = monthly - np.nanmean(monthly)
    count, total = np.sum(~np.isnan(centred)), np.nansum(centred**2)
    products = [centred[lag:] * centred[:-lag] for lag in range(1, LAGS + 1)]
    terms = [
        (np.nansum(product) / total) ** 2 / pairs
        for product in products
        if (pairs := np.sum(~np.isnan(product)))
    ]
    statistic = float(count * (count + 2) * sum(terms))
    return Diagnostic(test, statistic, float(chdtrc(len(terms), statistic)) if terms else None)


def _kullback_leibler(values: Floats) -> Diagnostic:
    """1 - divergence from the normal / a uniform's divergence from it, on the same bins."""
    shares, edges = _shares_in_normal_bins(values)
    bins = len(shares)
    # Even a normal sample diverges by chance, on average by this much.
    chance = (bins - 3) / (2 * len(values))
    divergence = max(rel_entr(shares, 1 / bins).sum() - chance, 0.0)
    uniform = np.diff(np.clip(0.5 + edges / math.sqrt(12), 0, 1), prepend=0, append=1)
    return Diagnostic("kl_score", float(1 - divergence / rel_entr(uniform, 1 / bins).sum()), None)


def _shares_in_normal_bins(values: Floats) -> tuple[Floats, Floats]:
    """Shares in 2 n^0.4 bins that the fitted normal fills equally, and the inner edges as z."""
    bins = math.ceil(2 * len(values) ** 0.4)
    edges = ndtri(np.arange(1, bins) / bins)
    scores = (values - values.mean()) / values.std()
    return np.bincount(np.searchsorted(edges, scores), minlength=bins) / len(values), edges
