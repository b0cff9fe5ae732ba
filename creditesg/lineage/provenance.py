"""The files and steps that came before a step, with no folder, time or run in them."""

import json
from dataclasses import dataclass
from typing import Any, Self

import pyarrow as pa

from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.records import StepRecord

_NO_RUN: dict[str, Any] = {
    "run_id": "",
    "attempt": 0,
    "position": 0,
    "status": "",
    "started_at": "",
    "seconds": 0.0,
    "code": {},
    "libraries": {},
}


@dataclass(frozen=True)
class Provenance:
    """Made from the table that enters the step's key, so it can tell nothing that the key lacks.

    `store` holds the tables that the steps name by their hashes.
    """

    store: ArtifactStore
    files: list[dict[str, Any]]
    steps: list[StepRecord]

    @classmethod
    def from_table(cls, table: pa.Table, store: ArtifactStore) -> Self:
        files, steps = [], []
        for row in table.to_pylist():
            detail = json.loads(row["detail"])
            if row["kind"] == "file":
                files.append({"name": row["name"], "sha256": row["hash"], "path": "", **detail})
            else:
                steps.append(StepRecord(name=row["name"], key=row["hash"], **detail, **_NO_RUN))
        return cls(store, files, steps)

    @property
    def notes(self) -> list[dict[str, Any]]:
        """Each with the name of its `step`."""
        return [{**note, "step": step.name} for step in self.steps for note in step.notes]
