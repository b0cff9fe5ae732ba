"""`bundle` and `openlineage`: hand a run to an auditor, or its lineage to a catalogue."""

import argparse
import json
from pathlib import Path

from creditesg.common.errors import InputError
from flows.cli.options import Commands, add_command, add_run, chosen_run
from flows.terminal import SCREEN, say, show


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "bundle",
        bundle,
        "write one file from which a run can be verified with no workspace",
        "bundle --run 2026Q4 --out 2026Q4.zip",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the ZIP to write")
    add_run(parser)
    parser.add_argument(
        "--scenarios", action="store_true", help="include scenario sets, not only their hashes"
    )

    summary = "print a run's lineage as OpenLineage events, one a line"
    add_run(add_command(commands, "openlineage", openlineage, summary, "openlineage > run.jsonl"))


def bundle(arguments: argparse.Namespace) -> int:
    from creditesg.audit.bundle_writing import LICENCE_WARNING, rebuilding_gap, write_bundle
    from creditesg.audit.delivery import published_files
    from creditesg.audit.exports import file_hash
    from creditesg.lineage.runs import VERDICTS

    run, path = chosen_run(arguments), arguments.out
    if run.status not in VERDICTS:
        raise InputError(f"Run {run.run_id} is {run.status}. Only a finished run can be bundled.")
    SCREEN.doing(f"writing {path}")
    write_bundle(run, path, published_files(run), with_scenarios=arguments.scenarios)
    for warning in filter(None, [LICENCE_WARNING, rebuilding_gap(run.environment)]):
        say(f"warning: {warning}")
    size = f"{path.stat().st_size / 1e6:,.1f} MB"
    show(f"{path}: run {run.run_id}, {size}, SHA-256 {file_hash(path)}")
    return 0


def openlineage(arguments: argparse.Namespace) -> int:
    from creditesg.audit.openlineage import events

    for event in events(chosen_run(arguments)):
        show(json.dumps(event))
    return 0
