"""Verifying a run in its workspace or from a bundle: its hashes first, then its numbers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from creditesg.audit.bundle_reading import opened_bundle
from creditesg.audit.changes import differences
from creditesg.audit.delivery import ReportFolder, delivery_faults
from creditesg.audit.evidence import Evidence
from creditesg.audit.reproduction import CLOSE, DIFFERENT, StepResult, overall, reproduce
from creditesg.common.errors import DamagedArtifact, InputError, StoreError
from creditesg.lineage.approvals import void_approvals
from creditesg.lineage.catalogue import Entry
from creditesg.lineage.environment import code_version, describe_environment
from creditesg.lineage.plan import USER_CODE
from creditesg.lineage.records import ApprovalRecord, Record, RepairRecord
from creditesg.lineage.runs import VERDICTS, Run, find_run, last_environment
from creditesg.lineage.snapshot import Planner
from creditesg.lineage.workspace import Workspace

DAMAGED = "damaged"


@dataclass(frozen=True)
class Verification:
    """`result` is identical, within_tolerance, different, or damaged: a hash does not hold.

    `log_hash` is the workspace's latest, or that of the last approval in a bundle.
    """

    run_id: str
    result: str
    log_hash: str = ""
    faults: list[str] = field(default_factory=list)
    steps: list[StepResult] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def reproduces(self) -> bool:
        return self.result not in (DAMAGED, DIFFERENT)


@dataclass(frozen=True)
class Verifier:
    """`kept_hash` is a log hash that was kept elsewhere, and must still be in the log."""

    planner: Planner
    kept_hash: str = ""
    on_step: Callable[[str], None] = lambda name: None

    def run(self, workspace: Workspace, name: str | None) -> Verification:
        head, faults = checked_log(workspace, self.kept_hash)
        if faults:
            return Verification("", DAMAGED, head, faults)
        run = find_run(workspace, name)
        evidence = Evidence.of(run)
        notes = [*ReportFolder.of(run).sign_offs, *_void_notes(run)]
        notes += _repair_notes(run, evidence)
        faults = delivery_faults(run, notes)
        return replace(self._verified(evidence, faults, notes), log_hash=head)

    def bundle(self, path: Path, *, trust_code: bool) -> Verification:
        with opened_bundle(path) as bundle:
            head = bundle.approvals[-1].hash if bundle.approvals else ""
            faults = bundle.faults or _kept_hash_faults(self.kept_hash, bundle.approvals)
            if faults or not bundle.evidence:
                return Verification("", DAMAGED, head, faults)
            if not trust_code and _has_user_code(bundle.evidence):
                raise InputError(
                    f"{path} holds a model in Python, which verifying it would run with all your "
                    "rights. Read the file, in the bundle's inputs folder, and if you trust it add "
                    "--trust-model-code."
                )
            notes = [
                f"The bundle shows the run {item.action} as {item.label} by {item.user} on "
                f"{item.at[:10]}."
                for item in (entry.record for entry in bundle.approvals)
            ]
            return replace(self._verified(bundle.evidence, [], notes), log_hash=head)

    def _verified(self, evidence: Evidence, faults: list[str], notes: list[str]) -> Verification:
        run_id = evidence.record.run_id
        if faults := evidence.artifact_faults() + faults:
            return Verification(run_id, DAMAGED, faults=faults, notes=notes)
        if evidence.events[-1].status not in VERDICTS:
            raise InputError(
                f"Run {run_id} has not finished, so there is no result to reproduce; what it has "
                f"stored so far is sound. Finish it with `creditesg resume {run_id}`."
            )
        steps = reproduce(evidence, self.planner, self.on_step)
        causes = _correction_notes(evidence, steps) or _rounding_notes(steps)
        notes = [*notes, *_environment_notes(evidence), *causes]
        return Verification(run_id, overall(steps), steps=steps, notes=notes)


def checked_log(workspace: Workspace, kept_hash: str) -> tuple[str, list[str]]:
    """The log's latest hash, and its faults."""
    try:
        log = workspace.catalogue.log()
    except StoreError as error:
        return "", [str(error)]
    return log.head, log.faults() + _kept_hash_faults(kept_hash, log.entries)


def _kept_hash_faults(kept_hash: str, entries: Sequence[Entry[Record]]) -> list[str]:
    if not kept_hash or kept_hash in (entry.hash for entry in entries):
        return []
    return [f"The log has no entry with the hash {kept_hash}: it is not the same log."]


def _void_notes(run: Run) -> list[str]:
    catalogue = run.workspace.catalogue
    given = catalogue.entries(ApprovalRecord, "run_id = ?", run.run_id)
    return [
        f"The approval as {item.label} by {item.user} on {item.at[:10]} does not count: they ran "
        "it, and the workspace's rule was independent approval."
        for item in (entry.record for entry in void_approvals(catalogue, given))
    ]


def _repair_notes(run: Run, evidence: Evidence) -> list[str]:
    """Runs share artifacts, so this run's may have been repaired in the course of another."""
    if not (repairs := [repair for _, repair in run.workspace.catalogue.acts(RepairRecord)]):
        return []
    own = {item.digest for item in evidence.artifacts()}
    for digest in list(own):
        with suppress(DamagedArtifact):
            own.update(evidence.parts(digest))
    return [
        f"Repaired by {item.user} on {item.at[:10]}: {item.what} {item.fault}."
        for item in repairs
        if item.hash in own or item.what.startswith(f"reports/{run.run_id}/")
    ]


def _has_user_code(evidence: Evidence) -> bool:
    """Steps get code only through a source of that name, the run's own or its baseline's."""
    baseline = evidence.baseline
    sources = [*evidence.record.sources.items(), *(baseline.sources.items() if baseline else ())]
    return any(
        name.startswith(USER_CODE) and digest and evidence.store.table(digest).num_rows
        for name, digest in sources
    )


def _rounding_notes(steps: list[StepResult]) -> list[str]:
    results = [step.result for step in steps]
    if DIFFERENT not in results or CLOSE not in results[: results.index(DIFFERENT)]:
        return []
    return [
        "Early steps differ only in their last digits, as they do on another processor, and a fit "
        "can magnify that. Judge by the size of each difference, or verify on the kind of machine "
        "that made the run."
    ]


def _correction_notes(evidence: Evidence, steps: list[StepResult]) -> list[str]:
    """A portfolio's sensitivities came with its corrections, so a run with none is older."""
    made = {name for step in evidence.steps for name in step.outputs}
    if "portfolio_outcomes" not in made or "portfolio_sensitivities" in made:
        return []
    if overall(steps) != DIFFERENT:
        return []
    return [
        "The run's portfolio dates from before these corrections, so its model, holdings and risk "
        "are expected to differ: BB, B and CCC default at their own rates; spreads move at the "
        "level that the prices show; issuers' correlations are for a year, whatever the step; the "
        "fixed matrix leaves spreads random; a risk-free bond has no spread risk; and floaters and "
        "calls are valued. To get the stored figures again, verify with the code that made them."
    ]


def _environment_notes(evidence: Evidence) -> list[str]:
    """How this environment differs from the run's."""
    then, here = last_environment(evidence.record, evidence.events), describe_environment()
    used = {name for step in evidence.steps for name in step.libraries}
    sides = [
        {
            "code": code_version(side),
            **{key: side[key] for key in ("python", "platform")},
            **{name: version for name, version in side["packages"].items() if name in used},
        }
        for side in (then, here)
    ]
    return [
        f"{change.name}: the run had {change.before}; this is {change.after}."
        for change in differences(*sides)
    ]
