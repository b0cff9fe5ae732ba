"""Running a step's chunks, here or on workers, and keeping each as soon as it is finished."""

import json
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from creditesg.common.errors import NoSpace
from creditesg.common.progress import OnProgress, counted
from creditesg.common.threads import in_order
from creditesg.lineage.artifacts import ArtifactStore, Parts
from creditesg.lineage.values import save

# From a range of scenarios to their tables, by output name.
PartFunction = Callable[[range], Mapping[str, Any]]


@dataclass(frozen=True)
class ChunkJob:
    """One chunk's work. It needs nothing but the workspace's folder, so any worker can do it."""

    function: PartFunction
    scenarios: range
    kinds: Mapping[str, Any]
    store: ArtifactStore
    receipt: Path

    def __call__(self) -> dict[str, str]:
        # A worker's chunk may be handed out again after it has in fact been finished.
        if finished := self.finished():
            return finished
        hashes = _save_all(self.store, self.function(self.scenarios), self.kinds)
        self.receipt.parent.mkdir(parents=True, exist_ok=True)
        self.receipt.write_text(json.dumps(hashes))
        return hashes

    def finished(self) -> dict[str, str] | None:
        try:
            hashes = json.loads(self.receipt.read_text())
        except (OSError, ValueError):
            return None
        return hashes if all(map(self.store.is_intact, hashes.values())) else None


# Gives each job's result, in the jobs' order.
JobRunner = Callable[[Sequence[ChunkJob]], Iterator[dict[str, str]]]


def run_here(jobs: Sequence[ChunkJob]) -> Iterator[dict[str, str]]:
    return in_order(ChunkJob.__call__, jobs)


def run_in_turn(jobs: Sequence[ChunkJob]) -> Iterator[dict[str, str]]:
    """For a user's model, which may keep state, such as NumPy's global generator."""
    return (job() for job in jobs)


@dataclass
class ChunkMapper:
    """What stands behind `StepContext.map_parts` for one step."""

    artifacts: ArtifactStore
    receipts: Path
    kinds: Mapping[str, Any]
    runner: JobRunner
    on_progress: OnProgress
    calls: int = 0

    def map(
        self, function: PartFunction, chunks: Sequence[range], size: int
    ) -> dict[str, Parts[Any]]:
        self.calls += 1
        jobs = [
            ChunkJob(
                function,
                chunk,
                self.kinds,
                self.artifacts,
                self.receipts / f"{self.calls}-{chunk.start}-{chunk.stop}.json",
            )
            for chunk in chunks
        ]
        unfinished = sum(not job.receipt.exists() for job in jobs)
        require_space(self.artifacts.folder.parent, size * unfinished // max(len(jobs), 1))
        return self._by_name(list(counted(self.runner(jobs), len(jobs), self.on_progress)))

    def store(self, chunks: Iterable[Mapping[str, Any]]) -> dict[str, Parts[Any]]:
        """Each chunk is saved while the next is made. If one cannot be made, none is kept."""
        with self.artifacts.all_or_nothing() as draft:
            hashes = list(in_order(lambda chunk: _save_all(draft, chunk, self.kinds), chunks))
        return self._by_name(hashes)

    def _by_name(self, results: list[dict[str, str]]) -> dict[str, Parts[Any]]:
        names = results[0] if results else self.kinds
        return {
            name: Parts(self.artifacts, tuple(result[name] for result in results)) for name in names
        }


def _save_all(
    store: ArtifactStore, tables: Mapping[str, Any], kinds: Mapping[str, Any]
) -> dict[str, str]:
    return {name: save(store, table, kinds[name]) for name, table in tables.items()}


def require_space_for_run(store: ArtifactStore, size: int) -> None:
    """Refuse a run that could not fit even if all that is stored turned out to be its own."""
    workspace = store.folder.parent
    if size > shutil.disk_usage(workspace).free:
        stored = sum(path.stat().st_size for path in store.folder.glob("??/*.duckdb"))
        require_space(workspace, size - stored)


def require_space(folder: Path, size: int) -> None:
    free = shutil.disk_usage(folder).free
    if size > free:
        raise NoSpace(
            f"This run needs about {size / 1e9:,.1f} GB in {folder}, which has "
            f"{free / 1e9:,.1f} GB free. Free some with `creditesg gc`, use another --workspace, "
            "or lower simulation.scenarios or simulation.stored_scenarios."
        )
