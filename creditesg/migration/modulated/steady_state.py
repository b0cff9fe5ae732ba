"""A month in the modulated model's long run, by quadrature: no scenario and no sampling error."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.migration.funds import RatedFund, fund_paths
from creditesg.migration.interface import MONTH
from creditesg.migration.modulated.level import LevelProcess
from creditesg.migration.modulated.model import ModulatedModel


@dataclass(frozen=True, eq=False)
class SteadyMonth:
    """Nodes with weights: the level before and after, and by fund the spread and excess return."""

    weights: Floats
    levels: Floats
    spread: Floats
    excess_return: Floats

    def mean(self, values: Floats) -> Floats:
        return self.weights @ values

    def deviation(self, values: Floats) -> Floats:
        return np.sqrt(self.mean((values - self.mean(values)) ** 2))

    def return_quadratic(self) -> Floats:
        """The excess return's least squares fit on 1, b, a, b^2, a^2 and b a: shape (6, funds).

        b is the level before the month and a the level after.
        """
        root = np.sqrt(self.weights)[:, None]
        before, after = self.levels.T
        terms = [np.ones_like(before), before, after, before**2, after**2, before * after]
        return np.linalg.lstsq(root * np.transpose(terms), root * self.excess_return)[0]

    @property
    def level_skewness(self) -> float:
        level = self.levels[:, 0]
        return float(self.mean((level - self.mean(level)) ** 3) / self.deviation(level) ** 3)


def steady_month(model: ModulatedModel, funds: Sequence[RatedFund]) -> SteadyMonth:
    """As it is once the fit to the starting curves has faded."""
    levels, weights = _level_pairs(model.real_world)
    paths = fund_paths(model.unfitted(), funds, levels[:, :, None])
    return SteadyMonth(weights, levels, paths.spread[:, :, 0], paths.excess_return[:, :, 0])


def mean_spread_path(model: ModulatedModel, fund: RatedFund, ratio: float, months: int) -> Floats:
    """Month by month, from `ratio` times the long-run mean or the lowest start there is."""
    steady = model.unfitted()

    def spreads(levels: Floats) -> Floats:
        return fund_paths(steady, [fund], levels.reshape(-1, 1, 1)).spread.reshape(levels.shape)

    month, grid = steady_month(model, [fund]), np.linspace(0, 2, 201)
    start = np.interp(ratio * month.mean(month.spread), spreads(grid), grid)
    moments = [model.real_world.moments(start, n * MONTH, 3)[0] for n in range(1, months + 1)]
    nodes, weights = np.array([gauss_rule(each) for each in moments]).transpose(1, 0, 2)
    return np.append(spreads(start), (weights * spreads(nodes)).sum(axis=1))


@lru_cache(maxsize=8)
def _level_pairs(process: LevelProcess) -> tuple[Floats, Floats]:
    """Exact for polynomials of degree 7 in this month's level and of degree 5 in the next."""
    starts, chances = gauss_rule(process.steady_moments(7))
    rules = [gauss_rule(moments) for moments in process.moments(starts, MONTH, 5)]
    pairs = [(start, end) for start, (ends, _) in zip(starts, rules, strict=True) for end in ends]
    weights = chances[:, None] * np.array([shares for _, shares in rules])
    return np.array(pairs), weights.ravel()


def gauss_rule(moments: Floats) -> tuple[Floats, Floats]:
    """The n nodes and weights that have these 2n moments."""
    index = np.arange(len(moments) // 2)
    powers = index[:, None] + index
    whiten = np.linalg.inv(np.linalg.cholesky(moments[powers]))
    nodes, vectors = np.linalg.eigh(whiten @ moments[powers + 1] @ whiten.T)
    return nodes, vectors[0] ** 2
