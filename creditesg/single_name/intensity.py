"""Default as the first jump of a Poisson process: survival is E[exp(-integral of hazard)]."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError

# Per year. At this hazard a name lasts about five weeks, so no quote can need more.
_HIGHEST_HAZARD = 10.0
_PREMIUM_PERIOD = 0.25


def zero_spreads(survival: ArrayLike, years: ArrayLike, recovery: float) -> Floats:
    """Give the spreads of zero-coupon bonds, of which a default leaves R of a Treasury zero.

    spread = -ln(1 - (1 - R) (1 - survival)) / T

    Parameters
    ----------
    survival
        The probability of no default by each maturity.
    years
        The maturities T, above zero, in a shape that broadcasts with `survival`.
    recovery
        R, a decimal from 0 to under 1.

    Returns
    -------
    ndarray
        Decimals a year, compounded continuously, in the shape of the two arrays broadcast.

    Examples
    --------
    >>> creditesg.zero_spreads([0.99, 0.90], years=[1, 5], recovery=0.4).round(5).tolist()
    [0.00602, 0.01238]
    """
    _check_recovery(recovery)
    if not np.all(_times(years) > 0):
        raise InputError(f"A spread needs a positive maturity, not {years!r}.")
    return -np.log1p(-(1 - recovery) * (1 - np.asarray(survival, float))) / _times(years)


@dataclass(frozen=True)
class PiecewiseHazard:
    """A default intensity that is constant between maturities.

    survival(T) = exp(-integral of the hazard from 0 to T)

    Parameters
    ----------
    maturities
        In years, positive and rising.
    hazards
        Defaults a year, one for each maturity. Each holds up to its maturity, and the last one
        for ever.

    Examples
    --------
    >>> curve = creditesg.PiecewiseHazard(maturities=(1, 5), hazards=(0.01, 0.02))
    >>> curve.survival([1, 10]).round(4).tolist()
    [0.99, 0.827]
    """

    maturities: tuple[float, ...]
    hazards: tuple[float, ...]

    def __post_init__(self) -> None:
        _check_curve(self.maturities, self.hazards, "hazard")

    @classmethod
    def from_zero_spreads(
        cls, maturities: Sequence[float], spreads: Sequence[float], recovery: float
    ) -> Self:
        """Bootstrap the hazards from zero-coupon spreads, as `zero_spreads` defines them.

        Parameters
        ----------
        maturities
            In years, positive and rising.
        spreads
            Decimals a year, compounded continuously, one for each maturity.
        recovery
            The share of a Treasury zero that a default leaves, from 0 to under 1.

        Returns
        -------
        PiecewiseHazard
            The curve that gives every spread back.

        Raises
        ------
        InputError
            If a spread needs a negative hazard, or is too wide for any.

        Examples
        --------
        >>> curve = creditesg.PiecewiseHazard.from_zero_spreads([1, 3], [0.01, 0.02], recovery=0)
        >>> [round(hazard, 6) for hazard in curve.hazards]
        [0.01, 0.025]
        """
        return cls._bootstrap(
            maturities,
            spreads,
            lambda curve, years: float(zero_spreads(curve.survival(years), years, recovery)),
        )

    @classmethod
    def from_swap_spreads(
        cls, maturities: Sequence[float], spreads: Sequence[float], recovery: float, rate: float
    ) -> Self:
        """Bootstrap the hazards from par spreads of default swaps, as `swap_spread` defines them.

        Parameters
        ----------
        maturities
            In years, positive and rising.
        spreads
            Decimals a year, one for each maturity.
        recovery
            The share of face value that a default leaves, from 0 to under 1.
        rate
            The flat risk-free rate, a decimal a year, compounded continuously.

        Returns
        -------
        PiecewiseHazard
            The curve that gives every spread back.

        Raises
        ------
        InputError
            If a spread needs a negative hazard, or is too wide for any.

        Examples
        --------
        >>> curve = creditesg.PiecewiseHazard.from_swap_spreads([5], [0.012], 0.4, rate=0.0)
        >>> round(curve.hazards[0], 4)
        0.02
        """
        return cls._bootstrap(
            maturities, spreads, lambda curve, years: curve.swap_spread(years, recovery, rate)
        )

    def survival(self, years: ArrayLike) -> Floats:
        """Give the probability of no default by each time.

        Parameters
        ----------
        years
            Times from 0, of any shape.

        Returns
        -------
        ndarray
            In the shape of `years`.
        """
        starts = np.array([0, *self.maturities[:-1]])
        widths = np.append(np.diff(starts), np.inf)
        exposure = np.clip(_times(years)[..., None] - starts, 0, widths)
        return np.exp(-(exposure * self.hazards).sum(axis=-1))

    def swap_spread(self, maturity: float, recovery: float, rate: float) -> float:
        """Give the par spread of a default swap.

        Premiums are paid quarterly in arrears, counting back from maturity. Defaults settle in the
        middle of their quarter, with the premium accrued.

        Parameters
        ----------
        maturity
            In years, above zero.
        recovery
            The share of face value that a default leaves, from 0 to under 1.
        rate
            The flat risk-free rate, a decimal a year, compounded continuously.

        Returns
        -------
        float
            The premium, a decimal a year.

        Examples
        --------
        >>> round(creditesg.PiecewiseHazard((5,), (0.02,)).swap_spread(5, 0.4, rate=0.0), 4)
        0.012
        """
        _check_recovery(recovery)
        if not (0 < maturity < math.inf and math.isfinite(rate)):
            raise InputError(f"A swap needs a positive maturity and a rate: {maturity}, {rate}.")
        dates = np.append(0, np.arange(maturity, 1e-9, -_PREMIUM_PERIOD)[::-1])
        periods, alive = np.diff(dates), self.survival(dates)
        defaults = -np.diff(alive) * np.exp(-rate * (dates[1:] - periods / 2))
        annuity = periods * (alive[1:] * np.exp(-rate * dates[1:]) + defaults / 2)
        return float((1 - recovery) * defaults.sum() / annuity.sum())

    @classmethod
    def _bootstrap(
        cls,
        maturities: Sequence[float],
        spreads: Sequence[float],
        quote: Callable[[Self, float], float],
    ) -> Self:
        _check_curve(maturities, spreads, "spread")
        knots = tuple(map(float, maturities))
        hazards: list[float] = []

        def error(hazard: float, years: float, spread: float) -> float:
            return quote(cls(knots[: len(hazards) + 1], (*hazards, hazard)), years) - spread

        for years, spread in zip(knots, spreads, strict=True):
            lowest = error(0.0, years, spread)
            if lowest > 1e-12:
                raise InputError(
                    f"The {years:g}-year spread {spread:g} needs a negative hazard: the shorter "
                    f"spreads alone give {spread + lowest:.6g}. Check the quotes."
                )
            # Doubling stops before survival rounds to 0, where a zero's spread can be infinite.
            high = max(spread, 1e-4)
            while high <= _HIGHEST_HAZARD and error(high, years, spread) < 0:
                high *= 2
            if high > _HIGHEST_HAZARD:
                raise InputError(
                    f"No hazard gives the {years:g}-year spread {spread:g}. "
                    "Give spreads as decimals, or lower the recovery."
                )
            hazards.append(
                brentq(error, 0, high, (years, spread), xtol=1e-15) if lowest < 0 else 0.0
            )
        return cls(knots, tuple(hazards))


@dataclass(frozen=True)
class CirHazard:
    """A default intensity h that follows Cox, Ingersoll and Ross's process, with time in years.

    dh = speed (mean - h) dt + volatility sqrt(h) dW

    Parameters
    ----------
    start
        Today's hazard, in defaults a year.
    mean
        The hazard that it reverts to, in defaults a year.
    speed
        The speed of reversion, a year, above zero.
    volatility
        The scale of the shocks. It may be zero, or so large that the Feller condition fails.

    Examples
    --------
    >>> hazard = creditesg.CirHazard(start=0.01, mean=0.03, speed=0.5, volatility=0.12)
    >>> hazard.survival([1, 5]).round(3).tolist()
    [0.986, 0.894]
    """

    start: float
    mean: float
    speed: float
    volatility: float

    def __post_init__(self) -> None:
        values = (self.start, self.mean, self.speed, self.volatility)
        if not all(0 <= value < math.inf for value in values) or self.speed == 0:
            raise InputError(f"{self} needs a positive speed, and no negative or infinite value.")

    def survival(self, years: ArrayLike) -> Floats:
        """Give the probability of no default by each time, E[exp(-integral of h)].

        Parameters
        ----------
        years
            Times from 0, of any shape.

        Returns
        -------
        ndarray
            In the shape of `years`.
        """
        # Cox, Ingersoll and Ross's bond price, in a form that holds down to no volatility.
        times = _times(years)
        root = math.hypot(self.speed, math.sqrt(2) * self.volatility)
        grown = -np.expm1(-root * times)
        shortfall = self.volatility**2 * grown / (root * (root + self.speed))
        loading = grown / (root * (1 - shortfall))
        # -ln(1 - x) / x, which tends to 1.
        ratio = np.divide(
            -np.log1p(-shortfall), shortfall, out=np.ones_like(times), where=shortfall > 0
        )
        level = 2 * self.speed * self.mean / (root + self.speed) * (times - grown * ratio / root)
        return np.exp(-level - loading * self.start)


def _times(years: ArrayLike) -> Floats:
    times = np.asarray(years, dtype=float)
    if not np.all(np.isfinite(times) & (times >= 0)):
        raise InputError(f"Times must be finite numbers of years from 0, not {years!r}.")
    return times


def _check_recovery(recovery: float) -> None:
    if not 0 <= recovery < 1:
        raise InputError(f"The recovery must be a decimal from 0 to under 1, not {recovery}.")


def _check_curve(maturities: Sequence[float], values: Sequence[float], what: str) -> None:
    if len(maturities) != len(values) or len(values) == 0:
        raise InputError(f"Give one {what} per maturity, not {len(values)} for {len(maturities)}.")
    if not np.all(np.diff(_times(maturities), prepend=0) > 0):
        raise InputError(f"Maturities must be positive and rising, not {maturities}.")
    if not all(0 <= value < math.inf for value in values):
        raise InputError(f"Each {what} must be finite and not negative, unlike {values}.")
