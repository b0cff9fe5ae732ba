"""Printing a table that may be too large to hold, a piece at a time."""

import argparse
import json
import math
import sys
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from creditesg.common.errors import InputError
from flows.terminal import SCREEN, say, show_table

_FORMATS = ("table", "csv", "json")


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=_FORMATS, default="table", help="default: table")


def print_tables(tables: Iterable[Any], format: str, most_rows: int | None = None) -> None:
    """`tables` are Arrow tables with the same columns. `most_rows` limits the `table` format."""
    if format == "csv":
        from creditesg.report.csv_text import write_csv

        sys.stdout.flush()
        write_csv(map(_flat, SCREEN.making_way_for(tables)), sys.stdout.buffer)
    elif format == "json":
        _print_json(SCREEN.making_way_for(tables))
    else:
        _print_aligned(tables, most_rows)


def _print_json(tables: Iterable[Any]) -> None:
    opening = "["
    for table in tables:
        names = table.column_names
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(
                f"More than one column is called {twice[0]!r}, and JSON would keep only the last. "
                "Give each its own name with AS."
            )
        for row in (row for batch in table.to_batches(10_000) for row in batch.to_pylist()):
            sys.stdout.write(f"{opening}\n  {json.dumps(_plain(row), default=str)}")
            opening = ","
    sys.stdout.write("[]\n" if opening == "[" else "\n]\n")


def _print_aligned(tables: Iterable[Any], most_rows: int | None) -> None:
    header: list[str] = []
    rows: list[Any] = []
    for table in tables:
        header = table.column_names
        piece = table if most_rows is None else table.slice(0, most_rows + 1 - len(rows))
        rows += zip(*(map(_plain, column.to_pylist()) for column in piece.columns), strict=True)
        if most_rows is not None and len(rows) > most_rows:
            say(f"These are the first {most_rows:,} rows. For all, use --format csv.")
            break
    show_table(header, rows[:most_rows])


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if type(value) in (list, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _flat(table: Any) -> Any:
    """Lists, structs and the like as text, which is all that CSV can hold of them."""
    import pyarrow as pa

    def flat(column: Any) -> Any:
        kinds = pa.types
        plain = (kinds.is_integer, kinds.is_floating, kinds.is_decimal, kinds.is_boolean)
        if any(test(column.type) for test in (*plain, kinds.is_string, kinds.is_date)):
            return column
        return pa.array([v if v is None else str(v) for v in column.to_pylist()], pa.string())

    return pa.table([flat(column) for column in table.columns], table.column_names)
