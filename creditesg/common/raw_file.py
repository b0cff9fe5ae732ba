"""An input file's bytes, whether they are on disk, in memory or in the store."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from creditesg.common.errors import InputError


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
