"""The append-only log of runs, steps and approvals, in one DuckDB file that is never held long.

Every record is an entry of one hash chain: its hash covers its values and the entry before it.
Nothing is read unless the chain is unbroken, and no entry is given out that has been changed.
"""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Generic, TypeVar

import duckdb

from creditesg.common.errors import StoreError
from creditesg.lineage.content import json_hash
from creditesg.lineage.database import opened
from creditesg.lineage.records import TABLES, Act, EventRecord, Record, StepRecord

R = TypeVar("R", bound=Record, covariant=True)
A = TypeVar("A", bound=Act)

_PLAIN_TYPES: dict[Any, str] = {str: "VARCHAR", int: "BIGINT", float: "DOUBLE"}
_RESTORE = "Restore the catalogue from a backup."
_LINKS = " UNION ALL ".join(f"SELECT seq, previous, hash FROM {name}" for name in TABLES.values())
# Each entry follows the one before, from the first to the one that was noted as the latest.
_IS_UNBROKEN = f"""
    SELECT count(*) = 0 FROM (
        SELECT seq, previous, row_number() OVER chain AS place,
               lag(hash, 1, '') OVER chain AS before
        FROM ({_LINKS} UNION ALL SELECT ?, ?, '') WINDOW chain AS (ORDER BY seq)
    ) WHERE seq IS DISTINCT FROM place OR previous IS DISTINCT FROM before"""


@dataclass(frozen=True)
class Entry(Generic[R]):
    """A record as it is stored: `cells` are its fields, with lists and mappings as JSON text."""

    kind: type[R]
    seq: int
    previous: str
    hash: str
    cells: tuple[Any, ...]

    @property
    def is_sound(self) -> bool:
        return self.hash == _entry_hash(self.kind, self.seq, self.previous, self.cells)

    def require_sound(self) -> None:
        if not self.is_sound:
            raise StoreError(f"{self.title} has been changed since it was written. {_RESTORE}")

    @property
    def record(self) -> R:
        self.require_sound()
        build: Any = self.kind
        return build(
            *(
                cell if item.type in _PLAIN_TYPES else json.loads(cell)
                for item, cell in zip(fields(self.kind), self.cells, strict=True)
            )
        )

    @property
    def title(self) -> str:
        named = dict(zip((item.name for item in fields(self.kind)), self.cells, strict=False))
        about = [f"run {named['run_id']}"] if named.get("run_id") else []
        about += [str(named[key]) for key in ("name", "label") if named.get(key)]
        return f"Log entry {self.seq} ({', '.join([TABLES[self.kind], *about])})"


@dataclass(frozen=True)
class Log:
    """Every entry in order, and the number and hash of the last one as noted when it was added."""

    entries: list[Entry[Record]]
    length: int
    head: str

    def faults(self) -> list[str]:
        faults, last_seq, last_hash = [], 0, ""
        for entry in self.entries:
            if not entry.is_sound:
                faults.append(f"{entry.title} has been changed.")
            elif entry.seq != last_seq + 1:
                faults.append(f"{entry.title} follows entry {last_seq}: one was removed or added.")
            elif entry.previous != last_hash:
                faults.append(f"{entry.title} does not follow from the hash of entry {last_seq}.")
            last_seq, last_hash = entry.seq or 0, entry.hash
        if last_seq > self.length:
            faults.append(f"Log entry {last_seq} has been added after the latest, {self.length}.")
        elif (last_seq, last_hash) != (self.length, self.head):
            faults.append(f"Log entry {self.length}, the latest, has been removed or replaced.")
        return faults


