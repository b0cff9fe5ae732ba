"""What a run would compute, and why, without computing anything."""

from dataclasses import dataclass

from creditesg.lineage.engine import Engine
from creditesg.lineage.plan import PROVENANCE
from creditesg.lineage.records import StepRecord
from creditesg.lineage.snapshot import BASELINE


@dataclass(frozen=True)
class StepAction:
    """`action` is reuse, compute, or depends: computed only if an input comes out changed."""

    name: str
    action: str
    reason: str


def dry_run(engine: Engine) -> list[StepAction]:
    reused: list[StepRecord] = []
    undecided: dict[str, str] = {}
    actions = []
    for node in engine.order:
        awaited = [undecided[name] for name in node.inputs if name in undecided]
        last = _last_computed(engine, node.name)
        if node.name in engine.forced:
            action, reason = "compute", "asked for with --from"
        elif last is None:
            action, reason = "compute", "it has not been computed before"
        elif awaited:
            action, reason = "depends", f"on what comes out of {', '.join(dict.fromkeys(awaited))}"
        elif earlier := engine.reusable(pending := engine.describe(node, reused)):
            reused.append(earlier)
            actions.append(StepAction(node.name, "reuse", f"as in run {earlier.run_id}"))
            continue
        else:
            action, reason = "compute", _what_changed(last, pending)
        actions.append(StepAction(node.name, action, reason))
        undecided.update(dict.fromkeys(node.outputs, node.name))
        undecided.setdefault(PROVENANCE.name, node.name)
        if engine.record.sources.get(BASELINE.name):
            undecided.setdefault(BASELINE.name, node.name)
    return actions


def _last_computed(engine: Engine, name: str) -> StepRecord | None:
    if not engine.workspace.exists():
        return None
    latest = "seq = (SELECT max(seq) FROM steps WHERE name = ? AND status <> 'failed')"
    return next(iter(engine.workspace.catalogue.select(StepRecord, latest, name)), None)


def _what_changed(last: StepRecord, pending: StepRecord) -> str:
    changes = []
    for title in ("inputs", "settings", "code", "libraries"):
        before, after = getattr(last, title), getattr(pending, title)
        if names := [name for name in before | after if before.get(name) != after.get(name)]:
            changes.append(f"{title} changed ({', '.join(names)})")
    return "; ".join(changes) or "its stored outputs are missing or damaged"
