import pandas as pd
import pytest

from creditesg.common.ratings import LETTERS, NOTCHES
from creditesg.migration.states import POOLED
from flows.pipeline import build_plan
from schemas.config.root import Config
from tasks.migration.calibrate.generator import finest_states


def arguments(settings, name):
    plan = build_plan(Config.model_validate(settings))
    return next(node.arguments for node in plan.nodes if node.name == name)


def test_a_portfolio_takes_the_modulated_model_when_none_runs():
    settings = {"portfolio": {}, "migration": {"models": [], "high_yield": "by_grade"}}
    assert arguments(settings, "calibrate.portfolio")["model"].table.name == "modulated_model"


@pytest.mark.parametrize("name", ["calibrate.portfolio", "calibrate.capital_offset"])
def test_steps_that_value_bonds_know_whether_as_of_is_stated(name):
    settings = {"portfolio": {"holdings": "a.csv"}, "cost_of_capital": {"assets": "a.csv"}}
    assert not arguments(settings, name)["as_of_stated"]
    assert arguments(settings | {"as_of": "2023-06-30"}, name)["as_of_stated"]


@pytest.mark.parametrize(
    ("migration", "model", "states"),
    [
        (None, "modulated_model", {"": None}),
        ({}, "portfolio_modulated_model", {"": POOLED, "portfolio": None}),
        ({"models": ["jlt"]}, "portfolio_jlt_model", {"": POOLED, "portfolio": None}),
        ({"high_yield": "pooled"}, "modulated_model", {"": POOLED}),
        ({"models": [], "model_file": "mine.py"}, "user_model", {"": POOLED}),
    ],
)
def test_grades_part_by_default_for_the_portfolios_model_alone(migration, model, states):
    settings = {"portfolio": {}, "migration": migration}
    assert arguments(settings, "calibrate.portfolio")["model"].table.name == model
    nodes = build_plan(Config.model_validate(settings)).nodes
    given = {n.label: n.arguments["states"] for n in nodes if n.name.endswith("starting_curves")}
    assert given == states


def test_a_matrix_with_no_row_for_a_grade_stays_pooled():
    assert finest_states(pd.DataFrame({"rating": NOTCHES})) == LETTERS
    assert finest_states(pd.DataFrame({"rating": LETTERS[:-1]})) == POOLED
