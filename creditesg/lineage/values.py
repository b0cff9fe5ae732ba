"""Between stored artifacts and the values that a step takes and gives."""

import io
import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import pyarrow as pa

from creditesg.common.raw_file import RawFile
from creditesg.common.threads import one_at_a_time
from creditesg.lineage.artifacts import ArtifactStore, Parts
from creditesg.lineage.derivation import Between, Derivation, Number, Setting


def load(store: ArtifactStore, digest: str) -> Any:
    match store.kind(digest):
        case "parts":
            return store.parts(digest)
        case "bytes":
            return store.read_bytes(digest)
    return store.frame(digest)


def load_files(store: ArtifactStore, listing: str) -> list[RawFile]:
    return [
        RawFile(row["name"], row["size"], partial(store.open_bytes, row["sha256"]))
        for row in store.table(listing).to_pylist()
    ]


def save(store: ArtifactStore, value: Any, kind: Any) -> str:
    """Store an output, once its schema has passed it."""
    if isinstance(value, Parts):
        return store.put_parts(value.hashes)
    if kind is bytes:
        return store.put_bytes(lambda: io.BytesIO(value), len(value))
    frame = value.to_pandas(date_as_object=False) if isinstance(value, pa.Table) else value
    with one_at_a_time():
        frame = kind.schema.validate(frame.reset_index(drop=True))
    return store.put_table(pa.Table.from_pandas(frame, preserve_index=False))


def save_derivations(store: ArtifactStore, derivations: Sequence[Derivation]) -> str:
    """A table of `name, value, formula, method`, with `terms` and `rows` as JSON."""
    if not derivations:
        return ""
    rows = [
        {
            "name": item.name,
            "value": item.value,
            "formula": item.formula,
            "method": item.method,
            "terms": _json({name: _term(term) for name, term in item.terms.items()}),
            "rows": _json([{"table": rows.table, "where": dict(rows.where)} for rows in item.rows]),
        }
        for item in derivations
    ]
    return store.put_table(pa.Table.from_pylist(rows))


def _term(term: Any) -> dict[str, Any]:
    return asdict(term) if isinstance(term, Number | Setting) else {"value": term}


def _json(value: Any) -> str:
    def plain(item: Any) -> Any:
        if isinstance(item, Between):
            return asdict(item)
        if hasattr(item, "isoformat"):
            return item.isoformat()[:10]
        return item.tolist() if hasattr(item, "tolist") else list(item)

    return json.dumps(value, default=plain)
