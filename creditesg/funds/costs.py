"""The frictional cost that a fund's returns imply, and the model's fit to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.common.months import month_numbers
from creditesg.funds.bond_fund import FrictionalCost, declared_by
from creditesg.funds.model import FLAT_YIELD, par_duration, spread_return
from creditesg.inputs.history.treasury import yields_at

MINIMUM_DRIFT = 0.0001


@dataclass(frozen=True)
class CostFit:
    cost: FrictionalCost
    rms_error: float


@dataclass(frozen=True, eq=False)
class CostComparison:
    """A history's means, of which returns and cost are a year's, beside the fitted cost.

    `cumulative` has `date` and the running totals of the `implied` and the `model` cost.
    """

    months: int
    route: str
    mean_spread: float
    spread_return: float
    excess_return: float
    cost: float
    cumulative: pd.DataFrame


def implied_cost(
    spreads: pd.DataFrame, returns: pd.DataFrame, treasury: pd.DataFrame, maturity: float
) -> tuple[pd.DataFrame, int]:
    """One fund's rows of `implied_costs`, and how many months took `FLAT_YIELD`.

    A month's cost is its spread return less its excess return.
    """
    if spreads.empty:
        return spreads, 0
    months = month_numbers(spreads["date"])
    # On every month of the calendar, so that no shift below can reach across a gap.
    calendar = pd.RangeIndex(months.min(), months.max() + 1)
    spread = spreads["spread"].set_axis(months).reindex(calendar)
    table = returns.set_axis(month_numbers(returns["date"])).reindex(calendar)
    yields = yields_at(treasury, maturity)
    yields = yields.set_axis(month_numbers(yields.index.to_series())).reindex(calendar)
    needed = spread.notna() & (table["date"].notna() | table["date"].shift(-1).notna())
    levels = spread.to_numpy()
    duration = par_duration(yields.fillna(FLAT_YIELD).to_numpy() + levels, maturity)
    earned = spread_return(levels[:-1], levels[1:], duration[:-1], duration[1:])
    table["spread"] = spread.shift()
    table["spread_return"] = np.append(np.nan, earned)
    table["cost"] = table["spread_return"] - table["excess_return"]
    # Shifts rather than a rolling window, whose running sum would carry rounding along.
    table["trailing_spread"] = (spread.shift(1) + spread.shift(2) + spread.shift(3)) / 3
    table["trailing_cost"] = (table["cost"] + table["cost"].shift(1) + table["cost"].shift(2)) / 3
    return table.dropna(subset="cost"), int((needed & yields.isna()).sum())


def with_trailing_means(implied: pd.DataFrame) -> pd.DataFrame:
    """The months to which a cost can be fitted."""
    return implied.dropna(subset=["trailing_spread", "trailing_cost"])


def compare_costs(implied: pd.DataFrame, fitted: Mapping[str, float]) -> CostComparison:
    """From one fund's rows of `implied_costs`, and the parameters of its cost."""
    cost = FrictionalCost(**declared_by(FrictionalCost, fitted))
    known = with_trailing_means(implied)
    cumulative = known[["date"]].assign(
        implied=known["cost"].cumsum(), model=cost(known["trailing_spread"].to_numpy()).cumsum()
    )
    return CostComparison(
        months=len(implied),
        route=implied["route"].iloc[0],
        mean_spread=implied["spread"].mean(),
        spread_return=12 * implied["spread_return"].mean(),
        excess_return=12 * implied["excess_return"].mean(),
        cost=12 * implied["cost"].mean(),
        cumulative=cumulative,
    )


def fit_cost(trailing: Floats, smoothed: Floats, mean_cost: float, least_m1: float) -> CostFit:
    """Least squares on `smoothed` costs, with the fitted mean held at `mean_cost`.

    The loss has a kink at every observed spread. So kappa is tried at each of them, and then
    searched for on either side of the best few.
    """
    floors = np.array([MINIMUM_DRIFT, least_m1, 0.0])

    def solve(kappa: float) -> tuple[float, Floats]:
        design = np.column_stack(
            [np.ones_like(trailing), np.minimum(trailing, kappa), np.maximum(trailing - kappa, 0)]
        )
        spare = mean_cost - design.mean(axis=0) @ floors
        loss, extra = _bounded_least_squares(design, smoothed - design @ floors, spare)
        return loss, floors + extra

    knots = np.unique(trailing)
    if len(knots) > 500:
        knots = np.quantile(knots, np.linspace(0, 1, 500))
    losses = np.array([solve(knot)[0] for knot in knots])
    if not np.isfinite(losses).any():
        raise InputError(
            f"the returns imply a frictional cost of {mean_cost * 12e4:.0f} bp a year, "
            "which is under the least that the model allows"
        )
    candidates = [knots[losses.argmin()]]
    for best in np.argsort(losses, kind="stable")[:5]:
        for low in (best - 1, best):
            if 0 <= low < len(knots) - 1 and np.isfinite(losses[low : low + 2]).all():
                search = minimize_scalar(
                    lambda kappa: solve(kappa)[0],
                    bounds=(knots[low], knots[low + 1]),
                    method="bounded",
                    options={"xatol": 1e-10},
                )
                candidates.append(search.x)
    kappa = float(min(candidates, key=lambda kappa: solve(kappa)[0]))
    loss, (drift, m1, m2) = solve(kappa)
    return CostFit(FrictionalCost(float(drift), kappa, float(m1), float(m2)), float(np.sqrt(loss)))


def _bounded_least_squares(design: Floats, target: Floats, mean: float) -> tuple[float, Floats]:
    """Minimise the mean squared error over x >= 0 with mean(design x) = mean.

    With three unknowns, trying each set of them as the free one is exact.
    """
    gram, moment, means = design.T @ design, design.T @ target, design.mean(axis=0)
    best = (np.inf, np.zeros(3))
    for size in (1, 2, 3):
        for free in map(list, combinations(range(3), size)):
            system = np.zeros((size + 1, size + 1))
            system[:size, :size] = gram[np.ix_(free, free)]
            system[:size, size] = system[size, :size] = means[free]
            try:
                solved = np.linalg.solve(system, np.append(moment[free], mean))
            except np.linalg.LinAlgError:
                continue
            point = np.zeros(3)
            point[free] = solved[:size]
            loss = float(np.mean((design @ point - target) ** 2))
            # Ties go to the simpler fit, so that rounding cannot choose between equals.
            if (
                point.min() >= 0
                and abs(means @ point - mean) < 1e-12
                and loss < best[0] * (1 - 1e-10)
            ):
                best = (loss, point)
    return best
