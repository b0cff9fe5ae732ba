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
checks = [
    [*python, "mypy"],
    [*python, "mypy", "--platform", "win32", "--cache-dir", ".mypy_cache/win32"],
    [*python, "ruff", "check"],
    [*python, "ruff", "format", "--check"],
    [sys.executable, "-c", lint_imports],
]
if options.coverage:
    steps = (["erase"], ["run", "-m", *pytest], ["combine", "--quiet"], ["report"])
    commands = [[*python, "coverage", *step] for step in steps]
else:
    commands = [[*python, *pytest]]

with ThreadPoolExecutor(2) as pool:
    if code := max(pool.map(subprocess.call, checks), key=abs):
        sys.exit(code)
for command in commands:
    if code := subprocess.call(command):
        sys.exit(code)
