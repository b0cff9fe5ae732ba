"""A step's key covers all the project's code that it runs, as seen by tracing its calls."""

import ast
import cProfile
import pkgutil
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import update_wrapper
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numba.core import event

import tasks
from creditesg import FundModel
from creditesg.common.bundled import DATA
from creditesg.common.ratings import LETTERS
from creditesg.lineage import code
from creditesg.lineage.code import PROJECT_ROOT, fingerprint
from creditesg.lineage.step import Step
from creditesg.lineage.workspace import Workspace
from flows.runs.preparation import prepare
from flows.runs.runner import start
from schemas.config.loading import load_config
from tests.migration.eigenvalue.invented import invented_history, invented_model

EXAMPLES = DATA / "examples"
PACKAGES = ("creditesg", "flows", "schemas", "tasks")

# Between them, these three configs use every step.
EVERYTHING = f"""
[inputs]
oas = "invented_oas.csv"
yields = "invented_yields.csv"
returns = "invented_equity.csv"
vm20_current = "invented_table_f_g.csv"
vm20_default_costs = "invented_table_a.csv"
[simulation]
scenarios = 30
stored_scenarios = 20
months = 12
[market]
treasury = "normal"
[migration]
target = "one_year"
models = ["jlt_cir", "jlt", "eigenvalue"]
model_file = '{EXAMPLES}/migration/two_regimes.py'
[portfolio]
holdings = "invented_bonds.csv"
model = "user"
[ppa]
[cost_of_capital.calibration]
bonds = {{ 2021-12-31 = "invented_bonds.csv" }}
fixed = ["reversion", "long_run", "volatility", "parameter_shock", "recovery"]
"""
ALTERNATIVES = """
as_of = 2021-12-31
simulation = { scenarios = 20, months = 12 }
market.supplied = { files = "simulated.csv", credit = "implied" }
cost_of_capital.repaired_generator = true
"""
CHECK = f"""
check.files = "simulated.csv"
inputs.vm20 = "invented_table_h_i.csv"
acceptance.criteria = '{DATA}/criteria.csv'
"""


def write_inputs(folder):
    history = invented_history(invented_model(volatility=0.3), 144)
    dates = pd.date_range(end="2021-12-31", periods=144, freq="ME", name="date")
    pd.DataFrame(100 * history.spreads, dates, LETTERS).to_csv(folder / "invented_oas.csv")
    walks = np.exp(np.random.default_rng(1).normal(0, 0.03, (144, 3)).cumsum(axis=0))
    yields = pd.DataFrame(walks[:, :2] * [1.5, 3], dates, ["DGS1", "DGS20"])
    yields.to_csv(folder / "invented_yields.csv")
    pd.DataFrame(1000 * walks[:, 2], dates, ["SP500"]).to_csv(folder / "invented_equity.csv")
    table = pd.read_csv(DATA / "published/vm20_long_term_spreads_2021-12-31.csv", index_col="WAL")
    (0.9 * table).to_csv(folder / "invented_table_f_g.csv")
    (1.1 * table).to_csv(folder / "invented_table_h_i.csv")
    (0.1 * table[:10]).to_csv(folder / "invented_table_a.csv")
    bonds = (
        "id,rating,coupon,maturity,price,par\nx,A,4,2031-06-15,99,1e6\ny,BBB,5,2029-06-15,98,1e6"
    )
    (folder / "invented_bonds.csv").write_text(bonds)


class PauseToCompile(event.Listener):
    """Stops the tracing while numba works, which tracing slows severalfold."""

    def __init__(self, profile):
        self.profile, self.depth = profile, 0

    def on_start(self, _):
        self.depth += 1
        self.profile.disable()

    def on_end(self, _):
        self.depth -= 1
        if not self.depth:
            self.profile.enable()


