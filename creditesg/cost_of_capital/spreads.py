"""The value of a promised payment, with two states or with many ratings."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.parameters import parameter
from creditesg.cost_of_capital.process import CostOfCapital

# The paper's values.
CONTAGION_YEARS, PARAMETER_SHOCK, RECOVERY = 4.0, 0.25, 0.5
# The parameters of the many-rating model that may differ by rating.
BY_RATING = ("parameter_shock", "recovery")


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A promised payment's value over its risk-free value, and its capital per unit of value.

    Every array is (terms, ratings). `best_estimate`, `contagion` and `liquidity` add up to -ln V,
    so each over the term is a spot spread, and its change over a year a forward spread. The
    capital durations are -d ln V / dp for the two parts that depend on the cost of capital p.
    `liquidity_duration` is the fall in value per unit of the parameter shock.
    """

    best_estimate: Floats
    contagion: Floats
    liquidity: Floats
    contagion_capital: Floats
    liquidity_capital: Floats
    liquidity_duration: Floats
    contagion_capital_duration: Floats
    liquidity_capital_duration: Floats

    @property
    def total(self) -> Floats:
        return self.best_estimate + self.contagion + self.liquidity

    @property
    def capital_duration(self) -> Floats:
        return self.contagion_capital_duration + self.liquidity_capital_duration


class SpreadModel(Protocol):
    @property
    def ratings(self) -> tuple[str, ...]: ...

    def decompose(self, terms: ArrayLike, cost: CostOfCapital) -> Decomposition:
        """At terms in years, under a constant or risk-neutral cost of capital."""
        ...


@dataclass(frozen=True)
class TwoStateModel:
    """Alive or in default, with L = 1 - recovery of market value lost on default.

        ln V = -u L T + A(T) + P(T) p,    capital = n u L + 1 - exp(-Du L T)

    u is `default_rate`, n `contagion_years` and Du `parameter_shock`, which may be negative.
    """

    default_rate: float = parameter(
        "The best estimate of the default rate, a year.", default=0.005, ge=0, lt=0.5
    )
    parameter_shock: float = parameter(
        "The lasting change in the default rate that capital is held for, which may be negative.",
        default=0.002,
        gt=-0.1,
        lt=0.1,
    )
    contagion_years: float = CONTAGION_YEARS
    recovery: float = RECOVERY
    rating: str = "AA"

    def __post_init__(self) -> None:
        _require_parameters(self.contagion_years, self.recovery)
        if not self.default_rate >= 0:
            raise InputError(f"The default rate cannot be {self.default_rate}.")

    @property
    def ratings(self) -> tuple[str, ...]:
        return (self.rating,)

    def decompose(self, terms: ArrayLike, cost: CostOfCapital) -> Decomposition:
        years = np.atleast_1d(np.asarray(terms, float))
        loss = 1 - self.recovery
        contagion = self.contagion_years * self.default_rate * loss

        def liquidity(term: ArrayLike) -> Floats:
            return -np.expm1(-self.parameter_shock * loss * np.asarray(term))

        def capital(term: float) -> Floats:
            return np.array([contagion, contagion + liquidity(term)])[:, None, None]

        level, slope = (part[:, :, 0] for part in cost.exponents(capital, years))
        margin = -(level + slope * cost.current)
        column = years[:, None]
        shock = self.parameter_shock
        return Decomposition(
            best_estimate=self.default_rate * loss * column,
            contagion=margin[:, 0],
            liquidity=margin[:, 1] - margin[:, 0],
            contagion_capital=np.full(column.shape, contagion),
            liquidity_capital=liquidity(column),
            liquidity_duration=liquidity(column) / shock if shock else loss * column,
            contagion_capital_duration=-slope[:, 0],
            liquidity_capital_duration=slope[:, 0] - slope[:, 1],
        )


@dataclass(frozen=True, eq=False)
class RatingModel:
    """Migration between ratings, with `recovery` of the payment made on its due date after default.

        V(T) = exp(M T + A(T) + P(T) p) (1, ..., 1, recovery),    capital = -(n + phi T) M
        V(T) = exp(M T (1 + p (n + phi T / 2))) (1, ..., 1, recovery)    where p is constant

    M is the logarithm of the annual matrix; `intensities` is M without default's row and column.
    n is `contagion_years` and phi `parameter_shock`. A rating's own phi and recovery value a bond
    that has that rating today.
    """

    ratings: tuple[str, ...]
    intensities: Floats
    parameter_shock: Floats | float = PARAMETER_SHOCK
    contagion_years: float = parameter(
        "The years of defaults that contagion brings at once.", default=CONTAGION_YEARS, ge=0, le=50
    )
    recovery: Floats | float = RECOVERY

    def __post_init__(self) -> None:
        _require_parameters(self.contagion_years, self.recovery)
        if self.intensities.shape != (len(self.ratings), len(self.ratings)):
            raise InputError("The intensities need a row and a column for each rating but default.")

    @property
    def shocks(self) -> Floats:
        return np.broadcast_to(self.parameter_shock, len(self.ratings)).astype(float)

    @property
    def recoveries(self) -> Floats:
        return np.broadcast_to(self.recovery, len(self.ratings)).astype(float)

    def decompose(self, terms: ArrayLike, cost: CostOfCapital) -> Decomposition:
        years = np.atleast_1d(np.asarray(terms, float))
        best, _, _ = self._values(years, CostOfCapital.constant(0.0), 0.0)
        contagion, contagion_loss, contagion_duration = self._values(years, cost, 0.0)
        full, loss, duration = np.empty((3, *best.shape))
        for shock in np.unique(self.shocks):
            chosen = self.shocks == shock
            values = self._values(years, cost, shock)[:, :, chosen]
            full[:, chosen], loss[:, chosen], duration[:, chosen] = values
        if not all(((part > 0) & (part < np.inf)).all() for part in (best, contagion, full)):
            raise InputError(
                f"Within {years.max():g} years these parameters leave a payment with no value that "
                "can be computed. Raise the recovery, or bring the parameter shock nearer to 0."
            )
        return Decomposition(
            best_estimate=-np.log(best),
            contagion=np.log(best / contagion),
            liquidity=np.log(contagion / full),
            contagion_capital=self.contagion_years * contagion_loss,
            liquidity_capital=self.shocks * years[:, None] * loss,
            liquidity_duration=years[:, None] * loss,
            contagion_capital_duration=contagion_duration,
            liquidity_capital_duration=duration - contagion_duration,
        )

    def _values(self, years: Floats, cost: CostOfCapital, shock: float) -> Floats:
        """V, -(M V) / V and -(dV / dp) / V, stacked."""
        matrix = self.intensities
        # Solving on the matrix equals solving per eigenvalue, and needs no eigenvectors.
        level, slope = cost.exponents(lambda t: -(self.contagion_years + shock * t) * matrix, years)
        loss = 1 - self.recoveries
        with np.errstate(all="ignore"):
            survival = expm(years[:, None, None] * matrix + level + slope * cost.current).sum(2)
            value = self.recoveries + loss * survival
            annual_loss = -loss * np.einsum("ij,tj->ti", matrix, survival) / value
            duration = -loss * np.einsum("tij,tj->ti", slope, survival) / value
        return np.stack([value, annual_loss, duration])


def _require_parameters(contagion_years: float, recovery: Floats | float) -> None:
    if not contagion_years >= 0:
        raise InputError(f"The contagion shock cannot be {contagion_years} years of defaults.")
    if not np.all((np.asarray(recovery) >= 0) & (np.asarray(recovery) < 1)):
        raise InputError(f"Recovery is a fraction from 0 to below 1, not {recovery}.")
