"""The one mechanism that keys, reuses, computes and records steps."""

import json
import shutil
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import pyarrow as pa
from filelock import FileLock
from pydantic_core import to_jsonable_python

from creditesg.common.errors import InputError, StoreError, interruption
from creditesg.lineage import values
from creditesg.lineage.catalogue import Entry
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
from creditesg.lineage.provenance import Provenance
from creditesg.lineage.records import Request, RunRecord, StepRecord, now
from creditesg.lineage.repairs import note_lost_parts
from creditesg.lineage.snapshot import BASELINE, CURRENT_SNAPSHOT, Comparison, Planner, Snapshot
from creditesg.lineage.step import StepContext
from creditesg.lineage.workspace import Workspace


class Stopped(BaseException):
    """Ends a step between two chunks, because another has failed or the run is interrupted."""


@dataclass
class Engine:
    """One attempt at a run. Call `run` on each step of `order`, from any thread, then `flush`.

    Steps in `forced` are computed even if their key is known. `planner` serves a step that
    compares the run with its baseline. `claim` is the lock that marks the run as live. A new run
    has a `request`, for its first event.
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
    request: Request | None = None
    _unrecorded: list[StepRecord] = field(default_factory=list)
    _known: dict[str, StepRecord] = field(default_factory=dict)
    _last_wanted: float = float("inf")
    _recording: threading.RLock = field(default_factory=threading.RLock)

    def __post_init__(self) -> None:
        # Read now, just after it was imported: an edit during the run must not enter a key.
        for node in self.plan.nodes:
            self._code_run_by(node)

    @cached_property
    def order(self) -> list[Node]:
        return self.plan.ordered()

    def run(self, node: Node) -> StepRecord:
        """Reuse or compute the step, unless this attempt has done so already."""
        if done := self._done(node):
            return done
        pending = self._pending(node)
        try:
            if pending.key in self._as_last_run and (earlier := self.reusable(pending)):
                return self._reuse(pending, earlier)
            # Another run may be computing this very key: wait for it, and only then look.
            with self.workspace.lock(f"key-{pending.key[:2]}"):
                if earlier := self.reusable(pending):
                    return self._reuse(pending, earlier)
                computed = self.compute(node, pending)
                self.flush(computed)
                shutil.rmtree(self.workspace.chunk_folder(pending.key), ignore_errors=True)
                return computed
        except Exception as error:
            if stop := interruption(error):
                raise stop from None
            if isinstance(error, DataError):
                places = describe_places(self.workspace.artifacts, self.steps, error.rows)
                error.args = (f"{error}{places}",)
            expected = isinstance(error, InputError | StoreError)
            text = str(error) if expected else traceback.format_exc()
            self._hold_back(replace(pending, status="failed", error=text))
            raise

    def record_of(self, node: Node) -> StepRecord:
        return next(step for step in self.steps if step.name == node.name)

    def can_reuse(self, node: Node) -> bool:
        return self.reusable(self._pending(node)) is not None

    def is_large(self, node: Node) -> bool:
        """Whether the step makes or reads a scenario set. The steps that feed it must be done."""
        made = {name: digest for step in self.steps for name, digest in step.outputs.items()}
        read = (made[name] for name in node.inputs if name in made)
        store = self.workspace.artifacts
        return node.stage == "simulate" or any(store.holds(digest, "parts") for digest in read)

    def stop_after(self, position: int) -> None:
        """Have any later step that is under way raise `Stopped` when it next reports progress."""
        self._last_wanted = position

    def flush(self, *more: StepRecord) -> None:
        """Write the records held back. Those of reused steps wait, as losing them costs nothing."""
        with self._recording:
            if waiting := [*self._unrecorded, *more]:
                self.workspace.catalogue.append(waiting)
            self._unrecorded = []
            self._add(*more)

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
            catalogue = self.workspace.catalogue
            entries = self._as_last_run.get(pending.key) or catalogue.computations(pending.key)
            found = [entry.record for entry in entries if entry.is_sound]
            if not found:
                return None
            if not all(map(self.workspace.artifacts.is_intact, found[-1].stored)):
                # A dry run has no claim, and repairs nothing.
                if self.claim:
                    note_lost_parts(self.workspace.artifacts, found[-1].stored)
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
            run_in_turn if self.runner is run_here and self.has_user_code else self.runner,
            partial(self._progress, pending),
        )
        context = StepContext(mapper, node.label, mapper.on_progress)
        load = partial(self._load, pending)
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

    @cached_property
    def _as_last_run(self) -> dict[str, list[Entry[StepRecord]]]:
        """The computations of the latest run's keys, from one query that also checks the chain."""
        latest = "SELECT key FROM steps WHERE run_id = (SELECT arg_max(run_id, seq) FROM steps)"
        entries = self.workspace.catalogue.entries(
            StepRecord, f"status = 'computed' AND key IN ({latest})"
        )
        return {entry.record.key: [entry] for entry in entries if entry.is_sound}

    def _code_run_by(self, node: Node) -> Fingerprint:
        """The step's own code, and all that a user's file or the planner could run for it."""
        used = fingerprint(node.step.function)
        if f"{USER_CODE}_files" in node.inputs:
            used |= library_fingerprint()
        if BASELINE.name in node.inputs and self.record.sources.get(BASELINE.name) and self.planner:
            used |= fingerprint(self.planner) | library_fingerprint()
        return used

    @property
    def has_user_code(self) -> bool:
        return any(name.startswith(USER_CODE) for name in self.plan.sources)

    def _reuse(self, pending: StepRecord, earlier: StepRecord) -> StepRecord:
        reused = replace(
            pending,
            status="reused",
            outputs=earlier.outputs,
            notes=earlier.notes,
            derivations=earlier.derivations,
        )
        self._hold_back(reused)
        return reused

    def _done(self, node: Node) -> StepRecord | None:
        return next((s for s in self.steps if s.name == node.name and s.status != "failed"), None)

    def _pending(self, node: Node) -> StepRecord:
        position = [other.name for other in self.order].index(node.name)
        earlier = [step for step in self.steps if step.position < position]
        return replace(self.describe(node, earlier), position=position)

    def _hold_back(self, record: StepRecord) -> None:
        with self._recording:
            self._unrecorded.append(record)
            self._add(record)

    def _add(self, *records: StepRecord) -> None:
        # A new list, since other threads may be reading the old one.
        self.steps = sorted([*self.steps, *records], key=lambda step: step.position)

    def _progress(self, step: StepRecord, done: int, total: int) -> None:
        if step.position > self._last_wanted:
            raise Stopped(f"{step.name} was stopped with the run. Its finished chunks are kept.")
        self.on_progress(step.name, done, total)

    def _load(self, step: StepRecord, ref: Ref) -> Any:
        if (digest := step.inputs[ref.name]) is None:
            return None
        store, earlier = self.workspace.artifacts, self.steps[: step.position]
        if ref == PROVENANCE:
            return Provenance.from_table(self._provenance(earlier), store)
        if ref == BASELINE and self.planner:
            before = Snapshot.from_table(store.table(digest))
            return Comparison.of(store, self.planner, before, self._snapshot(earlier))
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
            details = ("inputs", "outputs", "settings", "notes", "derivations")
            rows.append(("step", step.name, step.key, {key: getattr(step, key) for key in details}))
        columns = zip(*((*row[:3], json.dumps(row[3])) for row in rows), strict=True)
        return canonical(pa.table(list(map(list, columns)), ["kind", "name", "hash", "detail"]))
