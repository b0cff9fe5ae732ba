"""The files of a run's report folder."""

from hashlib import sha256
from pathlib import Path

from creditesg.lineage.runs import Run
from creditesg.lineage.workspace import write_atomically
from creditesg.report.stamp import stamped


def deliver(run: Run) -> Path:
    """Copy a run's published files out of the store into its folder. Gives the report's path."""
    folder = run.workspace.report_folder(run.run_id)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in published_files(run).items():
        path = folder / name
        # A file that is already right may be open in Excel, which would refuse its replacement.
        if not (path.exists() and path.read_bytes() == content):
            write_atomically(path, content)
    return folder / "report.html"


def delivered_hashes(run: Run) -> dict[str, str]:
    return {name: sha256(content).hexdigest() for name, content in published_files(run).items()}


def published_files(run: Run) -> dict[str, bytes]:
    store, texts = run.workspace.artifacts, run.table("text_files")
    files = {Path(row.name).name: row.content.encode() for row in texts.itertuples()}
    files["workbook.xlsx"] = store.read_bytes(run.artifact("workbook"))
    page = store.read_bytes(run.artifact("report")).decode()
    files["report.html"] = stamped(page, run.record).encode()
    return files
