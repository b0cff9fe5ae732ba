"""Artifacts: immutable DuckDB files, each named by the hash of its content.

A file holds one table, `data`. It is a typed table, a file's bytes, or the list of a large
table's parts. Content is checked against its name whenever it is read. Each file has its own
checksum beside it, which tells in a tenth of the time that the file is as it was written.
"""

import hashlib
import io
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, Generic, TypeVar

import duckdb
import numpy as np
import pyarrow as pa

from creditesg.common.errors import DamagedArtifact, StoreError
from creditesg.common.files import replace_file
from creditesg.common.raw_file import PieceStream
from creditesg.common.threads import in_order
from creditesg.lineage.content import canonical, table_hash
from creditesg.lineage.database import SHORT_GROUP_ROWS, opened

KINDS = ("table", "bytes", "parts")
DAMAGE_NOTES = "damaged"
# A checkpoint rewrites a table's last row group, so a file goes in a whole short group at a time.
_PIECE_BYTES, _GROUP = 1 << 14, SHORT_GROUP_ROWS
_READ_BYTES = 4 << 20
_SMALL_BYTES = 4 << 20
# Less than a large table's file can be, however well it is compressed.
_REMEMBERED_BYTES = 1 << 18
_CHECKSUM = ".sha256"
_HASH = re.compile("[0-9a-f]{64}")


