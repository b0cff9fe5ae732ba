"""The eigenvectors of an agency's generator, which stay fixed while its eigenvalues move.

Shapes: S scenarios, R live ratings and as many eigenvalues, M maturities.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError
from creditesg.migration.generator import Generator

# Beyond this, a basis point in one eigenvalue can move an intensity by a whole unit.
_WORST_CONDITION = 1e4


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """The generator's live block is V diag(`eigenvalues`) V^-1, the slowest eigenvalue first."""

    ratings: tuple[str, ...]
    vectors: Floats
    eigenvalues: Floats

    @classmethod
    def of(cls, generator: Generator) -> Self:
        eigenvalues, vectors = np.linalg.eig(generator.intensities[:-1, :-1])
        order = np.argsort(-eigenvalues.real)
        if eigenvalues.imag.any():
            fault = f"the complex eigenvalue {eigenvalues[eigenvalues.imag.argmax()]:.3f}"
        elif eigenvalues.real.max() > -1e-9:
            fault = "a rating from which default can never be reached"
        elif np.linalg.cond(vectors) > _WORST_CONDITION:
            fault = "eigenvalues so close that their eigenvectors cannot be told apart"
        else:
            return cls(generator.ratings[:-1], vectors.real[:, order], eigenvalues.real[order])
        raise InputError(
            f"The eigenvalue model cannot use this transition matrix: its generator has {fault}. "
            "Use a matrix of letter grades averaged over many years."
        )

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self.vectors), dtype=float)

    @cached_property
    def survival_weights(self) -> Floats:
        """Shape (R, R): rating i survives with sum_j weight_ij exp(integral of eigenvalue j)."""
        return np.ascontiguousarray(self.vectors * self.inverse.sum(axis=1))

    def chain(self, growth: Floats) -> Floats:
        """The product of each period's floored matrix, (S, R + 1, R + 1), from (S, periods, R)."""
        return _chain(self._projectors, _scenarios_last(growth)).transpose(2, 0, 1)

    def floored(self, growth: Floats) -> tuple[Floats, Floats]:
        """Shares of periods, each (S,), with any probability floored and with a default's."""
        anywhere, default = np.zeros((2, len(growth)))
        for period in _scenarios_last(growth):
            negative = _unfloored(self._projectors, period) < 0
            anywhere += negative.any(axis=(0, 1))
            default += negative[:, -1].any(axis=0)
        return anywhere / growth.shape[1], default / growth.shape[1]

    @cached_property
    def _projectors(self) -> Floats:
        """Shape (R, R + 1, R): what each eigenvalue, last, adds to a matrix's live rows."""
        live = np.einsum("ij,jk->ikj", self.vectors, self.inverse)
        return np.ascontiguousarray(np.hstack([live, -live.sum(axis=1, keepdims=True)]))


def _scenarios_last(growth: Floats) -> Floats:
    """So that the inner loops below run on whole vectors."""
    return np.ascontiguousarray(growth.transpose(1, 2, 0))


@compiled()
def _unfloored(projectors: Floats, growth: Floats) -> Floats:
    """I + V diag(growth - 1) V^-1 with the default state, (R + 1, R + 1, S), from (R, S)."""
    live, scenarios = growth.shape
    out, changes = np.zeros((live + 1, live + 1, scenarios)), growth - 1
    for source in range(live):
        for target in range(live + 1):
            line = out[source, target]
            for j in range(live):
                share, change = projectors[source, target, j], changes[j]
                for scenario in range(scenarios):
                    line[scenario] += share * change[scenario]
    for state in range(live + 1):
        out[state, state] += 1
    return out


@compiled(error_model="numpy")
def _floor(matrix: Floats) -> Floats:
    """In place: negative probabilities become 0, and each row is rescaled."""
    states, _, scenarios = matrix.shape
    for source in range(states - 1):
        total = np.zeros(scenarios)
        for target in range(states):
            line = matrix[source, target]
            for scenario in range(scenarios):
                line[scenario] = max(line[scenario], 0.0)
                total[scenario] += line[scenario]
        scale = 1 / total
        for target in range(states):
            line = matrix[source, target]
            for scenario in range(scenarios):
                line[scenario] *= scale[scenario]
    return matrix


@compiled()
def _chain(projectors: Floats, growth: Floats) -> Floats:
    periods, live, scenarios = growth.shape
    out = _floor(_unfloored(projectors, growth[0] if periods else np.ones((live, scenarios))))
    for period in range(1, periods):
        before, step = out, _floor(_unfloored(projectors, growth[period]))
        out = np.zeros(before.shape)
        for source, target, via in np.ndindex(live + 1, live + 1, live + 1):
            line, first, second = out[source, target], before[source, via], step[via, target]
            for scenario in range(scenarios):
                line[scenario] += first[scenario] * second[scenario]
    return out
