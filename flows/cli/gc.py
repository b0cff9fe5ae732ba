"""`gc`: free the space that scenario sets and stopped runs take."""

import argparse

from creditesg.common.errors import InputError
from flows.cli.options import Commands, add_command
from flows.terminal import SCREEN, show, show_table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "gc",
        gc,
        "list the scenario sets and leftovers that could be removed; with --yes, remove them",
        "gc",
        "gc --keep 3 --yes",
    )
    parser.add_argument(
        "--keep",
        type=int,
        default=1,
        metavar="N",
        help="besides approved runs, keep the latest N whole (default: 1)",
    )
    parser.add_argument("--yes", action="store_true", help="remove what is listed")


def gc(arguments: argparse.Namespace) -> int:
    from creditesg.audit.cleanup import removable, remove
    from creditesg.lineage.workspace import Workspace

    if arguments.keep < 0:
        raise InputError(f"--keep {arguments.keep}: give a number of runs, 0 or more.")
    workspace = Workspace.open(arguments.workspace)
    SCREEN.doing("looking for what can be removed")
    with workspace.gate():
        if live := workspace.live_runs():
            show(
                f"Nothing is removed while a run is going ({', '.join(live)}), as it may reuse "
                "anything that is stored. Try again when it has ended."
            )
            return 0
        if not (items := removable(workspace, arguments.keep)):
            show("There is nothing to remove.")
            return 0
        rows = [(item.what, len(item.paths), round(item.size / 1e6, 1)) for item in items]
        show_table(["what", "files", "MB"], rows)
        total = f"{sum(item.size for item in items) / 1e6:,.1f} MB"
        if not arguments.yes:
            show(f"Nothing has been removed. Add --yes to free these {total}.")
            return 0
        SCREEN.doing(f"removing {total}")
        remove(workspace, items)
    show(f"Freed {total}. `creditesg resume RUN` computes a run's scenario sets again.")
    return 0
