"""Pinning a run's inputs at its start, so that it no longer needs the files."""

import glob
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.lineage.artifacts import ArtifactStore, stream_hash
from creditesg.lineage.content import canonical, table_hash
from creditesg.lineage.environment import current_user, describe_environment
from creditesg.lineage.plan import BaselineSource, FileSource, Plan, input_name
from creditesg.lineage.records import RunRecord, now

_LISTING = pa.schema([("name", pa.string()), ("sha256", pa.string()), ("size", pa.int64())])


@dataclass(frozen=True)
class FoundFile:
    """A file, where it came from, and the config's words for it. Those two enter no key."""

    raw: RawFile
    origin: str
    pattern: str = ""


FoundFiles = Mapping[str, Sequence[FoundFile]]
Finder = Callable[[str, str], list[FoundFile]]


def find_files(plan: Plan, find: Finder) -> dict[str, list[FoundFile]]:
    """The files of every source. `find(source, pattern)` resolves a pattern of the user's."""
    found: dict[str, list[FoundFile]] = {}
    for name, source in plan.sources.items():
        if isinstance(source, FileSource):
            files = [
                replace(file, pattern=pattern)
                for pattern in source.patterns
                for file in ([_bundled(pattern)] if source.bundled else find(name, pattern))
            ]
            found[name] = list({file.origin: file for file in files}.values())
    return found


def find_on_disk(folder: Path, source: str, pattern: str) -> list[FoundFile]:
    path = folder / Path(pattern).expanduser()
    if path.is_dir():
        raise InputError(
            f"{path} is a folder. To read the files in it, write {Path(pattern) / '*.csv'}."
        )
    matches = [path]
    if not path.exists():
        names = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
        # Excel keeps a "~$" owner file beside any workbook that is open.
        matches = [folder / name for name in sorted(names) if not Path(name).name.startswith("~$")]
        matches = [match for match in matches if match.is_file()]
    if not matches:
        raise InputError(
            f"{path}: no such file, for the {input_name(source)} input. "
            f"Paths are relative to {folder}. Correct the path and run again."
        )
    return [FoundFile(RawFile.from_path(match), str(match.resolve())) for match in matches]


def new_run(
    plan: Plan,
    files: FoundFiles,
    store: ArtifactStore | None,
    *,
    run_id: str,
    kind: str,
    config: dict[str, Any],
    config_path: str,
) -> RunRecord:
    """Store the inputs and describe the run. With no store, only work out their hashes.

    The run has no baseline until one is pinned to it.
    """
    sources: dict[str, str | None] = {}
    listed: list[dict[str, Any]] = []
    for name, source in plan.sources.items():
        if isinstance(source, BaselineSource):
            sources[name] = None
            continue
        rows = [
            {
                "source": name,
                "name": file.raw.name,
                "sha256": _store_file(file.raw, store),
                "size": file.raw.size,
                "path": file.origin,
                "pattern": file.pattern,
                "bundled": source.bundled,
            }
            for file in files[name]
        ]
        sources[name] = pin_table(file_listing(rows), store)
        listed += rows
    return RunRecord(
        run_id=run_id,
        kind=kind,
        created_at=now(),
        user=current_user(),
        config=config,
        config_path=config_path,
        baseline="",
        environment=describe_environment(),
        sources=sources,
        files=listed,
    )


def file_listing(files: Sequence[Mapping[str, Any]]) -> pa.Table:
    """The artifact that stands for a source's files."""
    return pa.Table.from_pylist(files, schema=_LISTING)


def pin_table(table: pa.Table, store: ArtifactStore | None) -> str:
    return store.put_table(table) if store else table_hash(canonical(table))


def sources_for(
    plan: Plan, captured: Mapping[str, str | None], store: ArtifactStore
) -> dict[str, str | None]:
    """An old run's sources, and those that the code has gained since: bundled files, or none."""
    sources = dict(captured)
    for name, source in plan.sources.items():
        if name in sources:
            continue
        if isinstance(source, BaselineSource):
            sources[name] = None
        elif source.bundled or not source.patterns:
            rows = [
                {"name": raw.name, "sha256": _store_file(raw, store), "size": raw.size}
                for raw in (_bundled(pattern).raw for pattern in source.patterns)
            ]
            sources[name] = store.put_table(file_listing(rows))
    return sources


def _bundled(path: str) -> FoundFile:
    return FoundFile(RawFile.from_path(DATA / path), f"creditesg/data/{path}")


def _store_file(raw: RawFile, store: ArtifactStore | None) -> str:
    if store:
        return store.put_bytes(raw.open, raw.size)
    with raw.open() as stream:
        return stream_hash(stream)
