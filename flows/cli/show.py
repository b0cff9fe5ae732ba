"""`runs` and `show`: list the runs, and print their tables."""

import argparse
from dataclasses import asdict, astuple, fields
from functools import partial
from typing import TYPE_CHECKING, Any

from creditesg.common.errors import InputError
from creditesg.common.progress import counted
from flows.cli.options import Commands, add_command, add_json, add_run, chosen_run, workspace_if_any
from flows.cli.tables import add_format, print_tables
from flows.terminal import SCREEN, say, show_json, show_table

if TYPE_CHECKING:
    from creditesg.lineage.runs import Run

_ROWS_OF_A_LARGE_TABLE = 40


def register(commands: Commands) -> None:
    add_json(add_command(commands, "runs", runs, "list the runs, oldest first", "runs --json"))
    parser = add_command(
        commands,
        "show",
        show,
        "print an artifact of a run, or list them",
        "show",
        "show parameters",
        "show acceptance --run 3fa9 --format csv",
    )
    parser.add_argument(
        "artifact", nargs="?", metavar="ARTIFACT", help="its name (default: list them)"
    )
    add_run(parser)
    add_format(parser)


def runs(arguments: argparse.Namespace) -> int:
    from creditesg.lineage.runs import RunSummary, list_runs

    workspace = workspace_if_any(arguments)
    found = list_runs(workspace) if workspace else []
    if not found:
        say(f"There are no runs in {arguments.workspace}. Start one with `creditesg run`.")
    if arguments.json:
        show_json([asdict(summary) for summary in found])
    elif found:
        show_table([field.name for field in fields(RunSummary)], map(astuple, found))
    return 0


def show(arguments: argparse.Namespace) -> int:
    run = chosen_run(arguments)
    store = run.workspace.artifacts
    if arguments.artifact is None:
        print_tables([_listing(run)], arguments.format)
    elif (kind := store.kind(digest := run.artifact(arguments.artifact))) == "bytes":
        folder = run.workspace.report_folder(run.run_id)
        raise InputError(f"{arguments.artifact} is a file, not a table. Look in {folder}.")
    elif kind == "table":
        print_tables([store.table(digest)], arguments.format)
    else:
        parts = store.parts(digest)
        tables = counted(parts, len(parts), partial(SCREEN.counting, "printing"))
        print_tables(tables, arguments.format, _ROWS_OF_A_LARGE_TABLE)
    return 0


def _listing(run: "Run") -> Any:
    import pyarrow as pa

    makers = {name: step.name for step in run.steps for name in step.outputs}
    rows = [
        {"artifact": name, "step": makers.get(name, "input"), "hash": digest}
        for name, digest in run.artifacts.items()
    ]
    return pa.Table.from_pylist(rows)
