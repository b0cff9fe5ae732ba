"""From a delivered file, under any name, to the run that it came from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from creditesg.audit.delivery import ReportFolder
from creditesg.audit.exports import (
    MANIFEST_SUFFIX,
    Manifest,
    approval_fields,
    manifest_path,
    read_manifest,
)
from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.lineage.catalogue import Catalogue
from creditesg.lineage.records import EventRecord, ExportRecord, RunRecord
from creditesg.lineage.runs import Run
from creditesg.lineage.workspace import Workspace
from creditesg.report.stamp import unsigned

_PAGE_START = b"<!DOCTYPE html>"
_LARGEST_PAGE = 1 << 28


@dataclass(frozen=True)
class Delivery:
    """Files that left a run together, as hashes by name: an `export`, or else its report folder.

    It has a `manifest` if that is all that vouches for it.
    """

    run_id: str
    files: Mapping[str, str]
    export: ExportRecord | None = None
    manifest: Path | None = None

    @classmethod
    def of(cls, export: ExportRecord, manifest: Path | None = None) -> "Delivery":
        files = {file["name"]: file["sha256"] for file in export.files}
        return cls(export.run_id, files, export, manifest)


class Origins:
    """What the workspace's log and the manifests near `path` say was delivered.

    Attributes
    ----------
    deliveries
        The likeliest origin of `path` first, which is the export that its own manifest names.
    own_manifests
        Where its manifest is if it has not been moved: that of its folder, and its own.
    by_manifest
        The export that each sound manifest describes.
    manifest_faults
        Why each of the others is left out: it cannot be read, or the log contradicts it.
    """

    def __init__(self, workspace: Workspace | None, path: Path | None = None) -> None:
        self._workspace = workspace
        self._exports: dict[str, ExportRecord] = {}
        self.deliveries: list[Delivery] = []
        self.own_manifests: list[Path] = []
        self.by_manifest: dict[Path, Delivery] = {}
        self.manifest_faults: dict[Path, str] = {}
        if workspace:
            self._read_log(workspace.catalogue)
        if path:
            self._read_manifests(path)

    def run(self, run_id: str) -> Run | None:
        if not self._workspace:
            return None
        records = self._workspace.catalogue.select(RunRecord, "run_id = ?", run_id)
        return Run(self._workspace, records[0]) if records else None

    def matching(self, fits: Callable[[str, str], bool]) -> list[tuple[Delivery, str]]:
        """Each delivery, and name in it, for which `fits(name, hash)`. The likeliest is first."""
        return [
            (item, name)
            for item in self.deliveries
            for name, digest in item.files.items()
            if fits(name, digest)
        ]

    def of_file(self, path: Path, digest: str) -> list[tuple[Delivery, str]]:
        """By content. A report may also bear one of its run's sign-offs."""
        if (found := self.matching(lambda _, held: held == digest)) or not (page := page_at(path)):
            return found
        bare = sha256(unsigned(page)[0]).hexdigest()
        return [
            (item, name)
            for item, name in self.matching(lambda _, held: held == bare)
            if (run := self.run(item.run_id)) and ReportFolder.of(run).is_as_delivered(name, page)
        ]

    def _read_log(self, catalogue: Catalogue) -> None:
        self._exports = {entry.hash: export for entry, export in catalogue.acts(ExportRecord)}
        ends = catalogue.select(EventRecord, "run_id <> '' AND json_exists(detail, 'files')")
        reports = [Delivery(end.run_id, end.detail["files"]) for end in ends]
        self.deliveries = [*reports, *map(Delivery.of, self._exports.values())][::-1]

    def _read_manifests(self, path: Path) -> None:
        """A renamed file's manifest is any in its folder. Its own are read last, so rank first."""
        folder = path.absolute().parent
        own = self.own_manifests = [manifest_path(place).absolute() for place in (folder, path)]
        others = [each for each in sorted(folder.glob(f"*{MANIFEST_SUFFIX}")) if each not in own]
        for place in filter(Path.is_file, [*others, *own]):
            try:
                self._add(read_manifest(place))
            except InputError as error:
                self.manifest_faults[place] = str(error)

    def _add(self, manifest: Manifest) -> None:
        is_logged = self._exports.get(manifest.log_hash) == manifest.export
        if not is_logged and (fault := self._contradiction(manifest)):
            raise InputError(f"{manifest.path} {fault}.")
        item = Delivery.of(manifest.export, None if is_logged else manifest.path)
        self.by_manifest[manifest.path] = item
        others = [other for other in self.deliveries if other != item]
        # The log outranks a manifest that is some other file's.
        outranked = not is_logged and manifest.path not in self.own_manifests
        self.deliveries = [*others, item] if outranked else [item, *others]

    def _contradiction(self, manifest: Manifest) -> str:
        """How a manifest that has no entry of its own is at odds with the log."""
        export, logged = manifest.export, self._exports
        if manifest.log_hash in logged or export.at in (item.at for item in logged.values()):
            return "is not what the log records of that export"
        if not (run := self.run(export.run_id)):
            return ""
        given = [approval_fields(item) for item in run.approvals if item.action == "approved"]
        if export.approval and export.approval not in given:
            return f"shows an approval of run {run.run_id} that the log does not have"
        # An unfinished run may have had its verdict since.
        if export.status == "accepted" and run.status != "accepted":
            return f"shows run {run.run_id} as accepted, and it is {run.status}"
        return ""


def page_at(path: Path) -> bytes:
    """The file's content if it may be a report, and else nothing."""
    with path.open("rb") as stream:
        start = stream.read(len(_PAGE_START))
        return start + stream.read(_LARGEST_PAGE) if start == _PAGE_START else b""


def describe(item: Delivery, name: str, run: Run | None) -> list[str]:
    """Where the file or folder of that name came from, and how its run stands."""
    if not (export := item.export):
        lines = [f"It is {name} of the report folder of run {item.run_id}."]
    else:
        options = " ".join(
            f"--{key} {listed(value) if isinstance(value, list) else value}"
            for key, value in export.options.items()
        )
        then = f"approved as {export.approval['label']}" if export.approval else "not approved"
        lines = [
            f"It was exported as {name} from run {item.run_id} by {export.user} on "
            f"{export.at[:10]}, with {options}.",
            f"The run was then {export.status.replace('_', ' ')} and {then}.",
        ]
    if item.manifest:
        lines.append(
            f"That rests on {item.manifest} alone, which is as easy to edit as the file: "
            + ("the log has no entry for it." if run else "the run is in no workspace at hand.")
        )
    if run:
        texts = ReportFolder.of(run).sign_offs or ["It has not been approved."]
        status = run.status.replace("_", " ")
        lines.append(f"Run {run.run_id}, as of {run.as_of}, is {status}. {texts[-1]}")
    return lines
