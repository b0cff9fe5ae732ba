"""The files of a run's report folder: stamped with the run, and the page with its sign-off.

The log holds their hashes from when the run ended. A sign-off comes later, so the page is checked
without it, and the sign-off against the approvals.
"""

import io
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from pathlib import Path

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


def deliver(run: Run) -> Path:
    """Copy a run's published files out of the store into its folder. Gives the report's path."""
    folder = run.workspace.report_folder(run.run_id)
    folder.mkdir(parents=True, exist_ok=True)
    delivered, texts = hashes_on_record(run.events), sign_offs(run.approvals, run.events)
    for name, content in published_files(run).items():
        path = folder / name
        held = path.read_bytes() if path.exists() else None
        # A file that is already right may be open in Excel, which would refuse its replacement.
        if held == content:
            continue
        fault = ""
        if held is None:
            fault = "was missing" if name in delivered else ""
        elif delivered and not is_as_delivered(name, held, delivered, texts):
            fault = "had been changed"
        if fault:
            # Logged first, so that a kill cannot leave a repair with no trace.
            what, digest = f"reports/{run.run_id}/{name}", sha256(content).hexdigest()
            repair = RepairRecord(current_user(), now(), run.run_id, what, digest, fault)
            run.workspace.catalogue.append([repair])
        write_atomically(path, content)
    return folder / signed_name(run) if texts else folder / REPORT


def published_files(run: Run) -> dict[str, bytes]:
    """The folder's files as they should be now."""
    files = _stamped_files(run)
    if texts := sign_offs(run.approvals, run.events):
        files[signed_name(run)] = stamp.signed(files[REPORT], run.record, texts[-1])
    return files


def delivered_hashes(run: Run) -> dict[str, str]:
    return {name: sha256(content).hexdigest() for name, content in _stamped_files(run).items()}


def hashes_on_record(events: Sequence[EventRecord]) -> dict[str, str]:
    """The SHA-256 of each file in the run's report folder when it ended, by name."""
    return dict(events[-1].detail.get("files", {}))


def signed_name(run: Run) -> str:
    return REPORT if run.request else SIGNED_COPY


def sign_offs(approvals: Iterable[ApprovalRecord], events: Sequence[EventRecord]) -> list[str]:
    return [stamp.sign_off(item, by_author=took_part(item.user, events)) for item in approvals]


def is_as_delivered(
    name: str, content: bytes, delivered: Mapping[str, str], texts: Sequence[str]
) -> bool:
    """A page may bear any of the run's sign-offs, `texts`, and no other."""
    if name in (REPORT, SIGNED_COPY):
        name, (content, markup) = REPORT, stamp.unsigned(content)
        if markup and markup not in map(stamp.sign_off_markup, texts):
            return False
    return sha256(content).hexdigest() == delivered.get(name)


def is_current(page: bytes, texts: Sequence[str]) -> bool:
    """Whether the page bears the latest of the run's sign-offs."""
    return stamp.unsigned(page)[1] == (stamp.sign_off_markup(texts[-1]) if texts else b"")


def delivery_faults(run: Run, notes: list[str]) -> list[str]:
    """The report's files are copies, so one that is gone or out of date is only noted."""
    folder, faults = run.workspace.report_folder(run.run_id), []
    delivered, texts = hashes_on_record(run.events), sign_offs(run.approvals, run.events)
    for name in [*delivered, *([SIGNED_COPY] if (folder / SIGNED_COPY).exists() else [])]:
        path = folder / name
        if not path.is_file():
            notes.append(f"{path} is not there. `creditesg resume` writes it again.")
        elif not is_as_delivered(name, content := path.read_bytes(), delivered, texts):
            faults.append(f"{path} has been changed since it was delivered.")
        elif name == signed_name(run) and not is_current(content, texts):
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
