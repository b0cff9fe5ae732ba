"""Each criterion has a set that passes it and a set that fails it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from creditesg import published_model
from creditesg.acceptance.criteria import (
    CRITERIA,
    STATISTICS,
    Bound,
    Target,
    compare,
    judge,
    overall,
    statistics,
)
from creditesg.acceptance.measurements import measure
from creditesg.acceptance.reader import read_criteria
from creditesg.common.bundled import DATA
from creditesg.common.raw_file import RawFile
from creditesg.common.scenarios import ScenarioBatch
from creditesg.common.streams import normals

MODEL = published_model()
TARGETS = {
    "ig_1_5": Target(0.010690, 0.00802),
    "ig_5_10": Target(0.014077, 0.00794),
    "ig_long": Target(0.016266, 0.00660),
    "hy": Target(0.044751, 0.02397),
}
FILE = RawFile.from_path(DATA / "criteria.csv")
BOUNDS = [Bound(**row) for row in read_criteria(FILE).table.to_dict("records")]


def antithetic(driver):
    half = normals(1, driver, range(500), 360)
    return np.vstack([half, -half])


CREDIT, NOISE, OTHER = antithetic("credit"), antithetic("noise"), antithetic("other")


def scenario_set(start=1.0, model=MODEL, with_variance=0.6, with_return=-0.6):
    starts = {fund: start * target.spread for fund, target in TARGETS.items()}

    def joined(weight, noise):
        return np.pad(weight * CREDIT + math.sqrt(1 - weight**2) * noise, ((0, 0), (1, 0)))

    return replace(
        model.paths(starts, CREDIT, 0.03),
        equity_return=0.04 * joined(with_return, NOISE),
        equity_variance=0.02 * np.exp(lfilter([0.3], [1, -0.7], joined(with_variance, OTHER))),
    )


def verdicts(batch, criterion=None, bounds=BOUNDS, targets=TARGETS):
    found = judge(statistics(measure([batch])), bounds, targets)
    return [item for item in found if criterion in (None, item.criterion)]


def changed(quantity, change):
    batch = scenario_set()
    return replace(batch, **{quantity: change(getattr(batch, quantity).copy())})


def faster():
    funds = {
        name: replace(fund, process=fund.process.with_reversion(0.1))
        for name, fund in MODEL.funds.items()
    }
    return scenario_set(0.6, replace(MODEL, funds=funds))


def one_lucky_scenario(excess):
    excess[17] += 0.003
    return excess


def hy_on_its_own(cube):
    cube[:, 3] = np.roll(cube[:, 3], 1, axis=0)
    return cube


FAILING = {
    "mean_spread": lambda: changed("spread", lambda spread: 1.1 * spread),
    "halfway_month": faster,
    "mean_excess_return": lambda: changed("excess_return", lambda excess: excess - 0.003 / 12),
    "excess_return_cap": lambda: changed("excess_return", one_lucky_scenario),
    "spread_equity_variance": lambda: scenario_set(with_variance=0.8),
    "spread_equity_return": lambda: scenario_set(with_return=-0.3),
    "excess_equity_variance": lambda: scenario_set(with_variance=-0.6),
    "excess_equity_return": lambda: scenario_set(with_return=0.6),
    "fund_spread_correlation": lambda: changed("spread", hy_on_its_own),
    "fund_excess_correlation": lambda: changed("excess_return", hy_on_its_own),
}


@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_set_that_fails(criterion):
    assert {item.verdict for item in verdicts(FAILING[criterion](), criterion)} == {"fail"}


def test_a_sound_set_passes_all_that_its_start_allows():
    found = verdicts(scenario_set())
    assert {item.verdict for item in found if item.criterion != "halfway_month"} == {"pass"}
    halfway = [item for item in found if item.criterion == "halfway_month"]
    assert all("ask for a set that starts at 0.55 to 0.63" in item.reason for item in halfway)


def test_from_a_low_start_the_halfway_month_is_judged_and_the_cap_is_not():
    found = verdicts(scenario_set(0.6))
    for item in found:
        if item.criterion == "excess_return_cap":
            assert (item.verdict, math.isfinite(item.value)) == ("not_assessed", True)
        if item.criterion == "halfway_month":
            assert item.verdict != "not_assessed"
            # The exact crossings lie from 21.9 to 24.5, and the month is the next whole one.
            assert abs(item.value - 23.7) < 1.8 + 4 * item.standard_error


@pytest.mark.parametrize(
    ("maxima", "expected"),
    [((190, 160, 200, 660), "fail pass pass fail"), ((140, 120, 160, 350), "pass pass pass pass")],
)
def test_the_academys_worked_example_of_the_cap(maxima, expected):
    spreads = np.array([target.spread for target in TARGETS.values()])[:, None] * np.ones(
        (2, 4, 361)
    )
    excess = np.zeros((2, 4, 361))
    excess[1, :, 1:] = np.array(maxima)[:, None] / 12e4
    found = verdicts(ScenarioBatch(tuple(TARGETS), spreads, excess), "excess_return_cap")
    assert [item.verdict for item in found] == expected.split()
    assert [round(1e4 * item.upper) for item in found] == [157, 191, 213, 498]


def test_what_a_set_lacks_is_not_assessed_with_the_reason():
    batch = scenario_set()
    short = ScenarioBatch(batch.funds, None, batch.excess_return[:, :, :121])
    reasons = {
        item.criterion: item.reason for item in verdicts(short) if item.verdict == "not_assessed"
    }
    assert set(CRITERIA) - set(reasons) == {"fund_excess_correlation"}
    assert reasons["mean_spread"] == "the set has no spreads"
    assert reasons["mean_excess_return"] == "it takes 360 months and the set has 120"
    assert reasons["excess_equity_return"] == "the set has no equity returns"


def test_missing_bounds_and_targets_are_not_passes():
    batch = scenario_set()
    assert {item.verdict for item in verdicts(batch, bounds=[])} == {"not_assessed"}
    assert {item.verdict for item in verdicts(batch, "mean_spread", targets={})} == {"not_assessed"}
    assert overall(["not_assessed"]) == overall([]) == "not_assessed"
    assert overall(["pass", "not_assessed"]) == "accepted"
    assert overall(["pass", "fail"]) == "rejected"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda spread: 0 * spread + 0.01, "does not vary"),
        (lambda spread: spread - 0.005, "zero or negative"),
    ],
)
def test_spreads_that_have_no_correlation_fail_it(change, reason):
    [item] = verdicts(changed("spread", change), "fund_spread_correlation")
    assert item.verdict == "fail"
    assert reason in item.reason


def test_a_miss_says_when_it_is_within_sampling_error():
    assert "within sampling error" in compare(1.05, 0, 1, 0.03)[1]
    assert compare(1.07, 0, 1, 0.03) == ("fail", "above the upper bound")
    assert compare(1.0, 0, 1, 0.0) == ("pass", "")
    assert compare(0.0, 0, math.nan, 0.0, strict=True)[0] == "fail"
    assert "only within sampling error" in compare(0.001, 0, math.nan, 0.001, strict=True)[1]
    assert compare(math.nan, 0, 1, 0.0)[0] == "fail"


def test_a_variance_that_touches_zero_is_no_fault():
    batch = scenario_set()
    batch.equity_variance[5, 100] = 0
    assert {item.verdict for item in verdicts(batch, "spread_equity_variance")} == {"pass"}


def test_the_bundled_file_has_bounds_for_every_criterion():
    assert {bound.criterion for bound in BOUNDS if bound.fund == "all"} == set(CRITERIA)


def test_each_statistic_needs_only_the_quantity_that_it_declares():
    """A check of someone else's files relies on this, as it measures each quantity apart."""
    batch = scenario_set()
    whole = statistics(measure([batch]))
    assert {item.statistic for item in whole} == set(STATISTICS)
    for quantity, other in (("spread", "excess_return"), ("excess_return", "spread")):
        alone = statistics(measure([replace(batch, **{other: None})]))
        declared = [item for item in whole if STATISTICS[item.statistic].quantity == quantity]
        assert {(item.statistic, item.fund): item.value for item in alone if not item.reason} == (
            pytest.approx({(item.statistic, item.fund): item.value for item in declared})
        )


def test_a_start_that_is_not_known_or_is_the_steady_state_is_not_judged():
    flat = np.full((2, 1, 361), 0.04)
    [halfway] = verdicts(ScenarioBatch(("hy",), flat, None), "halfway_month")
    assert halfway.reason == "the set has no start spread apart from its steady state"
    [cap] = verdicts(ScenarioBatch(("hy",), None, 0 * flat), "excess_return_cap")
    assert cap.verdict == "not_assessed"
    assert cap.reason.startswith("the start spread is not known")
