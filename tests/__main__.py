"""Every check, with `python -m tests`. Other arguments than those below go to pytest."""

import argparse
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

parser = argparse.ArgumentParser(prog="python -m tests", allow_abbrev=False)
parser.add_argument("--quick", action="store_true", help="leave out whole runs and slow tests")
parser.add_argument("--coverage", action="store_true", help="report the branches never taken")
options, others = parser.parse_known_args()

python = [sys.executable, "-m"]
pytest = ["pytest", "--numprocesses=2", "--dist=loadfile", *others]
if options.quick:
    pytest += ["-m", "not slow"]
lint_imports = "from importlinter.cli import lint_imports_command as lint; lint(['--no-logo'])"
type_checks = [
    [*python, "mypy"],
    [*python, "mypy", "--platform", "win32", "--cache-dir", ".mypy_cache/win32"],
]
lints = [
    [*python, "ruff", "check"],
    [*python, "ruff", "format", "--check"],
    [sys.executable, "-c", lint_imports],
]
if options.coverage:
    steps = (["erase"], ["run", "-m", *pytest], ["combine", "--quiet"], ["report"])
    commands = [[*python, "coverage", *step] for step in steps]
else:
    commands = [[*python, *pytest]]


def run_in_turn(commands):
    """The exit code of the first that fails, or 0."""
    return next(filter(None, map(subprocess.call, commands)), 0)


if code := run_in_turn(lints):
    sys.exit(code)
# mypy takes up the time that the tests spend waiting.
with ThreadPoolExecutor(1) as pool:
    types = pool.submit(run_in_turn, type_checks)
    code = run_in_turn(commands)
if types.result():
    print("mypy found faults, which are printed among the tests' progress above.")
sys.exit(code or types.result())
