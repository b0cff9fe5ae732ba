"""Finding runs in a workspace, and what each has produced."""

from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from creditesg.common.errors import InputError
from creditesg.lineage.approvals import approval_entries, standing
from creditesg.lineage.records import ApprovalRecord, EventRecord, Request, RunRecord, StepRecord
from creditesg.lineage.workspace import Workspace

# A run with one of these has a report; one that is failed or interrupted can be resumed.
VERDICTS = ("accepted", "rejected", "not_assessed")
# In the catalogue's SQL: the steps, with a `seq` that sorts an attempt's as its plan does, and not
# as they happened to finish; and `last_steps` of every run.
STEPS = (
    "(SELECT * REPLACE ([min(seq) OVER (PARTITION BY run_id, attempt), position] AS seq) "
    "FROM steps)"
)
LAST_STEPS = f"(FROM {STEPS} QUALIFY attempt = max(attempt) OVER (PARTITION BY run_id))"


@dataclass(frozen=True)
class RunSummary:
    run_id: str
    kind: str
    status: str
    as_of: str
    created_at: str
    user: str
    label: str
    approved_by: str
    approved_at: str


@dataclass(frozen=True)
class Run:
    workspace: Workspace
    record: RunRecord

    @property
    def run_id(self) -> str:
        return self.record.run_id

    @cached_property
    def events(self) -> list[EventRecord]:
        return self.workspace.catalogue.select(EventRecord, "run_id = ?", self.run_id)

    @property
    def status(self) -> str:
        if self.events[-1].status != "started":
            return self.events[-1].status
        if self.workspace.is_live(self.run_id):
            return "running"
        # It may have ended since its events were read.
        last = Run(self.workspace, self.record).events[-1].status
        return "interrupted" if last == "started" else last

    @property
    def as_of(self) -> str:
        dates = [event.detail["as_of"] for event in self.events if "as_of" in event.detail]
        return str(dates[-1] if dates else self.record.config.get("as_of") or "")

    @property
    def request(self) -> Request | None:
        return Request.of(self.events)

    @property
    def approvals(self) -> list[ApprovalRecord]:
        """Its approvals and their withdrawals, in order."""
        records = (entry.record for entry in approval_entries(self.workspace.catalogue))
        return [record for record in records if record.run_id == self.run_id]

    @property
    def approval(self) -> ApprovalRecord | None:
        return standing_approvals(self.workspace).get(self.run_id)

    @property
    def label(self) -> str:
        approval = self.approval
        return approval.label if approval else ""

    @property
    def environment(self) -> dict[str, Any]:
        return last_environment(self.record, self.events)

    @cached_property
    def steps(self) -> list[StepRecord]:
        return last_steps(self.workspace.catalogue.select(StepRecord, "run_id = ?", self.run_id))

    @property
    def notes(self) -> list[dict[str, Any]]:
        return [note for step in self.steps for note in step.notes]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each distinct warning's text, in the order of the steps."""
        texts = (note["text"] for note in self.notes if note["level"] == "warning")
        return tuple(dict.fromkeys(texts))

    @property
    def identity(self) -> dict[str, str]:
        """The fields with which JSON output says which run it is about."""
        return {
            "run_id": self.run_id,
            "label": self.label,
            "status": self.status,
            "as_of": self.as_of,
        }

    @cached_property
    def artifacts(self) -> dict[str, str]:
        """Hashes by name: the inputs, then each step's outputs."""
        found = {name: digest for name, digest in self.record.sources.items() if digest}
        for step in self.steps:
            found.update(step.outputs)
        return found

    def artifact(self, name: str) -> str:
        if name not in self.artifacts:
            close = get_close_matches(name, self.artifacts, 1)
            raise InputError(
                f"Run {self.run_id} ({self.status}) has no artifact {name!r}. "
                + (f"Did you mean {close[0]!r}? " if close else "")
                + "`creditesg show` lists those that it has."
            )
        return self.artifacts[name]

    def table(self, name: str) -> Any:
        """An artifact as a DataFrame. A scenario set is read whole, so mind its size."""
        digest, store = self.artifact(name), self.workspace.artifacts
        match store.kind(digest):
            case "parts":
                return store.parts(digest).to_pandas()
            case "bytes":
                raise InputError(f"{name} is a file, not a table.")
        return store.frame(digest)


