"""Spreads implied by our own simulated returns, against the spreads that made those returns."""

import numpy as np
import pytest

from creditesg import published_model
from creditesg.common.errors import InputError
from creditesg.common.scenarios import ScenarioBatch
from creditesg.funds.implied import implied_shocks, tracking
from creditesg.funds.published import PUBLISHED_START
from creditesg.funds.steady_state import mean_spread
from tests.partial_runs import run_for

MODEL = published_model()
TARGETS = [mean_spread(fund.process) for fund in MODEL.funds.values()]


def implied(excess):
    hidden = ScenarioBatch(tuple(MODEL.funds), None, excess)
    return MODEL.paths(
        PUBLISHED_START, implied_shocks(MODEL, PUBLISHED_START, [hidden], len(excess)), 0.03
    )


def correlations(first, second):
    pairs = zip(first.swapaxes(0, 1), second.swapaxes(0, 1), strict=True)
    return np.array([np.corrcoef(a.ravel(), b.ravel())[0, 1] for a, b in pairs])


def changes(batch):
    return np.diff(np.log(batch.spread))


@pytest.fixture(scope="module")
def true():
    return MODEL.simulate(PUBLISHED_START, 7, range(1000), 360)


def test_the_fund_models_hidden_spreads_are_recovered(true):
    found = implied(true.excess_return)
    # What is promised: changes correlate at 0.9 or more, and long-run means are within 2%.
    assert correlations(changes(found), changes(true)).min() > 0.9
    np.testing.assert_allclose(found.spread[:, :, 241:].mean(axis=(0, 2)), TARGETS, rtol=0.02)
    # A plain running sum of losses gives levels of 0.73, and changes that are 19% too volatile.
    assert correlations(found.spread[:, :, 241:], true.spread[:, :, 241:]).min() > 0.8
    assert changes(found).std() == pytest.approx(changes(true).std(), rel=0.05)


def test_so_are_those_of_the_modulated_model(shared_workspace):
    settings = ("migration.models=['modulated']", "simulation.scenarios=500", "simulation.seed=7")
    run = run_for(shared_workspace, ["modulated_scenarios"], *settings)
    [part] = run.workspace.artifacts.parts(run.artifact("modulated_scenarios"))
    true = ScenarioBatch.from_table(part)
    found = implied(true.excess_return)
    assert correlations(changes(found), changes(true)).min() > 0.9
    np.testing.assert_allclose(found.spread[:, :, 241:].mean(axis=(0, 2)), TARGETS, rtol=0.02)


def test_a_few_scenarios_are_placed_in_a_full_set_and_do_not_depend_on_one_another(true):
    few = true.excess_return[:16, :, :61]
    found = implied(few)
    assert correlations(changes(found), changes(true)[:16, :, :60]).min() > 0.9
    np.testing.assert_allclose(implied(few[3:4]).spread, found.spread[3:4], rtol=1e-9)


def test_spreads_do_not_depend_on_the_returns_scale_or_mean(true):
    excess = true.excess_return[:200, :, :25]
    other = implied(3 * excess + np.linspace(0, 0.01, 25))
    np.testing.assert_allclose(other.spread, implied(excess).spread, rtol=1e-8)


def test_returns_that_never_differ_are_refused_and_one_such_month_has_no_shock(true):
    with pytest.raises(InputError, match="same in every scenario"):
        implied(np.zeros((200, 4, 13)))
    excess = true.excess_return[:200, :, :13].copy()
    excess[:, :, 1] = 0.001
    spread = implied(excess).spread
    assert not np.ptp(spread[:, :, 1], axis=0).any()
    assert np.isfinite(spread).all()


def test_tracking_tells_a_funds_own_spreads_from_another_scenarios(true):
    own = ScenarioBatch(true.funds, true.spread[:100], true.excess_return[:100])
    others = ScenarioBatch(true.funds, true.spread[100:200], own.excess_return)
    [good], [bad] = (tracking(batch, {"ig_5_10": 7.0}, ["ig_5_10"]) for batch in (own, others))
    # Only credit losses, of under 1% a year in deviation, stand between the first two.
    assert good.correlation > 0.98
    assert good.tracking_error < 0.01
    # Four standard errors, at 36,000 months.
    assert abs(bad.correlation) < 0.021
    assert bad.tracking_error == pytest.approx(
        np.hypot(bad.supplied_deviation, bad.explained_deviation), rel=0.011
    )
