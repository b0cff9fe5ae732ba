"""Reading a bundle that anyone may have made.

Its members are only ever data: JSON, Parquet and bytes. Each goes into a temporary store under
the hash of its own content, so no name in the bundle becomes a path, and no database is opened.
"""

import json
import re
import shutil
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from creditesg.audit.bundle_writing import (
    BUNDLE_VERSION,
    LOG,
    MANIFEST,
    README,
    SIGN_OFF_HEADING,
    copies_of,
    sign_off_section,
)
from creditesg.audit.delivery import SIGNED_COPY, ReportFolder
from creditesg.audit.evidence import Evidence, seal
from creditesg.common.errors import InputError, StoreError
from creditesg.lineage.artifacts import ArtifactStore, stream_hash
from creditesg.lineage.catalogue import Entry
from creditesg.lineage.records import (
    TABLES,
    ApprovalRecord,
    EventRecord,
    Request,
    RunRecord,
    StepRecord,
)
from creditesg.lineage.runs import last_environment, last_steps
from creditesg.lineage.workspace import Workspace

# What zipfile, json and Arrow raise on bytes that are not what they should be.
_MALFORMED = (
    zipfile.BadZipFile,
    zlib.error,
    pa.ArrowException,
    AttributeError,
    EOFError,
    LookupError,
    NotImplementedError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)
_HASH_IN_NAME = re.compile(r"(?:inputs|artifacts)/([0-9a-f]{12,64})[./]")


@dataclass(frozen=True)
class Bundle:
    """There is `evidence` only if there are no `faults`."""

    faults: list[str]
    evidence: Evidence | None = None
    approvals: list[Entry[ApprovalRecord]] = field(default_factory=list)


def is_bundle(path: Path) -> bool:
    """Any ZIP named .zip counts, so that a damaged bundle is not taken for an export."""
    try:
        with path.open("rb") as stream:
            if path.suffix.lower() == ".zip" and stream.read(2) in (b"PK", b""):
                return True
        with zipfile.ZipFile(path) as file:
            return bool({MANIFEST, LOG}.intersection(file.namelist()))
    except _MALFORMED:
        return False


@contextmanager
def opened_bundle(path: Path) -> Iterator[Bundle]:
    try:
        file = zipfile.ZipFile(path)
    except _MALFORMED as error:
        raise InputError(
            f"{path} is not a bundle, or has been cut short ({error}). Copy it again."
        ) from None
    with file, Workspace.scratch() as scratch:
        size = sum(member.file_size for member in file.infolist())
        if size > shutil.disk_usage(scratch.root).free:
            raise InputError(
                f"{path} unpacks to {size / 1e9:,.1f} GB, more than {scratch.root.parent} has "
                "free. Set TMPDIR to a folder with room."
            )
        yield _read(file, path, scratch.artifacts)


def _read(file: zipfile.ZipFile, path: Path, store: ArtifactStore) -> Bundle:
    names = [member.filename for member in file.infolist() if not member.is_dir()]
    if MANIFEST not in names and LOG not in names:
        raise InputError(f"{path} has no {MANIFEST}, so it is not from `creditesg bundle`.")
    try:
        manifest = json.loads(file.read(MANIFEST))
        version, listed = int(manifest["bundle_version"]), dict(manifest["sha256"])
    except _MALFORMED as error:
        return Bundle([f"{MANIFEST} cannot be read ({error})."])
    if version > BUNDLE_VERSION:
        raise InputError(
            f"{path} has bundle version {version}, but this creditesg reads up to "
            f"{BUNDLE_VERSION}. Upgrade creditesg."
        )
    faults = [f"{name} is in the bundle twice." for name, n in Counter(names).items() if n > 1]
    faults += [f"{name} has been added." for name in names if name not in {*listed, MANIFEST}]
    faults += [f"{name} is missing." for name in listed if name not in names]
    for name in filter(listed.__contains__, names):
        try:
            if fault := _store_member(file, name, listed[name], store):
                faults.append(fault)
        except StoreError:
            raise
        except _MALFORMED as error:
            faults.append(f"{name} cannot be read ({error}).")
    if faults:
        return Bundle(faults)
    try:
        return _from_log(file, manifest, store)
    except _MALFORMED as error:
        return Bundle([f"{LOG} cannot be read ({error!r})."])


def _store_member(file: zipfile.ZipFile, name: str, digest: str, store: ArtifactStore) -> str:
    """Store a member if it is an artifact. Gives its fault, if it has one."""
    open_member: Any = partial(file.open, name)
    with open_member() as stream:
        if stream_hash(stream) != digest:
            return f"{name} has been changed."
    stored = digest
    if name.startswith("inputs/") or name.endswith(".bytes"):
        store.put_bytes(open_member, file.getinfo(name).file_size)
    elif name.endswith(".parquet"):
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(file.read(name))).read()
        stored = store.put_table(table, "parts" if name.endswith(".parts.parquet") else "table")
    # A person finds a member by its name, so two must not pass with their contents exchanged.
    if (named := _HASH_IN_NAME.match(name)) and not stored.startswith(named[1]):
        return f"{name} does not hold what its name says."
    return ""


def _from_log(file: zipfile.ZipFile, manifest: dict[str, Any], store: ArtifactStore) -> Bundle:
    log = json.loads(file.read(LOG))
    kinds = {table: kind for kind, table in TABLES.items()}
    entries: list[Entry[Any]] = [Entry(**{**item, "kind": kinds[item["kind"]]}) for item in log]
    if faults := [f"{entry.title} has been changed." for entry in entries if not entry.is_sound]:
        return Bundle(faults)
    [record], events, steps = (
        [entry.record for entry in entries if entry.kind is kind]
        for kind in (RunRecord, EventRecord, StepRecord)
    )
    evidence = Evidence(record, events, last_steps(steps), store)
    if not manifest["scenario_sets"]:
        parts = (part for item in evidence.artifacts() for part in evidence.parts(item.digest))
        evidence = replace(evidence, hash_only=frozenset(parts))
    approvals = [entry for entry in entries if entry.kind is ApprovalRecord]
    run_seal = seal([entry for entry in entries if entry.kind is not ApprovalRecord])
    faults = [
        f"{entry.title} is for other log entries than the bundle's."
        for entry in approvals
        if entry.record.seal != run_seal
    ]
    folder = ReportFolder.from_log(events, (entry.record for entry in approvals))
    faults += _report_faults(file, folder)
    copies = copies_of(record.config, last_environment(record, events), Request.of(events))
    faults += [
        f"{name} is not what the log records."
        for name, content in copies.items()
        if manifest["sha256"].get(name) != sha256(content).hexdigest()
    ]
    # An earlier release's README has no such section.
    readme = file.read(README).decode() if README in manifest["sha256"] else ""
    if readme.count(SIGN_OFF_HEADING) > readme.count(sign_off_section(folder.sign_offs)):
        faults.append(f"{README} shows a sign-off that is not what the log records.")
    return Bundle(faults, None if faults else evidence, approvals)


def _report_faults(file: zipfile.ZipFile, folder: ReportFolder) -> list[str]:
    held = set(file.namelist())

    def is_sound(name: str) -> bool:
        if f"report/{name}" not in held:
            return name not in folder.hashes
        content = file.read(f"report/{name}")
        is_stale = name == folder.signed_page and folder.lacks_latest_sign_off(content)
        return folder.is_as_delivered(name, content) and not is_stale

    return [
        f"report/{name} is not the file that the run delivered."
        for name in [*folder.hashes, SIGNED_COPY]
        if not is_sound(name)
    ]
