"""An export's entry in the log, and the manifest beside its files that repeats it."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from creditesg.common.errors import InputError, StoreError
from creditesg.common.files import write_atomically
from creditesg.common.notes import ON_EXPORT, SIMULATED
from creditesg.common.raw_file import RawFile
from creditesg.lineage.artifacts import stream_hash
from creditesg.lineage.environment import code_version, current_user, describe_environment
from creditesg.lineage.records import ApprovalRecord, ExportRecord, now, storable
from creditesg.lineage.runs import Run

MANIFEST_SUFFIX = ".manifest.json"


@dataclass(frozen=True)
class Manifest:
    """`log_hash` is that of the export's entry, or "" if the log could not be written."""

    path: Path
    export: ExportRecord
    log_hash: str


def manifest_path(out: Path) -> Path:
    # A folder may be named as "." or "..".
    named = out if out.name not in ("", "..") else Path(os.path.normpath(out.absolute()))
    return named.parent / f"{named.name}{MANIFEST_SUFFIX}"


def require_room_for_manifest(out: Path) -> None:
    """Refuse at once, so that a long export is not refused at its end."""
    path = manifest_path(out)
    if out.name.endswith(MANIFEST_SUFFIX):
        raise InputError(f"{out}: a name that ends so is kept for manifests. Choose another.")
    if path.is_dir() or (path.parent.is_dir() and not os.access(path.parent, os.W_OK)):
        raise InputError(f"{path}, the export's manifest, cannot be written. Choose another --out.")


def standing_warnings(run: Run) -> list[str]:
    """What anyone who is handed the files should know of their run."""
    warnings = []
    if run.status != "accepted":
        warnings.append(f"run {run.run_id} is {run.status.replace('_', ' ')}, not accepted.")
    if not run.approval:
        warnings.append(f"run {run.run_id} is not approved.")
    if any(SIMULATED in note["about"] for note in run.notes):
        warnings.append(f"run {run.run_id} read SIMULATED DATA. Its report says which.")
    return warnings + [note["text"] for note in run.notes if ON_EXPORT in note["about"]]


def record_export(
    run: Run, out: Path, paths: Sequence[Path], options: Mapping[str, Any], warnings: Sequence[str]
) -> tuple[Manifest, str]:
    """Log the export and write its manifest. Also gives why the log was not written, if so."""
    files = [
        {"name": storable(path.name), "sha256": file_hash(path), "size": path.stat().st_size}
        for path in paths
    ]
    export = ExportRecord(
        user=current_user(),
        at=now(),
        run_id=run.run_id,
        status=run.status,
        as_of=run.as_of,
        approval=approval_fields(run.approval),
        out=storable(str(out.resolve())),
        options=dict(options),
        files=files,
        warnings=list(map(storable, warnings)),
        code=code_version(describe_environment()),
    )
    try:
        log_hash, log_error = run.workspace.catalogue.append([export]), ""
    except StoreError as error:
        log_hash, log_error = "", str(error).splitlines()[0]
    path, text = manifest_path(out), json.dumps({**asdict(export), "log_hash": log_hash}, indent=2)
    try:
        write_atomically(path, f"{text}\n".encode())
    except OSError as error:
        raise InputError(
            f"{out} has been written, but not its manifest, {path} ({error.strerror}). "
            "Make room or choose another --out, and export again."
        ) from None
    return Manifest(path, export, log_hash), log_error


def approval_fields(approval: ApprovalRecord | None) -> dict[str, str] | None:
    if approval is None:
        return None
    return {name: getattr(approval, name) for name in ("label", "user", "at", "reason")}


def read_manifest(path: Path) -> Manifest:
    """Anyone may have written it, so each field is checked for its type."""
    from pydantic import TypeAdapter

    try:
        content = RawFile.from_path(path).read_bytes()
        stored = json.loads(content)
        export = TypeAdapter(ExportRecord).validate_python(stored)
        texts = [stored["log_hash"], *(f[key] for f in export.files for key in ("name", "sha256"))]
        if export.approval is not None:
            texts += [export.approval[key] for key in ("label", "user", "at", "reason")]
        if export.files and all(isinstance(text, str) for text in texts):
            return Manifest(path, export, stored["log_hash"])
    except InputError:
        raise
    except (ValueError, LookupError, RecursionError):
        pass
    raise InputError(
        f"{path} is not a manifest as `creditesg export` writes them. Copy it again, or remove it."
    )


def file_hash(path: Path) -> str:
    with RawFile.from_path(path).open() as stream:
        return stream_hash(stream)
