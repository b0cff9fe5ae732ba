"""The mean-reverting factors that move the eigenvalues.

Shapes: S scenarios, F factors, R eigenvalues, M maturities.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from creditesg.common import streams
from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.migration.interface import MONTH
from creditesg.migration.products import unrolled


def decayed(speed: float, years: Floats) -> Floats:
    """The integral of exp(-speed t) from 0 to `years`."""
    return -np.expm1(-speed * years) / speed


@dataclass(frozen=True, eq=False)
class FactorProcess:
    """dX_k = -theta X_k dt + sigma_k dW_k, with time in years.

    The first factor also jumps up, `jump_rate` times a year, by exponential sizes of mean
    `jump_size`. Its drift gives the jumps' mean back, so that it still reverts to 0.
    """

    theta: float
    sigmas: Floats
    jump_rate: float = 0.0
    jump_size: float = 0.0

    def with_speed(self, theta: float) -> Self:
        """The process on a faster or slower clock, which keeps its long-run distribution."""
        pace = theta / self.theta
        return type(self)(
            theta, self.sigmas * math.sqrt(pace), self.jump_rate * pace, self.jump_size
        )

    def innovations(
        self, seed: int, driver: str, scenarios: range, shock: Floats, step: float = MONTH
    ) -> Floats:
        """Shape (S, steps, F): the exact X(t + step) - exp(-theta step) X(t).

        `shock`, shape (S, steps), is the first factor's standard normal draw.
        """
        steps = shock.shape[1]
        others = [
            streams.normals(seed, f"{driver}.factor_{k + 1}", scenarios, steps)
            for k in range(1, len(self.sigmas))
        ]
        out = np.empty((*shock.shape, len(self.sigmas)))
        deviations = self.sigmas * math.sqrt(decayed(2 * self.theta, np.array(step)))
        for k, draws in enumerate([shock, *others]):
            np.multiply(draws, deviations[k], out=out[:, :, k])
        if self.jump_rate > 0:
            out[:, :, 0] += self._jumps(seed, driver, scenarios, steps, step)
        return out

    def residuals(self, monthly: Floats) -> Floats:
        """Standardised innovations, (months - 1, F), of a history (months, F) with NaN in gaps."""
        variances = self.sigmas**2
        variances[0] += 2 * self.jump_rate * self.jump_size**2
        deviations = np.sqrt(variances * decayed(2 * self.theta, np.array(MONTH)))
        return (monthly[1:] - math.exp(-self.theta * MONTH) * monthly[:-1]) / deviations

    def convexity(self, loadings: Floats, maturities: Floats) -> Floats:
        """Shape (R, M): ln E[exp(integral of loadings X)] from X = 0, for loadings (R, F)."""
        theta, rate = self.theta, self.jump_rate
        spread = maturities - 2 * decayed(theta, maturities) + decayed(2 * theta, maturities)
        diffusion = ((loadings * self.sigmas) ** 2).sum(axis=1)[:, None] * spread / (2 * theta**2)
        if rate == 0:
            return diffusion
        reach = loadings[:, :1] * self.jump_size / theta
        faded = theta * decayed(theta, maturities)
        jumped = (maturities + np.log1p(-reach * faded) / theta) / (1 - reach) - maturities
        return diffusion + rate * (jumped - reach * (maturities - faded / theta))

    def _jumps(self, seed: int, driver: str, scenarios: range, steps: int, step: float) -> Floats:
        def exponentials(what: str, count: int) -> Floats:
            sampler = np.random.Generator.standard_exponential
            return streams.draws(seed, f"{driver}.{what}", scenarios, count, sampler)

        # Streams keep their first draws when asked for more, so the count moves no arrival.
        count, per_step = 16, self.jump_rate * step
        while True:
            clock = np.cumsum(exponentials("jump_waits", count), axis=1)
            if np.all(clock[:, -1] >= steps * per_step):
                break
            count *= 2
        inside = clock < steps * per_step
        arrivals = clock[inside] / per_step
        within, to_run = np.minimum(arrivals.astype(int), steps - 1), 1 - arrivals % 1
        sizes = exponentials("jump_sizes", count)[inside] * np.exp(-self.theta * step * to_run)
        out = np.full(
            (len(scenarios), steps), -self.jump_rate * decayed(self.theta, np.array(step))
        )
        np.add.at(out, (np.nonzero(inside)[0], within), sizes)
        return out * self.jump_size


def accumulate(
    start: Floats, decay: float, innovations: Floats, components: Floats, ceilings: Floats
) -> Floats:
    """Factor paths (S, steps + 1, F). What `components` X has over `ceilings` is projected off."""
    scenarios, steps, factors = innovations.shape
    out = np.empty((scenarios, steps + 1, factors))
    out[:, 0] = start
    _fill_steps(out, decay, innovations, components, ceilings, unrolled(factors))
    return out


@compiled(_nrt=False)
def _fill_steps(
    out: Floats,
    decay: float,
    innovations: Floats,
    components: Floats,
    ceilings: Floats,
    each_factor: tuple[int, ...],
) -> None:
    for s in range(len(out)):
        for step in range(innovations.shape[1]):
            before, drawn, after = out[s, step], innovations[s, step], out[s, step + 1]
            for k in range(len(each_factor)):
                after[k] = decay * before[k] + drawn[k]
            for j in range(len(ceilings)):
                excess = -ceilings[j]
                for k in range(len(each_factor)):
                    excess += components[j, k] * (decay * before[k] + drawn[k])
                if excess > 0:
                    for k in range(len(each_factor)):
                        after[k] -= components[j, k] * excess
