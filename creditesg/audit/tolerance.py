"""How far a recomputed artifact is from the stored one."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa

from creditesg.common.notes import shortened
from creditesg.lineage.artifacts import ArtifactStore

# Another processor or library changes last bits, and an optimiser's stopping point with them, by
# the square root of the machine's precision (1.5e-8) if its minimum is sharp. The absolute term,
# 0.00001 bp, is for values near zero. Both are far below any figure that the report prints.
RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-9
TOLERANCE = f"{RELATIVE_TOLERANCE:g} of the stored value, plus {ABSOLUTE_TOLERANCE:g}"
# The sentences that explain a verdict, which other code may word otherwise.
WORDING = ("reason", "summary", "failures")


@dataclass(frozen=True)
class Gap:
    """The numbers are `close` within the tolerance, or the `numbers` differ, or the `text` does.

    Other rows or columns count as text.
    """

    kind: Literal["close", "numbers", "text"]
    detail: str


def artifact_gap(
    store: ArtifactStore, stored: str, recomputed: str, ignored: Collection[str] = ()
) -> Gap:
    """Between two artifacts whose hashes differ, apart from a table's `ignored` columns."""
    kinds = store.kind(stored), store.kind(recomputed)
    if kinds == ("table", "table"):
        table = store.table(stored)
        compared = [name for name in table.column_names if name not in ignored]
        return table_gap(table.select(compared), store.table(recomputed))
    if kinds != ("parts", "parts"):
        return Gap("text", "its bytes differ")
    old, new = store.parts(stored), store.parts(recomputed)
    if len(old) != len(new):
        return Gap("numbers", f"it has {len(new)} parts, not {len(old)}")
    for index in range(len(old)):
        if old.hashes[index] != new.hashes[index]:
            gap = table_gap(old[index], new[index])
            if gap.kind != "close":
                return Gap(gap.kind, f"part {index + 1}, {gap.detail}")
    return Gap("close", "within the tolerance")


def table_gap(stored: pa.Table, recomputed: pa.Table) -> Gap:
    """Every stored column must come again. One that newer code adds is no difference."""
    if stored.num_rows != recomputed.num_rows:
        return Gap("text", f"it has {recomputed.num_rows:,} rows, not {stored.num_rows:,}")
    worst, text_gap = 0.0, None
    for place, name in enumerate(stored.column_names):
        # A column of whole numbers may have come to allow fractions.
        widened = name in recomputed.column_names and recomputed[name].type == pa.float64()
        if widened and stored[name].type == pa.int64():
            stored = stored.set_column(place, name, stored[name].cast(pa.float64()))
        if name not in recomputed.column_names or stored[name].type != recomputed[name].type:
            return Gap("text", f"it no longer has the column {name} as it was")
        if stored[name].equals(recomputed[name]):
            continue
        if stored[name].type != pa.float64():
            pairs = zip(stored[name], recomputed[name], strict=True)
            row = next(row for row, (old, new) in enumerate(pairs) if not old.equals(new))
            text_gap = text_gap or Gap("text", _cell_change(stored, recomputed, name, row))
            continue
        old, new = stored[name].to_numpy(), recomputed[name].to_numpy()
        close = np.isclose(new, old, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE, equal_nan=True)
        if not close.all():
            # The largest, as the first may be slight and hide one that is not.
            gaps = np.where(close, -1.0, np.nan_to_num(np.abs(new - old), nan=np.inf))
            cell = _cell_change(stored, recomputed, name, int(gaps.argmax()))
            count = int((~close).sum())
            return Gap("numbers", f"{cell}, the largest of {count:,} gaps" if count > 1 else cell)
        known = np.isfinite(old)
        worst = max(worst, np.abs(new[known] - old[known]).max(initial=0.0))
    return text_gap or Gap("close", f"its numbers differ by {worst:.2g} at most")


def _cell_change(stored: pa.Table, recomputed: pa.Table, column: str, row: int) -> str:
    labels = [
        _short(stored[name][row].as_py())
        for name in stored.column_names[: stored.column_names.index(column)][:3]
        if stored[name].type != pa.float64()
    ]
    old, new = (_short(table[column][row].as_py()) for table in (stored, recomputed))
    place = f"row {row + 1}" + (f" ({', '.join(labels)})" if labels else "")
    return f"{place}, {column}: stored {old}, recomputed {new}"


def _short(value: object) -> str:
    return shortened(" ".join(str(value).split()), 60)
