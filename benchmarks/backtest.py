"""The portfolio's backtest on 32 years of yields and 30 of spreads, beside its projection."""

import tempfile
from pathlib import Path

from benchmarks.figure import CREDITESG, Figure, run_process
from benchmarks.portfolio import BONDS, SCENARIOS, _simulated_bonds
from creditesg.common.bundled import DATA
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import Workspace


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _simulated_bonds().to_csv(bonds := folder / "bonds.csv", index=False)
        settings = [
            f"portfolio.holdings='{bonds}'",
            f"inputs.oas='{DATA / 'examples/history/simulated_oas.csv'}'",
            f"simulation.scenarios={SCENARIOS}",
        ]
        words = [word for setting in settings for word in ("--set", setting)]
        command = [*CREDITESG, "run", DATA / "examples/portfolio", "--workspace", folder / "w"]
        run_process([*command, *words], codes=(0, 1))
        seconds = {step.name: step.seconds for step in find_run(Workspace.open(folder / "w")).steps}
    backtest, projection = seconds["accept.portfolio_backtest"], seconds["simulate.portfolio"]
    return [
        Figure(
            f"The backtest of {BONDS:,} bonds, against their {SCENARIOS:,} scenarios",
            backtest / projection,
            "x",
            detail=f"{backtest:.1f} s against {projection:.1f} s",
        )
    ]
