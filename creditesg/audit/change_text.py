"""The words for changes and their effects, which the terminal and the report share."""

from typing import Any

from creditesg.audit.attribution import Move
from creditesg.audit.changes import Change, RowChange, TableChange
from creditesg.audit.wording import literal
from creditesg.common.notes import shortened
from creditesg.lineage.snapshot import Comparison

_LONGEST_VALUE = 70
_MOST_ROWS = 6


def file_change(change: Change) -> str:
    if change.before and change.after:
        return f"{change.name} changed ({change.before[:12]} -> {change.after[:12]})"
    return f"{change.name} {'added' if change.after else 'removed'}"


def value_change(change: Change) -> str:
    return f"{change.name}: {_value(change.before)} -> {_value(change.after)}"


def table_change(change: TableChange) -> str:
    return (
        f"{change.table}: {change.added:,} added, {change.revised:,} revised, "
        f"{change.removed:,} removed"
    )


def row_changes(change: TableChange) -> list[str]:
    """Revisions one by one, up to a few; added and removed rows by the span of their keys."""
    revised = [row for row in change.rows if row.change == "revised"]
    lines = [f"revised {_revision(row)}" for row in revised[:_MOST_ROWS]]
    if len(revised) > _MOST_ROWS:
        lines.append(f"and {len(revised) - _MOST_ROWS:,} more revised")
    for kind in ("added", "removed"):
        if keys := [row.key for row in change.rows if row.change == kind]:
            spans = [f"{name} {_span([key.get(name) for key in keys])}" for name in keys[0]]
            lines.append(f"{kind} {'; '.join(spans)}")
    return lines


def parameters_and_others(
    comparison: Comparison, moves: list[Move]
) -> tuple[list[Move], list[Move]]:
    """The moves of the fund model's parameters, in their table's order, and the rest."""
    digest = comparison.after.artifacts.get("parameters")
    rows = comparison.store.table(digest).to_pylist() if digest else []
    rest = {move.name: move for move in moves}
    names = [f"{row['fund']}.{row['parameter']}" for row in rows]
    return [rest.pop(name) for name in names if name in rest], list(rest.values())


def move_table(moves: list[Move], causes: list[str]) -> tuple[list[str], list[list[Any]]]:
    """A header and rows, with a column for each cause that has a part in these moves."""
    shown = [cause for cause in causes if any(cause in move.parts for move in moves)]
    rows = [
        [move.name, move.before, move.after, move.move]
        + [None if move.move is None else move.parts.get(cause, 0.0) for cause in shown]
        for move in moves
    ]
    return ["number", "before", "after", "move", *shown], rows


def _revision(row: RowChange) -> str:
    cells = [value_change(Change(name, old, row.after[name])) for name, old in row.before.items()]
    key = ", ".join(f"{name} {value}" for name, value in row.key.items())
    return f"{key}, {', '.join(cells)}"


def _span(values: list[Any]) -> str:
    distinct = list(dict.fromkeys(value for value in values if value is not None))
    if len(distinct) <= 4:
        return ", ".join(map(str, distinct))
    return f"{min(distinct)} to {max(distinct)}"


def _value(value: Any) -> str:
    return shortened(literal(value, figures=10), _LONGEST_VALUE)
