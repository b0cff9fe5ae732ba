"""Zero prices as sums of exponentials, one for each eigenvalue of a generator."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled


def sum_of_modes(
    weights: NDArray[Any],
    slopes: NDArray[Any],
    states: Floats,
    bounds: tuple[float, float] = (-np.inf, np.inf),
) -> Floats:
    """The real part of sum_j weights[r, j, m] exp(slopes[j, m] states[j, s]), shape (S, R, M).

    There are as many modes j as ratings r, and one row of `states` may serve them all. Scenarios
    lie last in memory, so that the inner loops run on whole vectors. BLAS is not used, since it
    rounds by the number of scenarios.
    """
    terms = _exponents(np.ascontiguousarray(slopes), np.array(states, dtype=float, order="C"))
    np.exp(terms, out=terms)
    _mix_in_place(np.ascontiguousarray(weights, dtype=terms.dtype), terms, *bounds)
    return terms.real.transpose(2, 0, 1)


@compiled()
def _exponents(slopes: NDArray[Any], states: Floats) -> NDArray[Any]:
    """Several times as fast as NumPy's broadcast product, at these sizes."""
    out = np.empty((*slopes.shape, states.shape[1]), slopes.dtype)
    for mode, maturity in np.ndindex(slopes.shape):
        line, slope, state = out[mode, maturity], slopes[mode, maturity], states[mode % len(states)]
        for scenario in range(len(line)):
            line[scenario] = slope * state[scenario]
    return out


@compiled()
def _mix_in_place(weights: NDArray[Any], terms: NDArray[Any], low: float, high: float) -> None:
    modes, maturities, scenarios = terms.shape
    sums = np.zeros((modes, scenarios))
    for maturity in range(maturities):
        for rating in range(modes):
            total, shares = sums[rating], weights[rating, :, maturity]
            # Four modes at a time, where there are so many, saves most of the stores.
            for j in range(0, modes - 3, 4):
                a, b, c, d = shares[j], shares[j + 1], shares[j + 2], shares[j + 3]
                w, x = terms[j, maturity], terms[j + 1, maturity]
                y, z = terms[j + 2, maturity], terms[j + 3, maturity]
                for s in range(scenarios):
                    total[s] += (a * w[s] + b * x[s] + c * y[s] + d * z[s]).real
            for j in range(modes - modes % 4, modes):
                a, w = shares[j], terms[j, maturity]
                for s in range(scenarios):
                    total[s] += (a * w[s]).real
        for rating in range(modes):
            line, total = terms[rating, maturity], sums[rating]
            for s in range(scenarios):
                value, total[s] = total[s], 0.0
                line[s] = low if value < low else high if value > high else value
