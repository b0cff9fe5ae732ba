"""A generator modulated by one level of credit risk, in the manner of Conning's GEMS."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from creditesg.common import streams
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.migration.arguments import (
    at_month,
    kept_by_maturities,
    months_between,
    positive_years,
)
from creditesg.migration.chain import transition_matrices
from creditesg.migration.generator import Generator
from creditesg.migration.interface import MONTH
from creditesg.migration.modulated.level import LevelProcess, integrated, split_shock
from creditesg.migration.parameters import (
    Entry,
    Parameters,
    generator_entries,
    matrix,
    scalars,
    vector,
)
from creditesg.migration.products import sum_of_modes
from creditesg.migration.states import SpreadCurves

# After the last fitted maturity, the fit to the starting curves fades over this many years.
FADE_YEARS = 10
# One crisis a decade. Targets cannot tell frequent small jumps from the diffusion, so it is fixed.
JUMP_RATE = 0.1


@dataclass(frozen=True, eq=False)
class ModulatedModel:
    """The generator at time t is m(t) G. With no jumps it is Jarrow-Lando-Turnbull's CIR form.

    For pricing, each row of G is scaled by its premium, and A is that without default, with
    recovery x default intensity - extra loss added to the diagonal. Zero prices in Treasuries are

        P(t, T) = exp(-base (T - t)) diag(1 / u(t)) E[exp(A x integral of m from t to T)] u(T)

    where m follows `risk_neutral`, and u(t) fits the starting curves. `log_fit` is ln u at
    1, 2, 3... years, shape (ratings, years); with None, u is 1.

    `stress_costs`, by rating, is what funds lose in a year for each unit of m^2 above its mean.
    Like `downgrade_penalty`, it is in no price or matrix.
    """

    generator: Generator
    real_world: LevelProcess
    risk_neutral: LevelProcess
    premia: Floats
    extra_losses: Floats
    recoveries: Floats
    base_spread: float = 0.0
    start: float = 1.0
    downgrade_penalty: float = 0.0
    log_fit: Floats | None = None
    stress_costs: Floats | None = None

    factor_names = ("level",)

    @property
    def ratings(self) -> tuple[str, ...]:
        return self.generator.ratings[:-1]

    def simulate(self, seed: int, scenarios: range, shock: Floats) -> Floats:
        shocks = split_shock(seed, scenarios, shock, self.real_world.jump_rate)
        return self.real_world.paths(self.start, shocks)[:, :, None]

    def spreads(self, factors: Floats, month: int, maturities: Floats) -> Floats:
        return -np.log(self.zero_prices(factors, month, maturities)) / maturities

    def zero_prices(self, factors: Floats, month: int, maturities: Floats) -> Floats:
        levels, years = at_month(factors, month).T, positive_years(maturities)
        # Once the fit has faded, every month has the same weights.
        faded = 0 if self._fit_curve is None else 12 * int(self._fit_curve.x[-1])
        return sum_of_modes(*self._weights_and_slopes(years, min(month, faded)), levels)

    def transitions(self, factors: Floats, start: int, stop: int) -> Floats:
        times = integrated(months_between(factors, start, stop)[:, :, 0])
        return transition_matrices(self.generator.intensities, times)

    def discounted_prices(
        self, seed: int, scenarios: range, month: int, maturities: Floats
    ) -> Floats:
        shock = streams.normals(seed, "migration.risk_neutral", scenarios, month)
        shocks = split_shock(seed, scenarios, shock, self.risk_neutral.jump_rate)
        levels = self.risk_neutral.paths(self.start, shocks)
        left = np.asarray(maturities) - month * MONTH
        prices = self.zero_prices(levels[:, :, None], month, left)
        # Value lost is treated as one more absorbing state, so no eigenvector enters this side.
        losing = np.pad(self._pricing_matrix, (0, 1))
        losing[:, -1] = np.maximum(-losing.sum(axis=1), 0.0)
        kept = transition_matrices(losing, integrated(levels))[:, :-1, :-1]
        fit = np.exp(self._log_fit(np.array([month * MONTH])) - self.base_spread * month * MONTH)
        return np.einsum("sij,sjm->sim", kept, prices * fit)

    def floors(self, factors: Floats) -> Mapping[str, Floats]:
        return {"level at zero": (factors[:, 1:, 0] == 0).mean(axis=1)}

    def stress(self, factors: Floats) -> Floats:
        """Forced sales grow with the level and so does the cost of each: hence its square."""
        above = factors[:, :, 0] ** 2 - self.real_world.steady_moments(2)[2]
        return (above[:, :-1] + above[:, 1:]) * (MONTH / 2)

    def fit_to(self, curves: SpreadCurves) -> Floats:
        """The u that reprices `curves`, shape (ratings, years): one linear solve a maturity."""
        _, vectors, inverse = self._modes
        years = curves.maturities
        constant, slope = self._transform(years)
        spreads = curves.spreads[[curves.ratings.index(rating) for rating in self.ratings]]
        prices = np.exp((self.base_spread - spreads) * years)
        return np.real(vectors @ (inverse @ prices / np.exp(constant + slope * self.start)))

    def fitted(self, curves: SpreadCurves) -> Self:
        """The model that starts exactly on `curves`, and is still free of arbitrage."""
        fit = self.fit_to(curves)
        if not fit.min() > 0:
            rating, year = np.argwhere(~(fit > 0))[0]
            raise InputError(
                f"The model cannot be fitted to the starting curve of {self.ratings[rating]} at "
                f"{year + 1} years: it would need a negative price. Check the curves for a kink "
                "or a rating out of order there."
            )
        return replace(self, log_fit=np.log(fit))

    def unfitted(self) -> Self:
        """The model as it is once the fit to the starting curves has faded."""
        return self if self.log_fit is None else replace(self, log_fit=None)

    def loss_intensities(self, years: Floats, level: float) -> Floats:
        """The pricing measure's rate of loss at a time and level, shape (ratings, years)."""
        fit = np.exp(self._log_fit(years))
        drift = self._log_fit(years, derivative=1)
        return self.base_spread - drift - level * (self._pricing_matrix @ fit) / fit

    def least_loss_intensity(self, level: float) -> tuple[float, str, int]:
        """The least at `level` until the fit to the curves has faded, with its rating and month."""
        fitted_years = 0 if self.log_fit is None else self.log_fit.shape[1]
        losses = self.loss_intensities(np.arange(12 * (fitted_years + FADE_YEARS) + 1) / 12, level)
        rating, month = np.unravel_index(losses.argmin(), losses.shape)
        return float(losses.min()), self.ratings[rating], int(month)

    def entries(self) -> list[Entry]:
        entries = [
            *generator_entries(self.generator),
            *scalars(start=self.start, base_spread=self.base_spread, **asdict(self.real_world)),
            *scalars(downgrade_penalty=self.downgrade_penalty),
            *scalars(**{f"pricing_{k}": value for k, value in asdict(self.risk_neutral).items()}),
            *vector("premium", self.ratings, self.premia),
            *vector("extra_loss", self.ratings, self.extra_losses),
            *vector("recovery", self.ratings, self.recoveries),
        ]
        if self.stress_costs is not None:
            entries += vector("stress_cost", self.ratings, self.stress_costs)
        if self.log_fit is not None:
            years = [str(year + 1) for year in range(self.log_fit.shape[1])]
            entries += matrix("log_fit", self.ratings, years, self.log_fit)
        return entries

    @classmethod
    def from_parameters(cls, stored: Parameters) -> Self:
        def process(prefix: str) -> LevelProcess:
            return LevelProcess(*(stored.scalar(prefix + key.name) for key in fields(LevelProcess)))

        return cls(
            stored.generator(),
            process(""),
            process("pricing_"),
            stored.vector("premium"),
            stored.vector("extra_loss"),
            stored.vector("recovery"),
            stored.scalar("base_spread"),
            stored.scalar("start"),
            stored.scalar("downgrade_penalty"),
            stored.matrix("log_fit") if "log_fit" in stored else None,
            stored.vector("stress_cost") if "stress_cost" in stored else None,
        )

    @cached_property
    def _pricing_matrix(self) -> Floats:
        scaled = self.premia[:, None] * self.generator.intensities[:-1]
        return scaled[:, :-1] + np.diag(self.recoveries * scaled[:, -1] - self.extra_losses)

    @cached_property
    def _modes(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """A's eigenvalues, its eigenvectors and their inverse, which may all be complex."""
        rates, vectors = np.linalg.eig(self._pricing_matrix)
        if not rates.imag.any():
            rates, vectors = rates.real, vectors.real
        if np.linalg.cond(vectors) > 1e9:
            raise InputError(
                "The pricing generator has a repeated eigenvalue with too few eigenvectors, so "
                "prices have no closed form. Give the ratings different premia or extra losses."
            )
        return rates, vectors, np.linalg.inv(vectors)

    @kept_by_maturities
    def _transform(self, years: Floats) -> tuple[NDArray[Any], NDArray[Any]]:
        return self.risk_neutral.transform(self._modes[0][:, None], years)

    @kept_by_maturities
    def _weights_and_slopes(self, years: Floats, month: int) -> tuple[NDArray[Any], NDArray[Any]]:
        _, vectors, inverse = self._modes
        constant, slope = self._transform(years)
        log_fit = self._log_fit(month * MONTH + np.concatenate([[0.0], years]))
        loadings = inverse @ np.exp(log_fit[:, 1:]) * np.exp(constant - self.base_spread * years)
        return (vectors * np.exp(-log_fit[:, :1]))[:, :, None] * loadings, slope

    @cached_property
    def _fit_curve(self) -> PchipInterpolator | None:
        if self.log_fit is None:
            return None
        # A u that is constant and alike for all ratings cancels out of every price.
        ratings, last = self.log_fit.shape
        faded = np.full((ratings, 2), self.log_fit[:, -1].mean())
        years = [*range(last + 1), last + FADE_YEARS, last + FADE_YEARS + 1]
        return PchipInterpolator(years, np.hstack([np.zeros((ratings, 1)), self.log_fit, faded]), 1)

    def _log_fit(self, years: Floats, derivative: int = 0) -> Floats:
        if self._fit_curve is None:
            return np.zeros((len(self.ratings), len(years)))
        return np.asarray(self._fit_curve(np.minimum(years, self._fit_curve.x[-1]), derivative))
