"""`export`: write a run's scenarios in the layout that another program reads, and record it."""

import argparse
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from creditesg.common.errors import InputError
from flows.cli.options import Commands, add_command, add_run, chosen_run
from flows.terminal import SCREEN, say, show, show_table

if TYPE_CHECKING:
    from creditesg.lineage.runs import Run
    from creditesg.scenario_files.subsets import SubsetFit

# These would get Parquet under another format's name.
_OTHER_SUFFIXES = (".xlsx", ".xls", ".tsv", ".txt", ".json", ".gz", ".zip")
_BY_RATING = ("curves", "transitions")
_LONGEST_YEARS = 100
_MOST_MONTHS = 12_000


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "export",
        export,
        "write a run's scenarios in the layout that another program reads",
        "export --out scenarios.parquet",
        "export --format goes --out goes.csv --run 3fa9",
        "export --format airg --out picked --subset 200",
        "export --format curves --out curves.csv --months 0:360:12 --maturities 1,5,10",
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="PATH", help="a file; a folder for acli and airg"
    )
    add_run(parser)
    parser.add_argument(
        "--format",
        choices=("parquet", "csv", "goes", "acli", "airg", *_BY_RATING),
        help="default: csv for a .csv file, else parquet; curves and transitions are either",
    )
    parser.add_argument(
        "--source", metavar="LABEL", help="one of the run's migration models, such as modulated"
    )
    parser.add_argument("--subset", type=int, metavar="N", help="only N representative scenarios")
    parser.add_argument(
        "--by", metavar="MEASURE", help="pick by significance (the default), large_cap or a fund"
    )
    parser.add_argument(
        "--factors", choices=("monthly", "cumulative"), help="for airg (default: monthly)"
    )
    parser.add_argument(
        "--months",
        nargs="+",
        metavar="LIST",
        help="for curves and transitions, as 0,6,12 or FIRST:LAST:STEP (default: every 12th)",
    )
    parser.add_argument(
        "--maturities",
        nargs="+",
        metavar="LIST",
        help="in years, as 1/12,1,5 (default: 1 to 30 for curves, 1 for transitions)",
    )


def export(arguments: argparse.Namespace) -> int:
    out: Path = arguments.out
    options = _options(arguments)
    run = _run_to_export(arguments)

    from creditesg.audit.exports import record_export, require_room_for_manifest, standing_warnings
    from flows.exporting import Exporter

    require_room_for_manifest(out)
    warnings: list[str] = []

    def warn(text: str) -> None:
        if text not in warnings:
            warnings.append(text)

    exporter = Exporter(run, out, warn, SCREEN.counting)
    source = options.get("source")
    if options["format"] in _BY_RATING:
        options["source"] = source = exporter.model_name(source)
    stored = exporter.stored_set(source)
    as_of = run.table("as_of")["as_of"].iloc[0]
    of_model = f", model {source}" if source else ""
    say(f"Exporting run {run.run_id}{of_model}, as of {as_of:%Y-%m-%d}.")
    # What is known already is said before the wait.
    said = [*standing_warnings(run), *exporter.cautions(source)]
    for text in said:
        say(f"warning: {text}")
    chosen, fits = exporter.subset(stored, options.get("subset"), options.get("by"))
    if options["format"] in _BY_RATING:
        paths, used = exporter.write_by_rating(stored, chosen, options)
        options |= used
    else:
        paths = exporter.write_funds(stored, chosen, options)
    SCREEN.doing("hashing the files for their manifest")
    manifest, log_error = record_export(run, out, paths, options, [*said, *warnings])
    for text in warnings:
        say(f"warning: {text}")
    if log_error:
        say(
            f"warning: the export is not in the workspace's log, so keep {manifest.path} with it: "
            f"that is its only record. {log_error}"
        )
    for path in paths:
        show(str(path))
    say(f"Its manifest is {manifest.path}.")
    if fits:
        _show_fits(fits)
    return 0


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, and the format, once they are known to go together."""
    suffix = arguments.out.suffix.lower()
    layout = arguments.format or ("csv" if suffix == ".csv" else "parquet")
    if arguments.by and arguments.subset is None:
        raise InputError("--by says how to pick a subset. Add --subset N.")
    if arguments.factors and layout != "airg":
        raise InputError("--factors applies to --format airg alone.")
    if (arguments.months or arguments.maturities) and layout not in _BY_RATING:
        raise InputError("--months and --maturities apply to --format curves and transitions.")
    if arguments.format in (None, *_BY_RATING) and suffix in _OTHER_SUFFIXES:
        raise InputError(
            f"{arguments.out}: export writes no {arguments.out.suffix} files. Use .csv or .parquet."
        )
    options = {
        "format": layout,
        **{name: getattr(arguments, name) for name in ("source", "subset", "by", "factors")},
        "months": arguments.months and _months(",".join(arguments.months)),
        "maturities": arguments.maturities and _maturities(",".join(arguments.maturities)),
    }
    return {name: value for name, value in options.items() if value is not None}


def _months(text: str) -> list[int]:
    months: set[int] = set()
    for item in text.split(","):
        try:
            whole = {0: f"{item}:{item}:1", 1: f"{item}:1"}.get(item.count(":"), item)
            first, last, step = map(int, whole.split(":"))
        except ValueError:
            first, last, step = 0, 0, 0
        if not (0 <= first <= last <= _MOST_MONTHS and step > 0):
            raise InputError(
                f"--months: {item!r} is not a month or a range of them. Write whole numbers from "
                "0, as in 0,6,12, or FIRST:LAST:STEP, as in 0:360:12."
            )
        months.update(range(first, last + 1, step))
    return sorted(months)


def _maturities(text: str) -> list[float]:
    maturities = set()
    for item in text.split(","):
        try:
            years = float(Fraction(item) if "/" in item else item)
        except (ValueError, ArithmeticError):
            years = 0.0
        if not 1 / 366 < years <= _LONGEST_YEARS:
            raise InputError(
                f"--maturities: {item!r} is not a number of years, from a day to {_LONGEST_YEARS}. "
                "Write them as in 1/12,0.5,1,5."
            )
        maturities.add(years)
    return sorted(maturities)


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


def _show_fits(fits: list["SubsetFit"]) -> None:
    show("\nFinal wealth factor; a fund's is exp(sum of excess returns).")
    show("CTE70 is the mean of the lowest 30%.")
    rows = [
        (fit.fund, name, whole, picked, f"{picked / whole - 1:+.2%}")
        for fit in fits
        for name, whole, picked in (
            ("mean", fit.mean, fit.subset_mean),
            ("CTE70", fit.cte70, fit.subset_cte70),
        )
    ]
    show_table(["fund", "statistic", "full set", "subset", "difference"], rows)
