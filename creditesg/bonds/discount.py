"""Discount curves, and the rates and values that follow from one."""

from dataclasses import dataclass
from typing import Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from creditesg.bonds.treasury import TabulatedPaths, spot_yields
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError

Interpolation = Literal["linear", "spline"]


class DiscountCurve(Protocol):
    def discount(self, terms: ArrayLike) -> Floats:
        """Today's value of 1 due at each term, in years."""
        ...


@dataclass(frozen=True, eq=False)
class YieldCurve:
    """Zero-coupon yields through points, flat before the first and beyond the last.

        discount = (1 + y / 2) ** (-2 t),    or 1 / (1 + y t) within the last half year

    Parameters
    ----------
    terms
        Rising terms in years, of shape (points,).
    yields
        The yield at each term, as a decimal that compounds twice a year.
    interpolation
        "linear", or "spline" for the natural cubic B-spline through three or more points.

    Examples
    --------
    >>> import numpy as np
    >>> curve = creditesg.YieldCurve(np.array([1.0, 11.0]), np.array([0.03, 0.05]))
    >>> curve.at([0.5, 6, 30]).round(4).tolist()
    [0.03, 0.04, 0.05]
    """

    terms: Floats
    yields: Floats
    interpolation: Interpolation = "linear"

    def __post_init__(self) -> None:
        if not len(self.terms) or len(self.terms) != len(self.yields):
            raise InputError("A yield curve needs at least one term, and a yield for each.")
        if not ((np.diff(self.terms) > 0).all() and (np.abs(self.yields) < 2).all()):
            raise InputError("A yield curve needs rising terms, and yields as decimals.")

    def at(self, terms: ArrayLike) -> Floats:
        """Interpolate the yields.

        Parameters
        ----------
        terms
            Terms in years, of any shape.

        Returns
        -------
        Floats
            Yields as decimals that compound twice a year, in the shape of `terms`.

        Examples
        --------
        >>> import numpy as np
        >>> curve = creditesg.YieldCurve(np.array([1.0, 11.0]), np.array([0.03, 0.05]))
        >>> round(float(curve.at(3.5)), 4)
        0.035
        """
        inside = np.clip(np.asarray(terms, float), self.terms[0], self.terms[-1])
        if self.interpolation == "linear" or len(self.terms) < 3:
            return np.asarray(np.interp(inside, self.terms, self.yields))
        return np.asarray(make_interp_spline(self.terms, self.yields, bc_type="natural")(inside))

    def discount(self, terms: ArrayLike) -> Floats:
        """Give today's value of 1 due at each term.

        Parameters
        ----------
        terms
            Terms in years, of any shape.

        Returns
        -------
        Floats
            Discount factors, in the shape of `terms`.

        Examples
        --------
        >>> import numpy as np
        >>> curve = creditesg.YieldCurve(np.array([1.0]), np.array([0.04]))
        >>> curve.discount([0.25, 1]).round(4).tolist()
        [0.9901, 0.9612]
        """
        years, yields = np.asarray(terms, float), self.at(terms)
        simple = 1 / (1 + yields * np.minimum(years, 0.5))
        return np.where(years < 0.5, simple, (1 + yields / 2) ** (-2 * years))


@dataclass(frozen=True, eq=False)
class TabulatedCurve:
    """Discount factors at rising terms, with a constant forward rate between them and beyond."""

    terms: Floats
    factors: Floats

    @classmethod
    def from_par_yields(cls, tenors: Floats, yields: Floats) -> Self:
        """Bootstrap semi-annual par bonds, with yields linear between tenors and level beyond."""
        # Half a year past the last tenor the forward rate is its yield, as it is ever after.
        terms = np.arange(1, np.ceil(2 * tenors.max()) + 2) / 2
        curve = TabulatedPaths(tuple(tenors), yields[None, :, None])
        spots = spot_yields(curve, terms.tolist())[0, :, 0]
        if not np.isfinite(spots).all():
            raise InputError(
                "The Treasury's par yields rise too steeply to have discount factors. Check them "
                "in market.start_curve or inputs.yields."
            )
        return cls(terms, (1 + spots / 2) ** (-2 * terms))

    def discount(self, terms: ArrayLike) -> Floats:
        line = make_interp_spline(np.append(0, self.terms), np.append(0, np.log(self.factors)), k=1)
        return np.asarray(np.exp(line(np.asarray(terms, float))))


@dataclass(frozen=True, eq=False)
class CurveRates:
    """Rates compounded twice a year. `forward` is for the half year that ends at the term."""

    term: Floats
    discount: Floats
    spot: Floats
    forward: Floats
    par: Floats

    @classmethod
    def of(cls, curve: DiscountCurve, years: int = 50) -> Self:
        terms = np.arange(1, 2 * years + 1) / 2
        factors = curve.discount(terms)
        return cls(
            terms,
            factors,
            spot=2 * (factors ** (-0.5 / terms) - 1),
            forward=2 * (np.append(1, factors[:-1]) / factors - 1),
            par=2 * (1 - factors) / factors.cumsum(),
        )


@dataclass(frozen=True)
class Valuation:
    """The present value of payments and its durations, as `Valuation.of` gives them.

        present_value = sum of amount D(t),    duration = sum of t amount D(t) / present_value

    Parameters
    ----------
    present_value
        In the currency of the payments.
    duration
        The mean term by value, in years, which is the sensitivity to continuous rates.
    modified_duration
        The sensitivity to a parallel move in semi-annual spot rates, in years.

    Examples
    --------
    >>> import numpy as np
    >>> curve = creditesg.YieldCurve(np.array([1.0]), np.array([0.04]))
    >>> value = creditesg.Valuation.of(curve, np.array([10.0]), np.array([100.0]))
    >>> round(value.present_value, 2), round(value.duration, 2), round(value.modified_duration, 2)
    (67.3, 10.0, 9.8)
    """

    present_value: float
    duration: float
    modified_duration: float

    @classmethod
    def of(cls, curve: DiscountCurve, terms: Floats, amounts: Floats) -> Self:
        """Value payments on a curve.

        Parameters
        ----------
        curve
            A `YieldCurve`, or any object whose `discount(terms)` gives discount factors.
        terms
            The years to each payment, of shape (payments,).
        amounts
            The payments in currency, of the same shape.

        Returns
        -------
        Valuation
            The present value and both durations.

        Raises
        ------
        InputError
            If the present value is zero, so that there is no duration.

        Examples
        --------
        >>> import numpy as np
        >>> curve = creditesg.YieldCurve(np.array([1.0]), np.array([0.0]))
        >>> creditesg.Valuation.of(curve, np.array([2.0, 10.0]), np.array([75.0, 25.0]))
        Valuation(present_value=100.0, duration=4.0, modified_duration=4.0)
        """
        factors = curve.discount(terms)
        values = amounts * factors
        total = values.sum()
        if not abs(total) > 1e-12 * np.abs(values).sum():
            raise InputError("The cash flows have a present value of zero, and so no duration.")
        half_year = factors ** (0.5 / np.maximum(terms, 0.5))
        return cls(
            float(total), float(values @ terms / total), float(values * half_year @ terms / total)
        )
