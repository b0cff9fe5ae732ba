"""What follows from an input's declaration."""

import pytest

from creditesg.inputs.vm20.reader import Vm20Options
from creditesg.lineage.plan import Plan, name_of
from flows.cli.readers import READERS
from flows.inputs import wire_inputs
from schemas.config.loading import load_config
from schemas.inputs.config import INPUTS, TABLE_INPUTS, InputsConfig, ReadConfig
from schemas.inputs.tables import ColumnUses


def wired(*settings):
    plan = Plan()
    wire_inputs(plan, load_config(None, settings).config)
    return plan


def steps(*settings):
    return {node.name: node for node in wired(*settings).nodes}


def test_every_key_has_the_declaration_of_its_name_a_format_and_a_reader():
    names = [declared.name for declared in INPUTS.values()]
    assert names == list(InputsConfig.model_fields) == list(ReadConfig.model_fields)
    assert list(READERS) == [*names, "bonds", "cash_flows"]


def test_a_keys_description_gives_its_columns_and_its_stand_in():
    assert InputsConfig.model_fields["vm20"].description == (
        "These files hold VM-20's long-term spreads (Tables H and I), and are read as "
        "`rating, wal, spread`; without them, the bundled VM-20 spreads of 2021-12-31 are used."
    )


def test_every_input_that_is_given_accounts_for_its_columns():
    plan = wired(*(f"inputs.{name}=a.csv" for name in INPUTS))
    assert list(map(name_of, plan.tables(ColumnUses))) == [f"{name}_columns" for name in INPUTS]


@pytest.mark.parametrize("name", TABLE_INPUTS)
def test_a_table_that_is_left_out_is_its_stand_in_or_is_empty(name):
    [giver] = [node.name for node in wired().nodes if name in node.outputs]
    assert giver == (f"ingest.{name}" if TABLE_INPUTS[name].stand_in else "ingest.not_given")


def test_settings_apply_to_the_users_files_and_not_to_a_stand_in():
    bundled = steps("read.vm20.unit=percent")["ingest.vm20"]
    given = steps("read.vm20.unit=percent", "inputs.vm20=a.csv")["ingest.vm20"]
    assert bundled.arguments["options"] == Vm20Options()
    assert given.arguments["options"] == Vm20Options(unit="percent")


def test_only_a_table_that_has_dates_depends_on_as_of():
    nodes = steps()
    assert nodes["ingest.vm20"].inputs == ["vm20_files", "as_of"]
    assert nodes["ingest.transitions"].inputs == ["transitions_files"]


def test_a_check_reads_no_matrix():
    nodes = steps("check.files=a.csv")
    assert "ingest.transitions" not in nodes
    assert {"transitions", "transition_rows"} <= set(nodes["ingest.not_given"].outputs)
