"""`approve`: record a run's approval, or withdraw it."""

import argparse

from creditesg.common.errors import InputError
from flows.cli.options import Commands, add_command, chosen_run
from flows.terminal import say, show


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "approve",
        approve,
        "put a run's approval on record, or withdraw it",
        "approve 3fa9 --label 2026Q4 --reason 'Reviewed against Q3'",
        "approve 2026Q4 --withdraw --reason 'The VM-20 table was corrected'",
    )
    parser.add_argument(
        "run", metavar="RUN", help="a run's id, the start of it, its label, or latest"
    )
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("--label", help="the name by which the run is then known")
    action.add_argument("--withdraw", action="store_true", help="withdraw its approval")
    parser.add_argument(
        "--reason", default="", help="why; needed to withdraw, or if the run did not pass"
    )


def approve(arguments: argparse.Namespace) -> int:
    from creditesg.audit import approval
    from creditesg.lineage.environment import current_user

    if not arguments.reason.isprintable():
        raise InputError("--reason: write one line of text, with no control characters.")
    run = chosen_run(arguments)
    if arguments.withdraw:
        log_hash = approval.withdraw(run, arguments.reason)
        show(f"The approval of run {run.run_id} is withdrawn by {current_user()}.")
    else:
        log_hash = approval.approve(run, arguments.label, arguments.reason)
        show(f"Run {run.run_id} is approved as {arguments.label} by {current_user()}.")
    show(f"Log hash: {log_hash}")
    say("Keep this hash outside the workspace: `creditesg verify --log-hash` checks against it.")
    return 0
