"""Matrix products over many scenarios, by hand, since BLAS rounds by the number of scenarios.

Scenarios lie last in memory, so that the inner loops run on whole vectors.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled

_NO_BOUNDS = (-np.inf, np.inf)


def unrolled(count: int) -> tuple[int, ...]:
    """A tuple's length is part of its type, so a kernel's loop over that can be unrolled."""
    return (0,) * count


def product(weights: Floats, lines: Floats) -> Floats:
    """`weights` @ `lines`, from (I, J) and (J, S) to (I, S). A weight of 0 costs little."""
    out = np.zeros((len(weights), lines.shape[1]))
    _add_product(out, np.ascontiguousarray(weights), np.ascontiguousarray(lines))
    return out


def short_product(weights: Floats, lines: Floats) -> Floats:
    """The same from (J, ...) to (I, ...), and quicker, but compiled again for each J."""
    flat = np.ascontiguousarray(lines, dtype=float).reshape(len(lines), 1, -1)
    return _mixed(weights[:, :, None], flat, _NO_BOUNDS).reshape(len(weights), *lines.shape[1:])


def sum_of_modes(
    weights: NDArray[Any],
    slopes: NDArray[Any],
    states: Floats,
    bounds: tuple[float, float] = _NO_BOUNDS,
) -> Floats:
    """The real part of sum_j weights[r, j, m] exp(slopes[j, m] states[j, s]), shape (S, R, M).

    Zero prices have this form, with a mode j for each eigenvalue of a generator. One row of
    `states` may serve all the modes.
    """
    terms = np.empty((*slopes.shape, states.shape[1]), slopes.dtype)
    _fill_exponents(terms, np.ascontiguousarray(slopes), np.array(states, dtype=float, order="C"))
    return _mixed(weights, np.exp(terms, out=terms), bounds).transpose(2, 0, 1)


def _mixed(weights: NDArray[Any], lines: NDArray[Any], bounds: tuple[float, float]) -> Floats:
    """The real part of sum_j weights[i, j, m] lines[j, m, s] within `bounds`, shape (I, M, S)."""
    out = np.empty((len(weights), *lines.shape[1:]))
    weights = np.ascontiguousarray(weights, dtype=lines.dtype)
    _fill_mixed(out, weights, lines, unrolled(len(lines)), *bounds)
    return out


# These kernels allocate nothing, so numba need not count references to each row.
@compiled(_nrt=False)
def _add_product(out: Floats, weights: Floats, lines: Floats) -> None:
    count = len(lines)
    for i in range(len(out)):
        total, shares = out[i], weights[i]
        # Four lines at a time saves most of the stores.
        for j in range(0, count - 3, 4):
            a, b, c, d = shares[j], shares[j + 1], shares[j + 2], shares[j + 3]
            if a or b or c or d:
                w, x, y, z = lines[j], lines[j + 1], lines[j + 2], lines[j + 3]
                for s in range(len(total)):
                    total[s] = total[s] + a * w[s] + b * x[s] + c * y[s] + d * z[s]
        for j in range(count - count % 4, count):
            a, w = shares[j], lines[j]
            if a:
                for s in range(len(total)):
                    total[s] += a * w[s]


@compiled(_nrt=False)
def _fill_exponents(out: NDArray[Any], slopes: NDArray[Any], states: Floats) -> None:
    """Several times as fast as NumPy's broadcast product, at these sizes."""
    for j in range(len(slopes)):
        for m in range(slopes.shape[1]):
            line, slope, state = out[j, m], slopes[j, m], states[j % len(states)]
            for s in range(len(line)):
                line[s] = slope * state[s]


@compiled(_nrt=False)
def _fill_mixed(
    out: Floats,
    weights: NDArray[Any],
    lines: NDArray[Any],
    each_line: tuple[int, ...],
    low: float,
    high: float,
) -> None:
    for m in range(out.shape[1]):
        for i in range(len(out)):
            for s in range(out.shape[2]):
                total = 0.0
                for j in range(len(each_line)):
                    total += (weights[i, j, m] * lines[j, m, s]).real
                total = low if total < low else total
                out[i, m, s] = high if total > high else total
