"""The migration models' config, and the plans that it gives."""

import pytest

from creditesg.common.errors import InputError
from creditesg.migration.eigenvalue.settings import FitSettings
from creditesg.migration.models import MODELS
from flows.pipeline import build_plan
from schemas.config.loading import load_config
from schemas.migration.config import MigrationConfig


def planned(*settings):
    return build_plan(load_config(None, settings).config)


def test_the_plan_expects_each_models_share_of_the_disk():
    def extra(*settings):
        sizes = ("simulation.scenarios=5000", "simulation.stored_scenarios=1000")
        return planned(*sizes, *settings).expected_bytes - planned(*sizes).expected_bytes

    # The files of 1,000 scenarios of 30 years: four funds, and one factor or three.
    funds, one, three = 23_605_248, 3_420_160, 9_973_760
    assert funds + one < extra("migration.models=['modulated']") < 1.1 * (funds + one)
    both = 2 * funds + one + three
    assert both < extra("migration.models=['modulated', 'eigenvalue']") < 1.1 * both


def test_no_model_runs_without_the_section_and_a_model_is_wired_once():
    assert not [node for node in planned().nodes if "modulated" in node.name]
    names = [node.name for node in planned("migration.models=['modulated', 'modulated']").ordered()]
    assert (
        names.count("calibrate.modulated_model") == names.count("simulate.modulated_factors") == 1
    )


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("migration.models=['user']", "needs model_file"),
        ("migration.recoveries={BB=0.3}", "use the states AAA, AA, A, BBB, HY"),
        ("migration.recoveries={HY=40}", "less than 1"),
        ("migration.models=['gems']", "modulated"),
        ("migration.eigenvalue.damping=1.5", "less than or equal to 1"),
        ("migration.eigenvalue.theta=0", "greater than or equal to 0.01"),
        ("migration.eigenvalue.factors=2.5", "factors"),
    ],
)
def test_bad_settings_are_refused(setting, message):
    with pytest.raises(InputError, match=message):
        planned(setting)


@pytest.mark.parametrize("name", MODELS)
def test_every_listed_model_is_wired_and_reads_settings_that_exist(name):
    plan = planned(f"migration.models=['{name}']", "migration.model_file='mine.py'")
    assert {f"{name}_model", f"{name}_scenarios"} <= {
        output for node in plan.ordered() for output in node.outputs
    }
    assert set(MODELS[name].settings) <= set(MigrationConfig.model_fields)


def test_the_gems_target_counts_for_any_model_that_starts_from_the_curves():
    plan = planned("migration.target='gems'", "migration.models=['jlt']")
    assert "targets" in next(n for n in plan.nodes if n.name == "calibrate.starting_curves").inputs
    with pytest.raises(InputError, match="without the model modulated or jlt_cir or jlt or user"):
        planned("migration.target='gems'", "migration.models=['eigenvalue']")


def test_the_eigenvalue_keys_go_to_the_fit_and_to_the_model():
    section = MigrationConfig(eigenvalue={"theta": 0.5, "damping": 1}).eigenvalue
    given = {"damping": 1, "recovery": 0.4}
    assert section.fit_settings == FitSettings(theta=0.5, model_parameters=given)
