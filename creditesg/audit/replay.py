"""The pipeline computed again, off the record, for each mixture of two runs' inputs and config."""

import shutil
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations

from creditesg.audit.attribution import NOT_RECOMPUTED, Interim
from creditesg.audit.causes import Cause, State, causes_between, together
from creditesg.audit.numbers import number_values
from creditesg.audit.result_moves import ResultsByStep
from creditesg.common.errors import DamagedArtifact, InputError, NoSpace, StoreError
from creditesg.lineage.capture import sources_for
from creditesg.lineage.engine import Engine
from creditesg.lineage.headline import Headline, headline_nodes, headlines_in
from creditesg.lineage.plan import Node, Plan
from creditesg.lineage.records import RunRecord, StepRecord
from creditesg.lineage.snapshot import CALIBRATION_STAGES, Comparison, Snapshot, SnapshotStep
from creditesg.lineage.workspace import Workspace

_MOST_TRIED_IN_PAIRS = 6


@dataclass(frozen=True)
class Simulation:
    """A request to simulate again. Steps that any run in `workspace` has computed are reused.

    `on_step` hears the cause being applied and the step about to be computed.
    """

    workspace: Workspace
    on_step: Callable[[str, str], None] = lambda cause, step: None


@dataclass
class Replay:
    """Computes only the keys that neither run nor an earlier state had.

    Without a `simulation`, that is the calibration and the results that rest on it alone.
    `notes` gathers what could not be computed, and why.
    """

    comparison: Comparison
    scratch: Workspace
    simulation: Simulation | None = None
    notes: list[str] = field(default_factory=list)
    _known: dict[str, SnapshotStep | StepRecord | Exception] = field(default_factory=dict)
    _scenario_sets: dict[str, set[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        sides = self.comparison.before, self.comparison.after
        self._known.update({step.key: step for side in sides for step in side.steps})
        # Most causes leave most tables as they were.
        store = self.scratch.artifacts
        self._numbers = cache(lambda digest: number_values(store, [digest]))
        self._headlines = cache(lambda digest: headlines_in([store.frame(digest)]))

    def results_of(self, side: Snapshot) -> ResultsByStep:
        """A run from before a step declared results still has the tables that the step reads."""
        tables, plan = side.artifacts | side.result_tables, self.comparison.planner(side.config)
        engine = self._engine(plan, side.config, dict(tables))
        found: ResultsByStep = {}
        for node in headline_nodes(plan):
            [name] = node.outputs
            found[node.name] = None
            reader = _within(node, tables)
            with suppress(DamagedArtifact):
                if name not in tables and set(reader.inputs) <= set(tables):
                    tables |= self._computed(engine, reader, engine.describe(reader, [])).outputs
                if name in tables:
                    found[node.name] = self._headlines(tables[name])
        return found

    def path(self, followed: Collection[str]) -> list[Interim]:
        """The results at the start and after each cause. A cause that cannot stand alone waits.

        Of the steps that declare results, only those in `followed` are worked towards.
        """
        before, after = self.comparison.before, self.comparison.after
        state = State(before.config, before.all_sources)
        interim = self._interim("", state, followed)
        if isinstance(interim, str):
            self.notes.append(f"The earlier run cannot be calibrated again: {interim}")
            return []
        path, waiting = [interim], causes_between(self.comparison)
        while waiting:
            faults = []
            for group in _groups(waiting):
                cause = group[0] if len(group) == 1 else together(group)
                interim = self._interim(cause.name, state.after(cause, after), followed)
                if isinstance(interim, Interim):
                    break
                faults.append(interim)
            if isinstance(interim, str):
                names = ", ".join(cause.name for cause in waiting)
                self.notes.append(f"The calibration cannot be done again with {names}: {interim}")
                return [*path, Interim(NOT_RECOMPUTED)]
            if faults and interim.values != path[-1].values:
                self.notes.append(
                    f"{waiting[0].name} cannot be applied alone at its turn: {faults[0]}"
                )
            state = state.after(cause, after)
            path.append(interim)
            waiting = [cause for cause in waiting if cause not in group]
        return path

    def _interim(self, cause: str, state: State, followed: Collection[str]) -> Interim | str:
        """The results in a state, or else why it cannot be computed."""
        try:
            steps, skipped = self._steps(cause, state, followed)
            done = [step for step in steps if skipped.isdisjoint(step.outputs)]
            values: dict[str, float] = {}
            results: list[Headline] = []
            for step in done:
                if step.stage == "calibrate" and step.derivations:
                    values |= self._numbers(step.derivations)
                elif step.name in followed:
                    results += self._headlines(*step.outputs.values())
            self._drop_scenarios(done)
            return Interim(
                cause,
                values | {result.name: result.value for result in results if result.has_value},
                {result.name: result.verdict for result in results},
                {name: digest for step in steps for name, digest in step.outputs.items()},
                frozenset(skipped),
            )
        except NoSpace:
            raise InputError(
                f"{self.scratch.root.parent} has too little room to simulate again. "
                "Set TMPDIR to a folder with more."
            ) from None
        except (InputError, StoreError) as error:
            return str(error).splitlines()[0]
        except Exception as error:
            # A mixture of two runs is something that no step's author has tried.
            return f"{type(error).__name__}: {error}"

    def _steps(
        self, cause: str, state: State, followed: Collection[str]
    ) -> tuple[list[StepRecord], set[str]]:
        """The steps in order, and the outputs of those that were not computed."""
        plan = self.comparison.planner(state.config)
        sources = sources_for(plan, state.sources, self.scratch.artifacts)
        lost = plan.sources.keys() - sources
        engine = self._engine(plan, state.config, dict.fromkeys(lost) | sources)
        skipped: set[str] = set()
        for node in _needed(plan, followed):
            pending = engine.describe(node, engine.steps)
            is_quick = node.name in followed or self._is_calibration(node)
            if skipped.intersection(node.inputs) or not (is_quick or self.simulation):
                skipped.update(node.outputs)
                outputs = dict.fromkeys(node.outputs, pending.key)
                engine.steps.append(replace(pending, outputs=outputs))
                continue
            if missing := [name for name in node.inputs if name in lost]:
                raise InputError(f"its {missing[0].replace('_', ' ')} are not at hand.")
            if self.simulation and not is_quick and pending.key not in self._known:
                stored = replace(engine, workspace=self.simulation.workspace).reusable(pending)
                if stored:
                    self._known[pending.key] = stored
                else:
                    self.simulation.on_step(cause, node.name)
            engine.steps.append(self._computed(engine, node, pending))
        return engine.steps, skipped

    def _is_calibration(self, node: Node) -> bool:
        left_out = (*self.comparison.before.left_out, *self.comparison.after.left_out)
        return node.stage in CALIBRATION_STAGES and node.name not in left_out

    def _engine(
        self, plan: Plan, config: dict[str, object], sources: dict[str, str | None]
    ) -> Engine:
        return Engine(
            self.scratch, plan, RunRecord("", "", "", "", config, "", "", {}, sources, [])
        )

    def _computed(self, engine: Engine, node: Node, pending: StepRecord) -> StepRecord:
        store = self.scratch.artifacts
        if pending.key not in self._known:
            try:
                made = self._known[pending.key] = engine.compute(node, pending)
            except Exception as error:
                self._known[pending.key] = error
                raise
            if sets := [item for item in made.outputs.values() if store.holds(item, "parts")]:
                parts = {part for item in sets for part in store.parts(item).hashes}
                self._scenario_sets[pending.key] = parts
        if isinstance(done := self._known[pending.key], Exception):
            raise done
        return replace(pending, outputs=done.outputs, derivations=done.derivations)

    def _drop_scenarios(self, current: list[StepRecord]) -> None:
        """Keep only the latest state's, so that many causes need no more disk than two."""
        keys = {step.key for step in current}
        kept = {part for key, parts in self._scenario_sets.items() if key in keys for part in parts}
        for key in self._scenario_sets.keys() - keys:
            for part in self._scenario_sets.pop(key) - kept:
                self.scratch.artifacts.remove(part, "table")
            shutil.rmtree(self.scratch.chunk_folder(key), ignore_errors=True)
            del self._known[key]


def _within(node: Node, tables: Collection[str]) -> Node:
    """Where a step gathers tables by name, without those that a run's code did not yet make."""
    arguments = {
        name: {key: ref for key, ref in value.items() if ref.name in tables}
        if isinstance(value, dict)
        else value
        for name, value in node.arguments.items()
    }
    return replace(node, arguments=arguments)


def _needed(plan: Plan, followed: Collection[str]) -> list[Node]:
    """The calibration and the followed steps, with all that feeds them, in order."""
    wanted = (node for node in plan.nodes if node.stage == "calibrate" or node.name in followed)
    return plan.needed_for(name for node in wanted for name in node.outputs)


def _groups(waiting: list[Cause]) -> list[list[Cause]]:
    pairs = combinations(waiting, 2) if len(waiting) <= _MOST_TRIED_IN_PAIRS else ()
    return [*([cause] for cause in waiting), *map(list, pairs), waiting]
