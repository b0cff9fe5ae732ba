"""What differs between two runs: their files, input rows, config, code and libraries."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.plan import input_name
from creditesg.lineage.snapshot import Snapshot

_PLACE_COLUMNS = {"file", "sheet", "row", "column"}
# A curve's tenors are replaced together every quarter, and no one of them explains a move.
_CURVES = ("start_curve",)


@dataclass(frozen=True)
class Change:
    """None stands for what one side lacks."""

    name: str
    before: Any
    after: Any


@dataclass(frozen=True)
class RowChange:
    """`change` is added, revised or removed. Of a revised row, only the columns that differ."""

    change: str
    key: dict[str, Any]
    before: dict[str, Any]
    after: dict[str, Any]


@dataclass(frozen=True)
class TableChange:
    table: str
    added: int
    revised: int
    removed: int
    rows: list[RowChange]


@dataclass(frozen=True)
class Changes:
    files: list[Change]
    tables: list[TableChange]
    config: list[Change]
    code: list[str]
    libraries: list[Change]


def changes_between(store: ArtifactStore, before: Snapshot, after: Snapshot) -> Changes:
    old_files, new_files = (
        {
            f"{input_name(source)}: {name}": digest
            for source, files in side.files.items()
            for name, digest in files.items()
        }
        for side in (before, after)
    )
    # What only one side uses comes of a feature being on or off, which the config shows.
    shared_libraries = [name for name in after.libraries if name in before.libraries]
    return Changes(
        differences(old_files, new_files),
        _table_changes(store, before.artifacts, after.artifacts),
        [
            Change(".".join(path), old, new)
            for path, old, new in config_differences(before.config, after.config, whole=())
        ],
        sorted(name for name, new in after.code.items() if before.code.get(name, new) != new),
        [
            change
            for change in differences(before.libraries, after.libraries)
            if change.name in shared_libraries
        ],
    )


def environment_changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Change]:
    """Between two runs' recorded environments, with each package as an entry of its own."""
    old, new = (
        {key: value for key, value in side.items() if key != "packages"} | side["packages"]
        for side in (before, after)
    )
    return differences(old, new)


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Change]:
    return [
        Change(name, before.get(name), after.get(name))
        for name in {**before, **after}
        if before.get(name) != after.get(name)
    ]


def config_differences(
    before: Mapping[str, Any], after: Mapping[str, Any], whole: Collection[str] = _CURVES
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    """Each changed key's path and values.

    A section that only one side has counts as one key, and so does a table named in `whole`.
    """
    for change in differences(before, after):
        are_tables = isinstance(change.before, dict) and isinstance(change.after, dict)
        if are_tables and change.name not in whole:
            for path, old, new in config_differences(change.before, change.after, whole):
                yield (change.name, *path), old, new
        else:
            yield (change.name,), change.before, change.after


def _table_changes(
    store: ArtifactStore, before: Mapping[str, str], after: Mapping[str, str]
) -> list[TableChange]:
    """Of the tables read from files. Their keys are those of their `_cells` tables."""
    found: dict[str, TableChange] = {}
    for name in {**before, **after}:
        cells = after.get(f"{name}_cells") or before.get(f"{name}_cells")
        if cells and before.get(name) != after.get(name):
            keys = [key for key in store.table(cells).column_names if key not in _PLACE_COLUMNS]
            old, new = (
                _by_key(store.table(side[name]), keys) if name in side else {}
                for side in (before, after)
            )
            rows = list(_row_changes(old, new))
            kinds = [row.change for row in rows]
            if rows:
                counts = kinds.count("added"), kinds.count("revised"), kinds.count("removed")
                found[name] = TableChange(name, *counts, rows)
    return [change for change in found.values() if not _repeats_month_ends(change, found)]


def _repeats_month_ends(change: TableChange, found: Mapping[str, TableChange]) -> bool:
    """The observations in a monthly file are its month-ends over again."""
    other = found.get(change.table.removesuffix("_observations"), change)
    return other is not change and all(
        getattr(change, kind) == getattr(other, kind) for kind in ("added", "revised", "removed")
    )


_Keyed = dict[tuple[tuple[tuple[str, Any], ...], int], dict[str, Any]]


def _by_key(table: pa.Table, keys: list[str]) -> _Keyed:
    """Rows that share a key, such as two lots of one bond, are told apart by their order."""
    rows: _Keyed = {}
    counts: dict[Any, int] = {}
    for row in table.to_pylist():
        row = {name: str(v) if hasattr(v, "isoformat") else v for name, v in row.items()}
        key = tuple((name, row.pop(name)) for name in keys if name in row)
        counts[key] = counts.get(key, 0) + 1
        rows[key, counts[key]] = row
    return rows


def _row_changes(before: _Keyed, after: _Keyed) -> Iterator[RowChange]:
    for key in {**before, **after}:
        if key not in before:
            yield RowChange("added", dict(key[0]), {}, after[key])
        elif key not in after:
            yield RowChange("removed", dict(key[0]), before[key], {})
        elif revised := [
            change
            for change in differences(before[key], after[key])
            # A column that only one run has is the doing of the code, and not of the file.
            if change.name in before[key] and change.name in after[key]
        ]:
            old = {change.name: change.before for change in revised}
            yield RowChange("revised", dict(key[0]), old, {c.name: c.after for c in revised})
