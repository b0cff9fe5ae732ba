"""Runs each module's `measure` in a process of its own, and prints one Markdown table."""

import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context

from benchmarks.figure import ROOT, Figure

NAMES = [
    module.name
    for module in pkgutil.iter_modules([str(ROOT / "benchmarks")])
    if module.name not in ("__main__", "bare_run", "bare_store", "figure")
]


def row(figure: Figure) -> str:
    limits = {"at least": figure.at_least, "at most": figure.at_most}
    target = ", ".join(f"{word} {limit:g}" for word, limit in limits.items() if limit)
    verdict = "" if not target else "met" if figure.met else "MISSED"
    value = f"{figure.value:,.2f} {figure.unit}"
    return f"| {figure.what} | {value} | {target} | {verdict} | {figure.detail} |"


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    print("| what | measured | target | | detail |\n|---|---|---|---|---|")
    for name in names or NAMES:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            for figure in pool.submit(import_module(f"benchmarks.{name}").measure).result():
                print(row(figure), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
