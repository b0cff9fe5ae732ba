"""The one way in for every table: bytes to sheets of cells, whatever the file is called."""

import gzip
import io
import zlib
from dataclasses import replace

from creditesg.common.errors import InputError
from creditesg.common.notes import Note, listed, simulated_data
from creditesg.common.raw_file import RawFile
from creditesg.reading import limits
from creditesg.reading.options import FileOptions
from creditesg.reading.sheet import Sheet
from creditesg.reading.text import text_sheet
from creditesg.reading.workbook import parquet_sheet, workbook_sheets

# The first bytes of each kind of file. An xlsx workbook is a zip.
ZIP, GZIP, XLS, PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"


def read_sheets(file: RawFile, options: FileOptions | None = None) -> list[Sheet]:
    """The sheets that hold anything, or of a workbook those named in `options`; at least one.

    A reader passes on the `notes` of each sheet that it uses.
    """
    options = options or FileOptions()
    limits.check_bytes(file.name, file.size)
    content = file.read_bytes()
    if content.startswith(GZIP):
        content = _gunzip(file.name, content)
    if content.startswith((ZIP, XLS)):
        every = workbook_sheets(file.name, content)
        names = tuple(sheet.name for sheet in every if not sheet.cells.empty)
        chosen = _chosen(file.name, every, options.sheet)
        sheets = [replace(sheet, workbook=names) for sheet in chosen]
    elif content.startswith(PARQUET):
        sheets = [parquet_sheet(file.name, content)]
    else:
        sheets = [text_sheet(file.name, content, options.encoding)]
    sheets = [sheet for sheet in sheets if not sheet.cells.empty]
    if not sheets:
        raise InputError(f"{file.name}: is empty. Check that it was saved or downloaded in full.")
    return [replace(sheet, notes=(*simulated_notes(file), *sheet.notes)) for sheet in sheets]


def simulated_notes(file: RawFile) -> list[Note]:
    """A warning if the file's name says that its figures are simulated."""
    if "simulated" not in file.name.lower():
        return []
    return [simulated_data(f"{file.name} holds simulated figures, not market data.")]


def _chosen(file: str, sheets: list[Sheet], wanted: tuple[str, ...]) -> list[Sheet]:
    names = {name.strip().casefold() for name in wanted}
    if absent := names - {sheet.name.strip().casefold() for sheet in sheets}:
        raise InputError(
            f"{file}: has no sheet {listed(sorted(absent))}. "
            f"Set sheet to one of {listed((sheet.name for sheet in sheets), 30)}."
        )
    return [sheet for sheet in sheets if not names or sheet.name.strip().casefold() in names]


def _gunzip(file: str, content: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            size = 0
            while block := stream.read(1 << 20):
                size += len(block)
                limits.check_bytes(file, size)
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{file}: is a damaged gzip file. Fetch or pack it again.") from None
