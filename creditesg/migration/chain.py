"""exp(t G) for many t at once, with no matrix exponential: uniformisation.

With q the fastest exit rate, I + G / q is a transition matrix, and exp(t G) is the mean of its
powers over a Poisson count with mean q t. So no entry is ever negative, and G need not have a basis
of eigenvectors.
"""

import numpy as np
from numpy.typing import ArrayLike

from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError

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
    move, rate = _uniformised(generator)
    if (most := rate * longest) > _LARGEST_MEAN:
        long = rate * times > _LARGEST_MEAN
        out = transition_matrices(generator, np.where(long, times / 2, times))
        halves = np.ascontiguousarray(out[long])
        out[long] = halves @ halves
        return out
    terms = int(most + 10 * most**0.5) + 20
    return _poisson_mixtures(move, rate * times, terms).transpose(2, 0, 1)


def _uniformised(generator: Floats) -> tuple[Floats, float]:
    """I + G / q, and q."""
    if generator.ndim == 2 and generator.shape[0] == generator.shape[1]:
        rate = max(-float(generator.diagonal().min()), 1e-12)
        move = np.eye(len(generator)) + generator / rate
        if move.min() >= 0 and np.abs(generator.sum(axis=1)).max() < 1e-9:
            return move, rate
    raise InputError(
        "transition_matrices takes a generator: a square matrix of intensities whose rows sum "
        "to 0, with nothing negative off the diagonal."
    )


@compiled()
def _poisson_mixtures(move: Floats, counts: Floats, terms: int) -> Floats:
    size = len(move)
    powers = np.zeros((terms, size, size))
    powers[0] = np.eye(size)
    for term in range(1, terms):
        for row in range(size):
            for via in range(size):
                for column in range(size):
                    powers[term, row, column] += powers[term - 1, row, via] * move[via, column]
    flat = powers.reshape(terms, size * size)
    # Times lie last in memory, so that the inner loops run on whole vectors.
    weights, used = np.empty((terms + 1, len(counts))), 0
    weights[0] = np.exp(-counts)
    while used < terms:
        last, following, unfinished = weights[used], weights[used + 1], 0
        for index in range(len(counts)):
            weight = last[index] * counts[index] / (used + 1)
            # Each sum ends by its own weights, so that no time's matrix depends on the others.
            goes_on = (weight >= _NEGLIGIBLE) | (used < counts[index])
            following[index] = weight if goes_on else 0.0
            unfinished += goes_on
        used += 1
        if not unfinished:
            break
    out = np.zeros((size * size, len(counts)))
    for cell, term in np.ndindex(size * size, used):
        line, power, chances = out[cell], flat[term, cell], weights[term]
        if power:
            for index in range(len(line)):
                line[index] += power * chances[index]
    return out.reshape(size, size, len(counts))
