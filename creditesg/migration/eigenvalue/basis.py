"""The eigenvectors of an agency's generator, which stay fixed while its eigenvalues move.

Shapes: S scenarios, R live ratings and as many eigenvalues, M maturities.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.compiling import compiled
from creditesg.common.errors import InputError
from creditesg.migration.generator import Generator
from creditesg.migration.products import short_product, unrolled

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
        if not growth.shape[1]:
            return np.tile(np.eye(len(self.ratings) + 1), (len(growth), 1, 1))
        matrices = map(self._floored, growth.transpose(1, 2, 0))
        return reduce(_one_after_another, matrices).transpose(2, 0, 1)

    def floored_shares(self, growth: Floats) -> tuple[Floats, Floats]:
        """Shares of periods, each (S,), with any probability floored and with a default's."""
        anywhere, default = np.zeros((2, len(growth)))
        for period in growth.transpose(1, 2, 0):
            negative = self._unfloored(period) < 0
            anywhere += negative.any(axis=(0, 1))
            default += negative[:, -1].any(axis=0)
        return anywhere / growth.shape[1], default / growth.shape[1]

    @cached_property
    def _projectors(self) -> Floats:
        """Shape (cells, R): what each eigenvalue adds to each cell of a matrix, row by row."""
        live = np.einsum("ij,jk->ikj", self.vectors, self.inverse)
        rows = np.hstack([live, -live.sum(axis=1, keepdims=True)])
        return np.vstack([*rows, np.zeros_like(rows[0])])

    def _unfloored(self, growth: Floats) -> Floats:
        """I + V diag(growth - 1) V^-1 with the default state, (R + 1, R + 1, S), from (R, S)."""
        cells, states = short_product(self._projectors, growth - 1), len(growth) + 1
        cells[:: states + 1] += 1
        return cells.reshape(states, states, -1)

    def _floored(self, growth: Floats) -> Floats:
        matrix = self._unfloored(growth)
        _floor(matrix, unrolled(len(matrix)))
        return matrix


@compiled(_nrt=False, error_model="numpy")
def _floor(matrix: Floats, each_state: tuple[int, ...]) -> None:
    """In place: negative probabilities become 0, and each row is rescaled."""
    for source in range(len(matrix) - 1):
        row = matrix[source]
        for s in range(row.shape[1]):
            total = 0.0
            for target in range(len(each_state)):
                total += max(row[target, s], 0.0)
            for target in range(len(each_state)):
                row[target, s] = max(row[target, s], 0.0) * (1 / total)


def _one_after_another(first: Floats, second: Floats) -> Floats:
    """Each scenario's own matrix product, with scenarios last."""
    both = np.zeros_like(first)
    _add_products(both, first, second)
    return both


@compiled(_nrt=False)
def _add_products(both: Floats, first: Floats, second: Floats) -> None:
    for source in range(len(both)):
        for target in range(len(both)):
            for via in range(len(both)):
                for s in range(both.shape[2]):
                    both[source, target, s] += first[source, via, s] * second[via, target, s]
