"""What the eigenvalue model's steps say of their inputs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.common.ratings import LETTERS
from creditesg.lineage.step import StepContext
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.parameters import Parameters
from schemas.migration.config import DURATIONS, EigenvalueSection
from tasks.migration.calibrate.eigenvalue import factors
from tasks.migration.calibrate.eigenvalue_history import history
from tests.migration.eigenvalue.invented import agency_matrix, invented_history, invented_model

MONTHS = pd.date_range("2017-01", periods=60, freq="ME")


def gathered(spreads, as_of=MONTHS[-1]):
    """The history step's table and warnings, for a frame with a column for each rating."""
    table = spreads.rename_axis("date").reset_index()
    table = table.melt("date", var_name="rating", value_name="spread").dropna()
    context = StepContext(None)
    kept = history.function(context, table, pd.DataFrame({"as_of": [as_of]}), {}, DURATIONS)
    return kept, [note.text for note in context.notes]


def test_notches_and_incomplete_months_are_left_out_with_a_warning():
    spreads = pd.DataFrame({"BB": [0.03, 0.04, np.nan], "A": 0.01, "A-": 0.02}, MONTHS[:3])
    table, (notches, gaps, stale) = gathered(spreads, MONTHS[2])
    assert table["series"].tolist() == ["A", "A", "BB", "BB"]
    assert "leaves out A-" in notches
    assert gaps.endswith("no spread: 2017-03.")
    assert "spreads of 2017-02-28" in stale


def test_series_that_never_overlap_are_refused():
    with pytest.raises(InputError, match="have no month in common"):
        gathered(pd.DataFrame({"A": [0.01, np.nan], "B": [np.nan, 0.05]}, MONTHS[:2]))


def test_given_settings_are_kept_and_missing_ratings_are_named():
    spreads = pd.DataFrame(invented_history(invented_model(0.2), 60).spreads, MONTHS, LETTERS)
    states = [*LETTERS, "D"]
    matrix = pd.DataFrame(agency_matrix(), pd.Index(states, name="from_rating"), states)
    transitions = matrix.reset_index().melt(
        "from_rating", var_name="to_rating", value_name="probability"
    )
    rows = pd.DataFrame({"rating": LETTERS, "issuers": np.nan, "horizon_years": 1.0})
    given = {"theta": 0.5, "pricing_theta": 0.3, "damping": 0.7, "recovery": 0.2}
    context, (table, _) = StepContext(None), gathered(spreads.drop(columns="CCC"))
    fit = factors.function(
        context, table, transitions, rows, "diagonal", EigenvalueSection(**given)
    )
    stored = fit.eigenvalue_pricing.query("row == ''").set_index("parameter")["value"]
    formulas = {each.name: each.formula for each in context.derivations}
    for name, value in given.items():
        assert (stored[name], formulas[f"eigenvalue.{name}"]) == (value, "setting")
    assert "no spread history for CCC" in context.notes[0].text
    free = factors.function(
        StepContext(None),
        table,
        transitions,
        rows,
        "diagonal",
        EigenvalueSection(pricing_theta=0.3),
    )
    given_sigma, free_sigma = (
        each.eigenvalue_pricing.query("parameter == 'sigma'")["value"].iloc[0]
        for each in (fit, free)
    )
    assert f"month's move, is {given_sigma / free_sigma:.2f} times" in context.notes[1].text


def test_a_stored_model_that_lacks_a_parameter_takes_its_default():
    entries = replace(invented_model(), damping=0.9, recovery=0.1).entries()
    model = EigenvalueModel.from_parameters(Parameters(e for e in entries if e.name != "damping"))
    assert (model.damping, model.recovery) == (0.4, 0.1)