def last_steps(records: list[StepRecord]) -> list[StepRecord]:
    """Of a run's step records, those of the latest attempt that recorded any, in order."""
    latest = (record for record in records if record.attempt == records[-1].attempt)
    return sorted(latest, key=lambda record: record.position)


def last_environment(record: RunRecord, events: list[EventRecord]) -> dict[str, Any]:
    """That of the latest attempt, whose steps are the run's."""
    later = [event.detail["environment"] for event in events if "environment" in event.detail]
    return later[-1] if later else record.environment


def standing_approvals(workspace: Workspace) -> dict[str, ApprovalRecord]:
    """By run, in the order in which they were given, less those withdrawn since."""
    return standing(entry.record for entry in approval_entries(workspace.catalogue))


def list_runs(workspace: Workspace) -> list[RunSummary]:
    """Oldest first."""
    # Checked on both sides of the query, as a run may start or end meanwhile.
    live = workspace.live_runs()
    rows = workspace.catalogue.query(
        """SELECT run_id, kind, last.status, coalesce(last.as_of, config ->> 'as_of', ''),
                  created_at, "user"
           FROM runs LEFT JOIN (
               SELECT run_id, arg_max(status, seq) AS status, max(detail ->> 'as_of') AS as_of
               FROM events GROUP BY run_id
           ) AS last USING (run_id)
           ORDER BY seq"""
    )
    approvals = standing_approvals(workspace)
    summaries = []
    for run_id, kind, status, as_of, created_at, user in rows:
        if status == "started":
            status = "running" if run_id in live or workspace.is_live(run_id) else "interrupted"
        given = approvals.get(run_id)
        sign_off = (given.label, given.user, given.at) if given else ("", "", "")
        summaries.append(RunSummary(run_id, kind, status, as_of, created_at, user, *sign_off))
    return summaries


def find_run(workspace: Workspace, name: str | None = None) -> Run:
    """The run with this label, id or start of an id; with none, the latest."""
    catalogue = workspace.catalogue
    if name is None or name == "latest":
        records = catalogue.select(RunRecord, "seq = (SELECT max(seq) FROM runs)")
        if not records:
            raise InputError(f"{workspace.root} holds no runs. Start one with `creditesg run`.")
    else:
        labelled = {item.label: run_id for run_id, item in standing_approvals(workspace).items()}
        start = labelled.get(name, name)
        records = catalogue.select(RunRecord, "starts_with(run_id, ?)", start) if name else []
    if not records and (gone := catalogue.select(ApprovalRecord, "label = ?", name)):
        fate = "was withdrawn" if gone[-1].action == "withdrawn" else "broke the workspace's rule"
        raise InputError(f"The approval labelled {name!r} {fate}. Its run is {gone[-1].run_id}.")
    if not records:
        raise InputError(f"No run in {workspace.root} is called {name!r}. See `creditesg runs`.")
    if len(records) > 1:
        ids = ", ".join(record.run_id for record in records[:5])
        raise InputError(f"{name!r} fits {len(records)} runs ({ids}). Give more of the id.")
    return Run(workspace, records[0])


def find_baseline(
    workspace: Workspace, setting: str, kind: str = "run", as_of: str = ""
) -> Run | None:
    """The run to compare with: a run's name, "none", or "approved".

    That is the last one approved among runs of this kind that are not dated after `as_of`.
    """
    if setting == "none":
        return None
    if setting == "approved":
        for run_id in reversed(standing_approvals(workspace)):
            [record] = workspace.catalogue.select(RunRecord, "run_id = ?", run_id)
            run = Run(workspace, record)
            if record.kind == kind and not (as_of and run.as_of > as_of):
                return run
        return None
    try:
        run = find_run(workspace, setting)
    except InputError as error:
        raise InputError(f"validation.baseline: {error}") from None
    if run.status not in VERDICTS:
        raise InputError(
            f"validation.baseline: run {run.run_id} is {run.status}. Name one that finished."
        )
    return run
