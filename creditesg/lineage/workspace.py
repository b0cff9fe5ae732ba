"""The folder that holds the catalogue, the artifacts and the reports. It can be moved freely."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from creditesg.common.errors import InputError
from creditesg.common.files import longest_path, write_atomically
from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.catalogue import Catalogue

FORMAT_VERSION = 1
_MARKER = "workspace.json"
# The most that a file in a workspace adds to its path: a part of a set that is being written.
DEEPEST = 135


@dataclass(frozen=True)
class Workspace:
    root: Path
    beneath: ArtifactStore | None = None

    @classmethod
    def open(cls, root: Path | str, *, create: bool = False) -> Self:
        workspace = cls(Path(root).resolve())
        if create and len(str(workspace.root)) + DEEPEST > longest_path():
            raise InputError(
                f"{workspace.root} is too long a path for a workspace on this machine. "
                f"Name a shorter one with --workspace, of up to {longest_path() - DEEPEST} "
                "characters, or have Windows' long paths turned on."
            )
        if not workspace.exists():
            if not create:
                raise InputError(
                    f"There is no workspace at {workspace.root}. Start one with `creditesg run`, "
                    "or name yours with --workspace or CREDITESG_WORKSPACE."
                )
            workspace._create()
        workspace._check_format()
        return workspace

    @classmethod
    @contextmanager
    def scratch(cls, beneath: ArtifactStore | None = None) -> Iterator[Self]:
        """A place to compute off the record: it has no catalogue, and only reads `beneath`."""
        with tempfile.TemporaryDirectory(prefix="creditesg-", ignore_cleanup_errors=True) as folder:
            yield cls(Path(folder).resolve(), beneath)

    def exists(self) -> bool:
        return (self.root / _MARKER).exists()

    @property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.root / "catalogue.duckdb")

    @property
    def artifacts(self) -> ArtifactStore:
        return ArtifactStore(self.root / "artifacts", self.beneath)

    def report_folder(self, run_id: str) -> Path:
        return self.root / "reports" / run_id

    def chunk_folder(self, key: str) -> Path:
        """Where an unfinished step notes the chunks that it has stored."""
        return self.root / "chunks" / key

    def lock(self, name: str) -> FileLock:
        """An operating system lock, which is released however its process ends."""
        return FileLock(self.root / "locks" / f"{name}.lock", thread_local=False)

    def gate(self) -> FileLock:
        """Held while space is freed, and by whatever must not begin meanwhile."""
        return self.lock("workspace")

    def claim(self, run_id: str) -> FileLock:
        """Mark a run as live, until the lock that this gives is released."""
        lock = self.lock(f"run-{run_id}")
        try:
            with self.gate():
                lock.acquire(timeout=1)
        except Timeout:
            raise InputError(f"Run {run_id} is still running. Wait for it, or stop it.") from None
        return lock

    def live_runs(self) -> list[str]:
        """Those that are still capturing their inputs, and so not yet on record, included."""
        claimed = [path.stem.removeprefix("run-") for path in self.root.glob("locks/run-*.lock")]
        return sorted(filter(self.is_live, claimed))

    def is_live(self, run_id: str) -> bool:
        lock = self.lock(f"run-{run_id}")
        if not Path(lock.lock_file).exists():
            return False
        try:
            with lock.acquire(timeout=0.2):
                return False
        except Timeout:
            return True
        except OSError:
            # Nothing can be running in a workspace that cannot be written.
            return False

    def _create(self) -> None:
        try:
            with self.gate():
                if self.exists():
                    return
                # No record is written before the marker, so this is only a start cut short.
                if self.catalogue.path.exists() and not self.artifacts.folder.exists():
                    self.catalogue.path.unlink()
                self.catalogue.create()
                marker = json.dumps({"format_version": FORMAT_VERSION}) + "\n"
                write_atomically(self.root / _MARKER, marker.encode())
        except OSError as error:
            raise InputError(
                f"A workspace cannot be made at {self.root} ({error.strerror}). "
                "Name a folder that you can write to with --workspace."
            ) from None

    def _check_format(self) -> None:
        marker = self.root / _MARKER
        try:
            version = int(json.loads(marker.read_text())["format_version"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{marker} does not give a format version. Restore it from a backup."
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.root} has format version {version}, but this creditesg reads up to "
                f"{FORMAT_VERSION}. Upgrade creditesg; the workspace has not been touched."
            )
