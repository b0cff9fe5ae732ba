"""Treasury par curves: one curve, and paths of curves that give any maturity on demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError


@dataclass(frozen=True)
class ParCurve:
    """Par yields with semi-annual coupons, by tenor in years: linear between, level beyond."""

    tenors: tuple[float, ...]
    yields: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.tenors or len(self.tenors) != len(self.yields):
            raise InputError("A par curve needs one yield for each of one or more tenors.")
        if not np.all(np.diff((0.0, *self.tenors)) > 0):
            raise InputError(f"A par curve's tenors must be positive and rising: {self.tenors}.")

    def at(self, maturity: float) -> float:
        return float(np.interp(maturity, self.tenors, self.yields))


class TreasuryPaths(Protocol):
    def par_yields(self, maturities: Sequence[float]) -> Floats:
        """Shape (scenarios, maturities, months + 1), for maturities in years. Read-only."""


@dataclass(frozen=True)
class FlatPaths:
    """One yield at every maturity, in every month."""

    rate: float
    scenarios: int
    months: int

    def par_yields(self, maturities: Sequence[float]) -> Floats:
        return np.broadcast_to(self.rate, (self.scenarios, len(maturities), self.months + 1))


@dataclass(frozen=True, eq=False)
class TabulatedPaths:
    """Given `yields` (scenarios, tenors, months + 1): linear between tenors, level beyond."""

    tenors: tuple[float, ...]
    yields: Floats

    def par_yields(self, maturities: Sequence[float]) -> Floats:
        places = np.interp(maturities, self.tenors, np.arange(len(self.tenors)))
        below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
        low = self.yields[:, below]
        return low + (places - below)[:, None] * (self.yields[:, above] - low)


def require_decimal_yields(yields: Floats | float) -> None:
    if np.size(yields) and not -0.05 < (typical := np.median(yields)) < 0.25:
        raise InputError(f"The Treasury yield is {typical:g}. Give it as a decimal, such as 0.03.")


def par_from_continuous(tenors: Sequence[float], spots: Floats, maturity: float) -> Floats:
    """The par yield, (scenarios, months + 1), from spot yields that compound continuously.

    `spots` is (scenarios, tenors, months + 1), linear between tenors and level beyond. Coupons
    are semi-annual, and `maturity` is as for `spot_yields`.
    """
    curve = TabulatedPaths(tuple(tenors), spots)
    if maturity <= 0.5:
        return 2 * np.expm1(curve.par_yields([maturity])[:, 0] / 2)
    annuity = np.zeros_like(spots[:, 0])
    for periods in range(1, round(2 * maturity) + 1):
        discount = np.exp(-periods / 2 * curve.par_yields([periods / 2])[:, 0])
        annuity += discount
    return 2 * (1 - discount) / annuity


def spot_yields(paths: TreasuryPaths, maturities: Sequence[float]) -> Floats:
    """Zero-coupon yields, compounded semi-annually, bootstrapped from the par curve.

    A maturity is a whole number of half-years, or under six months, when there is no coupon to
    strip. The shape is that of `par_yields`.
    """
    if any(maturity > 0.5 and maturity % 0.5 for maturity in maturities):
        raise InputError(f"Spot yields fall on coupon dates, unlike some of {list(maturities)}.")
    spot = np.array(paths.par_yields(maturities))
    annuity = np.zeros_like(spot[:, 0])
    for periods in range(1, int(2 * max(maturities)) + 1):
        coupon = paths.par_yields([periods / 2])[:, 0] / 2
        discount = (1 - coupon * annuity) / (1 + coupon)
        annuity += discount
        for place in np.flatnonzero(np.asarray(maturities) == periods / 2):
            # A steep curve at high yields can imply a discount factor under zero, and no yield.
            with np.errstate(invalid="ignore", divide="ignore"):
                spot[:, place] = 2 * np.expm1(-np.log(discount) / periods)
    return spot
