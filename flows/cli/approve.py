"""`approve` and `policy`: record or withdraw a run's approval, and rule who may give one."""

import argparse
from typing import TYPE_CHECKING

from creditesg.common.errors import InputError, StoreError
from flows.cli.options import Commands, add_command, chosen_run
from flows.defaults import command_for
from flows.terminal import SCREEN, say, show

if TYPE_CHECKING:
    from creditesg.lineage.runs import Run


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

    parser = add_command(
        commands,
        "policy",
        policy,
        "show the workspace's rule on who may approve a run, or change and log it",
        "policy",
        "policy --independent-approval on",
    )
    parser.add_argument(
        "--independent-approval",
        choices=("on", "off"),
        help="on: nobody who started or resumed a run may approve it, whatever its config says",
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
        SCREEN.doing("checking the run's hashes")
        log_hash = approval.approve(run, arguments.label, arguments.reason)
        show(f"Run {run.run_id} is approved as {arguments.label} by {current_user()}.")
    _show_hash(log_hash)
    _sign_report(run)
    return 0


def policy(arguments: argparse.Namespace) -> int:
    from creditesg.audit.approval import set_policy
    from creditesg.lineage.records import PolicyRecord
    from creditesg.lineage.workspace import Workspace

    wanted = arguments.independent_approval
    # A rule may be set before the first run.
    workspace = Workspace.open(arguments.workspace, create=wanted is not None)
    log_hash = set_policy(workspace, independent_approval=wanted == "on") if wanted else ""
    rules = [rule for _, rule in workspace.catalogue.acts(PolicyRecord)]
    if rules and rules[-1].independent_approval:
        show("Independent approval is on: nobody who started or resumed a run may approve it.")
    else:
        show("Independent approval is off: it applies only to a run whose config asks for it.")
    if rules:
        show(f"Set by {rules[-1].user} on {rules[-1].at[:10]}, for {workspace.root}.")
    if log_hash:
        _show_hash(log_hash)
    return 0


def _show_hash(log_hash: str) -> None:
    show(f"Log hash: {log_hash}")
    say("Keep this hash outside the workspace: `creditesg verify --log-hash` checks against it.")


def _sign_report(run: "Run") -> None:
    """The entry is in the log by now, and stands whatever becomes of the page."""
    from creditesg.audit.delivery import deliver

    try:
        say(f"The report shows it: {deliver(run)}")
    except (InputError, StoreError, OSError) as error:
        resume = command_for(run.workspace.root, "resume", run.run_id)
        say(f"warning: the report does not show this yet. {error}\n`{resume}` writes it again.")
