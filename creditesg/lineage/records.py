"""What the catalogue remembers. Each class is a table, and each field a column."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@dataclass(frozen=True)
class RunRecord:
    """A run as it was requested, written before any step starts.

    `sources` gives each input's artifact hash, or None where the baseline had none. `files` lists
    the captured files, each with its `source`, `name`, `sha256`, `size`, `path`, `pattern` and
    `bundled`.
    """

    run_id: str
    kind: str
    created_at: str
    user: str
    config: dict[str, Any]
    config_path: str
    baseline: str
    environment: dict[str, Any]
    sources: dict[str, str | None]
    files: list[dict[str, Any]]


@dataclass(frozen=True)
class EventRecord:
    """An attempt at a run starting, or ending with the run's status."""

    run_id: str
    attempt: int
    status: str
    at: str
    user: str
    detail: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class StepRecord:
    """One step of one attempt. `inputs` and `outputs` map artifact names to hashes.

    `code` and `libraries` map modules to hashes and packages to versions. `derivations` is the
    hash of the table that explains the step's numbers, if it derived any.
    """

    run_id: str
    attempt: int
    position: int
    name: str
    key: str
    status: str
    started_at: str
    seconds: float
    inputs: dict[str, str | None]
    settings: dict[str, Any]
    code: dict[str, str]
    libraries: dict[str, str]
    outputs: dict[str, str] = field(default_factory=dict)
    notes: list[dict[str, Any]] = field(default_factory=list)
    derivations: str = ""
    error: str = ""

    @property
    def stage(self) -> str:
        return self.name.partition(".")[0]

    @property
    def stored(self) -> list[str]:
        """The hashes of all that the step wrote."""
        return [*self.outputs.values(), *filter(None, [self.derivations])]


@dataclass(frozen=True)
class ApprovalRecord:
    """A run being `approved`, or its approval `withdrawn`.

    `seal` is the hash of the run's own log entries, so that a bundle can be tied to the approval.
    """

    run_id: str
    action: str
    label: str
    user: str
    at: str
    reason: str
    seal: str


@dataclass(frozen=True)
class RemovalRecord:
    """Parts of scenario sets that `gc` removed, so that their absence is not taken for damage."""

    user: str
    at: str
    hashes: list[str]


Record = RunRecord | EventRecord | StepRecord | ApprovalRecord | RemovalRecord
TABLES: dict[type, str] = {
    RunRecord: "runs",
    EventRecord: "events",
    StepRecord: "steps",
    ApprovalRecord: "approvals",
    RemovalRecord: "removals",
}
