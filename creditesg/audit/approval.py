"""Approving a run, withdrawing an approval, and the rule on who may approve. All are logged."""

import re

from creditesg.audit.evidence import Evidence, run_entries, seal
from creditesg.common.errors import InputError, StoreError
from creditesg.lineage.approvals import requires_independence, took_part
from creditesg.lineage.environment import current_user
from creditesg.lineage.records import ApprovalRecord, PolicyRecord, RunRecord, now
from creditesg.lineage.runs import VERDICTS, Run, standing_approvals
from creditesg.lineage.workspace import Workspace

_LABEL = re.compile(r"\w[\w .+-]{0,63}(?<! )")
_RESERVED = ("approved", "latest", "none")


def approve(run: Run, label: str, reason: str) -> str:
    """Log the approval of a finished and undamaged run. Gives the log's latest hash."""
    if run.status not in VERDICTS:
        raise InputError(f"Run {run.run_id} is {run.status}. Only a finished run can be approved.")
    if run.status != "accepted" and not reason.strip():
        raise InputError(
            f"Run {run.run_id} did not pass its criteria: it is {run.status.replace('_', ' ')}. "
            "To approve it all the same, say why with --reason."
        )
    # Under the gate, no `gc`, rule or other approval can come between the checks and the entry.
    with run.workspace.gate():
        _require_independence(run)
        _require_free_label(run, label)
        evidence = Evidence(run.record, run.events, run.steps, run.workspace.artifacts)
        if faults := [*run.workspace.catalogue.log().faults(), *evidence.artifact_faults()]:
            raise StoreError(
                f"Run {run.run_id} cannot be approved as it stands. {faults[0]}\n"
                f"`creditesg resume {run.run_id}` restores lost artifacts, and "
                "`creditesg verify` lists all that is amiss."
            )
        return _append(run, "approved", label, reason)


def withdraw(run: Run, reason: str) -> str:
    """Log the withdrawal of a run's approval. Gives the log's latest hash."""
    with run.workspace.gate():
        if not (approval := standing_approvals(run.workspace).get(run.run_id)):
            raise InputError(f"Run {run.run_id} is not approved. `creditesg runs` shows which are.")
        if not reason.strip():
            raise InputError("Say why the approval is withdrawn, with --reason.")
        return _append(run, "withdrawn", approval.label, reason)


def set_policy(workspace: Workspace, *, independent_approval: bool) -> str:
    """Log the rule for approvals from now on. Gives the log's latest hash."""
    with workspace.gate():
        rule = PolicyRecord(current_user(), now(), independent_approval)
        return workspace.catalogue.append([rule])


def _append(run: Run, action: str, label: str, reason: str) -> str:
    record = ApprovalRecord(
        run.run_id, action, label, current_user(), now(), reason.strip(), seal(run_entries(run))
    )
    return run.workspace.catalogue.append([record])


def _require_independence(run: Run) -> None:
    if not took_part(current_user(), run.events):
        return
    ran = f"{current_user()} ran {run.run_id}"
    if requires_independence(run.workspace.catalogue):
        raise InputError(
            f"{ran}, and the workspace's rule is independent approval (see `creditesg policy`). "
            "Someone else must approve it."
        )
    if run.record.config.get("approval", {}).get("independent"):
        raise InputError(
            f"{ran}, whose config sets approval.independent. Someone else must approve it."
        )


def _require_free_label(run: Run, label: str) -> None:
    ids = run.workspace.catalogue.entries(RunRecord, "run_id = ?", label)
    if not _LABEL.fullmatch(label) or label in _RESERVED or ids:
        raise InputError(
            f"--label {label!r}: write up to 64 letters, digits, spaces and . + - _, as in 2026Q4. "
            f"It cannot be a run's id, nor one of {', '.join(_RESERVED)}."
        )
    for other in standing_approvals(run.workspace).values():
        if other.run_id == run.run_id or other.label == label:
            raise InputError(
                f"Run {other.run_id} was approved as {other.label} by {other.user} on "
                f"{other.at[:10]}. To replace that, first: "
                f"creditesg approve {other.run_id} --withdraw --reason WHY"
            )
