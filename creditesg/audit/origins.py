"""From a delivered file, under any name, to the run that it came from."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from pathlib import Path

from creditesg.audit import delivery
from creditesg.audit.exports import (
    MANIFEST_SUFFIX,
    Manifest,
    approval_fields,
    manifest_path,
    read_manifest,
)
from creditesg.common.errors import InputError
from creditesg.common.notes import listed
from creditesg.lineage.records import EventRecord, ExportRecord
from creditesg.lineage.runs import Run, find_run, list_runs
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


@dataclass
class Origins:
    """What the workspace's log and the manifests near `path` say was delivered.

    A manifest that the log contradicts is left out, and is among the `faults`. Those that hold are
    `described`, by their path. Both are known once `deliveries` has been read.
    """

    workspace: Workspace | None
    path: Path | None = None
    faults: dict[Path, str] = field(default_factory=dict)
    described: dict[Path, Delivery] = field(default_factory=dict)

    @cached_property
    def deliveries(self) -> list[Delivery]:
        """The least likely first: the export that the file's own manifest names comes last."""
        logged = {}
        found = []
        if self.workspace:
            catalogue = self.workspace.catalogue
            logged = {entry.hash: export for entry, export in catalogue.acts(ExportRecord)}
            ends = catalogue.select(EventRecord, "run_id <> '' AND json_exists(detail, 'files')")
            found = [Delivery(end.run_id, delivery.hashes_on_record([end])) for end in ends]
            found += map(Delivery.of, logged.values())
        for manifest in self._manifests():
            is_logged = logged.get(manifest.log_hash) == manifest.export
            if not is_logged and (fault := self._contradiction(manifest, logged)):
                self.faults[manifest.path] = f"{manifest.path} {fault}."
                continue
            item = Delivery.of(manifest.export, None if is_logged else manifest.path)
            self.described[manifest.path] = item
            if item in found:
                found.remove(item)
            # The log outranks a manifest that is some other file's.
            outranked = not is_logged and manifest.path not in self.own_manifests
            found.insert(0 if outranked else len(found), item)
        return found

    @property
    def own_manifests(self) -> list[Path]:
        """Where the manifest is if the file has not been moved: its own, or its folder's."""
        places = [self.path.absolute().parent, self.path] if self.path else []
        return [manifest_path(place).absolute() for place in places]

    def run(self, run_id: str) -> Run | None:
        if self.workspace and run_id in self._run_ids:
            return find_run(self.workspace, run_id)
        return None

    def matching(self, fits: Callable[[str, str], bool]) -> list[tuple[Delivery, str]]:
        """Each delivery, and name in it, for which `fits(name, hash)`. The likeliest is first."""
        return [
            (item, name)
            for item in reversed(self.deliveries)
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
            if (run := self.run(item.run_id))
            and delivery.is_as_delivered(
                name, page, item.files, delivery.sign_offs(run.approvals, run.events)
            )
        ]

    @cached_property
    def _run_ids(self) -> set[str]:
        return {run.run_id for run in list_runs(self.workspace)} if self.workspace else set()

    def _manifests(self) -> Iterator[Manifest]:
        """A renamed file's manifest is any in its folder. Its own come last."""
        if not self.path:
            return
        others = sorted(self.path.absolute().parent.glob(f"*{MANIFEST_SUFFIX}"))
        own = self.own_manifests
        for path in filter(Path.is_file, [*(each for each in others if each not in own), *own]):
            try:
                yield read_manifest(path)
            except InputError as error:
                self.faults[path] = str(error)

    def _contradiction(self, manifest: Manifest, logged: Mapping[str, ExportRecord]) -> str:
        """How a manifest that has no entry of its own is at odds with the log."""
        export = manifest.export
        if manifest.log_hash in logged or export.at in (item.at for item in logged.values()):
            return "is not what the log records of that export"
        if not (run := self.run(export.run_id)):
            return ""
        given = [approval_fields(item) for item in run.approvals if item.action == "approved"]
        if export.approval and export.approval not in given:
            return f"shows an approval of run {run.run_id} that the log does not have"
        # An unfinished run may have had its verdict since.
        if export.status == "accepted" != run.status:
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
        texts = delivery.sign_offs(run.approvals, run.events) or ["It has not been approved."]
        status = run.status.replace("_", " ")
        lines.append(f"Run {run.run_id}, as of {run.as_of}, is {status}. {texts[-1]}")
    return lines
