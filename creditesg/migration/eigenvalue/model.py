"""Spread curves and transitions from a generator whose eigenvalues are stochastic."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from creditesg.common import streams
from creditesg.common.arrays import Floats
from creditesg.common.parameters import parameter, parameters_of, values_of
from creditesg.migration.arguments import (
    at_month,
    kept_by_maturities,
    months_between,
    positive_years,
)
from creditesg.migration.eigenvalue.basis import Eigenbasis
from creditesg.migration.eigenvalue.factors import FactorProcess, accumulate, decayed
from creditesg.migration.eigenvalue.shift import Shift
from creditesg.migration.interface import MONTH
from creditesg.migration.parameters import Entry, Parameters, matrix, scalars, vector
from creditesg.migration.products import short_product, sum_of_modes

DRIVER = "eigenvalue"
# Floors on spreads are counted at these maturities, in years.
_WATCHED_MATURITIES = np.array([1.0, 5.0, 10.0, 30.0])
# Far-out Gaussian factors can give a price of 0 or less, which has no spread.
_LOWEST_PRICE = 1e-12


@dataclass(frozen=True, eq=False)
class EigenvalueModel:
    """G(t) = V diag(d(t)) V^-1 over R live ratings, with F factors X:

        pricing      d_j = means_j + deviations_j (components X)_j
        real world   d_j = means_j + premia_j + damping deviations_j (components X)_j

    `components` (R, F) are orthonormal, and a rise in the first factor widens spreads. X follows
    `process`, and prices assume it at the speed `pricing_theta`. The pricing eigenvalues measure
    loss, so `recovery` plays no part in spreads. Shapes are those of `MigrationModel`.

    Zero prices are diag(1 / u(t)) E[exp(integral of G from t to T)] u(T), where u is the `shift`,
    or 1 if there is none. It plays no part in real-world transitions.
    """

    basis: Eigenbasis
    means: Floats
    deviations: Floats
    components: Floats
    process: FactorProcess
    pricing_theta: float
    start: Floats
    premia: Floats
    shift: Shift | None = None
    # The config gives these, and the fit keeps them as they are.
    damping: float = parameter(
        "The share of the factors' moves that reaches real-world transitions.",
        default=0.4,
        ge=0,
        le=1,
    )
    recovery: float = parameter(
        "The share of its market value that a fund keeps of a bond that defaults, at any rating.",
        default=0.4,
        ge=0,
        lt=1,
    )

    @property
    def ratings(self) -> tuple[str, ...]:
        return self.basis.ratings

    @property
    def factor_names(self) -> tuple[str, ...]:
        return tuple(f"factor_{k + 1}" for k in range(len(self.start)))

    @property
    def eigenvalue_names(self) -> tuple[str, ...]:
        return tuple(f"eigenvalue_{j + 1}" for j in range(len(self.means)))

    @property
    def recoveries(self) -> Floats:
        return np.full(len(self.ratings), self.recovery)

    def simulate(self, seed: int, scenarios: range, shock: Floats, step: float = MONTH) -> Floats:
        """With another `step` in years, such as 0.25, the factors serve `spreads` only."""
        return self.paths(self.process.innovations(seed, DRIVER, scenarios, shock, step), step)

    def paths(self, innovations: Floats, step: float = MONTH) -> Floats:
        """Factors from the process's innovations, with eigenvalues capped at 0 after each step."""
        decay, ceilings = math.exp(-self.process.theta * step), -self.means / self.deviations
        return accumulate(self.start, decay, innovations, self.components, ceilings)

    def spreads(self, factors: Floats, month: int, maturities: Floats) -> Floats:
        return np.abs(np.log(self.zero_prices(factors, month, maturities))) / maturities

    def zero_prices(self, factors: Floats, month: int, maturities: Floats) -> Floats:
        """What `spreads` quotes, for callers that would only undo the logarithm."""
        moves, years = self._moves(at_month(factors, month)), positive_years(maturities)
        return sum_of_modes(*self._modes(years, month), moves.T, (_LOWEST_PRICE, 1.0))

    def prices(self, factors: Floats, maturities: Floats, month: int = 0) -> Floats:
        """Zero prices in Treasuries before any floor, (S, R, M), at factors (S, F)."""
        return sum_of_modes(*self._modes(maturities, month), self._moves(factors).T)

    def value_by_final_rating(self, maturities: Floats) -> Floats:
        """Today's unshifted zero prices, split by the rating at maturity: (R, R at the end, M)."""
        at_means, slopes = self._at_means(maturities)
        modes = at_means * np.exp(self._moves(self.start)[:, None] * slopes)
        return np.einsum("rj,jm,jk->rkm", self.basis.vectors, modes, self.basis.inverse)

    def transitions(self, factors: Floats, start: int, stop: int) -> Floats:
        months = self._real_world_eigenvalues(months_between(factors, start, stop))
        return self.basis.chain(np.exp(np.minimum(months, 0.0) * MONTH))

    def floors(self, factors: Floats) -> Mapping[str, Floats]:
        real_world = self._real_world_eigenvalues(factors)
        anywhere, default = self.basis.floored_shares(np.exp(np.minimum(real_world, 0.0) * MONTH))
        unpriced = np.zeros(len(factors))
        for month in range(1, factors.shape[1]):
            prices = self.prices(factors[:, month], _WATCHED_MATURITIES, month)
            unpriced += ((prices > 1) | (prices < _LOWEST_PRICE)).any(axis=(1, 2))
        # Projecting back never undoes a whole excess, so the stored factors show where it bit.
        capped = (self.means + self._moves(factors[:, 1:]) > -1e-12).any(axis=2)
        return {
            "pricing eigenvalue capped at 0": capped.mean(axis=1),
            "real-world eigenvalue capped at 0": (real_world > 0).any(axis=2).mean(axis=1),
            "any probability floored at 0": anywhere,
            "default probability floored at 0": default,
            "spread or price floored at 0": unpriced / (factors.shape[1] - 1),
        }

    def discounted_prices(
        self, seed: int, scenarios: range, month: int, maturities: Floats
    ) -> Floats:
        """Without caps and floors, of which the closed-form prices know nothing."""
        if np.any(maturities < month * MONTH - 1e-12):
            raise ValueError(f"The maturities {maturities} must not end before month {month}.")
        driver = f"{DRIVER}.risk_neutral"
        shock = streams.normals(seed, driver, scenarios, month)
        factors = accumulate(
            self.start,
            math.exp(-self.pricing_theta * MONTH),
            self._pricing_process.innovations(seed, driver, scenarios, shock),
            self.components,
            np.full(len(self.means), np.inf),
        )
        summed = np.asarray(np.trapezoid(factors, axis=1))
        so_far = self.means * month + self._moves(summed)
        weights, slopes = self._modes(maturities - month * MONTH, month)
        if self.shift is not None:
            # Under the shift, the value that has reached a rating so far is u(t) times as much.
            weights = weights * self.shift(np.array([month * MONTH]))[:, :, None]
        exponents = so_far[:, :, None] * MONTH + self._moves(factors[:, month])[:, :, None] * slopes
        return np.einsum("rjm,sjm->srm", weights, np.exp(exponents))

    def convexity(self, maturities: Floats) -> Floats:
        """Shape (R, M): what randomness adds to each eigenvalue's integral in a price."""
        return self._pricing_process.convexity(self._loadings, maturities)

    def entries(self) -> list[Entry]:
        eigenvalues, process = self.eigenvalue_names, self.process
        entries = [
            *matrix("eigenvector", self.ratings, eigenvalues, self.basis.vectors),
            *vector("agency", eigenvalues, self.basis.eigenvalues),
            *vector("mean", eigenvalues, self.means),
            *vector("deviation", eigenvalues, self.deviations),
            *vector("premium", eigenvalues, self.premia),
            *matrix("component", eigenvalues, self.factor_names, self.components),
            *vector("sigma", self.factor_names, process.sigmas),
            *vector("start", self.factor_names, self.start),
            *scalars(theta=process.theta, pricing_theta=self.pricing_theta),
            *scalars(jump_rate=process.jump_rate, jump_size=process.jump_size),
            *scalars(**values_of(self)),
        ]
        if self.shift is not None:
            years = [f"{year:g}" for year in self.shift.years]
            entries += matrix("shift", self.ratings, years, self.shift.values)
        return entries

    @classmethod
    def from_parameters(cls, stored: Parameters) -> Self:
        shift = None
        if "shift" in stored:
            shift = Shift(np.array(stored.columns("shift"), dtype=float), stored.matrix("shift"))
        return cls(
            Eigenbasis(
                stored.rows("eigenvector"), stored.matrix("eigenvector"), stored.vector("agency")
            ),
            stored.vector("mean"),
            stored.vector("deviation"),
            stored.matrix("component"),
            FactorProcess(
                stored.scalar("theta"),
                stored.vector("sigma"),
                stored.scalar("jump_rate"),
                stored.scalar("jump_size"),
            ),
            stored.scalar("pricing_theta"),
            stored.vector("start"),
            stored.vector("premium"),
            shift,
            # A model that was stored before a parameter existed takes its default.
            **{name: stored.scalar(name) for name in parameters_of(cls) if name in stored},
        )

    @cached_property
    def _pricing_process(self) -> FactorProcess:
        return self.process.with_speed(self.pricing_theta)

    @cached_property
    def _loadings(self) -> Floats:
        return self.deviations[:, None] * self.components

    def _moves(self, factors: Floats) -> Floats:
        """Eigenvalues less their means, (..., R), at factors (..., F)."""
        return short_product(self._loadings, factors.T).T

    @kept_by_maturities
    def _at_means(self, maturities: Floats) -> tuple[Floats, Floats]:
        """Each (R, M): exp(M + W / 2) with the factors at 0, and what a move of 1 adds to M."""
        slopes = np.tile(decayed(self.pricing_theta, maturities), (len(self.means), 1))
        return np.exp(self.means[:, None] * maturities + self.convexity(maturities)), slopes

    def _modes(self, maturities: Floats, month: int) -> tuple[Floats, Floats]:
        """The weights and slopes of `sum_of_modes`, which share out exp(M + W / 2)."""
        at_means, slopes = self._at_means(maturities)
        if self.shift is None:
            return self.basis.survival_weights[:, :, None] * at_means, slopes
        shift = self.shift(month * MONTH + np.append(0.0, maturities))
        loadings = self.basis.inverse @ shift[:, 1:] * at_means
        return (self.basis.vectors / shift[:, :1])[:, :, None] * loadings, slopes

    def _real_world_eigenvalues(self, factors: Floats) -> Floats:
        """Uncapped, for each month between those given, at the mean of its two ends."""
        # Scenarios go last in memory first, or NumPy would loop over the few factors.
        ends = np.ascontiguousarray(factors.T)
        moves = self._moves((ends[:, 1:] + ends[:, :-1]).T)
        return self.means + self.premia + self.damping / 2 * moves
