"""A whole set of cost-of-capital assumptions, and the table of parameters that stores it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from creditesg.common.arrays import Floats
from creditesg.common.ratings import letter_grade
from creditesg.cost_of_capital.parameters import OF_PROCESS
from creditesg.cost_of_capital.process import CostOfCapital
from creditesg.cost_of_capital.spreads import RatingModel, TwoStateModel

# The `rating` of a parameter that holds for every rating.
ALL = "all"


@dataclass(frozen=True, eq=False)
class Basis:
    """`process` is real-world. With no reversion it is constant, and sentiment is unpriced."""

    model: RatingModel | TwoStateModel
    process: CostOfCapital
    sentiment: float

    @property
    def pricing(self) -> CostOfCapital:
        return self.process.risk_neutral(self.sentiment) if self.process.reversion else self.process

    def entries(self) -> list[tuple[str, str, float]]:
        """(rating, parameter, value)."""
        model = self.model
        shared = {
            "cost": self.process.current,
            "sentiment": self.sentiment,
            "contagion_years": model.contagion_years,
        }
        if self.process.reversion:
            shared |= {name: getattr(self.process, name) for name in OF_PROCESS}
            shared |= {f"risk_neutral_{name}": getattr(self.pricing, name) for name in OF_PROCESS}
        rows = [(ALL, name, value) for name, value in shared.items()]
        names = ["parameter_shock", "recovery"]
        for name in names if isinstance(model, RatingModel) else ["default_rate", *names]:
            values = np.broadcast_to(getattr(model, name), len(model.ratings)).tolist()
            rows += [(r, name, value) for r, value in zip(model.ratings, values, strict=True)]
        return rows

    @classmethod
    def from_tables(cls, parameters: pd.DataFrame, intensities: pd.DataFrame | None) -> Self:
        """From the table of `entries`, and one of `from_rating, to_rating, intensity`."""
        values = parameters.set_index(["rating", "parameter"])["value"]
        shared = values[ALL]
        model: RatingModel | TwoStateModel
        if intensities is None:
            rating = next(name for name in parameters["rating"] if name != ALL)
            years = shared["contagion_years"]
            model = TwoStateModel(**values[rating], contagion_years=years, rating=rating)
        else:
            ratings, matrix = live_intensities(intensities)
            own = values.unstack().loc[list(ratings)]
            shocks, recoveries = own["parameter_shock"].to_numpy(), own["recovery"].to_numpy()
            model = RatingModel(ratings, matrix, shocks, shared["contagion_years"], recoveries)
        process = CostOfCapital(shared["cost"], *(shared.get(name, 0.0) for name in OF_PROCESS))
        return cls(model, process, shared["sentiment"])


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
