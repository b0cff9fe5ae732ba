"""The modulated model's residuals and backtests, on a history that it simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditesg.migration.diagnostics import modulated_backtest, modulated_residuals
from creditesg.migration.funds import fund_paths
from creditesg.migration.modulated.index_history import IndexHistory
from tests.migration.published import FUNDS, invented_modulated, simulated

MONTHS = pd.period_range("2020-01", periods=13, freq="M")


@pytest.fixture(scope="module")
def model():
    return invented_modulated()


@pytest.fixture(scope="module")
def levels(model):
    return simulated(model, 1, 12)


@pytest.fixture(scope="module")
def history(model, levels):
    spreads = fund_paths(model, FUNDS, levels).spread[0].T
    return IndexHistory.of_funds(pd.DataFrame(spreads, MONTHS, [f.name for f in FUNDS]), FUNDS)


def test_the_residuals_are_those_of_the_levels_that_made_the_history(model, levels, history):
    [residuals] = modulated_residuals(model, history)
    assert residuals.index.equals(MONTHS[1:])
    expected = model.real_world.residuals(levels.ravel())
    assert residuals.to_numpy() == pytest.approx(expected, abs=1e-5)
    assert modulated_residuals(model, history.until(MONTHS[0])) == []


def test_a_backtest_starts_from_its_months_spreads_and_refits_on_nothing_later(model, history):
    seen = []

    def refit(past):
        seen.extend(past.months)
        return replace(model, start=3.0)

    backtest = modulated_backtest(model, history, refit)
    today = backtest.today(MONTHS[6], 1)
    assert np.array_equal(backtest.earlier(MONTHS[6], 1), today)
    assert seen == list(MONTHS[:7])
    # A month closes 3% of the gap to the mean, so the mean spread has hardly moved.
    assert today.mean(axis=0)[0] == pytest.approx(history.spreads[6], rel=0.03)
