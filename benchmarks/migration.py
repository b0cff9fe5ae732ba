"""Each migration model at 10,000 scenarios over 30 years, in processor time on one thread."""

import json
import runpy
import sys
import time

import pandas as pd

from benchmarks.figure import ROOT, Figure, best_time, run_process
from creditesg.common.bundled import DATA
from creditesg.common.scenarios import PART_SCENARIOS
from creditesg.common.streams import normals
from creditesg.funds.model import FundModel
from creditesg.migration.funds import fund_paths
from creditesg.migration.jlt import JarrowLandoTurnbull

MODELS = ("modulated", "jlt_cir", "jlt", "eigenvalue")
SCENARIOS, MONTHS = 10_000, 360
# The tests' models: calibrated to the bundled tables, but for the eigenvalue model's invented one.
FIXTURES = ROOT / "tests/migration"


def measure() -> list[Figure]:
    figures = []
    for name in MODELS:
        command = [sys.executable, "-P", "-m", "benchmarks.migration", name]
        usage = run_process(command, {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
        kernel, factors, funds = json.loads(usage.output)
        for what, seconds in (("factors", factors), ("factors and four funds' returns", funds)):
            detail = f"{seconds:.2f} s against {kernel:.2f} s"
            what = f"{name}: {what}, over the fund kernel's time"
            figures.append(Figure(what, seconds / kernel, "x", at_most=20, detail=detail))
        figures.append(Figure(f"{name}: peak memory", usage.gigabytes, "GB", at_most=2))
    return figures


def _seconds(name: str) -> list[float]:
    published = runpy.run_path(str(FIXTURES / "published.py"))
    model = {
        "modulated": lambda: published["calibrated"]().model,
        "jlt_cir": lambda: published["calibrated"](jump_rate=0).model,
        "jlt": lambda: JarrowLandoTurnbull.bootstrap(
            published["sp_generator"](), published["vm20_curves"]()
        ),
        "eigenvalue": runpy.run_path(str(FIXTURES / "eigenvalue/invented.py"))["invented_model"],
    }[name]()
    table = pd.read_csv(DATA / "published/academy_parameters_2022.csv", index_col=0)
    kernel = FundModel.from_entries((*key, value) for key, value in table.T.stack().items())
    start = table.loc["target_spread"].to_dict()
    chunks = [range(low, low + PART_SCENARIOS) for low in range(0, SCENARIOS, PART_SCENARIOS)]

    def factors() -> list:
        return [model.simulate(1, each, normals(1, "credit", each, MONTHS)) for each in chunks]

    def funds() -> None:
        for each in factors():
            fund_paths(model, published["FUNDS"], each)

    return [
        best_time(work, clock=time.process_time)
        for work in (lambda: kernel.simulate(start, 1, range(SCENARIOS), MONTHS), factors, funds)
    ]


if __name__ == "__main__":
    print(json.dumps(_seconds(sys.argv[1])))
