"""Correlation matrices over named drivers: checked, factored, and repaired only on request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError

# Eigenvalues of a singular matrix come out within a few units of rounding of zero.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Correlation:
    """A positive semi-definite matrix. It may be singular, so a correlation of 1 is allowed."""

    drivers: tuple[str, ...]
    rows: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        matrix = self.matrix
        count = len(self.drivers)
        if matrix.shape != (count, count) or len(set(self.drivers)) != count:
            raise InputError(f"Give one row and one column for each of {self.drivers}.")
        if not (np.array_equal(matrix, matrix.T) and np.all(matrix.diagonal() == 1)):
            raise InputError("A correlation matrix must be symmetric, with 1 on its diagonal.")
        if (least := np.linalg.eigvalsh(matrix)[0]) < -ROUNDING:
            raise InputError(
                f"The correlations of {', '.join(self.drivers)} cannot hold together: the matrix "
                f"is not positive semi-definite, its smallest eigenvalue being {least:.3g}."
            )

    @classmethod
    def from_matrix(cls, drivers: Sequence[str], matrix: Floats) -> Self:
        return cls(tuple(drivers), tuple(map(tuple, np.asarray(matrix, dtype=float).tolist())))

    @classmethod
    def from_pairs(cls, drivers: Sequence[str], pairs: Mapping[tuple[str, str], float]) -> Self:
        return cls.from_matrix(drivers, matrix_of_pairs(drivers, pairs))

    @property
    def matrix(self) -> Floats:
        return np.array(self.rows)

    def between(self, first: str, second: str) -> float:
        return self.rows[self.drivers.index(first)][self.drivers.index(second)]

    def of(self, drivers: Sequence[str]) -> Self:
        """The matrix of some of the drivers, in the order given."""
        places = [self.drivers.index(driver) for driver in drivers]
        return self.from_matrix(drivers, self.matrix[np.ix_(places, places)])

    def largest_gap(self, matrix: Floats) -> float:
        """The most that any entry differs from its place in another matrix."""
        return float(np.abs(self.matrix - matrix).max())

    def factor(self) -> Floats:
        """Lower triangular L with L L' = matrix; a driver that earlier ones fix has no column.

        Row i depends on the first i drivers alone, so a driver added at the end moves no other.
        """
        count = len(self.drivers)
        lower = np.zeros((count, count))
        for i, row in enumerate(self.rows):
            for j in range(i + 1):
                rest = row[j] - sum(lower[i, k] * lower[j, k] for k in range(j))
                if j == i:
                    lower[i, i] = np.sqrt(rest) if rest > ROUNDING else 0.0
                elif lower[j, j]:
                    lower[i, j] = rest / lower[j, j]
        return lower


def matrix_of_pairs(drivers: Sequence[str], pairs: Mapping[tuple[str, str], float]) -> Floats:
    """A symmetric matrix with zero for the pairs left out. It need not be a valid one."""
    matrix = np.eye(len(drivers))
    for (first, second), value in pairs.items():
        i, j = drivers.index(first), drivers.index(second)
        matrix[i, j] = matrix[j, i] = value
    return matrix


def nearest_correlation(matrix: Floats) -> Floats:
    """The valid matrix nearest in the Frobenius norm, by Higham's alternating projections."""
    current, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(10_000):
        shifted = current - correction
        values, vectors = np.linalg.eigh(shifted)
        projected = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = projected - shifted
        previous, current = current, projected.copy()
        np.fill_diagonal(current, 1)
        if max(np.abs(current - previous).max(), np.abs(current - projected).max()) < 1e-13:
            break
    # Scaling the semi-definite iterate keeps it so, which setting its diagonal would not.
    scale = np.sqrt(projected.diagonal())
    scaled = projected / np.outer(scale, scale)
    nearest = np.clip((scaled + scaled.T) / 2, -1, 1)
    np.fill_diagonal(nearest, 1)
    return nearest


def principal_components(matrix: Floats) -> list[tuple[float, Floats]]:
    """Eigenvalues, largest first, each with its loadings, of which the largest is positive."""
    values, vectors = np.linalg.eigh(matrix)
    return [
        (max(float(value), 0.0), vector * np.sign(vector[np.abs(vector).argmax()]))
        for value, vector in zip(values[::-1], vectors.T[::-1], strict=True)
    ]
