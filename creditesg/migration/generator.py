"""From an agency's transition matrix to the generator of a continuous-time Markov chain."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.linalg import expm, logm

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.ratings import DEFAULT

Repair = Literal["diagonal", "weighted", "quasi_optimisation"]

_REMEDY = "Merge notches into letter grades, or use a matrix averaged over more years."


@dataclass(frozen=True, eq=False)
class TransitionMatrix:
    """Probabilities over `years`, from row to column. Ratings run best first and end with D."""

    ratings: tuple[str, ...]
    probabilities: Floats
    years: float = 1.0

    def __post_init__(self) -> None:
        _require_square(self.ratings, self.probabilities)
        if not self.years > 0:
            raise InputError(f"A matrix's horizon must be positive, not {self.years} years.")
        for rating, row in zip(self.ratings, self.probabilities, strict=True):
            if not row.any():
                raise InputError(f"The matrix's row {rating} is empty. {_REMEDY}")
            if not (row.min() >= 0 and abs(row.sum() - 1) < 1e-9):
                raise InputError(
                    f"The matrix's row {rating} sums to {row.sum():.6g} and its least entry is "
                    f"{row.min():.6g}. Give fractions that are not negative and sum to 1."
                )
        if self.probabilities[-1, :-1].any():
            raise InputError(f"The matrix's row {DEFAULT} must stay in {DEFAULT}.")

    @classmethod
    def from_entries(cls, entries: Iterable[tuple[str, str, float]], years: float = 1.0) -> Self:
        """From (from, to, probability), with ratings in the order in which rows first appear."""
        return cls(*_square(entries), years)

    def merged(self, states: Mapping[str, str], weights: Mapping[str, float] | None = None) -> Self:
        """Ratings joined as `states` maps them: columns are summed and rows averaged.

        `weights` are issuer counts by rating; without them the ratings of a state count equally.
        """
        live = self.ratings[:-1]
        names = (*dict.fromkeys(states[rating] for rating in live), DEFAULT)
        owners = [*(states[rating] for rating in live), DEFAULT]
        member = np.array([[owner == name for name in names] for owner in owners], dtype=float)
        counts = np.array([*(1.0 if weights is None else weights[rating] for rating in live), 1.0])
        totals = counts @ member
        if not totals.all():
            raise InputError(f"No issuer starts in {names[int(totals.argmin())]}. {_REMEDY}")
        rows = (member.T * counts) @ self.probabilities @ member / totals[:, None]
        return type(self)(names, rows, self.years)


@dataclass(frozen=True, eq=False)
class Generator:
    """The generator G of a chain of ratings, whose transition matrix over t years is exp(t G).

    Parameters
    ----------
    ratings
        The states, best first and ending with "D".
    intensities
        Moves a year from row to column, shape (states, states). Rows sum to 0, nothing off the
        diagonal is negative, and the row of default is zero.

    Examples
    --------
    >>> import numpy as np
    >>> intensities = np.array([[-0.05, 0.05, 0], [0.1, -0.3, 0.2], [0, 0, 0]])
    >>> creditesg.Generator(("A", "B", "D"), intensities).matrix(1).round(3)
    array([[0.953, 0.042, 0.004],
           [0.084, 0.743, 0.173],
           [0.   , 0.   , 1.   ]])
    """

    ratings: tuple[str, ...]
    intensities: Floats

    def __post_init__(self) -> None:
        _require_square(self.ratings, self.intensities)
        sums = np.abs(self.intensities.sum(axis=1))
        if not (_off_diagonal(self.intensities).min() >= 0 and sums.max() < 1e-10):
            raise InputError("A generator's rows sum to 0, with nothing negative off the diagonal.")
        if self.intensities[-1].any():
            raise InputError(f"A generator's row {DEFAULT} must be zero.")

    @classmethod
    def from_entries(cls, entries: Iterable[tuple[str, str, float]]) -> Self:
        """From (from, to, intensity), with ratings in the order in which rows first appear."""
        return cls(*_square(entries))

    def entries(self) -> list[tuple[str, str, float]]:
        return [
            (source, target, float(self.intensities[row, column]))
            for row, source in enumerate(self.ratings)
            for column, target in enumerate(self.ratings)
        ]

    def matrix(self, years: float = 1.0) -> Floats:
        """Give the transition matrix exp(`years` G).

        Parameters
        ----------
        years
            The horizon, in years.

        Returns
        -------
        numpy.ndarray
            Probabilities from row to column, shape (states, states).
        """
        return np.maximum(expm(years * self.intensities), 0.0)


@dataclass(frozen=True, eq=False)
class GeneratorEstimate:
    """`error` is the largest gap between the matrix and exp(G) over the matrix's horizon."""

    generator: Generator
    logarithm: Floats
    error: float

    @property
    def repaired(self) -> list[tuple[str, str, float]]:
        """The negative intensities of the logarithm, as (from, to, intensity)."""
        ratings = self.generator.ratings
        negative = np.argwhere(_off_diagonal(self.logarithm) < -1e-12)
        return [(ratings[i], ratings[j], float(self.logarithm[i, j])) for i, j in negative]


