"""What each policy does with a history that cannot carry an estimate."""

import numpy as np
import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.funds.calibration import (
    ProcessEstimate,
    WeakHistory,
    adjust_process,
    estimate_cost,
    estimate_process,
    fitted_band,
)
from creditesg.funds.method import SpreadMethod

PUBLISHED = {"fitted_beta": 0.03443, "fitted_sigma": 0.10235, "max_spread": 0.18329}


def recording(policy):
    warnings = []
    return WeakHistory(policy, lambda message, fund: warnings.append(message)), warnings


def implied(months, cost):
    spreads = np.linspace(0.03, 0.06, months)
    return pd.DataFrame({"trailing_spread": spreads, "trailing_cost": cost, "cost": cost})


def test_a_history_that_cannot_be_fitted_stops_or_gives_way_to_the_published_one():
    flat = pd.DataFrame({"date": pd.date_range("2020-01", periods=24, freq="ME"), "spread": 0.2})
    with pytest.raises(InputError, match="2020-01 to 2021-12 cannot be fitted") as stopped:
        estimate_process("hy", flat, PUBLISHED, SpreadMethod(weak_history="continue"))
    assert '"continue"' not in str(stopped.value)
    method, warnings = SpreadMethod(weak_history="published"), []
    # The cap still takes in the history's widest spread.
    assert estimate_process(
        "hy", flat, PUBLISHED, method, lambda text, fund: warnings.append(text)
    ) == ProcessEstimate(0.03443, 0.10235, 0.2)
    assert warnings[0].endswith("Using the published estimates instead.")


def test_few_returns_are_fitted_only_if_the_config_says_so():
    with pytest.raises(InputError, match=r'only 12 months have both.*or to "continue"'):
        estimate_cost("hy", implied(12, 0.001), "hy", WeakHistory("stop"))
    assert estimate_cost("hy", implied(12, 0.001), "hy", WeakHistory("published")) is None
    weak, warnings = recording("continue")
    fit = estimate_cost("hy", implied(12, 0.001), "hy", weak)
    assert fit.cost(np.linspace(0.03, 0.06, 12)).mean() == pytest.approx(0.001)
    assert warnings[0].endswith("Going on with them.")
    with pytest.raises(InputError, match="only 11 months"):
        estimate_cost("hy", implied(11, 0.001), "hy", weak)


def test_a_cost_under_the_minimum_gives_way_to_the_published_one():
    weak, warnings = recording("published")
    assert estimate_cost("hy", implied(119, -0.0001), "hy", weak) is None
    assert "a frictional cost of -12 bp a year" in warnings[0]


def test_a_target_too_near_the_cap_names_the_keys_to_check():
    with pytest.raises(InputError, match=r"no room under the cap of 500 bp. Check funds.bb.like"):
        adjust_process("bb", ProcessEstimate(0.03, 0.1, 0.05), 0.03, 0.046)


def test_only_a_history_that_reverts_has_a_band():
    assert fitted_band({"beta": -0.01, "sigma": 0.1}) is None
    # With a beta of 1 the steady state is one month's shock.
    band = fitted_band({"tau": 0.04, "beta": 1.0, "sigma": 0.1})
    assert band == pytest.approx(0.04 * np.exp([-0.1645, 0.1645]))
