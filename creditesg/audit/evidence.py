"""A run's records and artifacts, wherever they are kept, and the check of their hashes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self

from creditesg.common.errors import DamagedArtifact
from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.catalogue import Entry
from creditesg.lineage.content import json_hash
from creditesg.lineage.records import EventRecord, Record, RemovalRecord, RunRecord, StepRecord
from creditesg.lineage.refusal import DISCARDED
from creditesg.lineage.runs import Run
from creditesg.lineage.snapshot import BASELINE, Snapshot

_MOST_FAULTS_OF_A_SET = 3


@dataclass(frozen=True)
class TitledArtifact:
    """An artifact, and the words by which a user knows it."""

    title: str
    digest: str
    file_name: str = ""


@dataclass(frozen=True)
class Evidence:
    """`hash_only` are the parts of scenario sets that are known to be held by hash alone."""

    record: RunRecord
    events: list[EventRecord]
    steps: list[StepRecord]
    store: ArtifactStore
    hash_only: frozenset[str] = frozenset()

    @classmethod
    def of(cls, run: Run) -> Self:
        # A run is whole when it is approved, and from then on `gc` leaves it alone.
        removals = [] if run.label else run.workspace.catalogue.select(RemovalRecord)
        removed = frozenset(digest for removal in removals for digest in removal.hashes)
        return cls(run.record, run.events, run.steps, run.workspace.artifacts, removed)

    @property
    def baseline(self) -> Snapshot | None:
        digest = self.record.sources.get(BASELINE.name)
        if not digest or not self.store.is_intact(digest):
            return None
        return Snapshot.from_table(self.store.table(digest))

    def artifacts(self) -> list[TitledArtifact]:
        """All that the run read and wrote, each once. A scenario set is its list of parts."""
        found = [
            TitledArtifact(f"input file {file['name']}", file["sha256"], file["name"])
            for file in self.record.files
        ]
        found += [
            TitledArtifact(name, digest) for name, digest in self.record.sources.items() if digest
        ]
        for step in self.steps:
            found += [
                TitledArtifact(f"{name} (of {step.name})", item)
                for name, item in step.outputs.items()
            ]
            if step.derivations:
                found.append(TitledArtifact(f"the derivations of {step.name}", step.derivations))
        if baseline := self.baseline:
            names = {name for files in baseline.files.values() for name in files}
            found += [
                TitledArtifact(f"the baseline's {name}", digest, name if name in names else "")
                for name, digest in baseline.references(self.store)
            ]
        first: dict[str, TitledArtifact] = {}
        for item in found:
            first.setdefault(item.digest, item)
        return list(first.values())

    def parts(self, digest: str) -> tuple[str, ...]:
        """Empty for anything but a scenario set."""
        return self.store.parts(digest).hashes if self.store.holds(digest, "parts") else ()

    def is_hash_only(self, part: str) -> bool:
        return part in self.hash_only and not self.store.holds(part, "table")

    def artifact_faults(self) -> list[str]:
        refused = self.events[-1].detail.get(DISCARDED, ()) if self.events else ()
        return [
            fault
            for item in self.artifacts()
            if item.digest not in refused
            for fault in islice(self._faults(item), _MOST_FAULTS_OF_A_SET)
        ]

    def _faults(self, item: TitledArtifact) -> Iterator[str]:
        try:
            if not (parts := self.parts(item.digest)):
                self.store.check(item.digest)
        except DamagedArtifact as error:
            yield f"{item.title}: artifact {item.digest} {error.fault}."
            return
        for number, part in enumerate(parts, 1):
            try:
                if not self.is_hash_only(part):
                    self.store.table(part)
            except DamagedArtifact as error:
                yield f"{item.title}, part {number}: artifact {part} {error.fault}."


def run_entries(run: Run) -> list[Entry[Record]]:
    """The log entries that make up a run. Once it has a verdict, none is added."""
    entries: list[Entry[Record]] = []
    for kind in (RunRecord, EventRecord, StepRecord):
        entries += run.workspace.catalogue.entries(kind, "run_id = ?", run.run_id)
    return sorted(entries, key=lambda entry: entry.seq)


def seal(entries: Sequence[Entry[Any]]) -> str:
    return json_hash([entry.hash for entry in entries])
