"""Opening DuckDB files: offline, briefly, and with a bounded wait for other processes."""

import random
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

import duckdb

from creditesg.common.errors import StoreError

WAIT_SECONDS = 60.0
# DuckDB's default is its own newest format, which an auditor's older copy could not open.
_STORAGE_VERSION = "v1.0.0"
# Blocks of this size need DuckDB 1.1. At the default, the least table would fill half a megabyte.
_SMALL_BLOCK_BYTES = 16384
SHORT_GROUP_ROWS = 2048


def confined(folder: Path, *, compress_text: bool = False) -> duckdb.DuckDBPyConnection:
    """An empty database in memory that can reach nothing but the files under `folder`."""
    offline = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}
    database = duckdb.connect(config={**offline, "temp_directory": ""})
    database.execute("SET enable_progress_bar = false")
    # These treble the time of a small write. Only a large table's repeated labels repay one.
    slow = "fsst,zstd" if compress_text else "fsst,zstd,dict_fsst"
    database.execute(f"SET disabled_compression_methods = '{slow}'")
    database.execute(f"SET allowed_directories = [{quoted(folder)}]")
    database.execute("SET enable_external_access = false")
    return database


# Starting a database takes ten times as long as attaching a file to one that is running.
_host = lru_cache(maxsize=8)(confined)


@contextmanager
def opened(
    folder: Path, path: Path, *, write: bool = False, large: bool = False, growing: bool = False
) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection to one file under `folder`, which is let go of afterwards."""
    alias = f"file_{uuid.uuid4().hex}"
    options = "READ_ONLY" if not write else "READ_WRITE"
    if write and growing:
        # Each checkpoint rewrites a table's last row group, so a growing table needs short ones.
        options += f", ROW_GROUP_SIZE {SHORT_GROUP_ROWS}"
    # A file that exists keeps the format that it has: DuckDB refuses to be asked for an older one.
    if write and not path.exists():
        options += f", STORAGE_VERSION '{_STORAGE_VERSION}'"
        if not large:
            options += f", BLOCK_SIZE {_SMALL_BLOCK_BYTES}"
    with _host(folder, compress_text=large and not growing).cursor() as database:
        _attach(database, path, f"ATTACH {quoted(path)} AS {alias} (TYPE DUCKDB, {options})")
        try:
            database.execute(f"USE {alias}")
            yield database
        except duckdb.FatalException:
            _host.cache_clear()
            raise
        finally:
            with suppress(duckdb.Error):
                database.rollback()
            try:
                database.execute(f"USE memory; DETACH {alias}")
            except duckdb.Error:
                # Committed rows are safe in the log; dropping the host lets go of the file.
                _host.cache_clear()


def quoted(text: object) -> str:
    return "'{}'".format(str(text).replace("'", "''"))


def _attach(database: duckdb.DuckDBPyConnection, path: Path, statement: str) -> None:
    busy = ("set lock", "used by another process", "Unique file handle conflict")
    deadline = time.monotonic() + WAIT_SECONDS
    while True:
        try:
            database.execute(statement)
            return
        except duckdb.Error as error:
            if not any(sign in str(error) for sign in busy):
                raise
            if time.monotonic() > deadline:
                raise StoreError(
                    f"{path} has been held by another program for {WAIT_SECONDS:.0f} seconds. "
                    f"Close any DuckDB session on it and try again. ({error})"
                ) from None
            time.sleep(random.uniform(0.005, 0.03))
