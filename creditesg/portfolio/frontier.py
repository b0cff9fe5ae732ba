"""The allocations with the least TVaR for their expected return."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from creditesg.common.arrays import Flags, Floats
from creditesg.common.errors import InputError
from creditesg.migration.states import HIGH_YIELD, HIGH_YIELD_MIX
from creditesg.portfolio.risk import tail_weights

POINTS = 11
_TOLERANCE = 1e-9


class JointLimit(NamedTuple):
    """The `most` that some classes may hold together."""

    classes: Flags
    most: float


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

    def frontier(self, points: int, limits: Floats, joint: JointLimit | None = None) -> Floats:
        """Weights, (points, classes), at even steps of return from the safest to the highest.

        Weights sum to 1 and lie between 0 and `limits`. TVaR is the largest of its tangent planes,
        so Rockafellar and Uryasev's linear programme is solved with only the planes that bind.
        """
        joint = joint or JointLimit(np.zeros(len(limits), bool), 1.0)
        best_first = np.argsort(-self.returns.mean(axis=0), kind="stable")
        room, shared = limits[best_first], joint.classes[best_first]
        room[shared] = _filled(room[shared], joint.most)
        if room.sum() < 1 - _TOLERANCE:
            raise InputError(
                f"The limits on the allocation sum to {room.sum():.1%}. Raise them to 100%."
            )
        planes = [self._tangent(weights) for weights in np.eye(len(limits))]
        boldest = np.empty(len(limits))
        boldest[best_first] = _filled(room, 1.0)
        safest = self._least_risk(float(self.returns.min()), limits, joint, planes)
        targets = np.linspace(self.expected_return(safest), self.expected_return(boldest), points)
        return np.array([self._least_risk(target, limits, joint, planes) for target in targets])

    def _tangent(self, weights: Floats) -> tuple[float, Floats]:
        tail = tail_weights(self.liability_loss - self.returns @ weights, self.level)
        return float(tail @ self.liability_loss), -tail @ self.returns

    def _least_risk(
        self, target: float, limits: Floats, joint: JointLimit, planes: list[tuple[float, Floats]]
    ) -> Floats:
        """Adds to `planes`, which hold for every target. The unknowns are the weights and TVaR."""
        for _ in range(5000):
            solution = linprog(
                [*np.zeros_like(limits), 1],
                A_ub=[
                    [*-self.returns.mean(axis=0), 0],
                    [*joint.classes, 0],
                    *([*slope, -1] for _, slope in planes),
                ],
                b_ub=[-target, joint.most, *(-constant for constant, _ in planes)],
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


def _filled(limits: Floats, total: float) -> Floats:
    """Each limit in turn, until `total` is reached."""
    return np.diff(np.minimum(np.cumsum(limits), total), prepend=0)


def frontier_tables(
    held: pd.Series,
    returns: Mapping[str, Floats],
    liability_loss: Floats,
    level: float,
    limits: Mapping[str, float],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The frontiers' points and their weights. Point 0 is the portfolio as it is held.

    `held` is the amount in each class, and `liability_loss` an amount in each scenario. `returns`
    are (scenarios, classes), under the `stochastic` matrix and the `fixed` one. A limit on HY
    holds for its grades together.
    """
    names, values = held.index.tolist(), held.to_numpy()
    loss = liability_loss / values.sum()
    choices = {matrix: Opportunities(each, loss, level) for matrix, each in returns.items()}
    most = np.array([limits.get(name, 1.0) for name in names])
    joint = JointLimit(np.isin(names, list(HIGH_YIELD_MIX)), limits.get(HIGH_YIELD, 1.0))
    points, weights = [], []
    for matrix in ("stochastic", "fixed"):
        choice = choices[matrix]
        for point, mix in enumerate([values / values.sum(), *choice.frontier(POINTS, most, joint)]):
            risks = (each.tail_value_at_risk(mix) for each in (choice, choices["stochastic"]))
            points.append((matrix, point, choice.expected_return(mix), *risks))
            weights += [(matrix, point, *entry) for entry in zip(names, mix, strict=True)]
    return (
        pd.DataFrame(
            points, columns=["matrix", "point", "expected_return", "tvar", "stochastic_tvar"]
        ),
        pd.DataFrame(weights, columns=["matrix", "point", "asset_class", "weight"]),
    )