@dataclass(frozen=True)
class Catalogue:
    path: Path

    def create(self) -> None:
        with self.connected(write=True) as database:
            # Without this, entries could be cut from the end and leave a chain that still holds.
            database.execute("CREATE TABLE IF NOT EXISTS heads (seq BIGINT, hash VARCHAR)")
            for kind, table in TABLES.items():
                columns = ", ".join(
                    f'"{item.name}" {_PLAIN_TYPES.get(item.type, "JSON")}' for item in fields(kind)
                )
                database.execute(
                    f"CREATE TABLE IF NOT EXISTS {table} "
                    f"(seq BIGINT, previous VARCHAR, hash VARCHAR, {columns})"
                )

    def append(self, records: Sequence[Record | Act]) -> str:
        """All of the records, or none. Gives the log's latest hash."""
        # A checkpoint costs three times the write. Steps' records are as safe in DuckDB's log,
        # and the event that ends their run takes them into the file.
        only_steps = all(isinstance(record, StepRecord) for record in records)
        with self.connected(write=True, checkpoint=not only_steps) as database:
            database.begin()
            seq, head = _head(database)
            for given in records:
                record = given.to_event() if isinstance(given, Act) else given
                cells = tuple(
                    _cell(item.type, getattr(record, item.name)) for item in fields(record)
                )
                seq += 1
                previous, head = head, _entry_hash(type(record), seq, head, cells)
                row = [seq, previous, head, *cells]
                marks = ", ".join("?" * len(row))
                database.execute(f"INSERT INTO {TABLES[type(record)]} VALUES ({marks})", row)
            database.execute("INSERT INTO heads VALUES (?, ?)", [seq, head])
            database.commit()
        return head

    def select(self, kind: type[R], where: str = "true", *parameters: Any) -> list[R]:
        """Records in the order in which they were appended. `where` is SQL of our own."""
        return [entry.record for entry in self.entries(kind, where, *parameters)]

    def entries(self, kind: type[R], where: str = "true", *parameters: Any) -> list[Entry[R]]:
        with self._unbroken() as database:
            return _entries(database, kind, where, parameters)

    def computations(self, key: str) -> list[Entry[StepRecord]]:
        """Asked for at every step, so the chain is not gone through again: a run does that once."""
        with self.connected() as database:
            return _entries(database, StepRecord, "key = ? AND status = 'computed'", [key])

    def acts(self, kind: type[A]) -> list[tuple[Entry[EventRecord], A]]:
        """In order, each with its entry. Every event is checked, so no edit can hide one."""
        events = [(entry, entry.record) for entry in self.entries(EventRecord)]
        return [
            (entry, kind.from_event(event))
            for entry, event in events
            if not event.run_id and event.status == kind.name
        ]

    def log(self) -> Log:
        """The log as it is, faults and all."""
        with self.connected() as database:
            return _log(database)

    def query(self, sql: str, *parameters: Any) -> list[tuple[Any, ...]]:
        with self.checked_for(sql) as database:
            return database.execute(sql, list(parameters)).fetchall()

    @contextmanager
    def checked_for(self, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
        """A connection, once every entry has been checked of each table that the query names."""
        words = set(re.findall(r"\w+", sql))
        with self._unbroken() as database:
            for kind in (kind for kind, table in TABLES.items() if table in words):
                entries: list[Entry[Record]] = _entries(database, kind, "true", ())
                for entry in entries:
                    entry.require_sound()
            yield database

    @contextmanager
    def _unbroken(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with self.connected() as database:
            seq, head = _head(database)
            if database.execute(_IS_UNBROKEN, [seq + 1, head]).fetchone() != (True,):
                raise StoreError(
                    f"{self.path} is not as creditesg wrote it, so nothing in it is shown. "
                    f"{_log(database).faults()[0]} {_RESTORE}"
                )
            yield database

    @contextmanager
    def connected(
        self, *, write: bool = False, checkpoint: bool = True
    ) -> Iterator[duckdb.DuckDBPyConnection]:
        try:
            with opened(self.path.parent, self.path, write=write, growing=True) as database:
                if write:
                    how = "DEFAULT" if checkpoint else "DISABLED"
                    database.execute(f"SET checkpoint_on_detach = '{how}'")
                yield database
        except duckdb.Error as error:
            raise StoreError(
                f"{self.path} cannot be {'written' if write else 'read'}: {error}\n"
                "Check the disk's free space and permissions, or restore the file from a backup."
            ) from None


def _cell(kind: Any, value: Any) -> Any:
    return kind(value) if kind in _PLAIN_TYPES else json.dumps(value)


def _entry_hash(kind: type, seq: int, previous: str, cells: Sequence[Any]) -> str:
    return json_hash([TABLES[kind], seq, previous, cells])


def _head(database: duckdb.DuckDBPyConnection) -> tuple[int, str]:
    found = database.execute("SELECT seq, hash FROM heads ORDER BY seq DESC LIMIT 1").fetchone()
    return found or (0, "")


def _log(database: duckdb.DuckDBPyConnection) -> Log:
    entries: list[Entry[Record]] = []
    for kind in TABLES:
        entries += _entries(database, kind, "true", ())
    return Log(sorted(entries, key=lambda entry: entry.seq or 0), *_head(database))


def _entries(
    database: duckdb.DuckDBPyConnection, kind: type[R], where: str, parameters: Sequence[Any]
) -> list[Entry[R]]:
    columns = ", ".join(f'"{item.name}"' for item in fields(kind))
    query = f"SELECT seq, previous, hash, {columns} FROM {TABLES[kind]} WHERE {where} ORDER BY seq"
    rows = database.execute(query, list(parameters)).fetchall()
    return [Entry(kind, row[0], row[1], row[2], row[3:]) for row in rows]
