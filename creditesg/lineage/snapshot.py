"""What it takes to calibrate a run again, so that another run can be compared with it."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import PureWindowsPath
from typing import Any, Self

import pyarrow as pa

from creditesg.common.errors import InputError
from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.headline import headline_nodes
from creditesg.lineage.plan import Plan, Ref
from creditesg.lineage.records import RunRecord, StepRecord

# A step that takes `plan.baseline(SNAPSHOT)` receives a `Comparison`, or None with no baseline.
SNAPSHOT = "snapshot"
BASELINE = Ref(f"baseline_{SNAPSHOT}")
# The name under which the run's own snapshot enters that step's key.
CURRENT_SNAPSHOT = "own_snapshot"
CALIBRATION_STAGES = ("ingest", "calibrate")

_OF_RESULTS = ("result_tables", "other_sources")

# From a stored config to its plan.
Planner = Callable[[dict[str, Any]], Plan]


@dataclass(frozen=True)
class SnapshotStep:
    name: str
    key: str
    outputs: dict[str, str]
    derivations: str


@dataclass(frozen=True)
class Snapshot:
    """A run's config, inputs and calibration, with no folder or time in it.

    `steps` are those of ingest and calibrate that need no scenarios; `left_out` names the others.
    `numbers` are the derivation tables of every calibration step. `files` are hashes by source
    and name. `title` is how a baseline is called. `result_tables` are the other steps' outputs,
    and `other_sources` the input files that only those steps read.
    """

    config: dict[str, Any]
    sources: dict[str, str | None]
    files: dict[str, dict[str, str]]
    steps: list[SnapshotStep]
    left_out: list[str]
    numbers: list[str]
    code: dict[str, str] = field(default_factory=dict)
    libraries: dict[str, str] = field(default_factory=dict)
    title: str = ""
    result_tables: dict[str, str] = field(default_factory=dict)
    other_sources: dict[str, str | None] = field(default_factory=dict)

    @classmethod
    def of(cls, record: RunRecord, steps: Sequence[StepRecord], store: ArtifactStore) -> Self:
        done = [step for step in steps if step.outputs and step.stage != "publish"]
        known, kept, left_out = set(record.sources), [], []
        for step in (step for step in done if step.stage in CALIBRATION_STAGES):
            large = any(store.holds(digest, "parts") for digest in step.outputs.values())
            if large or not known.issuperset(step.inputs):
                left_out.append(step.name)
            else:
                kept.append(step)
                known.update(step.outputs)
        files: dict[str, dict[str, str]] = {}
        for file in record.files:
            files.setdefault(file["source"], {})[file["name"]] = file["sha256"]
        used = {name for step in kept for name in step.inputs}
        return cls(
            _without_folders(record.config, record.files),
            {name: digest for name, digest in record.sources.items() if name in used},
            files,
            [SnapshotStep(step.name, step.key, step.outputs, step.derivations) for step in kept],
            left_out,
            [step.derivations for step in done if step.stage == "calibrate" and step.derivations],
            {name: digest for step in done for name, digest in step.code.items()},
            {name: version for step in done for name, version in step.libraries.items()},
            result_tables={
                name: digest
                for step in done
                for name, digest in step.outputs.items()
                if name not in known
            },
            other_sources={name: record.sources[name] for name in files if name not in used},
        )

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        stored: dict[str, Any] = {}
        for column in table.columns:
            stored |= json.loads(column[0].as_py())
        return cls(**{**stored, "steps": [SnapshotStep(**step) for step in stored["steps"]]})

    def to_table(self) -> pa.Table:
        """The first column is all that a snapshot held before results were compared."""
        stored = asdict(self)
        results = {name: stored.pop(name) for name in _OF_RESULTS}
        return pa.table({"snapshot": [json.dumps(stored)], "results": [json.dumps(results)]})

    def as_baseline(self, plan: Plan, title: str) -> Self:
        """With only its tables of headline results, or those that they can be read from."""
        held = self.result_tables
        wanted = {
            name
            for node in headline_nodes(plan)
            for name in (node.outputs if node.outputs[0] in held else node.inputs)
        }
        kept = {name: digest for name, digest in held.items() if name in wanted}
        return replace(self, title=title, result_tables=kept)

    @property
    def all_sources(self) -> dict[str, str | None]:
        return self.sources | self.other_sources

    @property
    def artifacts(self) -> dict[str, str]:
        return {name: digest for step in self.steps for name, digest in step.outputs.items()}

    def references(self, store: ArtifactStore) -> Iterator[tuple[str, str]]:
        """The name and hash of every artifact that a comparison may read."""
        for name, digest in self.sources.items():
            if digest:
                yield name, digest
            if digest and name in self.files and store.is_intact(digest):
                listing = store.table(digest).to_pylist()
                yield from ((file["name"], file["sha256"]) for file in listing)
        yield from (self.artifacts | self.result_tables).items()
        tables = {*self.numbers, *(step.derivations for step in self.steps)} - {""}
        yield from (("derivations", digest) for digest in sorted(tables))

    def without(self, lost: set[str], store: ArtifactStore) -> Self:
        """Without the sources and results that rest on artifacts which cannot be restored."""

        def is_whole(name: str, digest: str | None) -> bool:
            if digest in lost:
                return False
            listed = store.table(digest)["sha256"] if digest and name in self.files else []
            return lost.isdisjoint(map(str, listed))

        return replace(
            self,
            sources={name: item for name, item in self.sources.items() if is_whole(name, item)},
            steps=[
                step
                for step in self.steps
                if lost.isdisjoint([*step.outputs.values(), step.derivations])
            ],
            numbers=[digest for digest in self.numbers if digest not in lost],
            result_tables={k: item for k, item in self.result_tables.items() if item not in lost},
        )


@dataclass(frozen=True)
class Comparison:
    store: ArtifactStore
    planner: Planner
    before: Snapshot
    after: Snapshot

    @classmethod
    def of(cls, store: ArtifactStore, planner: Planner, before: Snapshot, after: Snapshot) -> Self:
        """A key that a run's release lacked gets the value it ran under, and so is no change."""

        def completed(side: Snapshot) -> Snapshot:
            with suppress(InputError):
                return replace(side, config=planner(side.config).config or side.config)
            return side

        return cls(store, planner, completed(before), completed(after))


def _without_folders(config: dict[str, Any], files: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    patterns = {file["pattern"] for file in files}

    def cleaned(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: cleaned(item) for key, item in value.items()}
        if isinstance(value, list):
            return [cleaned(item) for item in value]
        # A Windows path splits at either kind of slash.
        return PureWindowsPath(value).name if value in patterns else value

    return {key: cleaned(value) for key, value in config.items()}
