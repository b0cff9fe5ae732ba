import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from creditesg.portfolio import risk
from creditesg.portfolio.allocation import require_shares_to_sum


def test_the_one_in_200_loss_of_ten_thousand_scenarios():
    losses = np.random.default_rng(1).permutation(10_000) + 1.0
    assert risk.value_at_risk(losses, 0.995).value == 9950
    assert risk.tail_value_at_risk(losses, 0.995).value == pytest.approx(
        np.mean(range(9951, 10001))
    )


def test_a_tail_that_ends_inside_a_scenario_takes_part_of_it():
    losses = np.arange(1.0, 11)
    assert risk.value_at_risk(losses, 0.75).value == 8
    assert risk.tail_value_at_risk(losses, 0.75).value == pytest.approx((10 + 9 + 8 / 2) / 2.5)


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.integers(-50, 50), min_size=1, max_size=300),
    st.sampled_from([0.1, 0.5, 0.9, 0.975, 0.995]),
)
def test_weights_give_back_the_measures_even_with_ties(values, level):
    losses = np.array(values, float)
    for weights, measure in [
        (risk.tail_weights, risk.tail_value_at_risk),
        (risk.quantile_weights, risk.value_at_risk),
    ]:
        found = weights(losses, level)
        assert found.min() >= 0
        assert found.sum() == pytest.approx(1)
        assert found @ losses == pytest.approx(measure(losses, level).value, abs=1e-7)


def test_euler_shares_of_normal_losses_are_their_covariances():
    parts = np.random.default_rng(1).standard_normal((400_000, 2)) * [3, 4]
    total = parts.sum(axis=1)
    for weights in (risk.tail_weights(total, 0.99), risk.quantile_weights(total, 0.99)):
        # Given the total, a part varies by 2.4: over 4,000 scenarios, 0.003 of a total near 12.
        assert weights @ parts[:, 0] / (weights @ total) == pytest.approx(9 / 25, abs=4 * 0.0033)


def test_intervals_cover_the_truth_about_95_times_in_100():
    samples = np.random.default_rng(1).standard_normal((400, 2000))
    quantile = norm.ppf(0.95)
    for measure, truth in [
        (risk.value_at_risk, quantile),
        (risk.tail_value_at_risk, norm.pdf(quantile) / 0.05),
    ]:
        estimates = [measure(sample, 0.95) for sample in samples]
        covered = np.mean([each.lower <= truth <= each.upper for each in estimates])
        # Three binomial standard errors of 400 trials.
        assert covered == pytest.approx(0.95, abs=0.033)


def test_too_few_scenarios_give_no_upper_bound():
    losses = np.arange(200.0)
    assert np.isnan(risk.value_at_risk(losses, 0.995).upper)
    assert np.isnan(risk.tail_value_at_risk(losses, 0.995).upper)


def test_shares_that_miss_their_totals_are_refused():
    measures = pd.DataFrame({"risk": "total", "measure": ["var", "tvar"], "value": [3.0, 5.0]})
    shares = pd.DataFrame({"by": "risk", "var": [1.0, 2.0], "tvar": [2.0, 2.5]})
    with pytest.raises(ArithmeticError, match=r"came out 0\.5 differently"):
        require_shares_to_sum(shares, measures, scale=100)
