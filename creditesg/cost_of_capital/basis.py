"""A whole set of cost-of-capital assumptions, and the table of parameters that stores it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.parameters import parameter, parameters_of, values_of
from creditesg.common.ratings import letter_grade
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.spreads import BY_RATING, RatingModel, TwoStateModel

# The `rating` of a parameter that holds for every rating.
ALL = "all"
SECTION = "cost_of_capital"
YEARS = 50


@dataclass(frozen=True, eq=False)
class Basis:
    """`process` is real-world. With no reversion it is constant, and sentiment is unpriced."""

    model: RatingModel | TwoStateModel
    process: CostOfCapital
    sentiment: float = parameter(
        "The rise in the cost of capital that capital is held for.", default=0.05, ge=0, lt=1
    )

    @property
    def pricing(self) -> CostOfCapital:
        return self.process.risk_neutral(self.sentiment) if self.process.reversion else self.process

    def entries(self) -> list[tuple[str, str, float]]:
        """(rating, parameter, value)."""
        model = self.model
        shared = {"cost": self.process.current, **values_of(self)}
        shared |= {name: getattr(model, name) for name in parameters_of(RatingModel)}
        if self.process.reversion:
            shared |= values_of(self.process)
            shared |= {
                f"risk_neutral_{name}": value for name, value in values_of(self.pricing).items()
            }
        rows = [(ALL, name, value) for name, value in shared.items()]
        names = BY_RATING if isinstance(model, RatingModel) else (*parameters_of(model), "recovery")
        for name in names:
            values = np.broadcast_to(getattr(model, name), len(model.ratings)).tolist()
            rows += [(r, name, value) for r, value in zip(model.ratings, values, strict=True)]
        return rows

    @classmethod
    def from_tables(cls, parameters: pd.DataFrame, intensities: pd.DataFrame | None) -> Self:
        """From the table of `entries`, and one of `from_rating, to_rating, intensity`."""
        values = parameters.set_index(["rating", "parameter"])["value"]
        shared = values[ALL]

        def stored(kind: type) -> dict[str, Any]:
            # A constant cost of capital has no rows for its process.
            return {name: shared.get(name, 0.0) for name in parameters_of(kind)}

        model: RatingModel | TwoStateModel
        if intensities is None:
            rating = next(name for name in parameters["rating"] if name != ALL)
            model = TwoStateModel(**values[rating], **stored(RatingModel), rating=rating)
        else:
            ratings, matrix = live_intensities(intensities)
            wide = values.unstack().loc[list(ratings)]
            by_rating: dict[str, Any] = {name: wide[name].to_numpy() for name in BY_RATING}
            model = RatingModel(ratings, matrix, **(stored(RatingModel) | by_rating))
        return cls(model, CostOfCapital(shared["cost"], **stored(CostOfCapital)), **stored(cls))


def live_intensities(intensities: pd.DataFrame) -> tuple[tuple[str, ...], Floats]:
    """The ratings that have a row, in the table's order, and the square matrix among them."""
    ratings = list(dict.fromkeys(intensities["from_rating"]))
    square = intensities.pivot(index="from_rating", columns="to_rating", values="intensity")
    return tuple(ratings), square.loc[ratings, ratings].to_numpy()


def matrix_rating(rating: str, ratings: tuple[str, ...]) -> str:
    """The model's rating for a notch: itself, else its letter grade, else that grade's only one."""
    alike = [other for other in ratings if letter_grade(other) == letter_grade(rating)]
    for candidate in (rating, letter_grade(rating)):
        if candidate in alike:
            return candidate
    return alike[0] if len(alike) == 1 else rating


def number_name(rating: str, parameter: str) -> str:
    return f"{SECTION}.{parameter}" if rating == ALL else f"{SECTION}.{rating}.{parameter}"
