"""Maximum likelihood for the log spread process, on a history that may have gaps."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from creditesg.common.arrays import Floats, Integers
from creditesg.common.errors import InputError

FEWEST_MONTHS = 6


@dataclass(frozen=True, eq=False)
class SpreadFit:
    """Estimates with standard errors from the Fisher information.

    `tau` is NaN where beta is not positive, as the spread then has no level to return to.
    `residuals` are standardised, one for each observation after the first.
    """

    beta: float
    tau: float
    sigma: float
    beta_error: float
    tau_error: float
    sigma_error: float
    log_likelihood: float
    residuals: Floats


def fit_spreads(spreads: Floats, months: Integers | None = None) -> SpreadFit:
    """Fit a `LogSpreadProcess` by maximum likelihood, conditional on the first month.

    Across a gap of k months, with phi = 1 - beta and c = beta ln tau, the log spread l moves to a
    normal with mean phi^k l + c sum(phi^j) and variance sigma^2 sum(phi^2j), j from 0 to k - 1.

    Parameters
    ----------
    spreads
        Six or more positive month-end spreads as decimals, of shape (observations,).
    months
        Each observation's month as a rising whole number, of the same shape. By default there are
        no gaps.

    Returns
    -------
    SpreadFit
        Monthly `beta` and `sigma`, and `tau` as a decimal, each with an `_error`; and the
        standardised `residuals`, of shape (observations - 1,).

    Examples
    --------
    >>> hy = creditesg.published_model().funds["hy"]
    >>> paths = creditesg.FundModel({"hy": hy}).simulate({"hy": 0.04}, 1, range(1), months=360)
    >>> fit = creditesg.fit_spreads(paths.spread[0, 0])
    >>> print(f"{fit.sigma:.3f} ({fit.sigma_error:.3f}), where the truth is {hy.process.sigma:.3f}")
    0.098 (0.004), where the truth is 0.096
    """
    spreads = np.asarray(spreads, dtype=float)
    numbers = np.arange(spreads.size) if months is None else np.asarray(months)
    if spreads.shape != numbers.shape or spreads.ndim != 1 or numbers.dtype.kind != "i":
        raise InputError("Give one series of spreads, and any months as a whole number for each.")
    gaps = np.diff(numbers)
    usable = (np.isfinite(spreads) & (spreads > 0)).all() and (gaps > 0).all()
    if len(spreads) < FEWEST_MONTHS or not usable:
        raise InputError(f"A fit needs {FEWEST_MONTHS} or more positive spreads, in date order.")
    before, after = np.log(spreads[:-1]), np.log(spreads[1:])
    if np.ptp(before) == 0:
        raise InputError("The spreads never change, so nothing can be fitted to them.")

    def profile(phi: float) -> tuple[float, float, float, Floats]:
        """Given phi, the likeliest c and sigma have closed forms."""
        drift, variance = _power_sums(phi, gaps), _power_sums(phi**2, gaps)
        rest = after - phi**gaps * before
        level = np.sum(rest * drift / variance) / np.sum(drift**2 / variance)
        errors = (rest - level * drift) / np.sqrt(variance)
        sigma = max(math.sqrt(np.mean(errors**2)), 1e-300)
        constant = len(errors) * (math.log(2 * math.pi) + 1 + 2 * math.log(sigma))
        return -(constant + np.log(variance).sum()) / 2, level, sigma, errors / sigma

    if (gaps == 1).all():
        centred = before - before.mean()
        phi = float(np.sum(centred * after) / np.sum(centred**2))
    else:
        phi = minimize_scalar(
            lambda phi: -profile(phi)[0],
            bounds=(0, 1.5),
            method="bounded",
            options={"xatol": 1e-12},
        ).x
    log_likelihood, level, sigma, residuals = profile(phi)
    if sigma < 1e-9:
        raise InputError("The spreads follow a smooth curve, so they show no volatility to fit.")
    covariance = _covariance(np.array([phi, level, sigma]), before, gaps)
    beta = 1 - phi
    tau = tau_error = math.nan
    if beta > 0 and abs(level / beta) < 300:
        tau = math.exp(level / beta)
        gradient = tau * np.array([level / beta**2, 1 / beta, 0.0])
        tau_error = math.sqrt(gradient @ covariance @ gradient)
    beta_error, _, sigma_error = np.sqrt(np.diag(covariance))
    return SpreadFit(
        float(beta), tau, sigma, beta_error, tau_error, sigma_error, log_likelihood, residuals
    )


def _power_sums(base: complex, gaps: Integers) -> np.ndarray:
    """1 + base + ... + base^(k - 1) for each gap k; summed, so that a base of 1 is no trouble."""
    return np.cumsum(base ** np.arange(gaps.max()))[gaps - 1]


def _covariance(estimate: Floats, before: Floats, gaps: Integers) -> Floats:
    """The inverse information of (phi, c, sigma). Complex steps give exact derivatives."""

    def moments(point: np.ndarray) -> np.ndarray:
        phi, level, sigma = point
        mean = phi**gaps * before + level * _power_sums(phi, gaps)
        return np.array([mean, sigma**2 * _power_sums(phi**2, gaps)])

    variance = moments(estimate)[1]
    slopes = np.array([moments(estimate + 1e-20j * axis).imag / 1e-20 for axis in np.eye(3)])
    of_mean, of_variance = slopes[:, 0] / np.sqrt(variance), slopes[:, 1] / variance
    return np.linalg.inv(of_mean @ of_mean.T + of_variance @ of_variance.T / 2)
