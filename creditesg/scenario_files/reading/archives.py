"""The files inside a zip or a gzip, unpacked as they are read and never to disk."""

import gzip
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from isal import igzip, isal_zlib

from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.common.raw_file import RawFile
from creditesg.reading.cells import GZIP, ZIP

_TABLE_SUFFIXES = (".csv", ".tsv", ".parquet")
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_PACKED_BYTES, _UNPACKED_BYTES = 1 << 18, 1 << 20
# A member's own header ends with the lengths of its name and of its extra field.
_LOCAL_HEADER = struct.Struct("<26xHH")
_DAMAGE: tuple[Any, ...] = (
    EOFError,
    gzip.BadGzipFile,
    isal_zlib.error,
    lzma.LZMAError,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


def unpacked(raw: RawFile) -> tuple[list[RawFile], list[str]]:
    """The tables in an archive, and the names of its other files. Any other file is its own."""
    with raw.open() as stream:
        start = stream.read(_PACKED_BYTES)
    if start.startswith(GZIP):
        return [_gzipped(raw, start)], []
    if not start.startswith(ZIP):
        return [raw], []
    with _damage_explained(raw.name), raw.open() as stream, zipfile.ZipFile(stream) as archive:
        members = [member for member in archive.infolist() if _is_a_users_file(member)]
    if any(member.filename in ("[Content_Types].xml", "mimetype") for member in members):
        raise InputError(f"{raw.name}: is a workbook or a document. Save it as CSV.")
    tables = [each for each in members if each.filename.lower().endswith(_TABLE_SUFFIXES)]
    if not (tables := members if len(members) == 1 else tables):
        held = listed(map(_name, members)) or "nothing"
        raise InputError(f"{raw.name}: holds no CSV file, but {held}. Give the scenarios' own zip.")
    others = [_name(member) for member in members if member not in tables]
    return [_zipped(raw, member) for member in tables], others


def _name(member: zipfile.ZipInfo) -> str:
    return PurePosixPath(member.filename.replace("\\", "/")).name


def _is_a_users_file(member: zipfile.ZipInfo) -> bool:
    """macOS adds a hidden twin of each file."""
    return not member.is_dir() and not _name(member).startswith(".")


def _gzipped(raw: RawFile, start: bytes) -> RawFile:
    def pieces() -> Iterator[bytes]:
        with _damage_explained(raw.name), raw.open() as stream, igzip.open(stream) as text:
            yield from iter(partial(text.read, _UNPACKED_BYTES), b"")

    # A gzip does not state a size over 4 GB, so it is estimated from how the start unpacks.
    size, rest = 0, start
    with _damage_explained(raw.name):
        while rest.startswith(GZIP):
            inflater = zlib.decompressobj(wbits=31)
            size, rest = size + len(inflater.decompress(rest)), inflater.unused_data
    name = re.sub(r"\.gz(ip)?$", "", raw.name, flags=re.IGNORECASE)
    return RawFile.from_pieces(name, size * raw.size // len(start), pieces)


def _zipped(raw: RawFile, member: zipfile.ZipInfo) -> RawFile:
    if member.flag_bits & 1 or member.compress_type not in _METHODS:
        how = "has a password" if member.flag_bits & 1 else "is packed by Deflate64 or the like"
        raise InputError(
            f"{raw.name}: {_name(member)} {how}, so it cannot be read. Unpack it, and give it "
            "as it is or packed again by gzip."
        )

    def pieces() -> Iterator[bytes]:
        with _damage_explained(raw.name):
            if member.compress_type == zipfile.ZIP_DEFLATED:
                yield from _inflated(raw, member)
                return
            with raw.open() as stream, zipfile.ZipFile(stream).open(member) as text:
                yield from iter(partial(text.read, _UNPACKED_BYTES), b"")

    return RawFile.from_pieces(_name(member), member.file_size, pieces)


def _inflated(raw: RawFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """ISA-L is over twice as quick as zlib, and `zipfile` cannot be given it."""
    inflater, checksum = isal_zlib.decompressobj(wbits=-15), 0
    with raw.open() as stream:
        stream.seek(member.header_offset)
        lengths = _LOCAL_HEADER.unpack(stream.read(_LOCAL_HEADER.size))
        stream.read(sum(lengths))
        for done in range(0, member.compress_size, _PACKED_BYTES):
            piece = inflater.decompress(
                stream.read(min(_PACKED_BYTES, member.compress_size - done))
            )
            checksum = isal_zlib.crc32(piece, checksum)
            yield piece
    if not inflater.eof or checksum != member.CRC:
        raise zipfile.BadZipFile(f"{_name(member)} fails its checksum")


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = "it lacks the list that ends a zip" if "not a zip" in str(error) else error
        raise InputError(
            f"{name}: is cut short or damaged ({cause}). Download or copy it again."
        ) from None
