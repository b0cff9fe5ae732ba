"""The options that commands share, so that they are spelt and described alike."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flows.defaults import DEFAULT_WORKSPACE

if TYPE_CHECKING:
    from creditesg.lineage.runs import Run
    from creditesg.lineage.workspace import Workspace

RUN_HELP = "a run's id, the start of it, or its label (default: the latest run)"

# argparse gives no public name to what `add_subparsers` returns.
Commands = Any


def add_command(
    commands: Commands,
    name: str,
    handler: Callable[[argparse.Namespace], int],
    summary: str,
    *examples: str,
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="examples:\n" + "\n".join(f"  creditesg {example}" for example in examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(handler=handler)
    add_workspace(parser)
    return parser


def add_workspace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workspace",
        metavar="DIR",
        default=argparse.SUPPRESS,
        help=f"where runs are kept (default: CREDITESG_WORKSPACE, else ./{DEFAULT_WORKSPACE})",
    )


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config",
        nargs="?",
        metavar="CONFIG",
        help="a TOML file, or a folder with creditesg.toml (default: the bundled example)",
    )
    add_settings(parser)


def add_settings(
    parser: argparse.ArgumentParser, help: str = "change a config value, by its dotted key"
) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="KEY=VALUE",
        help=f"{help}; may be repeated",
    )


def add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--run", metavar="RUN", help=RUN_HELP)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_verbose(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--verbose", action="store_true", help="print every step, and every warning"
    )


def add_reason(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reason",
        default="",
        metavar="TEXT",
        help="why this departs from its config, for the record",
    )


def chosen_run(arguments: argparse.Namespace) -> "Run":
    from creditesg.lineage.runs import find_run
    from creditesg.lineage.workspace import Workspace

    return find_run(Workspace.open(arguments.workspace), arguments.run)


def run_title(run: "Run") -> str:
    """Its id and how it stands, as in `3fa9... (accepted, as of 2026-12-31, approved as Q4)`."""
    as_of, label = run.as_of, run.label
    status = run.status.replace("_", " ")
    facts = [status, as_of and f"as of {as_of}", label and f"approved as {label}"]
    return f"{run.run_id} ({', '.join(filter(None, facts))})"


def workspace_if_any(arguments: argparse.Namespace) -> "Workspace | None":
    from creditesg.lineage.workspace import Workspace

    exists = Workspace(Path(arguments.workspace)).exists()
    return Workspace.open(arguments.workspace) if exists else None
