"""The one mechanism that keys, reuses, computes and records steps."""

import json
import shutil
import time
import traceback
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import pyarrow as pa
from filelock import FileLock
from pydantic_core import to_jsonable_python

from creditesg.common.errors import InputError, StoreError
from creditesg.lineage import values
from creditesg.lineage.chunks import ChunkMapper, JobRunner, run_here, run_in_turn
from creditesg.lineage.code import Fingerprint, fingerprint, library_fingerprint
from creditesg.lineage.content import canonical, json_hash, table_hash
from creditesg.lineage.derivation import DataError
from creditesg.lineage.places import describe_places
from creditesg.lineage.plan import (
    PROVENANCE,
    USER_CODE,
    FileSource,
    Node,
    Plan,
    Ref,
    refs_in,
    substitute,
)
from creditesg.lineage.records import RunRecord, StepRecord, now
from creditesg.lineage.snapshot import BASELINE, CURRENT_SNAPSHOT, Comparison, Planner, Snapshot
from creditesg.lineage.step import StepContext
from creditesg.lineage.workspace import Workspace


@dataclass
class Engine:
    """One attempt at a run. Call `run` on each of `plan.ordered()`, then `flush`.

    Steps in `forced` are computed even if their key is known. `planner` serves a step that
    compares the run with its baseline. `claim` is the lock that marks the run as live.
    """

    workspace: Workspace
    plan: Plan
    record: RunRecord
    attempt: int = 1
    forced: frozenset[str] = frozenset()
    planner: Planner | None = None
    claim: FileLock | None = None
    runner: JobRunner = run_here
    on_progress: Callable[[str, int, int], None] = lambda step, done, total: None
    steps: list[StepRecord] = field(default_factory=list)
    _recorded: int = 0
    _known: dict[str, StepRecord] = field(default_factory=dict)
    _computed_ahead: dict[str, StepRecord | Exception] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Read now, just after it was imported: an edit during the run must not enter a key.
        for node in self.plan.nodes:
            self._code_run_by(node)

    def run(self, node: Node) -> StepRecord:
        pending = self.describe(node, self.steps)
        try:
            if earlier := self.reusable(pending):
                return self._reuse(pending, earlier)
            # Another run may be computing this very key: wait for it, then look again.
            with self.workspace.lock(f"key-{pending.key[:2]}"):
                if earlier := self.reusable(pending):
                    return self._reuse(pending, earlier)
                computed = self._computed_ahead.pop(pending.key, None) or self.compute(
                    node, pending
                )
                if isinstance(computed, Exception):
                    raise computed
                self.flush(computed)
                shutil.rmtree(self.workspace.chunk_folder(pending.key), ignore_errors=True)
                return computed
        except Exception as error:
            if isinstance(error, DataError):
                places = describe_places(self.workspace.artifacts, self.steps, error.rows)
                error.args = (f"{error}{places}",)
            expected = isinstance(error, InputError | StoreError)
            text = str(error) if expected else traceback.format_exc()
            self.steps.append(replace(pending, status="failed", error=text))
            raise

    def flush(self, *more: StepRecord) -> None:
        """Write the records held back. Those of reused steps wait, as losing them costs nothing."""
        if waiting := [*self.steps[self._recorded :], *more]:
            self.workspace.catalogue.append(waiting)
        self.steps += more
        self._recorded = len(self.steps)

    def compute_ahead(self, stage: str) -> bool:
        """Use a wait: check what can be reused, and compute one stage's steps for `run` to record.

        False if one of those failed, so that bad input need not wait for anything.
        """
        ahead: list[StepRecord] = []
        for node in self.plan.ordered():
            pending = self.describe(node, ahead)
            result = self.reusable(pending)
            if result is None and node.stage != stage:
                break
            try:
                if result is None:
                    result = self._computed_ahead[pending.key] = self.compute(node, pending)
            except Exception as error:
                self._computed_ahead[pending.key] = error
                return False
            ahead.append(result)
        return True

    def will_compute(self, stage: str) -> bool:
        """After `compute_ahead`: whether it stopped short of the end of this stage."""
        known = {step.name for step in self._known.values()}
        return any(node.stage == stage and node.name not in known for node in self.plan.nodes)

    def describe(self, node: Node, earlier: list[StepRecord]) -> StepRecord:
        """The step's key and all that goes into it, given the steps before it."""
        hashes = {**self.record.sources}
        for step in earlier:
            hashes.update(step.outputs)
        if PROVENANCE.name in node.inputs:
            hashes[PROVENANCE.name] = table_hash(self._provenance(earlier))
        # An input that the code has gained since the run began was never captured.
        if missing := sorted(set(node.inputs) - set(hashes)):
            raise InputError(
                f"Run {self.record.run_id} did not capture {', '.join(missing)}, which this "
                "version of creditesg needs. Start a new run, or use the version that began it."
            )
        inputs = {name: hashes[name] for name in node.inputs}
        if inputs.get(BASELINE.name):
            inputs[CURRENT_SNAPSHOT] = table_hash(canonical(self._snapshot(earlier).to_table()))
        arguments = {
            name: to_jsonable_python(substitute(value, lambda ref: f"artifact:{ref.name}"))
            for name, value in node.arguments.items()
        }
        used = self._code_run_by(node)
        # Settings are hashed as text, since the order of a mapping's entries can matter.
        parts = [node.name, inputs, json.dumps(sorted(arguments.items())), asdict(used)]
        return StepRecord(
            run_id=self.record.run_id,
            attempt=self.attempt,
            position=len(earlier),
            name=node.name,
            key=json_hash(parts),
            status="skipped",
            started_at=now(),
            seconds=0.0,
            inputs=inputs,
            settings={
                name: value
                for name, value in arguments.items()
                if not any(refs_in(node.arguments[name]))
            },
            code=used.code,
            libraries=used.libraries,
        )

    def reusable(self, pending: StepRecord) -> StepRecord | None:
        """The latest computation of this key, if all that it stored is still sound."""
        if pending.name in self.forced or not self.workspace.exists():
            return None
        if pending.key not in self._known:
            entries = self.workspace.catalogue.entries(
                StepRecord, "key = ? AND status = 'computed'", pending.key
            )
            found = [entry.record for entry in entries if entry.is_sound]
            if not found or not all(map(self.workspace.artifacts.is_intact, found[-1].stored)):
                return None
            self._known[pending.key] = found[-1]
        return self._known[pending.key]

    def compute(self, node: Node, pending: StepRecord) -> StepRecord:
        """Run the step's function and store its outputs. Nothing is recorded."""
        started, store = time.perf_counter(), self.workspace.artifacts
        mapper = ChunkMapper(
            store,
            self.workspace.chunk_folder(pending.key),
            node.step.outputs,
            run_in_turn if self.runner is run_here and self._has_user_code else self.runner,
            partial(self.on_progress, node.name),
        )
        context = StepContext(mapper, node.label, mapper.on_progress)
        load = partial(self._load, pending.inputs)
        arguments = {name: substitute(value, load) for name, value in node.arguments.items()}
        outputs = node.step.by_name(node.step.function(context, **arguments))
        return replace(
            pending,
            status="computed",
            outputs={
                node.artifact_name(name): values.save(store, outputs[name], kind)
                for name, kind in node.step.outputs.items()
            },
            notes=[{**asdict(note), "about": list(note.about)} for note in context.notes],
            derivations=values.save_derivations(store, context.derivations),
            seconds=time.perf_counter() - started,
        )

    def _code_run_by(self, node: Node) -> Fingerprint:
        """The step's own code, and all that a user's file or the planner could run for it."""
        used = fingerprint(node.step.function)
        if f"{USER_CODE}_files" in node.inputs:
            used |= library_fingerprint()
        if BASELINE.name in node.inputs and self.record.sources.get(BASELINE.name) and self.planner:
            used |= fingerprint(self.planner) | library_fingerprint()
        return used

    @property
    def _has_user_code(self) -> bool:
        return any(name.startswith(USER_CODE) for name in self.plan.sources)

    def _reuse(self, pending: StepRecord, earlier: StepRecord) -> StepRecord:
        reused = replace(
            pending,
            status="reused",
            outputs=earlier.outputs,
            notes=earlier.notes,
            derivations=earlier.derivations,
        )
        self.steps.append(reused)
        return reused

    def _load(self, hashes: dict[str, str | None], ref: Ref) -> Any:
        if (digest := hashes[ref.name]) is None:
            return None
        store = self.workspace.artifacts
        if ref == PROVENANCE:
            return self._provenance(self.steps).to_pandas()
        if ref == BASELINE and self.planner:
            before = Snapshot.from_table(store.table(digest))
            return Comparison(store, self.planner, before, self._snapshot(self.steps))
        if isinstance(self.plan.sources.get(ref.name), FileSource):
            return values.load_files(store, digest)
        return values.load(store, digest)

    def _snapshot(self, steps: list[StepRecord]) -> Snapshot:
        return Snapshot.of(self.record, steps, self.workspace.artifacts)

    def _provenance(self, steps: list[StepRecord]) -> pa.Table:
        """A row per file and per step, with no folder or time: `kind, name, hash, detail`."""
        rows = [
            (
                "file",
                file["name"],
                file["sha256"],
                {key: file[key] for key in ("source", "bundled")},
            )
            for file in self.record.files
        ]
        for step in steps:
            details = ("inputs", "outputs", "settings", "notes")
            rows.append(("step", step.name, step.key, {key: getattr(step, key) for key in details}))
        columns = zip(*((*row[:3], json.dumps(row[3])) for row in rows), strict=True)
        return canonical(pa.table(list(map(list, columns)), ["kind", "name", "hash", "detail"]))
