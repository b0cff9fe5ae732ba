"""Restoring what a finished run has lost. Its results come back bit for bit, or not at all."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from creditesg.common.bundled import DATA
from creditesg.common.errors import DamagedArtifact, InputError
from creditesg.common.raw_file import RawFile
from creditesg.lineage.capture import file_listing, pin_table
from creditesg.lineage.engine import Engine
from creditesg.lineage.plan import BaselineSource, Plan
from creditesg.lineage.records import RunRecord, StepRecord
from creditesg.lineage.repairs import note_lost_parts
from creditesg.lineage.runs import Run, find_run
from creditesg.lineage.snapshot import BASELINE, Planner, Snapshot


def restore(run: Run, planner: Planner, wanted: Collection[str] | None = None) -> list[StepRecord]:
    """Restore the `wanted` artifacts, by default all of the run's. Gives the steps recomputed."""
    store = run.workspace.artifacts
    if wanted is None:
        restore_inputs(run, planner)
        wanted = [digest for step in run.steps for digest in step.stored]
    else:
        _restore_files(run)
    needed = {digest for digest in wanted if not store.is_intact(digest)}
    lost: list[StepRecord] = []
    for step in reversed(run.steps):
        if needed.intersection(step.stored):
            lost.insert(0, step)
            needed.update(
                digest for digest in step.inputs.values() if digest and not store.is_intact(digest)
            )
    if not lost:
        return []
    plan = planner(run.record.config)
    nodes = {node.name: node for node in plan.nodes}
    engine = Engine(run.workspace, plan, run.record, planner=planner)
    recomputed = []
    for step in lost:
        if all(map(store.is_intact, step.stored)):
            continue
        note_lost_parts(store, step.stored)
        engine.steps = run.steps[: step.position]
        if (node := nodes.get(step.name)) and set(node.inputs) <= set(step.inputs):
            pending = engine.describe(node, engine.steps)
            recomputed.append(engine.compute(node, pending))
            shutil.rmtree(run.workspace.chunk_folder(pending.key), ignore_errors=True)
        if not all(map(store.is_intact, step.stored)):
            raise DamagedArtifact(
                f"Run {run.run_id} has lost what {step.name} stored, and this code or machine "
                "does not give the same again. Resume it with the version that made it, restore "
                "the workspace from a backup, or start a new run."
            )
    return recomputed


def restore_inputs(run: Run, planner: Planner) -> None:
    """Restore the run's files, and what it took from its baseline."""
    _restore_files(run)
    store, record = run.workspace.artifacts, run.record
    if record.baseline:
        baseline = find_run(run.workspace, record.baseline)
        _restore_baseline(baseline, planner, [item for item in record.sources.values() if item])
        if pinned := record.sources.get(BASELINE.name):
            snapshot = _snapshot(baseline, planner, write=True)
            # The baseline's label may have been given, or withdrawn, since it was pinned.
            for label in {"", *(approval.label for approval in baseline.approvals)}:
                table = _labelled(snapshot, label).to_table()
                # A run from before results were compared pinned the first column alone.
                for form in (table, table.select([0])):
                    if pin_table(form, None) == pinned:
                        store.put_table(form)


def pin_baseline(
    record: RunRecord, plan: Plan, baseline: Run, planner: Planner, *, write: bool
) -> RunRecord:
    """The record with the baseline's artifacts among its sources, restored where they were lost."""
    pinned = {
        name: baseline.artifacts[source.artifact]
        for name, source in plan.sources.items()
        if isinstance(source, BaselineSource) and source.artifact in baseline.artifacts
    }
    if write:
        _restore_baseline(baseline, planner, pinned.values())
    if BASELINE.name in plan.sources:
        table = _labelled(_snapshot(baseline, planner, write=write), baseline.label).to_table()
        pinned[BASELINE.name] = pin_table(table, baseline.workspace.artifacts if write else None)
    return replace(record, baseline=baseline.run_id, sources=record.sources | pinned)


def _restore_files(run: Run) -> None:
    """Take lost files from where they were read. An edited one has another hash, so is unused."""
    store, files = run.workspace.artifacts, run.record.files
    for file in files:
        path = DATA / file["pattern"] if file["bundled"] else Path(file["path"])
        if not store.is_intact(file["sha256"]) and path.is_file():
            raw = RawFile.from_path(path)
            store.put_bytes(raw.open, raw.size)
    for name in run.record.sources:
        if name.endswith("_files"):
            store.put_table(file_listing([file for file in files if file["source"] == name]))


def _restore_baseline(baseline: Run, planner: Planner, used: Collection[str]) -> None:
    store = baseline.workspace.artifacts
    outputs = {digest for step in baseline.steps for digest in step.outputs.values()}
    if lost := [digest for digest in outputs.intersection(used) if not store.is_intact(digest)]:
        try:
            restore(baseline, planner, lost)
        except DamagedArtifact as error:
            raise DamagedArtifact(
                f"The baseline, run {baseline.run_id}, is damaged. {error}\n"
                'To run without it, set validation.baseline = "none".'
            ) from None


def _labelled(snapshot: Snapshot, label: str) -> Snapshot:
    return replace(snapshot, title=f"{label} ({snapshot.title})") if label else snapshot


def _snapshot(baseline: Run, planner: Planner, *, write: bool) -> Snapshot:
    """The baseline as far as it can be read. With `write`, what it has lost is restored first."""
    store = baseline.workspace.artifacts
    snapshot = Snapshot.of(baseline.record, baseline.steps, store)
    plan = Plan()
    with suppress(InputError):
        plan = planner(snapshot.config)
    snapshot = snapshot.as_baseline(plan, f"run {baseline.run_id} as of {baseline.as_of}")

    def lost() -> set[str]:
        return {digest for _, digest in snapshot.references(store) if not store.is_intact(digest)}

    if (missing := lost()) and write:
        with suppress(DamagedArtifact, InputError):
            restore(baseline, planner, missing)
        missing = lost()
    return snapshot.without(missing, store) if missing else snapshot
