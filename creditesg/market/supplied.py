"""The credit driver on top of someone else's rate and equity scenarios."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from creditesg.acceptance.sums import VARIANCE_FLOOR
from creditesg.bonds.treasury import TabulatedPaths
from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.market.copulas import conditional_shocks
from creditesg.market.correlation import Correlation
from creditesg.market.model import DRIVERS, EQUITY_DRIVERS, RATE_DRIVERS, Market, MarketPaths
from creditesg.market.rates import LONG_TENOR

_LOW_RATE = 0.01


@dataclass(frozen=True, eq=False)
class SuppliedPaths:
    """Whichever of these the user has, in the shapes of `MarketPaths`."""

    treasury: TabulatedPaths | None
    equity_log_return: Floats | None
    equity_variance: Floats | None

    def regressions(self) -> dict[str, tuple[Floats, Floats]]:
        """By driver, y and x of the line y = intercept + slope x whose residual is its shock."""
        pairs = {}
        returns, variance = self.equity_log_return, self.equity_variance
        if returns is not None and variance is None:
            pairs["equity_return"] = (returns, np.zeros_like(returns))
        elif returns is not None and variance is not None:
            variance = np.maximum(variance, VARIANCE_FLOOR)
            # Models differ on which end's variance drives a month, so the two are averaged.
            weight = np.sqrt(2 / (variance[:, 1:] + variance[:, :-1]))
            pairs["equity_return"] = (returns * weight, weight)
            pairs["equity_volatility"] = _lagged(np.log(variance))
        if self.treasury is not None:
            long_rate = self.treasury.par_yields([LONG_TENOR])[:, 0]
            pairs["rate_level"] = _lagged(_log_rate(long_rate))
        return pairs


@dataclass(frozen=True)
class ShockLine:
    """shock = (y - intercept - slope x) / deviation"""

    intercept: float
    slope: float
    deviation: float

    def shocks(self, y: Floats, x: Floats) -> Floats:
        return (y - self.intercept - self.slope * x) / self.deviation


@dataclass(frozen=True)
class ShockRecovery:
    """How to recover a set's shocks, and their correlations in it. A constant series has none."""

    lines: Mapping[str, ShockLine]
    correlations: Mapping[tuple[str, str], float]


def fit_recovery(blocks: Iterable[SuppliedPaths]) -> ShockRecovery:
    """Least squares over all scenarios and months at once, in one pass over `blocks`."""
    count, sums, products, origin = 0, np.zeros(1), np.zeros(1), None
    for block in blocks:
        pairs = block.regressions()
        columns = np.array([values.ravel() for pair in pairs.values() for values in pair])
        # Measured from the first values, so that sums of squares keep their digits.
        origin = columns[:, :1].copy() if origin is None else origin
        columns -= origin
        count += columns.shape[1]
        sums = sums + columns.sum(axis=1)
        products = products + np.einsum("in,jn->ij", columns, columns)
    if origin is None:
        raise InputError("There are no scenarios to recover shocks from.")
    covariance = products / count - np.outer(sums, sums) / count**2
    means = origin[:, 0] + sums / count
    lines, weights = {}, {}
    for place, driver in enumerate(pairs):
        y, x = 2 * place, 2 * place + 1
        slope = covariance[y, x] / covariance[x, x] if covariance[x, x] > 0 else 0.0
        weight = np.zeros(len(means))
        weight[[y, x]] = 1, -slope
        variance = weight @ covariance @ weight
        if variance > 1e-12:
            lines[driver] = ShockLine(float(weight @ means), float(slope), float(variance**0.5))
            weights[driver] = weight / variance**0.5
    drivers = list(lines)
    correlations = {
        (first, second): float(np.clip(weights[first] @ covariance @ weights[second], -1, 1))
        for place, first in enumerate(drivers)
        for second in drivers[place + 1 :]
    }
    return ShockRecovery(lines, correlations)


@dataclass(frozen=True)
class SuppliedMarket:
    """The user's paths as they are; the credit driver, and what they lack, drawn given them."""

    model: Market
    recovery: ShockRecovery

    def correlation(self, paths: SuppliedPaths) -> Correlation:
        """The model's correlations, except between their shocks, which keep their own."""
        replaced = {
            *(EQUITY_DRIVERS if paths.equity_log_return is not None else ()),
            *(RATE_DRIVERS if paths.treasury is not None else ()),
        }
        drivers = [name for name in DRIVERS if name in self.recovery.lines or name not in replaced]
        matrix = self.model.copula.correlation.of(drivers).matrix
        for (first, second), value in self.recovery.correlations.items():
            i, j = drivers.index(first), drivers.index(second)
            matrix[i, j] = matrix[j, i] = value
        try:
            return Correlation.from_matrix(drivers, matrix)
        except InputError as error:
            measured = [f"{a} with {b} {v:.2f}" for (a, b), v in self.recovery.correlations.items()]
            raise InputError(
                f"{error} In the supplied scenarios they are: {'; '.join(measured)}. "
                "Weaken the credit driver's correlations under market.correlations."
            ) from None

    def complete(
        self,
        paths: SuppliedPaths,
        seed: int,
        scenarios: range,
        stream: str = "",
        credit: Floats | None = None,
    ) -> MarketPaths:
        """`credit` is that driver's shocks, where they are known."""
        pairs = paths.regressions()
        given = {name: line.shocks(*pairs[name]) for name, line in self.recovery.lines.items()}
        given |= {} if credit is None else {"credit": credit}
        shape = next(iter(pairs.values()))[0].shape
        drawn = conditional_shocks(
            self.correlation(paths), given, seed, scenarios, shape[1], stream
        )
        completed = self.model.paths(dict.fromkeys(DRIVERS, np.zeros(shape)) | drawn)
        if paths.equity_log_return is not None:
            completed = replace(
                completed,
                equity_log_return=paths.equity_log_return,
                equity_variance=paths.equity_variance,
            )
        return replace(completed, treasury=paths.treasury or completed.treasury)


def _log_rate(rates: Floats) -> Floats:
    """Its tangent at low rates, whose log moves would be so large as to drown all the others."""
    return np.log(np.maximum(rates, _LOW_RATE)) + np.minimum(rates / _LOW_RATE - 1, 0)


def _lagged(levels: Floats) -> tuple[Floats, Floats]:
    return levels[:, 1:], levels[:, :-1]
