"""What the migration steps make of their tables, and what they warn of."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.funds.published import PUBLISHED_START
from creditesg.lineage.step import StepContext
from creditesg.migration.modulated.calibration import Calibration
from creditesg.migration.modulated.targets import TargetFit
from schemas.config.loading import load_config
from tasks.migration.calibrate import models, modulated
from tasks.migration.tables import Histories, curves_from, index_history, rated_funds
from tests.migration.published import FUNDS, POOLED, invented_modulated
from tests.partial_runs import run_for


def test_the_gems_target_takes_the_published_start_and_percentiles(shared_workspace):
    run = run_for(
        shared_workspace, ["starting_curves", "published_wealth"], "migration.target='gems'"
    )
    funds = rated_funds(load_config(None, ()).config.funds, run.table("targets"))
    curves = curves_from(run.table("starting_curves"))
    for fund in funds:
        if fund.longest <= 10:
            assert fund.spread_on(curves) == pytest.approx(PUBLISHED_START[fund.name])
    published = run.table("published_wealth")
    targets = modulated._gems_targets(published, funds)
    assert (targets.percents[0], targets.percents[-1], targets.years[-1]) == (1, 99, 30)
    [worst] = published.query("model == 'gems' & fund == 'hy' & level == 0.01 & year == 30").wealth
    assert targets.wealth[-1, 0, -1] == worst


def test_a_weak_calibration_is_warned_of():
    # A fit that rises by 5% a year outweighs AAA's loss at any usual level.
    log_fit = np.tile(0.05 * np.arange(1, 11), (5, 1))
    model = replace(invented_modulated(), downgrade_penalty=1.5, log_fit=log_fit)
    fits = [
        TargetFit("mean_spread", name, 1.0, 1.0, value)
        for name, value in (("ig", 1.04), ("hy", 0.94))
    ]
    context = StepContext(None, "modulated")
    modulated._warn_of_weaknesses(context, Calibration(model, fits, 0.0, converged=False))
    stopped, missed, penalty, negative = (n.text for n in context.notes if n.level == "warning")
    assert "stopped before it converged" in stopped
    assert "mean spread of hy is over 5%" in missed
    assert "lose 2.50 times the gap" in penalty
    assert "negative loss intensity at the mean level" in negative
    assert "for AAA" in negative


def test_a_history_of_one_grade_stands_for_its_state_with_a_warning():
    by_rating = pd.DataFrame(
        {"date": pd.to_datetime(["2021-12-31"]), "rating": "CCC", "spread": 0.1}
    )
    context = StepContext(None, "modulated")
    histories = Histories(pd.DataFrame({"fund": []}), by_rating)
    history, source = index_history(context, histories, POOLED, FUNDS)
    assert (source, list(history.to_frame())) == ("rating_history", ["HY"])
    assert "the history of CCC stands for all of the state HY" in context.notes[0].text


def test_a_model_file_must_be_one_file():
    with pytest.raises(InputError, match="matches 2 files"):
        models.user.function(StepContext(None), None, None, ["a.py", "b.py"])
