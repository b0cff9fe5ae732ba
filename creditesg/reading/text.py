"""Text files to cells: the encoding, then the separator."""

import codecs
import csv
import io
import itertools
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import pyarrow as pa

from creditesg.common.errors import InputError
from creditesg.common.notes import inference
from creditesg.reading.limits import check_shape
from creditesg.reading.sheet import Sheet, grid

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_CHARACTERS = 200_000
_CELLS_A_BATCH = 200_000
# Fed in after the last line. If it does not come out as a row, a quotation swallowed it.
_END = "\x00"


def text_sheet(file: str, content: bytes, encoding: str | None) -> Sheet:
    codec = _encoding(file, content, encoding)
    stream = io.TextIOWrapper(io.BytesIO(content), codec, newline="")
    sample = stream.read(_SAMPLE_CHARACTERS)
    stream.seek(0)
    _refuse_other_kinds(file, sample)
    if sample.lstrip().startswith("{"):
        return _fred_observations(file, stream.read())
    separator = _separator(sample)
    notes = []
    if codec not in ("utf-8", "utf-8-sig") and not encoding:
        notes.append(inference(f"{file}: read as {codec} text (the setting is encoding)."))
    if separator != ",":
        notes.append(inference(f"{file}: columns are separated by {_SEPARATORS[separator]}."))
    cells = grid(_columns(file, _rows(file, stream, separator)))
    return Sheet(file, "", cells, separator, tuple(notes))


def unicode_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show, by a byte order mark or by their zeros."""
    if marked := _marked_encoding(start):
        return marked
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _marked_encoding(start: bytes) -> str | None:
    return next((codec for mark, codec in _MARKS if start.startswith(mark)), None)


def _encoding(file: str, content: bytes, stated: str | None) -> str:
    known = _marked_encoding(content) or stated or unicode_encoding(content[:2000])
    # Digits and dates are alike in all Windows code pages: only a name can come out wrong.
    candidates = [known] if known else ["utf-8", "cp1252", "latin-1"]
    for codec in candidates:
        try:
            if _END not in content.decode(codec):
                return codec
        except LookupError:
            raise InputError(
                f'{file}: "{codec}" is not an encoding. Set encoding to a name such as "cp1250".'
            ) from None
        except UnicodeError:
            continue
    raise InputError(
        f"{file}: is not {candidates[0]} text, a workbook or Parquet, or it is damaged. "
        "Save the table again as CSV or xlsx."
    )


def _refuse_other_kinds(file: str, sample: str) -> None:
    if re.match(r"\s*<(!doctype|html|head|body|table|\?xml|!--|h1|title)", sample, re.IGNORECASE):
        raise InputError(
            f"{file}: is a web page or XML, not a table; a failed download often is. "
            "Fetch it again, or save the table as CSV or xlsx."
        )
    if sample.startswith("%PDF"):
        raise InputError(f"{file}: is a PDF. Save the table as CSV or xlsx.")


def _fred_observations(file: str, text: str) -> Sheet:
    try:
        rows = [(str(row["date"]), str(row["value"])) for row in json.loads(text)["observations"]]
        columns = _columns(file, [("date", "value"), *rows])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{file}: is not the observations of a FRED series, the only JSON that is read. "
            "Save the table as CSV or xlsx."
        ) from None
    return Sheet(file, "", grid(columns))


def _separator(sample: str) -> str:
    if declared := re.match(r'"?sep=([\t;|,])', sample, re.IGNORECASE):
        return declared[1]
    lines = [line for line in sample.splitlines()[:500] if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def usual_count(separator: str) -> tuple[int, int]:
        """How often it most commonly occurs in a line, and how many lines have it at all."""
        counts = Counter(line.count(separator) for line in unquoted if separator in line)
        return (counts.most_common(1)[0][0], counts.total()) if counts else (0, 0)

    commas, comma_lines = usual_count(",")
    for separator in "\t;|":
        count, found_in = usual_count(separator)
        # Commas also occur inside numbers and dates, so they lose a close contest.
        if found_in > comma_lines / 2 and 3 * (count + 1) > commas:
            return separator
    aligned = sum("  " in line.strip() for line in unquoted)
    return " " if aligned > 2 * comma_lines else ","


def _rows(file: str, lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        yield from (re.split(r"\s{2,}", line.strip()) for line in lines)
        return
    reader = csv.reader(itertools.chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    number = 0
    try:
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                break
            number += 1
            yield row
    except csv.Error:
        pass
    raise InputError(
        f"{file}, row {number + 1}: a quotation mark is never closed, or a cell is too long to "
        "be part of a table. Correct the row and run again."
    )


def _columns(file: str, rows: Iterable[Iterable[str]]) -> list[pa.ChunkedArray]:
    """Rows turned into columns a batch at a time, since Python's strings are large."""
    chunks: list[list[pa.Array]] = []
    height = 0
    for batch in _batches(rows):
        width = max(len(chunks), *map(len, batch))
        check_shape(file, height + len(batch), width)
        chunks += [[pa.nulls(height, pa.large_string())] for _ in range(width - len(chunks))]
        columns = itertools.zip_longest(*batch)
        for chunk, column in itertools.zip_longest(chunks, columns, fillvalue=[None] * len(batch)):
            chunk.append(pa.array(column, pa.large_string()))
        height += len(batch)
    return [pa.chunked_array(chunk) for chunk in chunks]


def _batches(rows: Iterable[Iterable[str]]) -> Iterator[list[tuple[str, ...]]]:
    batch: list[tuple[str, ...]] = []
    size = 0
    for row in rows:
        batch.append(tuple(row))
        size += len(batch[-1]) + 1
        if size >= _CELLS_A_BATCH:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
