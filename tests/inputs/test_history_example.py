"""The history example's files are simulated. Running this file writes them again."""

import numpy as np
import pandas as pd

from creditesg.common.bundled import DATA
from creditesg.common.streams import normals
from creditesg.funds.model import FundModel

FOLDER = DATA / "examples" / "history"
# Of the funds' monthly spread moves, as published by the Academy.
CORRELATIONS = np.array(
    [
        [1.000, 0.920, 0.822, 0.797],
        [0.920, 1.000, 0.938, 0.871],
        [0.822, 0.938, 1.000, 0.836],
        [0.797, 0.871, 0.836, 1.000],
    ]
)


def simulated_history():
    """Thirty years from the published model, with 10 bp of noise on each month's return."""
    table = pd.read_csv(DATA / "published" / "academy_parameters_2022.csv", index_col=0)
    entries = [(fund, name, value) for (name, fund), value in table.stack().items()]
    model = FundModel.from_entries(entries)
    dates = pd.date_range(end="2021-12-31", periods=361, freq="ME", name="date")
    shocks = np.linalg.cholesky(CORRELATIONS) @ normals(1, "example_history", range(4), 360)
    noise = 0.001 * normals(1, "example_noise", range(4), 360)
    batch = model.paths(table.loc["target_spread"].to_dict(), shocks, 0.03)
    oas, returns = pd.DataFrame(index=dates), pd.DataFrame(index=dates[1:])
    for at, fund in enumerate(model.funds):
        oas[f"{fund} (bp)"] = (1e4 * batch.spread[at, at]).round(1)
        excess = batch.excess_return[at, at, 1:] + noise[at]
        returns[f"{fund} excess return (%)"] = (100 * excess).round(3)
    return {"simulated_oas.csv": oas, "simulated_excess_returns.csv": returns}


def test_the_files_are_what_the_stated_model_gives():
    for name, table in simulated_history().items():
        shipped = pd.read_csv(FOLDER / name, index_col=0)
        assert list(shipped.columns) == list(table.columns)
        np.testing.assert_allclose(shipped, table, rtol=0, atol=1e-9)


if __name__ == "__main__":
    for name, table in simulated_history().items():
        table.to_csv(FOLDER / name, lineterminator="\n")
