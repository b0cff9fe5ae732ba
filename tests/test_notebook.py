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


@pytest.mark.parametrize(
    ("spreads", "months"),
    [
        (np.full((10, 10), 0.01), None),
        (np.linspace(0.01, 0.02, 10), [0, 1]),
        (np.linspace(0.01, 0.02, 10), np.arange(10) / 12),
        ([0.01, 0.02] * 5 + [np.inf], None),
        ([], None),
    ],
)
def test_what_is_not_one_series_is_not_fitted(spreads, months):
    with pytest.raises(creditesg.InputError):
        creditesg.fit_spreads(spreads, months)
