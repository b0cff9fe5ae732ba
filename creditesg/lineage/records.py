"""What the catalogue remembers. Each class in `TABLES` is a table, and each field a column.

The tables and their columns are fixed, since every release must be able to check the whole chain.
Whatever else is to be remembered is an `Act`, or goes into an event's `detail`.
"""

from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime
from typing import Any, ClassVar, Self


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def storable(text: str) -> str:
    """A path or an argument may hold bytes that are not text, which the log cannot store."""
    return text.encode(errors="backslashreplace").decode()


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


@dataclass(frozen=True)
class Act:
    """Something done in the workspace that is no part of a run. It is an event with no run."""

    name: ClassVar[str]

    user: str
    at: str

    def to_event(self) -> EventRecord:
        detail = asdict(self)
        return EventRecord("", 0, self.name, detail.pop("at"), detail.pop("user"), detail)

    @classmethod
    def from_event(cls, event: EventRecord) -> Self:
        """Fields that a later release has added are passed over."""
        values = {"user": event.user, "at": event.at, **event.detail}
        return cls(**{item.name: values[item.name] for item in fields(cls)})


@dataclass(frozen=True)
class PolicyRecord(Act):
    """The workspace's rule from this entry on."""

    name = "policy"

    independent_approval: bool


@dataclass(frozen=True)
class RepairRecord(Act):
    """An artifact or a report file written again. `run_id` is the run that was being worked on."""

    name = "repair"

    run_id: str
    what: str
    hash: str
    fault: str


@dataclass(frozen=True)
class ExportRecord(Act):
    """Files written for another program, and the run's standing at that moment.

    `approval` has its `label`, `user`, `at` and `reason`, or is None. `files` each have a `name`,
    `sha256` and `size`. `code` is the version that wrote them.
    """

    name = "export"

    run_id: str
    status: str
    as_of: str
    approval: dict[str, str] | None
    out: str
    options: dict[str, Any]
    files: list[dict[str, Any]]
    warnings: list[str]
    code: str


@dataclass(frozen=True)
class Request:
    """How a run was asked for, kept in its first event. It enters no step's key.

    `config_text`, in its `encoding`, is the config file's bytes. `overrides` are each a `key` and
    a `value`, in the order given.
    """

    config_name: str
    config_text: str
    encoding: str
    overrides: list[dict[str, str]]
    reason: str

    @property
    def config_file(self) -> bytes:
        return self.config_text.encode(self.encoding)

    @classmethod
    def of(cls, events: list[EventRecord]) -> Self | None:
        """None for a run of a release that kept none."""
        stored = events[0].detail.get("request") if events else None
        return cls(*(stored[item.name] for item in fields(cls))) if stored else None
