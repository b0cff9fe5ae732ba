import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog

from creditesg.common.errors import InputError
from creditesg.portfolio.frontier import Opportunities, frontier_tables


@pytest.fixture(scope="module")
def opportunities():
    shocks = np.random.default_rng(1).standard_t(4, (600, 5))
    returns = [0.02, 0.03, 0.04, 0.06] + (shocks[:, :4] + shocks[:, 4:]) * [0, 0.01, 0.02, 0.05]
    return Opportunities(returns, 0.01 * shocks[:, 4], 0.95)


def least_tvar_in_full(opportunities, target, limits):
    """Rockafellar and Uryasev's programme as they state it, with a variable for each scenario."""
    count, classes = opportunities.returns.shape
    excess = sparse.hstack([-opportunities.returns, -np.ones((count, 1)), -sparse.eye(count)])
    reward = np.append(-opportunities.returns.mean(axis=0), np.zeros(count + 1))
    return linprog(
        [*np.zeros(classes), 1, *np.full(count, 1 / (count * (1 - opportunities.level)))],
        A_ub=sparse.vstack([excess, reward[None]]),
        b_ub=[*-opportunities.liability_loss, -target],
        A_eq=[[*np.ones(classes), *np.zeros(count + 1)]],
        b_eq=[1],
        bounds=[*((0, limit) for limit in limits), (None, None), *[(0, None)] * count],
    ).fun


@pytest.mark.parametrize("limits", [[1, 1, 1, 1], [0.3, 1, 0.5, 0.2]])
def test_reaches_the_optimum_of_the_full_programme(opportunities, limits):
    frontier = opportunities.frontier(4, np.array(limits, float))
    assert frontier.sum(axis=1) == pytest.approx(1)
    assert (frontier <= limits).all()
    # 1e-7 is the solver's own tolerance.
    safest = least_tvar_in_full(opportunities, -1, limits)
    assert opportunities.tail_value_at_risk(frontier[0]) == pytest.approx(safest, abs=1e-7)
    for weights in frontier:
        best = least_tvar_in_full(opportunities, opportunities.expected_return(weights), limits)
        assert opportunities.tail_value_at_risk(weights) == pytest.approx(best, abs=1e-7)


def test_ends_with_the_highest_return_that_the_limits_allow(opportunities):
    frontier = opportunities.frontier(2, np.array([1, 1, 0.5, 0.2]))
    assert frontier[-1] == pytest.approx([0, 0.3, 0.5, 0.2], abs=1e-7)


def test_refuses_limits_that_leave_money_over(opportunities):
    with pytest.raises(InputError, match=r"sum to 80\.0%"):
        opportunities.frontier(3, np.full(4, 0.2))


def test_a_limit_on_high_yield_holds_for_its_grades_together():
    held = pd.Series(1.0, ["A", "BB", "B", "cash"])
    returns = np.random.default_rng(1).normal([0.01, 0.05, 0.08, 0], [0.02, 0.05, 0.1, 0], (500, 4))
    both, limits = {"stochastic": returns, "fixed": returns}, {"HY": 0.3, "B": 0.1}
    weights = frontier_tables(held, both, np.zeros(500), 0.95, limits)[1].query("point > 0")
    mixes = weights.pivot(index=["matrix", "point"], columns="asset_class", values="weight")
    assert (mixes["BB"] + mixes["B"]).max() == pytest.approx(0.3)
    assert mixes.iloc[-1][held.index].tolist() == pytest.approx([0.7, 0.2, 0.1, 0], abs=1e-8)
    with pytest.raises(InputError, match="sum to 80"):
        frontier_tables(held, both, np.zeros(500), 0.95, limits | {"A": 0.4, "cash": 0.1})
