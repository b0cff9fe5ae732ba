"""The files of a run's report folder: stamped with the run, and the page with its sign-off.

The log holds their hashes from when the run ended. A sign-off comes later, so the page is checked
without it, and the sign-off against the approvals.
"""

import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Self

import pyarrow as pa

from creditesg.common.files import write_atomically
from creditesg.lineage.approvals import took_part
from creditesg.lineage.environment import current_user
from creditesg.lineage.records import ApprovalRecord, EventRecord, RepairRecord, Request, now
from creditesg.lineage.runs import Run
from creditesg.report import stamp
from creditesg.report.added_sheet import with_sheet
from creditesg.report.csv_text import write_csv

REPORT, WORKBOOK = "report.html", "workbook.xlsx"
# The release that made an earlier run checks its report.html byte for byte, so that is left alone.
SIGNED_COPY = "report-signed.html"


@dataclass(frozen=True)
class ReportFolder:
    """What the log says that a run's report folder should hold.

    Parameters
    ----------
    hashes
        The SHA-256 of each file when the run ended, by name.
    sign_offs
        The text of each approval and withdrawal, in order.
    signed_page
        The name of the page that bears the latest of those.
    """

    hashes: dict[str, str]
    sign_offs: list[str]
    signed_page: str

    @classmethod
    def of(cls, run: Run) -> Self:
        return cls.from_log(run.events, run.approvals)

    @classmethod
    def from_log(cls, events: list[EventRecord], approvals: Iterable[ApprovalRecord]) -> Self:
        return cls(
            dict(events[-1].detail.get("files", {})),
            [stamp.sign_off(item, by_author=took_part(item.user, events)) for item in approvals],
            REPORT if Request.of(events) else SIGNED_COPY,
        )

    @property
    def page_to_read(self) -> str:
        return self.signed_page if self.sign_offs else REPORT

    def is_as_delivered(self, name: str, content: bytes) -> bool:
        """A page may bear any of the run's sign-offs, and no other."""
        if name in (REPORT, SIGNED_COPY):
            name, (content, markup) = REPORT, stamp.unsigned(content)
            if markup and markup not in map(stamp.sign_off_markup, self.sign_offs):
                return False
        return sha256(content).hexdigest() == self.hashes.get(name)

    def lacks_latest_sign_off(self, page: bytes) -> bool:
        latest = stamp.sign_off_markup(self.sign_offs[-1]) if self.sign_offs else b""
        return stamp.unsigned(page)[1] != latest


def deliver(run: Run) -> Path:
    """Copy a run's published files out of the store into its folder. Gives the report's path."""
    folder, logged = run.workspace.report_folder(run.run_id), ReportFolder.of(run)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in published_files(run).items():
        path = folder / name
        held = path.read_bytes() if path.exists() else None
        # A file that is already right may be open in Excel, which would refuse its replacement.
        if held == content:
            continue
        fault = ""
        if held is None:
            fault = "was missing" if name in logged.hashes else ""
        elif logged.hashes and not logged.is_as_delivered(name, held):
            fault = "had been changed"
        if fault:
            # Logged first, so that a kill cannot leave a repair with no trace.
            what, digest = f"reports/{run.run_id}/{name}", sha256(content).hexdigest()
            repair = RepairRecord(current_user(), now(), run.run_id, what, digest, fault)
            run.workspace.catalogue.append([repair])
        write_atomically(path, content)
    return folder / logged.page_to_read


def published_files(run: Run) -> dict[str, bytes]:
    """The folder's files as they should be now."""
    files, logged = _stamped_files(run), ReportFolder.of(run)
    if logged.sign_offs:
        files[logged.signed_page] = stamp.signed(files[REPORT], run.record, logged.sign_offs[-1])
    return files


def delivered_hashes(run: Run) -> dict[str, str]:
    """What the event that ends a run records of its report folder."""
    return {name: sha256(content).hexdigest() for name, content in _stamped_files(run).items()}


def delivery_faults(run: Run, notes: list[str]) -> list[str]:
    """The report's files are copies, so one that is gone or out of date only adds to `notes`."""
    folder, logged, faults = run.workspace.report_folder(run.run_id), ReportFolder.of(run), []
    for name in [*logged.hashes, *([SIGNED_COPY] if (folder / SIGNED_COPY).exists() else [])]:
        path = folder / name
        if not path.is_file():
            notes.append(f"{path} is not there. `creditesg resume` writes it again.")
        elif not logged.is_as_delivered(name, content := path.read_bytes()):
            faults.append(f"{path} has been changed since it was delivered.")
        elif name == logged.signed_page and logged.lacks_latest_sign_off(content):
            notes.append(f"{path} lacks the latest sign-off. `creditesg resume` writes it again.")
    return faults


def _stamped_files(run: Run) -> dict[str, bytes]:
    store, request = run.workspace.artifacts, run.request
    texts = {Path(row.name).name: row.content for row in run.table("text_files").itertuples()}
    files = {name: text.encode() for name, text in texts.items()}
    files[WORKBOOK] = store.read_bytes(run.artifact("workbook"))
    # A run with no request is from a release whose tables did not name their run.
    if request:
        files |= _naming_the_run(run, request, texts, files[WORKBOOK])
    page = store.read_bytes(run.artifact("report")).decode()
    files[REPORT] = stamp.stamped(page, run.record, request).encode()
    return files


def _naming_the_run(
    run: Run, request: Request, texts: Mapping[str, str], workbook: bytes
) -> dict[str, bytes]:
    stamps = {".csv": stamp.stamped_csv, ".json": stamp.stamped_parameters}
    files = {
        name: stamps[Path(name).suffix](text, run.run_id).encode() for name, text in texts.items()
    }
    header, *rows = sheet = stamp.run_rows(run.record, request)
    stream = io.BytesIO()
    write_csv([pa.table(list(map(list, zip(*rows, strict=True))), list(header))], stream)
    return files | {"run.csv": stream.getvalue(), WORKBOOK: with_sheet(workbook, "run", sheet)}
