"""Whether a file, or the folder of an export or a report, is as it was delivered."""

from dataclasses import replace
from pathlib import Path

from creditesg.audit.delivery import REPORT, ReportFolder
from creditesg.audit.exports import MANIFEST_SUFFIX, file_hash, read_manifest
from creditesg.audit.origins import Delivery, Origins, describe, page_at
from creditesg.audit.reproduction import IDENTICAL
from creditesg.audit.verification import DAMAGED, Verification, checked_log
from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.lineage.workspace import Workspace


def verify_file(path: Path, workspace: Workspace | None, kept_hash: str = "") -> Verification:
    """A manifest stands for the file or folder beside it. Nothing is computed again."""
    if path.name.endswith(MANIFEST_SUFFIX):
        path = _described_by(path)
    head, faults = checked_log(workspace, kept_hash) if workspace else ("", [])
    if faults:
        return Verification("", DAMAGED, head, faults)
    origins = Origins(workspace, path)
    if not workspace and (kept_hash or not origins.deliveries):
        raise InputError(
            " ".join(origins.manifest_faults.values())
            or f"{path} is not a bundle, so it is checked against the log of the workspace that it "
            "came from. Name that with --workspace"
            + ("." if kept_hash else ", or put the export's manifest beside it.")
        )
    found = _folder(path, origins) if path.is_dir() else _file(path, origins)
    faults = [*found.faults, *filter(None, map(origins.manifest_faults.get, origins.own_manifests))]
    return replace(found, result=DAMAGED if faults else IDENTICAL, log_hash=head, faults=faults)


def _described_by(manifest: Path) -> Path:
    export = read_manifest(manifest).export
    path = manifest.with_name(manifest.name.removesuffix(MANIFEST_SUFFIX) or manifest.name)
    if path == manifest or not path.exists():
        raise InputError(
            f"{manifest} is of an export of run {export.run_id}, which is not beside it under the "
            "same name. Name the file or folder itself."
        )
    return path


def _file(path: Path, origins: Origins) -> Verification:
    digest = file_hash(path)
    if not (matches := origins.of_file(path, digest)):
        return _unknown(path, digest, origins)
    item, name = matches[0]
    run = origins.run(item.run_id)
    notes = describe(item, name, run)
    if others := dict.fromkeys(each.run_id for each, _ in matches if each.run_id != item.run_id):
        notes.append(f"The same content also came from run {listed(others)}.")
    is_page = not item.export and name == REPORT
    if run and is_page and ReportFolder.of(run).lacks_latest_sign_off(page_at(path)):
        notes.append("This copy lacks the latest sign-off.")
    faults = [
        f"{place} says that {path.name} is another file, of run {meant.run_id}. One of the two has "
        "been replaced."
        for place in origins.own_manifests
        if (meant := origins.by_manifest.get(place))
        and meant.files.get(path.name, digest) != digest
    ]
    return Verification(item.run_id, IDENTICAL, faults=faults, notes=notes)


def _unknown(path: Path, digest: str, origins: Origins) -> Verification:
    fault = f"{path} has the SHA-256 {digest}, which no delivered file had."
    # Its name may still say what it is meant to be.
    named = [item for item, _ in origins.matching(lambda name, _: name == path.name) if item.export]
    if not named:
        return Verification("", DAMAGED, faults=[fault, *origins.manifest_faults.values()])
    meant = named[0]
    was = f"Run {meant.run_id} exported a file of this name, with {meant.files[path.name]}."
    return Verification(meant.run_id, DAMAGED, faults=[f"{fault} {was}"])


def _folder(folder: Path, origins: Origins) -> Verification:
    files = sorted(filter(Path.is_file, folder.iterdir()))
    held = {path.name: _unsigned_hash(path, origins) for path in files}

    def likeness(item: Delivery) -> tuple[int, int]:
        """The files that are as delivered; then, the fewer that are missing the better."""
        same = sum(held.get(name) == digest for name, digest in item.files.items())
        return same, -len(item.files.keys() - held.keys())

    related = (item for item in origins.deliveries if likeness(item)[0])
    alike = max(related, key=likeness, default=None)
    if not (item := origins.by_manifest.get(origins.own_manifests[-1], alike)):
        fault = f"No file in {folder} is as any run or export delivered it."
        return Verification("", DAMAGED, faults=[fault])
    faults = [
        f"{folder / name} {'has been changed' if name in held else 'is missing'}."
        for name, digest in item.files.items()
        if held.get(name) != digest
    ]
    notes = describe(item, f"{len(item.files)} files", origins.run(item.run_id))
    if others := [name for name in held if name not in item.files]:
        maker = "export" if item.export else "run"
        notes.append(f"The folder also holds {listed(others)}, which that {maker} did not write.")
    return Verification(item.run_id, IDENTICAL, faults=faults, notes=notes)


def _unsigned_hash(path: Path, origins: Origins) -> str:
    """The file's, or for a report that bears a true sign-off, the one that it had without."""
    digest = file_hash(path)
    return next((item.files[name] for item, name in origins.of_file(path, digest)), digest)
