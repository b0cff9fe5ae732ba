"""`check`: apply the acceptance criteria to anyone's scenario files."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from creditesg.common.errors import InputError
from flows.cli.options import Commands, add_command, add_json, add_settings
from flows.cli.run import run_loaded


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "check",
        check,
        "apply the acceptance criteria to anyone's scenario files",
        "check vendor_goes.csv",
        "check CREDIT_SPREADS.csv EXCESS_RETURNS.csv --config q4",
        "check LTCORP.csv LTGOV.csv --factors cumulative",
        "check theirs.csv --set check.names.Trial=scenario",
    )
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="the tidy, GOES, ACLI or AIRG files of one set, or a folder of its CSV files",
    )
    parser.add_argument(
        "--config", metavar="CONFIG", help="for the targets, criteria and history to judge by"
    )
    add_settings(parser)
    parser.add_argument(
        "--factors",
        choices=("monthly", "cumulative"),
        help="what AIRG files hold (default: as their moves show)",
    )
    add_json(parser)


def check(arguments: argparse.Namespace) -> int:
    from schemas.config.loading import load_config

    loaded = load_config(arguments.config, arguments.settings)
    config = loaded.config
    files = tuple(str(file.absolute()) for path in arguments.files for file in _files_at(path))
    factors = arguments.factors or config.check.factors
    section = config.check.model_copy(update={"files": files, "factors": factors})
    return run_loaded(
        arguments, replace(loaded, config=config.model_copy(update={"check": section}))
    )


def _files_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    present = sorted(file for file in path.iterdir() if not file.name.startswith("."))
    files = [file for file in present if file.suffix.lower() == ".csv"]
    if not files:
        raise InputError(f"{path} is a folder with no CSV file in it. Name the scenario files.")
    if others := ", ".join(file.name for file in present if file not in files):
        print(f"Only the CSV files of {path} are read, and not {others}.", file=sys.stderr)
    return files
