"""A model's states: letter grades, with high yield as one state or as three."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.ratings import LETTERS, is_investment_grade, letter_grade
from creditesg.migration.generator import TransitionMatrix

HIGH_YIELD = "HY"
POOLED = (*LETTERS[:4], HIGH_YIELD)
# Our assumption where a matrix has no issuer counts. Equal thirds would treble CCC's usual share.
HIGH_YIELD_MIX = {"BB": 0.50, "B": 0.45, "CCC": 0.05}
CURVE_YEARS = 10


def state_of(states: Sequence[str], rating: str) -> str:
    """The state that holds a notch or a letter grade."""
    if rating in states:
        return rating
    grade = letter_grade(rating)
    if grade in states:
        return grade
    if HIGH_YIELD in states and grade in HIGH_YIELD_MIX:
        return HIGH_YIELD
    raise InputError(
        f"The migration model has no state for {rating}: it has {', '.join(states)}. "
        f"Give it inputs that cover {grade}, or choose another model."
    )


def is_high_yield(state: str) -> bool:
    return state == HIGH_YIELD or not is_investment_grade(state)


def grade_weights(issuers: Mapping[str, float] | None) -> dict[str, float]:
    """Each letter grade's weight within its state."""
    if issuers is None:
        return {
            grade: 1.0 if is_investment_grade(grade) else HIGH_YIELD_MIX[grade] for grade in LETTERS
        }
    return {
        grade: sum(count for rating, count in issuers.items() if letter_grade(rating) == grade)
        for grade in LETTERS
    }


def on_states(
    matrix: TransitionMatrix, states: Sequence[str], issuers: Mapping[str, float] | None = None
) -> TransitionMatrix:
    """The matrix with notches merged into letters, and letters into `states`."""
    letters = matrix.merged({name: letter_grade(name) for name in matrix.ratings[:-1]}, issuers)
    grades = letters.ratings[:-1]
    merged = letters.merged(
        {name: state_of(states, name) for name in grades}, grade_weights(issuers)
    )
    if missing := [state for state in states if state not in merged.ratings]:
        raise InputError(
            f"The transition matrix has no row for {', '.join(missing)}, which the migration "
            f"models need. Give a matrix that covers {', '.join(states)}."
        )
    return merged


@dataclass(frozen=True, eq=False)
class SpreadCurves:
    """Zero spreads s by rating: a zero of T years is worth exp(-s T) Treasuries of that maturity.

    Parameters
    ----------
    ratings
        The live states, best first.
    spreads
        Decimals a year, continuously compounded, shape (ratings, years). The columns are the
        maturities 1, 2, 3... years.

    Examples
    --------
    >>> import numpy as np
    >>> curves = creditesg.SpreadCurves(("A", "HY"), np.array([[0.006, 0.007], [0.04, 0.042]]))
    >>> curves.maturities
    array([1., 2.])
    >>> np.exp(-curves.spreads * curves.maturities).round(3)
    array([[0.994, 0.986],
           [0.961, 0.919]])
    """

    ratings: tuple[str, ...]
    spreads: Floats

    @property
    def maturities(self) -> Floats:
        """The maturity of each column of `spreads`, in years, shape (years,)."""
        return np.arange(1.0, self.spreads.shape[1] + 1)

    @classmethod
    def from_table(
        cls,
        table: Iterable[tuple[str, float, float]],
        states: Sequence[str],
        issuers: Mapping[str, float] | None = None,
    ) -> Self:
        """From (notch, life, spread). A letter grade is the mean of its notches, CC left out."""
        cells: dict[tuple[str, float], list[float]] = {}
        for rating, life, spread in table:
            cells.setdefault((rating.rstrip("+-"), life), []).append(spread)
        weights = grade_weights(issuers)

        def point(state: str, life: int) -> float:
            grades = [name for name in LETTERS if state_of(states, name) == state]
            if missing := [name for name in grades if (name, life) not in cells]:
                raise InputError(
                    f"The starting curves have no spread for {missing[0]} at {life} years. "
                    f"Give AAA to CCC at every life from 1 to {CURVE_YEARS}."
                )
            means = [np.mean(cells[name, life]) for name in grades]
            return float(np.average(means, weights=[weights[name] for name in grades]))

        lives = range(1, CURVE_YEARS + 1)
        return cls(tuple(states), np.array([[point(s, life) for life in lives] for s in states]))
