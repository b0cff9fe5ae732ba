"""Putting on record each artifact that was damaged or lost, and has been written again.

Damage is noted on disk before it is written over, so a kill cannot leave a repair with no trace.
The store notes a changed file itself. It cannot tell a lost file from a new one, but the log can.
"""

from collections.abc import Iterable
from contextlib import suppress

from creditesg.common.errors import DamagedArtifact
from creditesg.lineage.artifacts import DAMAGE_NOTES, ArtifactStore
from creditesg.lineage.environment import current_user
from creditesg.lineage.records import RemovalRecord, RepairRecord, now
from creditesg.lineage.refusal import DISCARDED
from creditesg.lineage.workspace import Workspace

# A refused file that was taken out again is not lost.
_NAMES = f"""
    SELECT DISTINCT ON (hash) hash, name FROM (
        SELECT 1 AS rank, hash, name FROM (
            SELECT run_id, unnest(files ->> '$[*].sha256') AS hash,
                   'input file ' || unnest(files ->> '$[*].name') AS name FROM runs
        ) ANTI JOIN (
            SELECT run_id, unnest(detail ->> '$.{DISCARDED}[*]') AS hash FROM events
        ) USING (run_id, hash)
        UNION ALL SELECT 2, unnest(outputs ->> '$.*'), unnest(json_keys(outputs)) FROM steps
                  WHERE status = 'computed'
        UNION ALL SELECT 3, derivations, 'the derivations of ' || name FROM steps
                  WHERE status = 'computed'
        UNION ALL SELECT 4, unnest(sources ->> '$.*'), unnest(json_keys(sources)) FROM runs
    ) WHERE regexp_full_match(hash, '[0-9a-f]{{64}}') ORDER BY hash, rank, name"""


def note_losses(workspace: Workspace) -> None:
    """Note what the log names and the store lacks. Call it before anything is stored."""
    store, named = workspace.artifacts, _names(workspace)
    held = {path.name.partition(".")[0] for path in store.folder.glob("??/*.duckdb")}
    for digest in named.keys() - held:
        store.note_damage(digest, "missing")


def note_lost_parts(store: ArtifactStore, digests: Iterable[str]) -> None:
    """The log names a scenario set, but not its parts."""
    for digest in digests:
        for part in _parts(store, digest):
            if not store.holds(part, "table"):
                store.note_damage(part, "missing")


def log_repairs(workspace: Workspace, run_id: str, artifacts: dict[str, str]) -> list[RepairRecord]:
    """Log the noted damage that has been made good. `artifacts` are the run's, by name."""
    store = workspace.artifacts
    if not any(store.folder.glob(f"{DAMAGE_NOTES}/*")):
        return []
    with workspace.lock("repairs"):
        notes = sorted(store.folder.glob(f"{DAMAGE_NOTES}/*"))
        if not (mended := [note for note in notes if store.is_intact(note.stem)]):
            return []
        names = _names(workspace) | {
            part: f"{name}, part {number}"
            for name, digest in artifacts.items()
            for number, part in enumerate(_parts(store, digest), 1)
        }
        removals = workspace.catalogue.select(RemovalRecord)
        removed = {digest for removal in removals for digest in removal.hashes}
        repairs = []
        for note in mended:
            lost = "had been removed by gc" if note.stem in removed else "was missing"
            fault = "had been changed" if note.suffix == ".changed" else lost
            what = names.get(note.stem, "an artifact")
            repairs.append(RepairRecord(current_user(), now(), run_id, what, note.stem, fault))
        workspace.catalogue.append(repairs)
        for note in mended:
            note.unlink()
    return repairs


def _names(workspace: Workspace) -> dict[str, str]:
    """By hash. These only say where to look and what to call it, so the entries go unchecked."""
    with workspace.catalogue.connected() as database:
        return dict(database.execute(_NAMES).fetchall())


def _parts(store: ArtifactStore, digest: str) -> tuple[str, ...]:
    with suppress(DamagedArtifact):
        if store.holds(digest, "parts"):
            return store.parts(digest).hashes
    return ()
