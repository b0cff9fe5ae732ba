"""exp(t G) for many t at once, with no matrix exponential: uniformisation.

With q the fastest exit rate, I + G / q is a transition matrix, and exp(t G) is the mean of its
powers over a Poisson count with mean q t. So no entry is ever negative, and G need not have a basis
of eigenvectors.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError
from creditesg.migration.products import product

_NEGLIGIBLE = 1e-17
# The first Poisson weight, exp(-mean), underflows at a mean of about 700.
_LARGEST_MEAN = 500.0


def transition_matrices(intensities: ArrayLike, years: ArrayLike) -> Floats:
    """Give the transition matrix exp(t G) for each of many times t at once.

    No entry is negative, and each time's matrix is the same whatever other times are asked for.

    Parameters
    ----------
    intensities
        The generator G, in moves a year, shape (states, states). Its rows sum to 0, and nothing
        off its diagonal is negative.
    years
        The times t in years, shape (times,), none of them negative.

    Returns
    -------
    numpy.ndarray
        Probabilities from row to column, shape (times, states, states).

    Examples
    --------
    The chance of default within 1 and 10 years, at an intensity of 2% a year:

    >>> creditesg.transition_matrices([[-0.02, 0.02], [0, 0]], [1, 10])[:, 0, 1].round(4)
    array([0.0198, 0.1813])
    """
    generator, times = np.asarray(intensities, dtype=float), np.asarray(years, dtype=float)
    longest = times.max(initial=0.0)
    if times.ndim != 1 or not 0 <= times.min(initial=0.0) <= longest < np.inf:
        raise InputError("transition_matrices takes a list of finite years, none of them negative.")
    powers, rate = _uniformised(generator.tobytes(), generator.shape)
    if (most := rate * longest) > _LARGEST_MEAN:
        long = rate * times > _LARGEST_MEAN
        out = transition_matrices(generator, np.where(long, times / 2, times))
        halves = np.ascontiguousarray(out[long])
        out[long] = halves @ halves
        return out
    chances = np.empty((_terms_for(most), len(times)))
    terms = _fill_poisson(chances, rate * times)
    cells = product(powers[:, :terms], chances[:terms])
    return cells.reshape(*generator.shape, len(times)).transpose(2, 0, 1)


def _terms_for(mean: float) -> int:
    """A Poisson count this large has a negligible chance."""
    return int(mean + 10 * mean**0.5) + 20


@lru_cache(maxsize=8)
def _uniformised(cells: bytes, shape: tuple[int, ...]) -> tuple[Floats, float]:
    """The powers of I + G / q, shape (cells, terms), and q. A model asks for them every month."""
    generator = np.frombuffer(cells).reshape(shape)
    if generator.ndim == 2 and generator.shape[0] == generator.shape[1]:
        rate = max(-float(generator.diagonal().min()), 1e-12)
        move = np.eye(len(generator)) + generator / rate
        if move.min() >= 0 and np.abs(generator.sum(axis=1)).max() < 1e-9:
            powers = np.zeros((*shape, _terms_for(_LARGEST_MEAN)))
            _fill_powers(powers, move)
            return powers.reshape(move.size, -1), rate
    raise InputError(
        "transition_matrices takes a generator: a square matrix of intensities whose rows sum "
        "to 0, with nothing negative off the diagonal."
    )


@compiled(_nrt=False)
def _fill_powers(powers: Floats, move: Floats) -> None:
    """`powers`, (states, states, terms), starts as zeros. The first is the identity."""
    size = len(move)
    for row in range(size):
        powers[row, row, 0] = 1.0
        for term in range(1, powers.shape[2]):
            for via in range(size):
                for column in range(size):
                    powers[row, column, term] += powers[row, via, term - 1] * move[via, column]


@compiled(_nrt=False, error_model="numpy")
def _fill_poisson(chances: Floats, means: Floats) -> int:
    """The chances of 0, 1, 2... for each of the `means`. Gives the number of rows that matter."""
    for index in range(len(means)):
        chances[0, index] = math.exp(-means[index])
    for count in range(1, len(chances)):
        last, following, unfinished = chances[count - 1], chances[count], 0
        for index in range(len(means)):
            chance = last[index] * means[index] / count
            # Each sum ends by its own weights, so that no time's matrix depends on the others.
            goes_on = (chance >= _NEGLIGIBLE) | (count - 1 < means[index])
            following[index] = chance if goes_on else 0.0
            unfinished += goes_on
        if not unfinished:
            return count
    return len(chances)
