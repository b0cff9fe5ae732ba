"""The allocations with the least TVaR for their expected return."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError
from creditesg.portfolio.risk import tail_weights

POINTS = 11
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Opportunities:
    """`returns` is (scenarios, classes). `liability_loss`, (scenarios,), is a share of assets.

    loss(w) = liability_loss - returns w
    """

    returns: Floats
    liability_loss: Floats
    level: float

    def expected_return(self, weights: Floats) -> float:
        return float(self.returns.mean(axis=0) @ weights)

    def tail_value_at_risk(self, weights: Floats) -> float:
        constant, slope = self._tangent(weights)
        return float(constant + slope @ weights)

    def frontier(self, points: int, limits: Floats) -> Floats:
        """Weights, (points, classes), at even steps of return from the safest to the highest.

        Weights sum to 1 and lie between 0 and `limits`. TVaR is the largest of its tangent planes,
        so Rockafellar and Uryasev's linear programme is solved with only the planes that bind.
        """
        if limits.sum() < 1 - _TOLERANCE:
            raise InputError(
                f"The limits on the allocation sum to {limits.sum():.1%}. Raise them to 100%."
            )
        planes = [self._tangent(weights) for weights in np.eye(len(limits))]
        best_first = np.argsort(-self.returns.mean(axis=0), kind="stable")
        boldest = np.empty(len(limits))
        boldest[best_first] = np.diff(np.minimum(np.cumsum(limits[best_first]), 1), prepend=0)
        safest = self._least_risk(float(self.returns.min()), limits, planes)
        targets = np.linspace(self.expected_return(safest), self.expected_return(boldest), points)
        return np.array([self._least_risk(target, limits, planes) for target in targets])

    def _tangent(self, weights: Floats) -> tuple[float, Floats]:
        tail = tail_weights(self.liability_loss - self.returns @ weights, self.level)
        return float(tail @ self.liability_loss), -tail @ self.returns

    def _least_risk(
        self, target: float, limits: Floats, planes: list[tuple[float, Floats]]
    ) -> Floats:
        """Adds to `planes`, which hold for every target. The unknowns are the weights and TVaR."""
        for _ in range(5000):
            solution = linprog(
                [*np.zeros_like(limits), 1],
                A_ub=[[*-self.returns.mean(axis=0), 0], *([*slope, -1] for _, slope in planes)],
                b_ub=[-target, *(-constant for constant, _ in planes)],
                A_eq=[[*np.ones_like(limits), 0]],
                b_eq=[1],
                bounds=[*((0, limit) for limit in limits), (None, None)],
                options={
                    "primal_feasibility_tolerance": 1e-10,
                    "dual_feasibility_tolerance": 1e-10,
                },
            )
            if not solution.success or solution.x is None or solution.fun is None:
                raise ArithmeticError(f"No allocation returns {target}: {solution.message}")
            weights = np.clip(solution.x[:-1], 0, limits)
            constant, slope = self._tangent(weights)
            if constant + slope @ weights <= solution.fun + _TOLERANCE:
                return weights
            planes.append((constant, slope))
        raise ArithmeticError(f"The allocation that returns {target} did not settle.")


def frontier_tables(
    held: pd.Series,
    returns: Mapping[str, Floats],
    liability_loss: Floats,
    level: float,
    limits: Mapping[str, float],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The frontiers' points and their weights. Point 0 is the portfolio as it is held.

    `held` is the amount in each class, and `liability_loss` an amount in each scenario. `returns`
    are (scenarios, classes), under the `stochastic` matrix and the `fixed` one.
    """
    names, values = held.index.tolist(), held.to_numpy()
    loss = liability_loss / values.sum()
    choices = {matrix: Opportunities(each, loss, level) for matrix, each in returns.items()}
    most = np.array([limits.get(name, 1.0) for name in names])
    points, weights = [], []
    for matrix in ("stochastic", "fixed"):
        choice = choices[matrix]
        for point, mix in enumerate([values / values.sum(), *choice.frontier(POINTS, most)]):
            risks = (each.tail_value_at_risk(mix) for each in (choice, choices["stochastic"]))
            points.append((matrix, point, choice.expected_return(mix), *risks))
            weights += [(matrix, point, *entry) for entry in zip(names, mix, strict=True)]
    return (
        pd.DataFrame(
            points, columns=["matrix", "point", "expected_return", "tvar", "stochastic_tvar"]
        ),
        pd.DataFrame(weights, columns=["matrix", "point", "asset_class", "weight"]),
    )