class Traced:
    """Stands in for a step's function, and notes the files whose code runs while it does."""

    def __init__(self, function):
        update_wrapper(self, function)
        self.__code__, self.files = function.__code__, set()

    def __call__(self, context, **arguments):
        with (
            cProfile.Profile(subcalls=False, builtins=False) as profile,
            event.install_listener("numba:compiler_lock", PauseToCompile(profile)),
        ):
            outputs = self.__wrapped__(context, **arguments)
        # Importing a package runs only its docstring.
        ran = (entry.code for entry in profile.getstats() if entry.code.co_name != "<module>")
        self.files = {code.co_filename for code in ran}
        return outputs


@pytest.fixture
def one_thread(monkeypatch):
    """The profiler follows one thread, so a pool's work is done there. Gives any others started."""

    def submit(_, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future

    monkeypatch.setattr(ThreadPoolExecutor, "submit", submit)
    started, start_thread = [], threading.Thread.start

    def note(thread):
        # A library's own kind of thread, such as tqdm's monitor, runs none of our code.
        if type(thread) is threading.Thread:
            started.append(thread)
        start_thread(thread)

    monkeypatch.setattr(threading.Thread, "start", note)
    return started


def project_modules(files):
    paths = (Path(file) for file in files if file.startswith(str(PROJECT_ROOT)))
    parts = (path.relative_to(PROJECT_ROOT).with_suffix("").parts for path in paths)
    return {".".join(each).removesuffix(".__init__") for each in parts if each[0] in PACKAGES}


def every_step():
    modules = (import_module(each.name) for each in pkgutil.walk_packages(tasks.__path__, "tasks."))
    return {
        value.function
        for module in modules
        for value in vars(module).values()
        if isinstance(value, Step)
    }


@pytest.mark.slow
def test_each_module_whose_code_a_step_runs_is_in_its_key(tmp_path, cli, one_thread):
    write_inputs(tmp_path)
    workspace, computed = Workspace.open(tmp_path / "workspace", create=True), []

    def trace(engine, on_step):
        engine.on_progress = lambda *progress: None
        for node in engine.plan.ordered():
            traced = Traced(node.step.function)
            one_thread.clear()
            record = engine.run(replace(node, step=replace(node.step, function=traced)))
            assert one_thread == [], f"{node.name} started a thread, which is not traced"
            if record.status == "computed":
                computed.append((record, traced))

    def run(config, *settings):
        (tmp_path / "creditesg.toml").write_text(config)
        outcome = start(prepare(workspace, load_config(tmp_path, settings)), trace)
        assert not outcome.error
        return outcome.run_id

    run(EVERYTHING)
    out = tmp_path / "simulated.csv"
    cli("export", "--format", "goes", "--out", out, "--workspace", tmp_path / "workspace")
    # The comparison with a baseline calibrates again after each change, so these two are alike.
    run(CHECK, f"validation.baseline='{run(ALTERNATIVES)}'")
    *_, compared = (traced for record, traced in computed if record.name == "publish.changes")
    assert "tasks.funds.calibrate.targets" in project_modules(compared.files)

    assert every_step() - {traced.__wrapped__ for _, traced in computed} == set()
    for record, traced in computed:
        # A step enters the engine only to report its progress.
        used = project_modules(traced.files) - {"creditesg.lineage.engine"}
        assert traced.__module__ in used
        assert used - {name.partition(":")[0] for name in record.code} == set(), record.name


def test_every_step_says_what_it_does():
    assert [step.__name__ for step in every_step() if not step.__doc__] == []


def uses_a_public_name():
    return FundModel


def test_a_model_reached_by_its_public_name_is_in_the_key():
    assert FundModel.__module__ in fingerprint(uses_a_public_name).code


def test_the_quick_search_for_imports_finds_all_that_the_parser_does():
    for package in ("creditesg", "flows", "schemas", "tasks"):
        for path in (PROJECT_ROOT / package).rglob("*.py"):
            source = path.read_text(encoding="utf-8")
            found, parsed = (
                {name for node in nodes for name in code._imports(node)}
                for nodes in (code._import_statements(source), ast.walk(ast.parse(source)))
            )
            assert found >= parsed, path
