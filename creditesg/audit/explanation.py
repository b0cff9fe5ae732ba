"""Where a number or an artifact came from, as a tree down to the input files."""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from creditesg.audit.numbers import Derived, finite
from creditesg.audit.sources import Source, SourceFinder, upstream
from creditesg.common.errors import InputError
from creditesg.common.notes import SIMULATED
from creditesg.lineage.derivation import Number, Rows, Setting, term_value
from creditesg.lineage.records import StepRecord
from creditesg.lineage.runs import Run

_NAME_IN_FORMULA = re.compile(r"(?<![\w.])[A-Za-z_]\w*")


@dataclass(frozen=True)
class RowsUsed:
    table: str
    where: dict[str, Any]
    step: str
    sources: list[Source]


@dataclass(frozen=True)
class NumberTree:
    """`worked` is the formula with its numbers filled in. A `repeated` one is given in full above.

    `step` is empty for a number that no step of the run accounts for.
    """

    name: str
    value: float | None
    step: str = ""
    formula: str = ""
    worked: str = ""
    method: str = ""
    constants: dict[str, float | None] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    rows: list[RowsUsed] = field(default_factory=list)
    terms: list["NumberTree"] = field(default_factory=list)
    repeated: bool = False


@dataclass(frozen=True)
class ArtifactTree:
    """An artifact is made by a `step`, is a set of `files`, or comes from the `baseline` run."""

    name: str
    hash: str
    step: str = ""
    baseline: str = ""
    files: list[Source] = field(default_factory=list)
    inputs: list["ArtifactTree"] = field(default_factory=list)
    repeated: bool = False


@dataclass(frozen=True)
class StepUsed:
    name: str
    key: str
    status: str
    settings: dict[str, Any]
    code: dict[str, str]
    libraries: dict[str, str]


@dataclass(frozen=True)
class StepNote:
    level: str
    step: str
    text: str


@dataclass(frozen=True)
class Explanation:
    """For an artifact, `numbers` names those that its own step derived."""

    tree: NumberTree | ArtifactTree
    steps: list[StepUsed]
    notes: list[StepNote]
    numbers: list[str] = field(default_factory=list)


def explain(run: Run, name: str) -> Explanation:
    """`name` is a number, an artifact, or a step, which stands for its first output."""
    finder = SourceFinder(run.workspace.artifacts, run.steps, run.record.files)
    numbers = finder.numbers(run.steps)
    if named := [number for number in numbers if number.name == name]:
        walk = _NumberWalk(run, finder, numbers)
        tree = walk.tree(named[-1])
        return Explanation(tree, _used(walk.steps()), walk.notes())
    first_outputs = {step.name: next(iter(step.outputs)) for step in run.steps if step.outputs}
    if (artifact := first_outputs.get(name, name)) in run.artifacts:
        seen: set[str] = set()
        branches = _artifact_tree(run, finder, artifact, seen)
        steps = [step for step in run.steps if step.name in seen]
        notes = [StepNote(n["level"], step.name, n["text"]) for step in steps for n in step.notes]
        derived = [number.name for number in numbers if number.step == branches.step]
        return Explanation(branches, _used(steps), notes, derived)
    known = [*(number.name for number in numbers), *run.artifacts]
    close = [other for other in known if name.casefold() in other.casefold().split(".")][:4]
    close = close or get_close_matches(name, known, 3)
    raise InputError(
        f"Run {run.run_id} ({run.status}) has no number, artifact or step called {name!r}. "
        + (f"Did you mean {' or '.join(close)}? " if close else "")
        + "`creditesg explain` lists the numbers; for an input file, use --file."
    )


@dataclass
class _NumberWalk:
    run: Run
    finder: SourceFinder
    numbers: list[Derived]
    visited: list[Derived] = field(default_factory=list)

    def tree(self, number: Derived) -> NumberTree:
        if any(number is other for other in self.visited):
            return NumberTree(number.name, number.value, number.step, repeated=True)
        self.visited.append(number)
        terms = number.terms
        return NumberTree(
            number.name,
            number.value,
            number.step,
            number.formula,
            filled_in(number),
            number.method,
            {
                name: finite(term)
                for name, term in terms.items()
                if not isinstance(term, Number | Setting)
            },
            {term.key: term.value for term in terms.values() if isinstance(term, Setting)},
            [self._rows(rows) for rows in number.rows],
            [self._term(term) for term in terms.values() if isinstance(term, Number)],
        )

    def steps(self) -> list[StepRecord]:
        """Those that derived the numbers visited, or made the tables that they rest on."""
        behind = upstream(self.run.steps, self._tables())
        names = {number.step for number in self.visited} | {step.name for step in behind}
        return [step for step in self.run.steps if step.name in names]

    def notes(self) -> list[StepNote]:
        """Those on the numbers visited, and those of their steps that are on nothing else."""
        names = {number.name for number in self.visited}
        subjects = {SIMULATED, *(part for name in names for part in name.split("."))}
        for number in self.visited:
            listed = [wanted for rows in number.rows for wanted in rows.where.values()]
            subjects.update(str(v) for item in listed if isinstance(item, list) for v in item)
        steps = self.steps()
        tables = {name for step in steps if step.stage == "ingest" for name in step.outputs}
        near = {step.name for step in steps} | {
            step.name
            for step in self.run.steps
            if step.stage == "validate" and tables.intersection(step.inputs)
        }
        return [
            StepNote(note["level"], step.name, note["text"])
            for step in self.run.steps
            for note in step.notes
            if names.intersection(note["about"])
            or (step.name in near and (not note["about"] or subjects.intersection(note["about"])))
        ]

    def _tables(self) -> set[str]:
        return {rows.table for number in self.visited for rows in number.rows}

    def _term(self, term: Number) -> NumberTree:
        for number in self.numbers:
            if number.accounts_for(term):
                return self.tree(number)
        return NumberTree(term.name, finite(term.value))

    def _rows(self, rows: Rows) -> RowsUsed:
        maker = next((step.name for step in self.run.steps if rows.table in step.outputs), "")
        return RowsUsed(rows.table, dict(rows.where), maker, self.finder.sources(rows))


def filled_in(number: Derived) -> str:
    """Its formula, with the value of each term in place of the name."""

    def value_of(match: re.Match[str]) -> str:
        if match[0] not in number.terms:
            return match[0]
        value = term_value(number.terms[match[0]])
        return f"({value:.6g})" if value < 0 else f"{value:.6g}"

    return _NAME_IN_FORMULA.sub(value_of, number.formula)


def _artifact_tree(run: Run, finder: SourceFinder, name: str, seen: set[str]) -> ArtifactTree:
    digest = run.artifacts[name]
    step = next((step for step in run.steps if name in step.outputs), None)
    if step is None:
        files = finder.files([name])
        return ArtifactTree(
            name, digest, baseline="" if files else run.record.baseline, files=files
        )
    if step.name in seen:
        return ArtifactTree(name, digest, step.name, repeated=True)
    seen.add(step.name)
    given = [
        source
        for source in step.inputs
        if source in run.artifacts and (not source.endswith("_files") or finder.files([source]))
    ]
    return ArtifactTree(
        name,
        digest,
        step.name,
        inputs=[_artifact_tree(run, finder, source, seen) for source in given],
    )


def _used(steps: list[StepRecord]) -> list[StepUsed]:
    return [
        StepUsed(step.name, step.key, step.status, step.settings, step.code, step.libraries)
        for step in steps
    ]