@dataclass(frozen=True)
class ArtifactStore:
    """What is not in `folder` is read from `beneath`, which is never written to."""

    folder: Path
    beneath: "ArtifactStore | None" = None

    def path(self, digest: str, kind: str) -> Path:
        if not _HASH.fullmatch(digest):
            raise DamagedArtifact(f"{digest!r} is not the hash of an artifact.")
        return self.folder / digest[:2] / f"{digest}.{kind}.duckdb"

    def holds(self, digest: str, kind: str) -> bool:
        return self.path(digest, kind).exists() or bool(
            self.beneath and self.beneath.holds(digest, kind)
        )

    def kind(self, digest: str) -> str:
        for kind in KINDS:
            if self.holds(digest, kind):
                return kind
        raise self._damaged(digest, "is missing")

    def put_table(self, table: pa.Table, kind: str = "table") -> str:
        table = canonical(table)
        digest = table_hash(table, kind)
        if self._must_write(digest, kind):
            with self._new_file(table.nbytes, lambda: self.path(digest, kind)) as database:
                database.register("incoming", table)
                database.execute("CREATE TABLE data AS FROM incoming")
        return digest

    def put_parts(self, hashes: tuple[str, ...]) -> str:
        return self.put_table(pa.table({"hash": pa.array(hashes, pa.string())}), "parts")

    def put_bytes(self, open_stream: Callable[[], BinaryIO], size: int) -> str:
        """Store a file of any size. Its hash is the plain SHA-256 of its bytes."""
        if looked := size <= _SMALL_BYTES or self._may_hold_file_of(size):
            with open_stream() as stream:
                known = stream_hash(stream)
            if not self._must_write(known, "bytes"):
                return known
        # Hashed again as it is copied, in case the file changed in between.
        digest = hashlib.sha256()
        with (
            self._new_file(
                size, lambda: self.path(digest.hexdigest(), "bytes"), growing=True
            ) as database,
            open_stream() as stream,
        ):
            database.execute(
                "CREATE TABLE data (piece BIGINT, content BLOB USING COMPRESSION uncompressed)"
            )
            count = 0
            while group := stream.read(_PIECE_BYTES * _GROUP):
                digest.update(group)
                ends = np.minimum(range(0, len(group) + _PIECE_BYTES, _PIECE_BYTES), len(group))
                buffers = [None, pa.py_buffer(ends.astype(np.int32)), pa.py_buffer(group)]
                pieces = pa.Array.from_buffers(pa.binary(), len(ends) - 1, buffers)
                numbers, count = range(count, count + len(pieces)), count + len(pieces)
                database.from_arrow(pa.table({"n": numbers, "p": pieces})).insert_into("data")
                database.execute("CHECKPOINT")
            if not looked:
                # A copy that was cut short has no telling size, and its repair must be noted.
                self._must_write(digest.hexdigest(), "bytes")
        return digest.hexdigest()

    @contextmanager
    def all_or_nothing(self) -> Iterator["ArtifactStore"]:
        """A store whose artifacts join this one's only if the block ends without an error."""
        draft = ArtifactStore(self.folder / "incoming" / uuid.uuid4().hex, self)
        try:
            yield draft
            for path in draft.folder.glob("??/*.duckdb"):
                digest, kind, _ = path.name.split(".")
                if self._must_write(digest, kind):
                    (target := self.path(digest, kind)).parent.mkdir(exist_ok=True)
                    replace_file(path.with_suffix(_CHECKSUM), target.with_suffix(_CHECKSUM))
                    replace_file(path, target)
        finally:
            shutil.rmtree(draft.folder, ignore_errors=True)

    def remove(self, digest: str, kind: str) -> None:
        self.path(digest, kind).unlink(missing_ok=True)
        self.path(digest, kind).with_suffix(_CHECKSUM).unlink(missing_ok=True)

    def table(self, digest: str, kind: str = "table") -> pa.Table:
        with suppress(OSError):
            if (path := self._place(digest, kind)).stat().st_size <= _REMEMBERED_BYTES:
                return _remembered_table(self, digest, kind, _checksum(path, path.name))
        return self._read_table(digest, kind)

    def frame(self, digest: str) -> Any:
        return self.table(digest).to_pandas(date_as_object=False)

    def parts(self, digest: str) -> "Parts[Any]":
        return Parts(self, tuple(self.table(digest, "parts")["hash"].to_pylist()))

    def open_bytes(self, digest: str) -> BinaryIO:
        return io.BufferedReader(_StoredStream(self, digest))

    def read_bytes(self, digest: str) -> bytes:
        return b"".join(self._pieces(digest))

    def check(self, digest: str) -> None:
        """Read the whole artifact, raising `DamagedArtifact` unless it matches its name."""
        match self.kind(digest):
            case "table":
                self.table(digest)
            case "parts":
                for part in self.parts(digest).hashes:
                    self.table(part)
            case "bytes":
                for _ in self._pieces(digest):
                    pass

    def is_intact(self, digest: str) -> bool:
        """Whether it can be used. An audit calls `check`, which trusts no file's checksum."""
        try:
            kind = self.kind(digest)
            if kind == "parts":
                return all(in_order(self.is_intact, self.parts(digest).hashes))
            if not _is_as_written(self._place(digest, kind)):
                self.check(digest)
        except DamagedArtifact:
            return False
        return True

    def note_damage(self, digest: str, fault: str) -> None:
        """Leave word, for the log to take up once the artifact is back. Any worker can do this."""
        (self.folder / DAMAGE_NOTES).mkdir(parents=True, exist_ok=True)
        (self.folder / DAMAGE_NOTES / f"{digest}.{fault}").touch()

    def _place(self, digest: str, kind: str) -> Path:
        path = self.path(digest, kind)
        return self.beneath._place(digest, kind) if self.beneath and not path.exists() else path

    def _read_table(self, digest: str, kind: str) -> pa.Table:
        with self.reading(digest, kind) as database:
            table = canonical(database.sql("FROM data").to_arrow_table())
        if table_hash(table, kind) != digest:
            raise self._damaged(digest, "has been changed")
        return table

    def _may_hold_file_of(self, size: int) -> bool:
        """If not, a large file need not be read once just to learn that it is new."""
        held = (path.stat().st_size for path in self.folder.glob("??/*.bytes.duckdb"))
        with suppress(OSError):
            return bool(self.beneath) or max(held, default=0) >= size
        return True

    def _must_write(self, digest: str, kind: str) -> bool:
        was_held = self.path(digest, kind).exists()
        if self.is_intact(digest):
            return False
        if was_held:
            self.note_damage(digest, "changed")
        return True

    @contextmanager
    def reading(self, digest: str, kind: str) -> Iterator[duckdb.DuckDBPyConnection]:
        if not self.path(digest, kind).exists():
            if not self.beneath:
                raise self._damaged(digest, "is missing")
            with self.beneath.reading(digest, kind) as database:
                yield database
            return
        try:
            with opened(self.folder, self.path(digest, kind)) as database:
                yield database
        except (duckdb.Error, pa.ArrowException, ValueError) as error:
            raise self._damaged(digest, f"cannot be read ({error})") from None

    def _pieces(self, digest: str) -> Iterator[bytes]:
        """The last piece comes only once the whole has matched its name."""
        seen, held = hashlib.sha256(), b""
        for group in self._groups(digest, 0):
            yield held
            seen.update(held := group)
        if seen.hexdigest() != digest:
            raise self._damaged(digest, "has been changed")
        yield held

    def _groups(self, digest: str, offset: int) -> Iterator[bytes]:
        """A file's bytes from an offset, unchecked. The first groups are short, for a glance."""
        (first, skipped), count = divmod(offset, _PIECE_BYTES), _GROUP // 64
        query = "SELECT content::BLOB FROM data WHERE piece BETWEEN ? AND ?"
        while True:
            # Reopened for each few pieces, so that DuckDB's cache never holds a large file.
            with self.reading(digest, "bytes") as database:
                bounds = [first, first + count - 1]
                pieces = database.execute(f"{query} ORDER BY piece", bounds).fetchall()
            if pieces:
                yield b"".join(piece or b"" for (piece,) in pieces)[skipped:]
            if len(pieces) < count:
                return
            first, skipped, count = first + count, 0, min(4 * count, _GROUP // 4)

    def _size(self, digest: str) -> int:
        with self.reading(digest, "bytes") as database:
            [(count,)] = database.execute("SELECT count(*) FROM data").fetchall()
        before = max(count - 1, 0) * _PIECE_BYTES
        return int(before + sum(map(len, self._groups(digest, before))))

    @contextmanager
    def _new_file(
        self, size: int, target: Callable[[], Path], growing: bool = False
    ) -> Iterator[Any]:
        """A database that takes its place in the store only once it is whole and on disk."""
        scratch = self.folder / "incoming" / f"{uuid.uuid4().hex}.duckdb"
        large = size > _SMALL_BYTES
        try:
            scratch.parent.mkdir(parents=True, exist_ok=True)
            with opened(self.folder, scratch, write=True, large=large, growing=growing) as database:
                yield database
                # Closing would checkpoint too, but would hide a failure such as a full disk.
                database.execute("CHECKPOINT")
            target().parent.mkdir(exist_ok=True)
            target().with_suffix(_CHECKSUM).write_text(_checksum(scratch, target().name))
            replace_file(scratch, target())
        except (duckdb.Error, OSError) as error:
            raise StoreError(
                f"An artifact cannot be written in {self.folder}: {error}\n"
                "Check the disk's free space and permissions. `creditesg gc` frees space."
            ) from None
        finally:
            scratch.unlink(missing_ok=True)
            scratch.with_suffix(".duckdb.wal").unlink(missing_ok=True)

    def _damaged(self, digest: str, fault: str) -> DamagedArtifact:
        error = DamagedArtifact(
            f"The artifact {digest} in {self.folder} {fault}. "
            "`creditesg resume` computes again what a run has lost, or `gc` has removed; "
            "a lost input file comes back when it is given to a run again, or from a backup."
        )
        error.fault = fault
        return error


Kind = TypeVar("Kind", covariant=True)


@dataclass(frozen=True)
class Parts(Generic[Kind]):
    """A large table of some kind, read one Arrow table at a time. It can be sent to a worker."""

    store: ArtifactStore
    hashes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.hashes)

    def __getitem__(self, index: int) -> pa.Table:
        return self.store.table(self.hashes[index])

    def __iter__(self) -> Iterator[pa.Table]:
        return map(self.store.table, self.hashes)

    def to_pandas(self) -> Kind:
        """All parts at once: for tables known to fit in memory."""
        whole: Kind = pa.concat_tables(self).to_pandas(date_as_object=False)
        return whole


