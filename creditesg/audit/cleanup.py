"""Freeing space: scenario sets that can be computed again, and what dead runs left behind.

Input files, calibrations, statistics, reports and the log are never removed.
"""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from creditesg.common.errors import DamagedArtifact, StoreError
from creditesg.lineage.environment import current_user
from creditesg.lineage.records import RemovalRecord, RunRecord, StepRecord, now
from creditesg.lineage.runs import VERDICTS, list_runs
from creditesg.lineage.workspace import Workspace


@dataclass(frozen=True)
class Removable:
    """`parts` are the hashes of those `paths` that belong to a scenario set."""

    what: str
    paths: list[Path]
    size: int
    parts: list[str] = field(default_factory=list)


def removable(workspace: Workspace, keep: int) -> list[Removable]:
    """All but what approved runs and the latest `keep` need. To be called with no run live."""
    log = workspace.catalogue.log()
    if faults := log.faults():
        raise StoreError(f"{faults[0]} Nothing is removed until the catalogue is restored.")
    runs = list_runs(workspace)
    recent = runs[-keep:] if keep else []
    protected = {run.run_id for run in runs if run.label or run in recent}
    needed: set[str] = set()
    sets: dict[str, tuple[str, str]] = {}
    for record in (entry.record for entry in log.entries):
        if isinstance(record, RunRecord):
            needed.update(filter(None, record.sources.values()))
            needed.update(file["sha256"] for file in record.files)
        elif isinstance(record, StepRecord):
            needed.update(record.stored)
            for name, digest in record.outputs.items():
                if record.run_id in protected or sets.get(digest, ("", ""))[0] not in protected:
                    sets[digest] = record.run_id, name
    parts = {digest: _parts(workspace, digest, sets[digest][0], protected) for digest in sets}
    needed.update(part for digest in sets if sets[digest][0] in protected for part in parts[digest])
    resumable = any(run.run_id in protected and run.status not in VERDICTS for run in runs)
    if resumable:
        needed.update(_chunks(workspace))
    files = {
        path.name.partition(".")[0]: path
        for path in workspace.artifacts.folder.glob("??/*.duckdb")
        if path.name.partition(".")[0] not in needed
    }
    found = []
    for digest, (run_id, name) in sets.items():
        unneeded = [part for part in dict.fromkeys(parts[digest]) if part in files]
        found.append(
            _sized(f"{name} of run {run_id}", [files.pop(part) for part in unneeded], unneeded)
        )
    drafts = [*workspace.artifacts.folder.glob("incoming/*")]
    receipts = [] if resumable else [*workspace.root.glob("chunks/*")]
    found.append(_sized("leftovers of stopped runs", [*files.values(), *drafts, *receipts], []))
    return [item for item in found if item.paths]


def remove(workspace: Workspace, items: list[Removable]) -> None:
    # Leftovers go first, since on a full disk they make the room for the record.
    for item in items:
        if not item.parts:
            _delete(item.paths)
    if parts := [part for item in items for part in item.parts]:
        workspace.catalogue.append([RemovalRecord(current_user(), now(), parts)])
    _delete([path for item in items if item.parts for path in item.paths])


def _parts(workspace: Workspace, digest: str, run_id: str, protected: set[str]) -> tuple[str, ...]:
    store = workspace.artifacts
    try:
        if store.holds(digest, "parts"):
            return store.parts(digest).hashes
        if run_id in protected:
            # A lost list would leave its parts looking like nobody's.
            store.kind(digest)
    except DamagedArtifact as error:
        if run_id in protected:
            raise StoreError(
                f"Run {run_id} is to be kept, but its artifact {digest} {error.fault}. "
                f"Nothing is removed until `creditesg resume {run_id}` has restored it."
            ) from None
    return ()


def _chunks(workspace: Workspace) -> set[str]:
    """The artifacts of unfinished steps' finished chunks."""
    hashes: set[str] = set()
    for receipt in workspace.root.glob("chunks/*/*.json"):
        with suppress(ValueError):
            hashes.update(json.loads(receipt.read_text()).values())
    return hashes


def _sized(what: str, paths: list[Path], parts: list[str]) -> Removable:
    files = (file for path in paths for file in (path.rglob("*") if path.is_dir() else [path]))
    return Removable(what, paths, sum(file.stat().st_size for file in files), parts)


def _delete(paths: list[Path]) -> None:
    for path in paths:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
            path.with_suffix(".sha256").unlink(missing_ok=True)
