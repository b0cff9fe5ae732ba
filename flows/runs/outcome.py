"""How a run ended, and its published files."""

from dataclasses import asdict, dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

from creditesg.acceptance.scope import Scope
from creditesg.lineage.records import StepRecord
from creditesg.lineage.runs import VERDICTS, Run
from creditesg.lineage.workspace import write_atomically
from creditesg.report.stamp import stamped


@dataclass(frozen=True)
class StepOutcome:
    name: str
    status: str
    seconds: float

    @classmethod
    def of(cls, step: StepRecord) -> Self:
        return cls(step.name, step.status, round(step.seconds, 3))


@dataclass(frozen=True)
class Outcome:
    run_id: str
    workspace: Path
    status: str
    steps: list[StepOutcome]
    report: Path | None = None
    summary: str = ""
    failures: tuple[str, ...] = ()
    error: str = ""
    bad_input: bool = False
    # None for a run that has no verdict, or that an earlier release stored.
    scope: Scope | None = None

    @property
    def exit_code(self) -> int:
        if self.status in VERDICTS:
            return 0 if self.status == "accepted" else 1
        return 2 if self.bad_input else 3

    def to_json(self) -> dict[str, Any]:
        return {
            "run_id": self.run_id,
            "status": self.status,
            "scope": self.scope and asdict(self.scope),
            "report": self.report and str(self.report),
            "steps": [vars(step) for step in self.steps],
            "error": self.error or None,
        }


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
