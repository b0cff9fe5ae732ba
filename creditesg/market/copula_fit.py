"""Fitting the Gaussian and grouped t copulas to residuals, from their ranks alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy  # Its `stats` takes half a second, and is loaded only if a fit is made.
from scipy import optimize, special

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.market.copulas import TailGroup
from creditesg.market.correlation import matrix_of_pairs

FEWEST_MONTHS = 36
# Under 2 a t has no variance; over 100 no history tells it from a normal.
FREEDOM_RANGE = (2.0, 100.0)


@dataclass(frozen=True)
class FreedomFit:
    """`gain` is the log likelihood over the Gaussian copula's. At a bound there is no error."""

    group: TailGroup
    standard_error: float | None
    gain: float


@dataclass(frozen=True)
class CopulaFit:
    """The estimates pair by pair, which need not form a valid matrix."""

    observations: int
    correlations: Mapping[tuple[str, str], float]
    standard_errors: Mapping[tuple[str, str], float]
    freedom: tuple[FreedomFit, ...]


def fit_copula(
    residuals: Mapping[str, Floats],
    groups: Sequence[Sequence[str]] = (),
    *,
    shared_mixing: bool = False,
) -> CopulaFit:
    """Kendall's tau gives the correlations, and likelihood each group's degrees of freedom."""
    count = len(next(iter(residuals.values())))
    if count < FEWEST_MONTHS:
        raise InputError(f"A copula needs {FEWEST_MONTHS} months of residuals, not {count}.")
    for driver, values in residuals.items():
        if not np.isfinite(values).all() or np.ptp(values) == 0:
            raise InputError(f"The residuals of {driver} are missing or constant: no copula fits.")
    pairs = list(combinations(residuals, 2))
    taus = {
        (a, b): float(scipy.stats.kendalltau(residuals[a], residuals[b]).statistic)
        for a, b in pairs
    }
    uniforms = {
        name: scipy.stats.rankdata(values) / (count + 1) for name, values in residuals.items()
    }
    freedom = tuple(
        _fit_freedom([name for name in residuals if name in group], uniforms, taus)
        for group in groups
    )
    group_of = {driver: fit.group for fit in freedom for driver in fit.group.drivers}
    correlations, errors = {}, {}
    for a, b in pairs:
        cosines = _scale_cosines(group_of.get(a), group_of.get(b), shared_mixing)
        correlations[a, b] = rho = _invert_tau(taus[a, b], cosines)
        slope = np.mean(cosines / np.sqrt(np.maximum(1 - (rho * cosines) ** 2, 1e-300))) * 2 / np.pi
        errors[a, b] = _tau_error(uniforms[a], uniforms[b]) / float(slope)
    return CopulaFit(count, correlations, errors, freedom)


def _fit_freedom(
    drivers: Sequence[str], uniforms: Mapping[str, Floats], taus: Mapping[tuple[str, str], float]
) -> FreedomFit:
    if len(drivers) < 2:
        raise InputError("Degrees of freedom can be fitted only to two or more drivers' history.")
    pairs = {pair: np.sin(np.pi / 2 * taus[pair]) for pair in combinations(drivers, 2)}
    matrix = matrix_of_pairs(drivers, pairs)
    if (least := np.linalg.eigvalsh(matrix)[0]) < 1e-8:
        raise InputError(
            f"The rank correlations of {', '.join(drivers)} give a matrix with the eigenvalue "
            f"{least:.3g}, which has no likelihood. Take a driver out of the group."
        )
    sample = np.column_stack([uniforms[driver] for driver in drivers])

    def likelihood(nu: float) -> float:
        x = special.stdtrit(nu, sample)
        # The stub asks for whole degrees of freedom, though SciPy takes any.
        joint = scipy.stats.multivariate_t.logpdf(x, shape=matrix, df=nu)  # type: ignore[arg-type]
        return float(joint.sum() - scipy.stats.t.logpdf(x, nu).sum())

    low, high = np.log(FREEDOM_RANGE)
    best = optimize.minimize_scalar(lambda x: -likelihood(np.exp(x)), bounds=(low, high))
    nu, peak, step = float(np.exp(best.x)), -best.fun, 0.01
    curvature = (2 * peak - likelihood(nu * (1 + step)) - likelihood(nu * (1 - step))) / step**2
    inside = low + step < best.x < high - step and curvature > 0
    z = special.ndtri(sample)
    gaussian = (
        scipy.stats.multivariate_normal.logpdf(z, cov=matrix).sum()
        - scipy.stats.norm.logpdf(z).sum()
    )
    error = float(nu / np.sqrt(curvature)) if inside else None
    return FreedomFit(TailGroup(tuple(drivers), nu), error, float(peak - gaussian))


def _scale_cosines(first: TailGroup | None, second: TailGroup | None, shared: bool) -> Floats:
    """Equally likely values of c in tau = (2 / pi) E[arcsin(rho c)].

    Tau compares two months. Given the scales (s, s') of a driver in each, the two differences are
    normal, with correlation rho times the cosine between the drivers' vectors of scales. Within
    one group that is 1, the textbook case; across groups sin(pi tau / 2) would understate rho.
    """
    if first == second:
        return np.ones(1)
    grid = (np.arange(200) + 0.5) / 200

    def angles(group: TailGroup | None) -> Floats:
        if group is None:
            return np.full(len(grid) ** 2, np.pi / 4)
        root = np.sqrt(special.gammaincinv(group.degrees_of_freedom / 2, grid))
        return np.arctan2(root[:, None], root[None, :]).ravel()

    one, other = angles(first), angles(second)
    if shared:
        return np.cos(one - other)
    return np.cos(np.subtract.outer(np.quantile(one, grid), np.quantile(other, grid))).ravel()


def _invert_tau(tau: float, cosines: Floats) -> float:
    def gap(rho: float) -> float:
        return float(np.arcsin(rho * cosines).mean() * 2 / np.pi - abs(tau))

    return float(np.copysign(1.0 if gap(1.0) <= 0 else optimize.brentq(gap, 0, 1), tau))


def _tau_error(first: Floats, second: Floats) -> float:
    """Hoeffding's standard error, from each month's mean concordance with the others."""
    # The concordances' variance is well estimated from a thousand months, at a bounded cost.
    concordance = [
        np.mean(np.sign(first - a) * np.sign(second - b))
        for a, b in zip(first[:1000], second[:1000], strict=True)
    ]
    return float(2 * np.std(concordance, ddof=1) / np.sqrt(len(first)))
