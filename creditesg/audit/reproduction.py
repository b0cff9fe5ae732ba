"""Computing a run again from its stored inputs, with no reuse and off the record."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import pyarrow as pa

from creditesg.audit.evidence import Evidence
from creditesg.audit.numbers import number_values
from creditesg.audit.tolerance import WORDING, Gap, artifact_gap, table_gap
from creditesg.common.errors import InputError, NoSpace, StoreError
from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.capture import sources_for
from creditesg.lineage.engine import Engine
from creditesg.lineage.records import StepRecord
from creditesg.lineage.snapshot import BASELINE, Planner
from creditesg.lineage.workspace import Workspace

IDENTICAL, CLOSE, DIFFERENT = "identical", "within_tolerance", "different"
# A page, workbook or CSV file that other code, or other last bits, lay out differently.
RENDERED = "rendered_differently"
_BY_SEVERITY = (IDENTICAL, RENDERED, CLOSE, DIFFERENT)


@dataclass(frozen=True)
class StepResult:
    name: str
    result: str
    detail: str = ""


def reproduce(
    evidence: Evidence, planner: Planner, on_step: Callable[[str], None]
) -> list[StepResult]:
    """A result for each of the run's steps. The plan comes from the stored config alone."""
    plan = planner(evidence.record.config)
    with Workspace.scratch(evidence.store) as scratch:
        sources = sources_for(plan, evidence.record.sources, scratch.artifacts)
        record = replace(evidence.record, sources=sources)
        engine, failure = Engine(scratch, plan, record, planner=planner), ""
        for node in plan.ordered():
            on_step(node.name)
            try:
                engine.steps.append(engine.compute(node, engine.describe(node, engine.steps)))
            except NoSpace:
                raise InputError(
                    f"{scratch.root.parent} has too little room to compute {node.name} again. "
                    "Set TMPDIR to a folder with more."
                ) from None
            except (StoreError, OSError, MemoryError):
                # These say nothing of whether the run reproduces.
                raise
            except Exception as error:
                cause = error if isinstance(error, InputError) else repr(error)
                failure = f"{node.name} failed: {cause}"
                break
        comparer = _StepComparer(evidence, scratch.artifacts, engine.steps, failure)
        return [comparer.result(step) for step in evidence.steps]


def overall(results: list[StepResult]) -> str:
    found = {step.result for step in results}
    return DIFFERENT if DIFFERENT in found else CLOSE if CLOSE in found else IDENTICAL


@dataclass(frozen=True)
class _StepComparer:
    """Artifacts are matched by name, as later code may rename, merge or add steps."""

    evidence: Evidence
    store: ArtifactStore
    recomputed: list[StepRecord]
    failure: str

    def result(self, step: StepRecord) -> StepResult:
        found = [
            StepResult(step.name, result, detail) for result, detail in self._differences(step)
        ]
        same = StepResult(step.name, IDENTICAL)
        return max([same, *found], key=lambda item: _BY_SEVERITY.index(item.result))

    def _differences(self, step: StepRecord) -> Iterator[tuple[str, str]]:
        outputs = {
            name: digest for other in self.recomputed for name, digest in other.outputs.items()
        }
        rerun = next((other for other in self.recomputed if other.name == step.name), None)
        other_key = not (rerun and rerun.key == step.key)
        may_render = step.stage == "publish" and other_key
        reworded = WORDING if step.stage == "accept" and other_key else ()
        for name, digest in step.outputs.items():
            if name not in outputs:
                result = RENDERED if may_render and not self.failure else DIFFERENT
                yield result, self.failure or f"this version of creditesg does not make {name}"
            elif outputs[name] == digest:
                continue
            elif any(map(self.evidence.is_hash_only, self.evidence.parts(digest))):
                yield self._by_hash(name)
            else:
                gap = artifact_gap(self.store, digest, outputs[name], reworded)
                # A move since the baseline is a small gap between numbers that have been judged.
                if may_render and (gap.kind == "text" or BASELINE.name in step.inputs):
                    yield RENDERED, f"{name}, from other code, libraries or inputs"
                else:
                    yield CLOSE if gap.kind == "close" else DIFFERENT, f"{name}: {gap.detail}"
        if (
            rerun
            and step.derivations != rerun.derivations
            and (moved := self._numbers(step, rerun))
        ):
            yield CLOSE if moved.kind == "close" else DIFFERENT, f"derived numbers: {moved.detail}"

    def _by_hash(self, name: str) -> tuple[str, str]:
        """A set that is not at hand stands or falls with the tables computed from it."""
        differs = f"{name}: its hash differs, and its rows are not at hand"
        users = [step for step in self.evidence.steps if name in step.inputs]
        results = [self.result(step) for step in users if step.stage != "publish"]
        if results and all(item.result != DIFFERENT for item in results):
            return CLOSE, f"{differs}; judged by {', '.join(item.name for item in results)}"
        return DIFFERENT, differs

    def _numbers(self, step: StepRecord, rerun: StepRecord) -> Gap | None:
        """Of the numbers that both derive. Newer code may word or name them otherwise."""
        old, new = (number_values(self.store, filter(None, [s.derivations])) for s in (step, rerun))
        moved = [name for name in old if new.get(name, old[name]) != old[name]]
        if not moved:
            return None
        return table_gap(
            *(pa.table({"name": moved, "value": [side[n] for n in moved]}) for side in (old, new))
        )