def estimate_generator(
    matrix: TransitionMatrix, repair: Repair = "quasi_optimisation"
) -> GeneratorEstimate:
    """The matrix's logarithm per year, with each row repaired into a valid one."""
    logarithm = _real_logarithm(matrix) / matrix.years
    rows = [_REPAIRS[repair](row, diagonal) for diagonal, row in enumerate(logarithm[:-1])]
    generator = Generator(matrix.ratings, _balanced(np.vstack([*rows, np.zeros(len(logarithm))])))
    error = np.abs(generator.matrix(matrix.years) - matrix.probabilities).max()
    return GeneratorEstimate(generator, logarithm, float(error))


def _real_logarithm(matrix: TransitionMatrix) -> Floats:
    eigenvalues = np.linalg.eigvals(matrix.probabilities)
    # Rounding moves a repeated eigenvalue off the real axis by about the root of the precision.
    blocking = eigenvalues[(np.abs(eigenvalues.imag) < 1e-7) & (eigenvalues.real < 1e-7)].real
    if blocking.size:
        stays = np.diag(matrix.probabilities)
        least = blocking.min()
        raise InputError(
            f"The transition matrix has no real logarithm, so no generator: it has "
            f"{'a zero eigenvalue' if least > -1e-7 else f'the negative eigenvalue {least:.3g}'}. "
            f"Only {stays.min():.1%} of {matrix.ratings[int(stays.argmin())]} issuers keep their "
            f"rating in it. {_REMEDY}"
        )
    return np.real(logm(matrix.probabilities))


def _diagonal_adjustment(row: Floats, diagonal: int) -> Floats:
    """Negative intensities go to the diagonal."""
    return np.maximum(row, 0.0)


def _weighted_adjustment(row: Floats, diagonal: int) -> Floats:
    """Negative intensities are taken from the row's other entries, in proportion to their size."""
    kept = np.maximum(row, 0.0)
    kept[diagonal] = row[diagonal]
    size = np.abs(kept).sum()
    return np.maximum(kept - np.abs(kept) * kept.sum() / size, 0.0) if size else kept


def _quasi_optimisation(row: Floats, diagonal: int) -> Floats:
    """The nearest valid row: subtract one constant throughout, stopping at 0 off the diagonal."""
    others = np.sort(np.delete(row, diagonal))[::-1]
    # Each count of entries left above zero implies a constant; the projection's is the largest.
    constants = np.cumsum([row[diagonal], *others]) / np.arange(1, len(row) + 1)
    return np.maximum(row - constants.max(), 0.0)


# Each gives the entries off the diagonal; the diagonal then follows from the zero sum.
_REPAIRS: dict[Repair, Callable[[Floats, int], Floats]] = {
    "diagonal": _diagonal_adjustment,
    "weighted": _weighted_adjustment,
    "quasi_optimisation": _quasi_optimisation,
}


def _off_diagonal(square: Floats) -> Floats:
    return square - np.diag(np.diag(square))


def _balanced(intensities: Floats) -> Floats:
    leaving = _off_diagonal(intensities)
    return leaving - np.diag(leaving.sum(axis=1))


def _square(entries: Iterable[tuple[str, str, float]]) -> tuple[tuple[str, ...], Floats]:
    values = {(source, target): value for source, target, value in entries}
    ratings = tuple(dict.fromkeys(source for source, _ in values))
    if rowless := sorted({target for _, target in values} - set(ratings)):
        raise InputError(f"The matrix has a column but no row for {', '.join(rowless)}. {_REMEDY}")
    return ratings, np.array([[values.get((i, j), 0.0) for j in ratings] for i in ratings])


def _require_square(ratings: tuple[str, ...], values: Floats) -> None:
    if len(ratings) < 2 or ratings[-1] != DEFAULT or len(set(ratings)) < len(ratings):
        raise InputError(f"Ratings must be distinct and end with {DEFAULT}, unlike {ratings}.")
    if values.shape != (len(ratings), len(ratings)):
        raise InputError(f"{len(ratings)} ratings do not label a matrix of shape {values.shape}.")
