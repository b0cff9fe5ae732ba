"""Joint monthly shocks with standard normal margins: Gaussian and grouped Student t copulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from creditesg.common import streams
from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError
from creditesg.market.correlation import Correlation


@dataclass(frozen=True)
class TailGroup:
    """Drivers that are scaled by one chi-squared draw, and so have their extremes together."""

    drivers: tuple[str, ...]
    degrees_of_freedom: float


@dataclass(frozen=True)
class Copula:
    """Z_i = Phi^-1(T_nu(X_i sqrt(nu / W))), with X correlated normals and W ~ chi-squared(nu).

    Each group has its own nu and W. A driver in no group keeps Z_i = X_i, so with no groups the
    copula is Gaussian. The W are independent unless `shared_mixing` makes them all quantiles of
    one uniform. Under the Gaussian copula the first driver's shock is its own stream's draw.
    """

    correlation: Correlation
    groups: tuple[TailGroup, ...] = ()
    shared_mixing: bool = False

    def __post_init__(self) -> None:
        grouped = [driver for group in self.groups for driver in group.drivers]
        if unknown := set(grouped) - set(self.correlation.drivers):
            raise InputError(f"{sorted(unknown)} are not among {self.correlation.drivers}.")
        if len(grouped) != len(set(grouped)):
            raise InputError("A driver can be in only one group of a t copula.")
        if not all(group.drivers and group.degrees_of_freedom >= 1 for group in self.groups):
            raise InputError("A t copula's group needs a driver and 1 or more degrees of freedom.")

    def of(self, drivers: Sequence[str]) -> Self:
        """The copula of some of the drivers."""
        groups = (
            replace(group, drivers=tuple(name for name in group.drivers if name in drivers))
            for group in self.groups
        )
        kept = tuple(group for group in groups if group.drivers)
        return replace(self, correlation=self.correlation.of(drivers), groups=kept)

    def shocks(
        self, seed: int, scenarios: range, months: int, stream: str = ""
    ) -> dict[str, Floats]:
        """By driver, shape (scenarios, months). Each `stream` is independent of the others."""
        drivers = self.correlation.drivers
        draws = [streams.normals(seed, stream + driver, scenarios, months) for driver in drivers]
        _mix(self.correlation.factor(), [], draws)
        shocks = dict(zip(drivers, draws, strict=True))
        for group in self.groups:
            nu = group.degrees_of_freedom
            scale = np.sqrt(nu / self._chi_squared(group, seed, scenarios, months, stream))
            for driver in group.drivers:
                shocks[driver] = student_to_normal(shocks[driver] * scale, nu)
        return shocks

    def uncorrelated(self, shocks: Mapping[str, Floats], drivers: Sequence[str]) -> list[Floats]:
        """Each driver's shock less what those before it explain, scaled back to a variance of 1."""
        lower = self.correlation.of(drivers).factor()
        if not lower.diagonal().all():
            raise InputError(
                f"One of {', '.join(drivers)} is fixed by its correlations with the rest."
            )
        residuals = [shocks[driver].copy() for driver in drivers]
        _mix(np.linalg.inv(lower).astype(float), [], residuals)
        return residuals

    def _chi_squared(
        self, group: TailGroup, seed: int, scenarios: range, months: int, stream: str
    ) -> Floats:
        from scipy.special import gammaincinv

        nu = group.degrees_of_freedom
        if self.shared_mixing:
            uniform = streams.uniforms(seed, f"{stream}mixing", scenarios, months)
            return np.asarray(2 * gammaincinv(nu / 2, np.maximum(uniform, 2.0**-54)), np.float64)
        # Named after the group's earliest driver, which dropping later drivers leaves in place.
        first = min(group.drivers, key=self.correlation.drivers.index)
        return streams.draws(
            seed,
            f"{stream}mixing {first}",
            scenarios,
            months,
            lambda rng, shape: rng.chisquare(nu, shape),
        )


def student_to_normal(values: Floats, degrees_of_freedom: float) -> Floats:
    """The normal quantile of the same probability, to 1e-9, out to a probability of 1e-20.

    Read off a spline, since the t's distribution function would be most of a run's time.
    """
    from scipy.interpolate import CubicSpline
    from scipy.special import ndtri, stdtr, stdtrit

    knots = np.linspace(0, np.arcsinh(-stdtrit(degrees_of_freedom, 1e-20)), 8192)
    spline = CubicSpline(knots, -ndtri(stdtr(degrees_of_freedom, -np.sinh(knots))))
    return np.copysign(spline(np.minimum(np.arcsinh(np.abs(values)), knots[-1])), values)


def tail_dependence(correlation: float, degrees_of_freedom: float) -> float:
    """The limit of P(one driver is extreme | the other is), for two drivers of one group."""
    from scipy.special import stdtr

    if correlation <= -1:
        return 0.0
    nu = degrees_of_freedom + 1
    return float(2 * stdtr(nu, -np.sqrt(nu * (1 - correlation) / (1 + correlation))))


def conditional_shocks(
    correlation: Correlation,
    given: Mapping[str, Floats],
    seed: int,
    scenarios: range,
    months: int,
    stream: str = "",
) -> dict[str, Floats]:
    """Every driver's shocks: those `given`, and the others from their normal law given them."""
    known = [driver for driver in correlation.drivers if driver in given]
    free = [driver for driver in correlation.drivers if driver not in given]
    lower = correlation.of(known + free).factor()
    count = len(known)
    # A known driver that the others fix adds nothing, so the pseudo-inverse is the right one.
    regression = lower[count:, :count] @ np.linalg.pinv(lower[:count, :count])
    # Not the drivers' usual streams, which may be the very ones that made the given shocks.
    drawn = [streams.normals(seed, f"{stream}given {name}", scenarios, months) for name in free]
    _mix(np.hstack([regression, lower[count:, count:]]), [given[name] for name in known], drawn)
    return {**given, **dict(zip(free, drawn, strict=True))}


def _mix(weights: Floats, given: Sequence[Floats], draws: Sequence[Floats]) -> None:
    """Replace `draws` by `weights` times [given, draws], each weighing only those up to itself.

    Not a matrix product, whose rounding can change with the number of scenarios.
    """
    sources = [*given, *draws]
    for target, row in reversed(list(enumerate(weights, len(given)))):
        sources[target] *= row[target]
        for place in np.flatnonzero(row[:target]):
            _add_scaled(sources[target].reshape(-1), row[place], sources[place].ravel())


@compiled()
def _add_scaled(total: Floats, weight: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += weight * values[i]
