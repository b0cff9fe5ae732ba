"""From rows of a table to the cells of the files that they were read from."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from creditesg.common import frames
from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.derivation import Between, Rows
from creditesg.lineage.records import StepRecord

_MOST_SHOWN = 4


def select(frame: pd.DataFrame, where: Mapping[str, Any]) -> pd.DataFrame:
    """The rows that a `Rows` filter picks, be it live or read back from JSON."""
    for name, wanted in where.items():
        if name not in frame:
            continue
        column = frame[name]
        typed = pd.Timestamp if column.dtype.kind == "M" else lambda value: value
        if isinstance(wanted, Between | dict):
            bounds = vars(wanted) if isinstance(wanted, Between) else wanted
            frame = frame[column.between(typed(bounds["low"]), typed(bounds["high"]))]
        else:
            frame = frame[column.isin([typed(value) for value in wanted])]
    return frame


def describe_places(store: ArtifactStore, steps: list[StepRecord], rows: Sequence[Rows]) -> str:
    """A line for an error message that names the first few cells behind `rows`."""
    places = [
        f"{cell.file}"
        + (f', sheet "{cell.sheet}"' if cell.sheet else "")
        + f", cell {cell.column}{cell.row}"
        for item in rows
        for cells in source_cells(store.frame, steps, item.table, item.where)
        for cell in frames.rows(cells)
    ]
    places = list(dict.fromkeys(places))
    more = f"; and {len(places) - _MOST_SHOWN} more" if len(places) > _MOST_SHOWN else ""
    return f"\nSee {'; '.join(places[:_MOST_SHOWN])}{more}." if places else ""


def source_cells(
    frame_of: Callable[[str], pd.DataFrame],
    steps: list[StepRecord],
    table: str,
    where: Mapping[str, Any],
) -> Iterator[pd.DataFrame]:
    """The file, sheet, row and column of each value behind some rows of a table.

    `frame_of` reads a table by its hash.
    """
    for step in steps:
        if f"{table}_cells" in step.outputs:
            yield select(frame_of(step.outputs[f"{table}_cells"]), where)
            return
    # A table made from others, such as a fund's history, says in its derivations which they are.
    names = [f"{owner}.{table}" for key in ("fund", "rating") for owner in where.get(key, ())]
    for step in steps:
        if table in step.outputs and step.derivations and names:
            for listed in select(frame_of(step.derivations), {"name": names})["rows"]:
                for item in json.loads(listed):
                    if item["table"] != table:
                        for cells in source_cells(frame_of, steps, item["table"], item["where"]):
                            yield select(cells, where)
