"""`export`: write a run's scenarios in the layout that another program reads."""

import argparse
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from creditesg.common.errors import InputError
from flows.cli.options import Commands, add_command, add_run, chosen_run
from flows.terminal import say, show, show_table

if TYPE_CHECKING:
    from creditesg.lineage.artifacts import Parts
    from creditesg.lineage.runs import Run
    from creditesg.scenario_files.stored_sets import StoredSet
    from creditesg.scenario_files.subsets import SubsetFit
    from creditesg.scenario_files.writing.files import Layout

# These would get Parquet under another format's name.
_OTHER_SUFFIXES = (".xlsx", ".xls", ".tsv", ".txt", ".json", ".gz", ".zip")


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "export",
        export,
        "write a run's scenarios in the layout that another program reads",
        "export --out scenarios.parquet",
        "export --format goes --out goes.csv --run 3fa9",
        "export --format airg --out picked --subset 200",
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="PATH", help="a file; a folder for acli and airg"
    )
    add_run(parser)
    parser.add_argument(
        "--format",
        choices=("parquet", "csv", "goes", "acli", "airg"),
        help="default: csv for a .csv file, else parquet",
    )
    parser.add_argument(
        "--source", metavar="LABEL", help="another fund set of the run, such as modulated"
    )
    parser.add_argument("--subset", type=int, metavar="N", help="only N representative scenarios")
    parser.add_argument(
        "--by", metavar="MEASURE", help="pick them by significance (the default) or by a fund"
    )
    parser.add_argument(
        "--factors", choices=("monthly", "cumulative"), help="for airg (default: monthly)"
    )


def export(arguments: argparse.Namespace) -> int:
    out: Path = arguments.out
    layout: Layout = arguments.format or ("csv" if out.suffix.lower() == ".csv" else "parquet")
    if arguments.by and arguments.subset is None:
        raise InputError("--by says how to pick a subset. Add --subset N.")
    if arguments.factors and layout != "airg":
        raise InputError("--factors applies to --format airg alone.")
    if not arguments.format and out.suffix.lower() in _OTHER_SUFFIXES:
        raise InputError(f"{out}: export writes no {out.suffix} files. Use .csv or .parquet.")
    run = _run_to_export(arguments)

    from creditesg.scenario_files.stored_sets import SIGNIFICANCE
    from creditesg.scenario_files.writing.files import write_scenarios
    from flows.runs.progress import Progress

    stored = _stored_set(run, arguments.source)
    as_of = run.table("as_of")["as_of"].iloc[0]
    say(f"Exporting run {run.run_id}, as of {as_of:%Y-%m-%d}.")
    if arguments.source and (judged := f"{arguments.source}_acceptance") in run.artifacts:
        failed = (run.table(judged)["verdict"] == "fail").sum()
        say(f"{'warning: ' if failed else ''}{arguments.source} fails {failed} of the criteria.")
    if run.status != "accepted":
        say(f"warning: run {run.run_id} is {run.status}, not accepted.")
    if "unstored_measurements" in run.artifacts:
        say("warning: only the run's stored scenarios (simulation.stored_scenarios) are written.")
    chosen, fits = None, list["SubsetFit"]()
    warnings: list[str] = []
    with closing(Progress()) as progress:
        if arguments.subset is not None:
            ranked = replace(stored, on_progress=partial(progress.chunks, "picking"))
            chosen, fits = ranked.subset(arguments.subset, arguments.by or SIGNIFICANCE)
        paths = write_scenarios(
            replace(stored, on_progress=partial(progress.chunks, "writing")).blocks(chosen),
            layout,
            out,
            count=arguments.subset or stored.count(),
            cumulative=arguments.factors == "cumulative",
            warn=warnings.append,
        )
    for text in dict.fromkeys(warnings):
        say(f"warning: {text}")
    for path in paths:
        show(str(path))
    if fits:
        _show_fits(fits)
    return 0


def _run_to_export(arguments: argparse.Namespace) -> "Run":
    from creditesg.lineage.runs import find_run, list_runs

    run = chosen_run(arguments)
    if run.record.kind != "check":
        return run
    simulations = [summary for summary in list_runs(run.workspace) if summary.kind != "check"]
    if arguments.run or not simulations:
        raise InputError(
            f"Run {run.run_id} is a check of files, with no scenarios of its own. "
            "Name another with --run; `creditesg runs` lists them."
        )
    say(f"The latest run is a check, so this is from run {simulations[-1].run_id}.")
    return find_run(run.workspace, simulations[-1].run_id)


def _stored_set(run: "Run", label: str | None) -> "StoredSet":
    from creditesg.market.table import market_from_table
    from creditesg.scenario_files.stored_sets import StoredSet

    def parts(name: str) -> "Parts[Any]":
        return run.workspace.artifacts.parts(run.artifact(name))

    labels = [
        name.removesuffix("_scenarios")
        for name, digest in run.artifacts.items()
        if name.endswith("_scenarios")
        and name != "market_scenarios"
        and run.workspace.artifacts.kind(digest) == "parts"
    ]
    if label and label not in labels:
        others = f"Its other sets are {', '.join(labels)}." if labels else "Leave --source out."
        raise InputError(f"Run {run.run_id} has no fund set called {label!r}. {others}")
    return StoredSet(
        parts(f"{label}_scenarios" if label else "scenarios"),
        parts("market_scenarios"),
        parts("supplied_market") if "supplied_market" in run.artifacts else None,
        market_from_table(run.table("market_parameters")),
        {name: fund["maturity_years"] for name, fund in run.record.config["funds"].items()},
    )


def _show_fits(fits: list["SubsetFit"]) -> None:
    show("\nFinal wealth factor, exp(sum of excess returns). CTE70 is the mean of the lowest 30%.")
    rows = [
        (fit.fund, name, whole, picked, f"{picked / whole - 1:+.2%}")
        for fit in fits
        for name, whole, picked in (
            ("mean", fit.mean, fit.subset_mean),
            ("CTE70", fit.cte70, fit.subset_cte70),
        )
    ]
    show_table(["fund", "statistic", "full set", "subset", "difference"], rows)
