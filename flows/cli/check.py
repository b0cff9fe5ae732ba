"""`check`: apply the acceptance criteria to anyone's scenario files."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.options import Commands, add_command, add_json, add_reason, add_settings, add_verbose
from flows.cli.run import load_and_run

if TYPE_CHECKING:
    from schemas.config.loading import LoadedConfig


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
        help="the tidy, GOES, ACLI or AIRG files of one set, zipped or not, or a folder of them",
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
    add_reason(parser)
    add_json(parser)
    add_verbose(parser)


def check(arguments: argparse.Namespace) -> int:
    def load() -> "LoadedConfig":
        from flows.runs.checked_files import with_checked_files
        from schemas.config.loading import load_config

        loaded = load_config(arguments.config, arguments.settings)
        return with_checked_files(loaded, arguments.files, arguments.factors)

    return load_and_run(arguments, load)
