"""A forward curve, as a cubic B-spline, fitted to bond prices."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from creditesg.bonds.arithmetic import CashFlows
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError

KNOTS = (1.5, 3.0, 7.0, 15.0)
# A step of this size between neighbouring coefficients costs as much as one bond's typical error.
# That keeps the curve level where no bond settles it, as before the first maturity.
_STEP = 0.005


@dataclass(frozen=True, eq=False)
class ForwardSpline:
    """discount(t) = exp(-integral of f from 0 to t), with f the continuous forward rate.

    Beyond the last knot f stays at its mean over the second half of the fitted range: its value
    at the very end rests on few bonds, and would carry their noise out to 50 years.
    """

    forward: BSpline

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        return cls(BSpline(table["knot"].to_numpy(), table["coefficient"].dropna().to_numpy(), 3))

    def table(self) -> pd.DataFrame:
        """A row for each knot. There are fewer coefficients, so the last rows have none."""
        knots = self.forward.t
        table = pd.DataFrame({"position": np.arange(len(knots)), "knot": knots})
        return table.assign(coefficient=pd.Series(self.forward.c))

    @property
    def last_term(self) -> float:
        return float(self.forward.t[-1])

    @property
    def ultimate_forward(self) -> float:
        half = self.last_term / 2
        return float(self.forward.integrate(half, self.last_term) / half)

    def discount(self, terms: ArrayLike) -> Floats:
        years = np.asarray(terms, float)
        inside = np.minimum(years, self.last_term)
        integral = self.forward.antiderivative()(inside) + self.ultimate_forward * (years - inside)
        return np.asarray(np.exp(-integral))


@dataclass(frozen=True, eq=False)
class SplineFit:
    """Errors are the curve's less the market's, per 1 of par and as a yield."""

    curve: ForwardSpline
    price_errors: Floats
    yield_errors: Floats


def rms_error(errors: Floats, weights: Floats | None = None) -> float:
    return float(np.sqrt(np.average(errors**2, weights=weights)))


def fit_forward_spline(flows: CashFlows, dirty_prices: Floats, amounts: Floats) -> SplineFit:
    """Least squares on log prices over durations, which are yield errors, weighted by `amounts`.

    The penalty on steps between coefficients is in proportion to the errors left, so a curve that
    prices the bonds exactly is found exactly, and a single bond gives a level forward rate.
    """
    last = flows.years.max()
    knots = np.array([0.0] * 4 + [knot for knot in KNOTS if knot < 0.8 * last] + [last] * 4)
    count = len(knots) - 4
    integrals = BSpline(knots, np.eye(count), 3).antiderivative()(flows.years)
    yields = flows.yield_to_maturity(dirty_prices)
    scale = np.sqrt(amounts / amounts.mean()) / flows.macaulay_duration(yields)
    steps = np.diff(np.eye(count), axis=0) / _STEP

    def values(coefficients: Floats) -> Floats:
        return np.asarray(flows.amounts * np.exp(-np.einsum("ij,j", integrals, coefficients)))

    def residuals(coefficients: Floats, noise: float) -> Floats:
        errors = scale * np.log(flows.total(values(coefficients)) / dirty_prices)
        return np.append(errors, noise * steps @ coefficients)

    def jacobian(coefficients: Floats, noise: float) -> Floats:
        paid = values(coefficients)
        slopes = np.column_stack([flows.total(paid * column) for column in integrals.T])
        return np.vstack([-(scale / flows.total(paid))[:, None] * slopes, noise * steps])

    coefficients = np.full(count, np.median(yields))
    noise = 0.001
    for _ in range(20):
        result = least_squares(residuals, coefficients, jacobian, gtol=1e-15, args=[noise])
        if not result.success:
            raise InputError("No smooth curve fits these prices. Look for a wrong price or date.")
        coefficients, used = result.x, noise
        # With no more bonds than coefficients, an exact fit is no sign that the prices are exact.
        if (spare := len(yields) - count) > 0:
            noise = max(float(np.linalg.norm(result.fun[: len(yields)]) / np.sqrt(spare)), 1e-7)
        if abs(noise / used - 1) < 0.01:
            break
    prices = flows.total(values(coefficients))
    curve = ForwardSpline(BSpline(knots, coefficients, 3))
    return SplineFit(curve, prices - dirty_prices, flows.yield_to_maturity(prices) - yields)
