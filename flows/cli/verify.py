"""`verify`: check a run, a bundle or a delivered file."""

import argparse
import re
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from creditesg.common.errors import InputError, StoreError
from flows.cli.options import (
    RUN_HELP,
    Commands,
    add_command,
    add_json,
    chosen_run,
    workspace_if_any,
)
from flows.terminal import SCREEN, say, show, show_json

if TYPE_CHECKING:
    from creditesg.audit.verification import Verification

_FILE_SUFFIXES = (".zip", ".csv", ".parquet", ".xlsx", ".html", ".json")


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "verify",
        verify,
        "check a run or a bundle and compute it again, or check that a file is as delivered",
        "verify",
        "verify 2026Q4 --log-hash 5f1c...",
        "verify 2026Q4.zip",
        "verify goes.csv",
    )
    parser.add_argument(
        "run",
        nargs="?",
        metavar="RUN|BUNDLE|FILE",
        help=f"a bundle, a file or folder of an export or a report, or {RUN_HELP}",
    )
    parser.add_argument(
        "--log-hash", metavar="HASH", help="one that `approve` printed; the log must still have it"
    )
    parser.add_argument(
        "--trust-model-code",
        action="store_true",
        help="run the user's own Python model, if the bundle holds one",
    )
    add_json(parser)


def verify(arguments: argparse.Namespace) -> int:
    from creditesg.audit.bundle_reading import is_bundle

    kept, name = (arguments.log_hash or "").strip().lower(), arguments.run
    if arguments.log_hash is not None and not re.fullmatch("[0-9a-f]{64}", kept):
        raise InputError("--log-hash takes all 64 characters that `creditesg approve` printed.")
    path = _path_named(name, arguments)
    SCREEN.doing("checking every hash")
    delivered = path if path and not is_bundle(path) else None
    if delivered:
        from creditesg.audit.file_verification import verify_file

        verification = verify_file(delivered, workspace_if_any(arguments), kept)
    else:
        verification = _computed_again(arguments, path, kept)
    if arguments.json:
        show_json(asdict(verification))
    else:
        _print(verification, delivered)
    return 0 if verification.reproduces else 1


def _print(verification: "Verification", delivered: Path | None) -> None:
    for line in (*verification.notes, *verification.faults):
        show(line)
    if not delivered:
        _print_recomputed(verification)
    elif verification.reproduces:
        show(f"IDENTICAL: {delivered} is as delivered by run {verification.run_id}.")
    else:
        show(f"DAMAGED: {delivered} cannot be taken as delivered, for the reason above.")
    if verification.log_hash:
        show(f"Log hash: {verification.log_hash}")


def _path_named(name: str | None, arguments: argparse.Namespace) -> Path | None:
    """None if the name is a run's. A folder may share its name with a label, which then wins."""
    if not name:
        return None
    path = Path(name)
    if path.is_file():
        return path
    if not (path.is_dir() or path.suffix.lower() in _FILE_SUFFIXES or path.name != name):
        return None
    with suppress(InputError, StoreError):
        chosen_run(arguments)
        return None
    if not path.is_dir():
        raise InputError(f"{name}: no such file. Name a file, a bundle, or a run of the workspace.")
    return path


def _computed_again(
    arguments: argparse.Namespace, bundle: Path | None, kept: str
) -> "Verification":
    from creditesg.audit.verification import Verifier
    from creditesg.lineage.workspace import Workspace
    from flows.runs.preparation import stored_plan

    verifier = Verifier(stored_plan, kept, _say_step)
    if bundle:
        return verifier.bundle(bundle, trust_code=arguments.trust_model_code)
    return verifier.run(Workspace.open(arguments.workspace), arguments.run)


def _say_step(step: str) -> None:
    say(f"  computing {step}")
    SCREEN.doing(step)


def _print_recomputed(verification: "Verification") -> None:
    from creditesg.audit.reproduction import CLOSE, DIFFERENT, IDENTICAL
    from creditesg.audit.tolerance import TOLERANCE

    differing = [step for step in verification.steps if step.result != IDENTICAL]
    for step in differing:
        show(f"{step.name} is {step.result.replace('_', ' ')}: {step.detail}")
    held = f"every hash of run {verification.run_id} holds"
    if verification.result == IDENTICAL and not differing:
        show(
            f"IDENTICAL: {held}, and all {len(verification.steps)} steps give the same bits again."
        )
    elif verification.result == IDENTICAL:
        show(f"IDENTICAL: {held}, and so does every number. Other code words the report otherwise.")
    elif verification.result == CLOSE:
        show(f"WITHIN TOLERANCE: {held}, and its numbers come again to {TOLERANCE}.")
    elif verification.result == DIFFERENT:
        first = next(step.name for step in differing if step.result == DIFFERENT)
        show(f"DIFFERENT: {held}, but it does not reproduce. The first step to differ is {first}.")
    else:
        show(
            "DAMAGED: what is named above is not as it was stored, so nothing was recomputed. "
            "`creditesg resume` restores a run's artifacts and report files; a log or a bundle "
            "must come from a backup."
        )
