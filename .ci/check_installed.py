"""Installs the wheel in a clean environment outside the checkout, and runs from it.

The default example is run small and the others are only planned; with --all, each is run. With
--git it installs from the checkout's git URL. Any attempt to reach beyond loopback fails the check.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SMALL = ["--set", "simulation.scenarios=400", "--set", "simulation.months=24"]
# One process plans them all, since its imports take longer than the plans.
PLAN_EACH = """
import sys
from creditesg.__main__ import main

for example in sys.argv[1:]:
    for words in (["init", example, "--example", example], ["run", example, "--dry-run"]):
        sys.argv[1:] = words
        if main():
            sys.exit(f"creditesg {' '.join(words)} failed")
"""


def install(folder: Path) -> Path:
    environment = folder / "venv"
    subprocess.run(["uv", "venv", "--quiet", environment], check=True)
    package: object = f"git+{ROOT.as_uri()}"
    if "--git" not in sys.argv:
        subprocess.run(["uv", "build", "--quiet", "--out-dir", folder, ROOT], check=True)
        [package] = folder.glob("*.whl")
    words = ["--quiet", "--no-compile-bytecode", "--python", str(environment), str(package)]
    subprocess.run(["uv", "pip", "install", *words], cwd=ROOT, check=True)
    assert not list(environment.rglob("site-packages/data")), "data must not be a top-level package"
    return environment / ("Scripts" if os.name == "nt" else "bin") / "creditesg"


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="crédit scénarios ") as name:
        folder = Path(name)
        program, log = install(folder), folder / "outside.log"
        (folder / "tasks.py").write_text("raise SystemExit('the wrong module was imported')")
        guarded = {**os.environ, "PYTHONPATH": str(ROOT / "tests/offline"), "OUTSIDE_LOG": str(log)}
        # The install has no bytecode, so each module is compiled when first imported, and kept.
        guarded.pop("PYTHONDONTWRITEBYTECODE", None)

        def call(*words: str | Path) -> str:
            done = subprocess.run(words, cwd=folder, env=guarded, capture_output=True, text=True)
            if done.returncode or log.exists():
                outside = log.read_text() if log.exists() else ""
                sys.exit(f"{' '.join(map(str, words))}\n{done.stdout}{done.stderr}{outside}")
            return done.stdout

        call(program, "run", *SMALL)
        commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
        explained = call(program, "explain", "hy.sigma", "--json")
        assert commit in explained, "the run must name its commit"
        examples = sorted({path.name for path in (ROOT / "data/examples").iterdir()} - {"default"})
        if "--all" in sys.argv:
            for example in examples:
                call(program, "init", example, "--example", example)
                call(program, "run", example)
        else:
            call(program.with_name("python"), "-P", "-c", PLAN_EACH, *examples)
        print("The installed package works, offline.")


if __name__ == "__main__":
    main()
