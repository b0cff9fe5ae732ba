import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from creditesg.common.errors import InputError
from creditesg.funds.bond_fund import FrictionalCost
from creditesg.funds.costs import MINIMUM_DRIFT, fit_cost

TRUE = FrictionalCost(drift=0.0003, kappa=0.04, m1=0.004, m2=0.12)


def sample(seed, months, noise):
    random = np.random.default_rng(seed)
    trailing = 0.045 * np.exp(0.4 * random.standard_normal(months))
    return trailing, TRUE(trailing) + noise * random.standard_normal(months)


def test_costs_without_noise_give_the_true_parameters():
    trailing, costs = sample(1, 200, 0)
    fit = fit_cost(trailing, costs, costs.mean(), 0.001)
    # The search for kappa stops at 1e-10, and the others follow from it.
    assert vars(fit.cost) == pytest.approx(vars(TRUE), rel=1e-5)


@pytest.mark.slow
def test_a_long_noisy_history_gives_them_back():
    fits = []
    for seed in range(12):
        trailing, costs = sample(seed, 2000, 5e-4)
        fits.append(list(vars(fit_cost(trailing, costs, costs.mean(), 0.001).cost).values()))
    misses = np.abs(np.mean(fits, axis=0) - list(vars(TRUE).values()))
    assert (misses < 4 * np.std(fits, axis=0, ddof=1) / np.sqrt(12)).all()


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.integers(0, 1000))
def test_constraints_hold_and_a_general_optimiser_does_no_better(seed):
    trailing, costs = sample(seed, 80, 0.002)
    mean = 0.002
    fit = fit_cost(trailing, costs, mean, 0.001)
    assert fit.cost(trailing).mean() == pytest.approx(mean, abs=1e-12)
    assert fit.cost.drift >= MINIMUM_DRIFT
    assert fit.cost.m1 >= 0.001
    assert fit.cost.m2 >= 0
    for kappa in np.quantile(trailing, [0.1, 0.5, 0.9]):
        peer = minimize(
            lambda x: 1e6 * np.mean((FrictionalCost(*x / 100)(trailing) - costs) ** 2),
            [0.02, 100 * kappa, 0.5, 10],
            bounds=[
                (0.01, None),
                (100 * trailing.min(), 100 * trailing.max()),
                (0.1, None),
                (0, None),
            ],
            constraints={
                "type": "eq",
                "fun": lambda x: 1e3 * (FrictionalCost(*x / 100)(trailing).mean() - mean),
            },
        )
        # SLSQP meets its constraint to 1e-6 only, which can gain it about as much.
        assert not peer.success or 1e6 * fit.rms_error**2 <= peer.fun + 1e-5


def test_a_cost_under_the_minimum_is_refused():
    trailing, costs = sample(1, 50, 0)
    with pytest.raises(InputError, match="-12 bp a year"):
        fit_cost(trailing, costs, -0.0001, 0)