class _StoredStream(PieceStream):
    """Read from start to end, it is checked as it goes. Before a seek, the whole file is."""

    def __init__(self, store: ArtifactStore, digest: str) -> None:
        super().__init__(store._pieces(digest))
        self._store, self._digest, self._offset = store, digest, 0

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._offset

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        store, digest = self._store, self._digest
        if whence != io.SEEK_SET:
            offset += self._offset if whence == io.SEEK_CUR else store._size(digest)
        if offset < 0:
            raise OSError("A stream cannot seek to before its start.")
        status = store._place(digest, store.kind(digest)).stat()
        _require_intact(store, digest, (status.st_size, status.st_mtime_ns))
        self._pieces, self._rest = store._groups(digest, offset), memoryview(b"")
        self._offset = offset
        return offset

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer)
        self._offset += count
        return count


@lru_cache(maxsize=128)
def _remembered_table(store: ArtifactStore, digest: str, kind: str, checksum: str) -> pa.Table:
    """Many steps read one table. The file's bytes, hashed anew each time, tell it unchanged."""
    return store._read_table(digest, kind)


@lru_cache(maxsize=64)
def _require_intact(store: ArtifactStore, digest: str, version: tuple[int, int]) -> None:
    """Remembered for a `version` of the file, as an archive's reader seeks many times."""
    if not store.is_intact(digest):
        raise store._damaged(digest, "has been changed")


def _is_as_written(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.with_suffix(_CHECKSUM).read_text() == _checksum(path, path.name)
    return False


def _checksum(path: Path, name: str) -> str:
    """A line as `sha256sum` writes it. The name stops one artifact passing for another."""
    with path.open("rb") as stream:
        return f"{stream_hash(stream)}  {name}\n"


def stream_hash(stream: BinaryIO) -> str:
    digest = hashlib.sha256()
    while piece := stream.read(_READ_BYTES):
        digest.update(piece)
    return digest.hexdigest()
