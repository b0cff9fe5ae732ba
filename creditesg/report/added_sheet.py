"""Adding a sheet of text to a finished workbook.

The log holds the result's hash, so it must not depend on any library's version. The workbook's
compressed parts are therefore copied as they are, and the few new ones are not compressed.
"""

import io
import re
import zipfile
from collections.abc import Sequence
from xml.sax.saxutils import escape

_SCHEMAS = "http://schemas.openxmlformats.org"
_PART = "worksheets/added.xml"
# Excel takes 32,767 UTF-16 units in a cell, and a character can be two.
_LONGEST_TEXT = 16_000


def with_sheet(workbook: bytes, name: str, rows: Sequence[Sequence[str]]) -> bytes:
    """The sheet comes last, and has two columns."""
    # Where the sheet must be declared: the part, the tag that ends its list, and the entry.
    declarations = {
        "[Content_Types].xml": (
            "</Types>",
            f'<Override PartName="/xl/{_PART}" ContentType="application/'
            'vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"/>',
        ),
        "xl/_rels/workbook.xml.rels": (
            "</Relationships>",
            f'<Relationship Id="rIdAdded" Target="{_PART}" '
            f'Type="{_SCHEMAS}/officeDocument/2006/relationships/worksheet"/>',
        ),
        "xl/workbook.xml": ("</sheets>", f'<sheet name="{name}" sheetId="9999" r:id="rIdAdded"/>'),
    }
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(stream, "w") as new:
        for part, (end, entry) in declarations.items():
            _store(new, part, old.read(part).decode().replace(end, entry + end))
        _store(new, f"xl/{_PART}", _sheet(rows))
        members = old.infolist()
        ends = [*(member.header_offset for member in members[1:]), old.start_dir]
        for member, stop in zip(members, ends, strict=True):
            if member.filename not in declarations:
                start, member.header_offset = member.header_offset, stream.tell()
                stream.write(workbook[start:stop])
                new.filelist.append(member)
        new.start_dir = stream.tell()
    return stream.getvalue()


def _store(archive: zipfile.ZipFile, name: str, text: str) -> None:
    member = zipfile.ZipInfo(name)
    # The default depends on the operating system.
    member.create_system = 0
    archive.writestr(member, text.encode(errors="replace"))


def _sheet(rows: Sequence[Sequence[str]]) -> str:
    lines = (
        f'<row r="{number}">{_cell(f"A{number}", left)}{_cell(f"B{number}", right)}</row>'
        for number, (left, right) in enumerate(rows, 1)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
        f'<worksheet xmlns="{_SCHEMAS}/spreadsheetml/2006/main"><cols>'
        '<col min="1" max="1" width="12" customWidth="1"/>'
        '<col min="2" max="2" width="80" customWidth="1"/>'
        f"</cols><sheetData>{''.join(lines)}</sheetData></worksheet>"
    )


def _cell(place: str, text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        text = f"[Cut to fit: the sheet's CSV file has the whole text.] {text[:_LONGEST_TEXT]}"
    # Excel writes as _xHHHH_ what XML cannot hold, and an underscore that would read as such.
    unfit = r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
    text = re.sub(unfit, lambda found: f"_x{ord(found[0]):04X}_", text)
    return f'<c r="{place}" t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is></c>'
