"""CSV files in which text stays text when a spreadsheet opens them."""

import csv
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from creditesg.lineage.content import canonical

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def write_csv(tables: Iterable[pa.Table], stream: BinaryIO) -> None:
    """One header, then every table's rows. Text that could pass for a formula gets a leading '."""
    for number, table in enumerate(tables):
        if number == 0:
            header = io.StringIO()
            names = _defused(pa.array(table.column_names, pa.string())).to_pylist()
            csv.writer(header, lineterminator="\n").writerow(names)
            stream.write(header.getvalue().encode())
        columns = [_defused(column) if _is_text(column) else column for column in table.columns]
        # Arrow quotes either all text or none.
        special = any(
            pc.any(pc.match_substring_regex(pc.unique(column), r'[",\r\n]')).as_py()
            for column in filter(_is_text, columns)
        )
        options = pyarrow.csv.WriteOptions(
            include_header=False, quoting_style="needed" if special else "none"
        )
        pyarrow.csv.write_csv(pa.table(columns, table.column_names), stream, options)


def csv_text(frame: "pd.DataFrame") -> str:
    stream = io.BytesIO()
    write_csv([canonical(pa.Table.from_pandas(frame, preserve_index=False))], stream)
    return stream.getvalue().decode()


def _is_text(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def _defused(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if not pc.any(pc.match_substring_regex(pc.unique(column), _FORMULA)).as_py():
        return column
    return pc.replace_substring_regex(column, _FORMULA, r"'\1")
