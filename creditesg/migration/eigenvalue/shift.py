"""The deterministic factor u(t) by rating, which moves the model's start on to the last spreads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from creditesg.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Shift:
    """A cubic spline through `values` (ratings, knots) at `years`, and flat after the last.

    It starts at 1, and ends alike for all ratings, when it cancels out of every price.
    """

    years: Floats
    values: Floats

    def __call__(self, years: Floats, derivative: int = 0) -> Floats:
        """Shape (ratings, years)."""
        return np.asarray(self._spline(np.minimum(years, self.years[-1]), derivative))

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self.years, self.values, axis=1, bc_type=("natural", "clamped"))
