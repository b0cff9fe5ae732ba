"""`explain`: trace a number to its cells, or a file to its runs."""

import argparse
from dataclasses import asdict

from creditesg.common.errors import InputError
from flows.cli.options import (
    Commands,
    add_command,
    add_json,
    add_run,
    chosen_run,
    run_title,
    workspace_if_any,
)
from flows.terminal import SCREEN, say, show, show_json, show_table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "explain",
        explain,
        "trace a number or an artifact to its source cells, or a file to its runs",
        "explain hy.sigma",
        "explain scenarios --run 2026Q4 --json",
        "explain --file tables_h_i.xlsx",
        "explain --file goes.csv",
    )
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="a number, artifact or step (default: list numbers)"
    )
    parser.add_argument(
        "--file",
        help="find the runs that delivered or used this file; its name or SHA-256 will also do",
    )
    add_run(parser)
    add_json(parser)


def explain(arguments: argparse.Namespace) -> int:
    if arguments.file is not None:
        return _uses(arguments)
    if arguments.name is None:
        return _numbers(arguments)

    from creditesg.audit import explanation, explanation_text
    from creditesg.lineage.environment import code_version

    run = chosen_run(arguments)
    explained, code = explanation.explain(run, arguments.name), run.environment
    if arguments.json:
        whole = asdict(explained)
        version = {key: code[key] for key in ("version", "commit", "modified", "python")}
        kind = "number" if isinstance(explained.tree, explanation.NumberTree) else "artifact"
        show_json({**run.identity, "code": version, "kind": kind, **whole.pop("tree"), **whole})
        return 0
    show(f"Run {run_title(run)}, by {code_version(code)}\n")
    for line in explanation_text.explanation_lines(explained):
        show(line)
    return 0


def _numbers(arguments: argparse.Namespace) -> int:
    from creditesg.audit.numbers import derived_numbers

    run = chosen_run(arguments)
    header = ["name", "value", "step"]
    rows = [
        [number.name, number.value, number.step]
        for number in derived_numbers(run.workspace.artifacts, run.steps)
    ]
    if arguments.json:
        show_json([dict(zip(header, row, strict=True)) for row in rows])
    else:
        show_table(header, rows)
    return 0


def _uses(arguments: argparse.Namespace) -> int:
    from creditesg.audit.file_uses import uses_of
    from creditesg.lineage.workspace import Workspace

    if arguments.name or arguments.run:
        raise InputError("--file looks through every run, so it takes neither a NAME nor --run.")
    SCREEN.doing(f"reading {arguments.file}")
    # An export's manifest can tell its run where there is no workspace.
    uses = uses_of(workspace_if_any(arguments), arguments.file)
    if not uses:
        # With no workspace, this says how to name one.
        Workspace.open(arguments.workspace)
        say(
            f"No run used {arguments.file}. None delivered it, either. A file on disk is matched "
            "by its content; for other versions of it, give its name from another folder."
        )
    if arguments.json:
        show_json([asdict(use) for use in uses])
        return 0
    for line in (line for use in uses for line in use.origin):
        show(line)
    if read := [use for use in uses if not use.origin]:
        show_table(
            ["run", "status", "as_of", "label", "input", "file", "sha256", "parameters"],
            [
                [
                    *(use.run_id, use.status, use.as_of, use.label, use.input or use.role),
                    *(use.file, use.sha256[:12], use.calibrated.get("parameters", "")[:12]),
                ]
                for use in read
            ],
        )
    return 0
