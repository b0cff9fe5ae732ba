import pytest

from flows.pipeline import build_plan
from schemas.config.root import Config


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
