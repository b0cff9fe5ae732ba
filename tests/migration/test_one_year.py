"""`target = "one_year"`, judged on scenarios, which its calibration does not use."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ncx2

from creditesg.common import streams
from creditesg.common.errors import InputError
from creditesg.lineage.step import StepContext
from creditesg.migration.models import load_model
from creditesg.migration.modulated.index_history import IndexHistory, rating_index
from creditesg.migration.modulated.level import LevelProcess, split_shock
from creditesg.migration.modulated.one_year import OneYearTargets, index_changes, with_level_fitted
from schemas.config.loading import load_config
from schemas.inputs.tables import FundSpreadHistory
from tasks.migration.calibrate.modulated import own_targets
from tasks.migration.tables import Histories, curves_from
from tests.partial_runs import run_for

SCENARIOS = range(30_000)
MATURITIES = np.array([3.0, 5.0, 7.0, 10.0])
# The rises of ICE's indices in the year from November 2007.
CRISIS = {"A": 0.0448, "BBB": 0.0534}


@pytest.fixture(scope="module")
def shock():
    return streams.normals(5, "credit", SCENARIOS, 12)


@pytest.fixture(scope="module")
def calibrated_to(shared_workspace):
    @cache
    def calibrate(*settings):
        run = run_for(shared_workspace, ["modulated_model"], "migration.target=one_year", *settings)
        notes = " ".join(note["text"] for step in run.steps for note in step.notes)
        curves = curves_from(run.table("starting_curves"))
        return load_model(run.table("modulated_model")), curves, notes

    return calibrate


def rises(model, shock):
    """(scenarios, ratings, `MATURITIES`), in a year."""
    levels = model.simulate(5, SCENARIOS, shock)
    return model.spreads(levels, 12, MATURITIES) - model.spreads(levels[:1], 0, MATURITIES)


def holds_the_crisis(model, shock):
    moved = rises(model, shock)
    chances = [(moved[:, model.ratings.index(r)] > rise).mean(axis=0) for r, rise in CRISIS.items()]
    return np.min(chances) > 1 / 200 and np.max(chances) < 1 / 20


@pytest.mark.parametrize("level", [0.5, 2.0, 3.5])
def test_without_jumps_the_levels_tail_is_the_noncentral_chi_squared(level):
    process, kept = LevelProcess.with_unit_mean(0.36, 0.7), np.exp(-0.36)
    scale = 0.7**2 * (1 - kept) / (4 * 0.36)
    exact = ncx2.sf(level / scale, 4 * 0.36 / 0.7**2, 1.2 * kept / scale)
    # The inversion's damping leaves 1e-8.
    assert process.chance_above(level, 1.2, 1.0) == pytest.approx(exact, abs=2e-8)


@pytest.mark.parametrize("jump_size", [0.5**2 / (2 * 0.36), 3.0])
@pytest.mark.parametrize("chance", [0.1, 0.01])
def test_with_jumps_it_is_that_of_the_scenarios(shock, jump_size, chance):
    process = LevelProcess.with_unit_mean(0.36, 0.5, 0.1, jump_size)
    ends = process.paths(1.0, split_shock(5, SCENARIOS, shock, 0.1))[:, 12]
    error = np.sqrt(chance * (1 - chance) / len(SCENARIOS))
    assert (ends > process.upper_quantile(1.0, 1.0, chance)).mean() == pytest.approx(
        chance, abs=4 * error
    )


@pytest.mark.parametrize("high_yield", ["pooled", "by_grade"])
@pytest.mark.parametrize("history", [False, True])
def test_the_year_from_november_2007_is_between_one_in_200_and_one_in_20(
    request, calibrated_to, shock, high_yield, history
):
    settings = [f"migration.high_yield={high_yield}"]
    if history:
        path = request.getfixturevalue("real_file")("ice_ratings_monthly.xlsx")
        settings += [f"inputs.oas='{path}'", "as_of=2024-03-31"]
    model, curves, notes = calibrated_to(*settings)
    assert holds_the_crisis(model, shock)
    assert ("aimed at the crisis of 2008" in notes) != history
    assert not any(text in notes for text in ("converged", "short of its target", "lacks the year"))
    # The year's matrix averages the agency's, and the curves are repriced.
    assert model.start == pytest.approx(1, abs=0.01)
    start = model.spreads(np.full((1, 1, 1), model.start), 0, curves.maturities)[0]
    np.testing.assert_allclose(start, curves.spreads, atol=1e-12)


def test_a_fit_to_history_follows_it_and_forgets_the_level_that_it_replaces(calibrated_to, shock):
    model, curves, _ = calibrated_to("migration.high_yield=pooled")
    truth = replace(model, real_world=LevelProcess.with_unit_mean(0.36, 0.6, 0.1, 1.0))
    index = rating_index("BBB")
    at = truth.unfitted().spreads(truth.simulate(5, SCENARIOS, shock)[:, 11:], 1, np.array([6.0]))
    changes = at[:, 3] - at[:, 3].mean()
    # The worst of this many years has the chance of 1% that it is then given.
    targets = OneYearTargets.from_changes([index], np.minimum(changes, np.quantile(changes, 0.99)))
    fitted = with_level_fitted(model, curves, targets)
    assert fitted.real_world == with_level_fitted(truth, curves, targets).real_world
    assert fitted.risk_neutral.volatility == fitted.real_world.volatility
    # The index is not quite a 6-year zero, and the prior on volatility pulls a little.
    tails = [np.quantile(rises(each, shock)[:, 3, 1], 0.99) for each in (fitted, truth)]
    assert tails[0] == pytest.approx(tails[1], rel=0.1)


def test_a_move_from_four_times_todays_spread_counts_half(calibrated_to):
    _, curves, _ = calibrated_to("migration.high_yield=pooled")
    today = rating_index("A").spread_on(curves)
    spreads = pd.DataFrame({"A": [4 * today] * 12 + [4 * today + 0.02]})
    history = IndexHistory.of_ratings(
        spreads.set_axis(pd.period_range("2001-01", periods=13, freq="M")), curves.ratings
    )
    assert index_changes(history, curves).to_numpy().tolist() == [[pytest.approx(0.01)]]


@pytest.mark.parametrize(
    ("months", "warned"), [(60, "48 12-month changes in common"), (130, "lacks the year from Nov")]
)
def test_a_history_that_is_short_or_calm_is_warned_of(calibrated_to, months, warned):
    dates = pd.date_range(end="2021-12-31", periods=months, freq="ME")
    invented = {"date": dates, "rating": "A", "spread": 0.01 + 0.003 * np.sin(np.arange(months))}
    histories = Histories(FundSpreadHistory.schema.empty(), pd.DataFrame(invented))
    context, curves = StepContext(None), calibrated_to("migration.high_yield=pooled")[1]
    targets, _ = own_targets(context, histories, curves, [])
    assert (targets is None) == (months < 120)
    assert warned in context.notes[-1].text


def test_jumps_too_rare_for_the_worst_year_are_refused():
    with pytest.raises(InputError, match=r"needs a jump_rate of 0\.05 or more"):
        load_config(None, ["migration.target=one_year", "migration.jump_rate=0.01"])
