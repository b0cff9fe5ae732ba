"""How large a table may be. Each limit is checked before the memory would be spent."""

from creditesg.common.errors import InputError

MAX_BYTES = 500_000_000
# Rows times columns, empty cells included.
MAX_CELLS = 100_000_000
MAX_COLUMNS = 16_384
# For a sheet of VM-20 tables or transition matrices, each of which has some hundreds.
MAX_REFERENCE_CELLS = 200_000


def check_bytes(file: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{file}: holds {size / 1e6:,.0f} MB as unpacked, and the limit for a table is "
            f"{MAX_BYTES / 1e6:,.0f} MB. Remove the series that are not needed, or split the file."
        )


def check_shape(file: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{file}: spans {rows:,} rows by {columns:,} columns, and the limits are "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Clear any stray cells far from "
            "the table, or split the file."
        )


def check_small(title: str, cells: int, what: str) -> None:
    if cells > MAX_REFERENCE_CELLS:
        raise InputError(
            f"{title}: has {cells:,} cells, and the limit for {what} is {MAX_REFERENCE_CELLS:,} a "
            "sheet. Check that it is the right file, or set sheet to the one that holds the table."
        )
