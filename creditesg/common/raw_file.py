"""An input file's bytes, whether they are on disk, in memory or in the store."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

from creditesg.common.errors import InputError


class RefusedFiles(InputError):
    """The files that a step was given cannot be used, so the workspace need not keep them."""


@dataclass(frozen=True)
class RawFile:
    """`name` has no folder in it. `open` gives a fresh stream, which need not be seekable."""

    name: str
    size: int
    open: Callable[[], BinaryIO]

    @classmethod
    def from_bytes(cls, name: str, content: bytes) -> Self:
        return cls(name, len(content), lambda: io.BytesIO(content))

    @classmethod
    def from_pieces(cls, name: str, size: int, pieces: Callable[[], Iterator[bytes]]) -> Self:
        return cls(name, size, lambda: io.BufferedReader(PieceStream(pieces())))

    @classmethod
    def from_path(cls, path: Path | str) -> Self:
        file = Path(path)
        try:
            with file.open("rb"):
                return cls(file.name, file.stat().st_size, lambda: file.open("rb"))
        except OSError as error:
            raise InputError(
                f"{file}: cannot be read ({error.strerror}). Check the path and run again."
            ) from None

    def read_bytes(self) -> bytes:
        with self.open() as stream:
            return stream.read()


class PieceStream(io.RawIOBase):
    """A stream of bytes that are made a piece at a time."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest:
            self._rest = memoryview(next(filter(None, self._pieces), b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count] = self._rest[:count]
        self._rest = self._rest[count:]
        return count

    def close(self) -> None:
        # Letting go of the pieces closes any file that they come from.
        self._pieces, self._rest = iter(()), memoryview(b"")
        super().close()
