"""The American Academy of Actuaries' interest rate generator (AIRG)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditesg.bonds.treasury import ParCurve
from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError
from creditesg.common.parameters import parameter

SHORT_TENOR, LONG_TENOR = 1.0, 20.0
DECAY = 0.4
GRADING_MONTHS = 12
YIELD_FLOOR = 0.0001
NO_FLOOR = -math.inf
_SIDE_BY_SIDE = 8


@dataclass(frozen=True)
class AcademyRates:
    """Monthly: r is the 20-year rate, a its excess over the 1-year rate, v ln r's volatility.

    ln v' = (1 - beta3) ln v + beta3 ln tau3 + sigma3 Z3
    a'    = (1 - beta2) a + beta2 tau2 + phi ln(r / tau1) + sigma2 r^theta Z2
    ln r' = clip((1 - beta1) ln r + beta1 ln tau1 + psi (tau2 - a), ln r_min, ln r_max) + v' Z1

    With no `start` curve, paths start where they revert to: r = tau1 and a = tau2.
    """

    start: ParCurve | None = None
    start_volatility: float = parameter("The monthly volatility v starts here.", default=0.0287)
    tau1: float = parameter("The 20-year rate reverts to this level.", default=0.035)
    tau2: float = parameter("The slope reverts to this level.", default=0.01)
    tau3: float = parameter("The monthly volatility reverts to this level.", default=0.0287)
    beta1: float = parameter("ln r closes this share of its gap in a month.", default=0.00509)
    beta2: float = parameter("The slope closes this share of its gap in a month.", default=0.02685)
    beta3: float = parameter("ln v closes this share of its gap in a month.", default=0.04001)
    sigma2: float = parameter("The slope's monthly shock is this times r^theta.", default=0.04148)
    sigma3: float = parameter("A monthly shock to ln v has this deviation.", default=0.11489)
    psi: float = parameter("A slope under tau2 raises ln r with this weight.", default=0.25164)
    phi: float = parameter("ln(r / tau1) raises the slope with this weight.", default=0.0002)
    theta: float = parameter("The slope's shock grows with this power of r.", default=1.0)
    r_min: float = parameter("Before its shock, r is raised to at least this.", default=0.0115)
    r_max: float = parameter("Before its shock, r is lowered to at most this.", default=0.18)
    short_rate_floor: float = parameter(
        "The 1-year rate is raised to this before the curve is fitted.", default=YIELD_FLOOR
    )

    def __post_init__(self) -> None:
        curve = self.start
        if curve and not (curve.tenors[0] <= SHORT_TENOR and curve.tenors[-1] >= LONG_TENOR):
            raise InputError(
                f"The start curve runs from {curve.tenors[0]:g} to {curve.tenors[-1]:g} years, but "
                "the rate generator starts from the 1-year and 20-year yields. Add them."
            )
        if self.start_long_rate <= 0:
            raise InputError("The rate generator needs a 20-year yield above zero to start from.")

    @property
    def start_long_rate(self) -> float:
        return self.start.at(LONG_TENOR) if self.start else self.tau1

    @property
    def start_slope(self) -> float:
        return self.start_long_rate - self.start.at(SHORT_TENOR) if self.start else self.tau2

    def paths(self, level: Floats, slope: Floats, volatility: Floats) -> "AcademyPaths":
        """From the shocks Z1, Z2 and Z3, each of shape (scenarios, months)."""
        if not level.shape == slope.shape == volatility.shape:
            raise ValueError("The three rate shocks must have one shape, (scenarios, months).")
        long_rates, slopes = _rate_paths(
            level,
            slope,
            volatility,
            (self.start_long_rate, self.start_slope, self.start_volatility),
            (self.beta1, self.tau1, self.psi, self.r_min, self.r_max),
            (self.beta2, self.tau2, self.phi, self.sigma2, float(self.theta)),
            (self.beta3, self.tau3, float(self.sigma3)),
        )
        return AcademyPaths(long_rates, slopes, self.start, self.short_rate_floor)


@dataclass(frozen=True, eq=False)
class AcademyPaths:
    """The 20-year rate and the slope, (scenarios, months + 1), which fix the whole curve.

    The curve is Nelson-Siegel through the 20-year rate and the 1-year rate, floored. What that
    misses of the `start` curve is added back, fading over the first year, and then every yield is
    floored. `slope` itself is never floored, since the next month's follows from it.
    """

    long_rate: Floats
    slope: Floats
    start: ParCurve | None
    short_rate_floor: float = YIELD_FLOOR

    def par_yields(self, maturities: Sequence[float]) -> Floats:
        loadings = _slope_loadings(maturities)
        misfit = np.zeros(len(maturities))
        if curve := self.start:
            long_rate = curve.at(LONG_TENOR)
            slope = long_rate - max(curve.at(SHORT_TENOR), self.short_rate_floor)
            fitted = long_rate - slope * _slope_loadings(curve.tenors)
            misfit = np.interp(maturities, curve.tenors, curve.yields - fitted)
        fading = np.maximum(1 - np.arange(self.long_rate.shape[1]) / GRADING_MONTHS, 0)
        faded = np.outer(misfit, fading)
        yields = np.empty((len(self.long_rate), *faded.shape))
        _fill_curves(self.long_rate, self.slope, loadings, faded, self.short_rate_floor, yields)
        return yields


def _slope_loadings(maturities: Sequence[float]) -> Floats:
    """The share of the slope by which each yield is under the long rate: 1 at 1 year, 0 at 20."""
    scaled = DECAY * np.array([SHORT_TENOR, LONG_TENOR, *maturities])
    if not np.all(scaled > 0):
        raise InputError(f"Maturities must be above zero, in years: {list(maturities)}.")
    shape = -np.expm1(-scaled) / scaled
    return (shape[2:] - shape[1]) / (shape[0] - shape[1])


@compiled()
def _fill_curves(
    long_rate: Floats,
    slope: Floats,
    loadings: Floats,
    misfit: Floats,
    short_floor: float,
    yields: Floats,
) -> None:
    scenarios, maturities, points = yields.shape
    for i in range(scenarios):
        for k in range(maturities):
            loading = loadings[k]
            for t in range(points):
                fitted = long_rate[i, t] - min(slope[i, t], long_rate[i, t] - short_floor) * loading
                yields[i, k, t] = max(fitted + misfit[k, t], YIELD_FLOOR)


@compiled()
def _rate_paths(
    z1: Floats,
    z2: Floats,
    z3: Floats,
    start: tuple[float, float, float],
    level: tuple[float, float, float, float, float],
    slope: tuple[float, float, float, float, float],
    volatility: tuple[float, float, float],
) -> tuple[Floats, Floats]:
    beta1, tau1, psi, r_min, r_max = level
    beta2, tau2, phi, sigma2, theta = slope
    beta3, tau3, sigma3 = volatility
    log_tau1, log_tau3 = math.log(tau1), math.log(tau3)
    lowest, highest = math.log(r_min), math.log(r_max)
    scenarios, months = z1.shape
    long_rates = np.empty((scenarios, months + 1))
    slopes = np.empty((scenarios, months + 1))
    log_r, log_v = np.empty(scenarios), np.empty(scenarios)
    for i in range(scenarios):
        long_rates[i, 0], slopes[i, 0] = start[0], start[1]
        log_r[i], log_v[i] = math.log(start[0]), math.log(start[2])
    # A few scenarios side by side, so that none waits for its last month's exponential.
    for first in range(0, scenarios, _SIDE_BY_SIDE):
        for t in range(months):
            for i in range(first, min(first + _SIDE_BY_SIDE, scenarios)):
                r, a = long_rates[i, t], slopes[i, t]
                log_v[i] = (1 - beta3) * log_v[i] + beta3 * log_tau3 + sigma3 * z3[i, t]
                noise = sigma2 * (r if theta == 1 else r**theta) * z2[i, t]
                tilt = phi * (log_r[i] - log_tau1)
                slopes[i, t + 1] = (1 - beta2) * a + beta2 * tau2 + tilt + noise
                expected = (1 - beta1) * log_r[i] + beta1 * log_tau1 + psi * (tau2 - a)
                log_r[i] = min(max(expected, lowest), highest) + math.exp(log_v[i]) * z1[i, t]
                long_rates[i, t + 1] = math.exp(log_r[i])
    return long_rates, slopes
