"""mypy finds mistakes in the wiring, and in the use of the public names."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

SETTING = """
import creditesg
from creditesg.lineage.plan import Plan
from schemas.funds import Estimates, Targets
from tasks.funds.calibrate.parameters import adjustments

def wire(plan: Plan, fitted: Estimates, targets: Targets) -> None:
"""
# Each line that is right, and beside it the same line with one mistake, and mypy's code for that.
LINES = {
    "a misspelt argument": (
        "plan.add(adjustments)(fitted, targets, funds={}, beta=0.03)",
        "plan.add(adjustments)(fitted, targets, funds={}, bata=0.03)",
        "call-arg",
    ),
    "two tables swapped": (
        "plan.add(adjustments)(fitted, targets, {}, 0.03)",
        "plan.add(adjustments)(targets, fitted, {}, 0.03)",
        "arg-type",
    ),
    "a missing input": (
        "plan.add(adjustments)(estimates=fitted, targets=targets, funds={}, beta=0.03)",
        "plan.add(adjustments)(estimates=fitted, funds={}, beta=0.03)",
        "call-arg",
    ),
    "one step's output taken for another's": (
        "plan.add(adjustments)(fitted, targets, {}, 0.03)['value']",
        "plan.add(adjustments)(plan.add(adjustments)(fitted, targets, {}, 1), targets, {}, 1)",
        "arg-type",
    ),
    "a wrong type given to a public name": (
        "creditesg.LogSpreadProcess(tau=0.04, beta=0.03, sigma=0.1, max_spread=0.2)",
        "creditesg.LogSpreadProcess(tau='4%', beta=0.03, sigma=0.1, max_spread=0.2)",
        "arg-type",
    ),
    "a misspelt public name": (
        "creditesg.published_model()",
        "creditesg.publish()",
        "attr-defined",
    ),
}


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    """The codes of the errors that mypy gives, with the project's settings, for each line."""
    lines = [line for right, wrong, _ in LINES.values() for line in (right, wrong)]
    path = tmp_path_factory.mktemp("types") / "planted.py"
    path.write_text(SETTING + "".join(f"    {line}\n" for line in lines))
    command = [sys.executable, "-m", "mypy", path]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    found = {line: set() for line in lines}
    for number, code in re.findall(r"planted\.py:(\d+): error: .*\[([a-z-]+)\]$", output, re.M):
        found[path.read_text().splitlines()[int(number) - 1].strip()].add(code)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("mistake", LINES)
def test_a_planted_mistake_fails_mypy(faults, mistake):
    right, wrong, code = LINES[mistake]
    assert faults[right] == set()
    assert code in faults[wrong]
