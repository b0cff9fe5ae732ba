"""An explanation as lines of text."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from creditesg.audit.explanation import ArtifactTree, Explanation, NumberTree, RowsUsed
from creditesg.audit.sources import Source
from creditesg.audit.wording import literal
from creditesg.common.notes import shortened

_MOST_RANGES = 8
_MOST_VALUES = 6
_MOST_NUMBERS = 60
_LONGEST_SETTINGS = 110


@dataclass(frozen=True)
class _Branch:
    lines: list[str]
    children: list["_Branch"] = field(default_factory=list)


def explanation_lines(explanation: Explanation) -> Iterator[str]:
    tree = explanation.tree
    yield from _drawn(_number(tree) if isinstance(tree, NumberTree) else _artifact(tree), "", "")
    if explanation.numbers:
        yield from ("", f"Numbers of {tree.step}, each of which can be explained in turn:")
        yield f"  {_some(explanation.numbers, _MOST_NUMBERS)}"
    for level, title in (("warning", "Warnings"), ("inference", "Inferred or repaired")):
        if notes := [note for note in explanation.notes if note.level == level]:
            yield from ("", f"{title}:")
            yield from dict.fromkeys(f"  {note.step}: {note.text}" for note in notes)
    if explanation.steps:
        yield from ("", "Steps, with their keys and settings:")
    width = max((len(step.name) for step in explanation.steps), default=0)
    for step in explanation.steps:
        given = _given(step.settings)
        settings = ", ".join(f"{key} = {literal(value)}" for key, value in given.items())
        settings = shortened(settings, _LONGEST_SETTINGS)
        yield f"  {step.name:<{width}}  {step.key[:12]}  {settings}".rstrip()


def _drawn(branch: _Branch, first: str, rest: str) -> Iterator[str]:
    yield first + branch.lines[0]
    yield from (f"{rest}{'|' if branch.children else ' '}  {line}" for line in branch.lines[1:])
    for child in branch.children:
        last = child is branch.children[-1]
        yield from _drawn(
            child, rest + ("`- " if last else "|- "), rest + ("   " if last else "|  ")
        )


def _number(tree: NumberTree) -> _Branch:
    head = f"{tree.name} = {literal(tree.value)}"
    if tree.repeated or not tree.step:
        return _Branch([f"{head}  ({'as above' if tree.step else 'no derivation was recorded'})"])
    lines = [f"{head}  [{tree.step}]"]
    if not tree.formula.isidentifier() and tree.formula:
        lines += [f"= {tree.formula}", f"= {tree.worked}"]
    if tree.method:
        lines.append(tree.method)
    if tree.constants:
        lines.append(", ".join(f"{key} = {literal(item)}" for key, item in tree.constants.items()))
    children = [
        *(_Branch([f"config {key} = {literal(item)}"]) for key, item in tree.settings.items()),
        *map(_rows, tree.rows),
        *map(_number, tree.terms),
    ]
    return _Branch(lines, children)


def _rows(rows: RowsUsed) -> _Branch:
    filters = "; ".join(f"{column} {wanted_text(wanted)}" for column, wanted in rows.where.items())
    head = f"rows of {rows.table}: {filters}" if filters else f"all rows of {rows.table}"
    shown = any(source.cells for source in rows.sources) or len(rows.sources) == 1
    if not (shown and rows.step.startswith("ingest.")):
        head += f"  [{rows.step}; see `creditesg explain {rows.table}`]"
    return _Branch([head], [_source(source) for source in rows.sources] if shown else [])


def wanted_text(wanted: Any) -> str:
    if isinstance(wanted, dict):
        return f"{wanted['low']} to {wanted['high']}"
    return _some([str(value) for value in wanted], _MOST_VALUES)


def _source(source: Source) -> _Branch:
    place = source.file + (" (bundled with creditesg)" if source.bundled else "")
    return _Branch([place + cells_text(source), f"sha256 {source.sha256}"])


def cells_text(source: Source) -> str:
    """The sheet and the cells, as they follow the file's name."""
    text = f', sheet "{source.sheet}"' if source.sheet else ""
    if source.cells:
        count = {0: "cells", 1: "cell"}.get(source.cell_count, f"{source.cell_count:,} cells:")
        text += f", {count} {_some(source.cells, _MOST_RANGES)}"
    return text


def _artifact(tree: ArtifactTree) -> _Branch:
    head = f"{tree.name}  {tree.hash[:12]}"
    if tree.step:
        head += f"  [{tree.step}{', as above' if tree.repeated else ''}]"
    elif tree.baseline:
        head += f"  (from the baseline, run {tree.baseline})"
    return _Branch([head], [*map(_source, tree.files), *map(_artifact, tree.inputs)])


def _some(items: list[str], most: int) -> str:
    if len(items) <= most:
        return ", ".join(items)
    return f"{', '.join(items[: most - 2])}, ... {items[-1]} ({len(items):,} in all)"


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    """Without what is empty, and without the inputs that stand among settings."""
    kept = {
        key: _given(value) if isinstance(value, dict) else value for key, value in settings.items()
    }
    return {
        key: value
        for key, value in kept.items()
        if value not in (None, "", [], {}) and not str(value).startswith("artifact:")
    }
