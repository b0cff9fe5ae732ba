import numpy as np
import pytest

import creditesg


def test_a_runs_model_gives_its_spreads_again(pipeline):
    _, run = pipeline("simulation.scenarios=200")
    where = run.workspace.root
    start = creditesg.load_table(where, "start_spreads", run.run_id).groupby("fund")["spread"]
    model = creditesg.load_fund_model(where, run.run_id)
    paths = model.simulate(start.agg(list).to_dict(), seed=1, scenarios=range(200), months=360)
    stored = creditesg.load_table(where, "scenarios", run.run_id).query("fund == 'hy'")
    np.testing.assert_array_equal(paths.spread[:, 3].ravel(), stored["spread"])


def test_a_stored_model_file_is_never_run(tmp_path):
    with pytest.raises(creditesg.InputError, match="never run from here"):
        creditesg.load_migration_model(tmp_path, "user")
