"""A run's lineage as OpenLineage run events (https://openlineage.io, schema 2-0-2)."""

import uuid
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from creditesg.lineage.records import StepRecord
from creditesg.lineage.runs import Run

_SPEC = "https://openlineage.io/spec"
_NAMESPACE = "creditesg"
_FACET_SCHEMAS = {
    "parent": ("1-0-1", "ParentRunFacet"),
    "version": ("1-0-1", "DatasetVersionDatasetFacet"),
    "errorMessage": ("1-0-1", "ErrorMessageRunFacet"),
}
_ENDINGS = {"failed": "FAIL", "interrupted": "ABORT"}

Json = dict[str, Any]


def events(run: Run) -> list[Json]:
    """The run is a job that starts and ends, and each step is a job under it.

    A dataset's version is its hash. The same run always gives the same events.
    """
    writer = _Writer(run)
    run_job = writer.identity(run.record.kind)
    files = [
        writer.dataset(f"{file['source']}/{file['name']}", file["sha256"])
        for file in run.record.files
    ]
    facts = {"creditesg_run": writer.facet(run_id=run.run_id, user=run.record.user)}
    found = [writer.event("START", run.record.created_at, run_job, facts, files)]
    for step in run.steps:
        found += writer.step_events(step, run_job)
    if run.status != "running":
        ended = max(run.events[-1].at, found[-1]["eventTime"])
        facts = {"creditesg_run": {**facts["creditesg_run"], "status": run.status}}
        facts |= writer.failure(run.events[-1].detail.get("error", ""))
        found.append(
            writer.event(_ENDINGS.get(run.status, "COMPLETE"), ended, run_job, facts, files)
        )
    return found


class _Writer:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.producer = f"urn:creditesg:{run.environment['version']}"

    def step_events(self, step: StepRecord, parent: Json) -> list[Json]:
        inputs = []
        for name, digest in step.inputs.items():
            if name.endswith("_files"):
                files = [file for file in self.run.record.files if file["source"] == name]
                inputs += [self.dataset(f"{name}/{f['name']}", f["sha256"]) for f in files]
            elif digest:
                inputs.append(self.dataset(name, digest))
        outputs = [self.dataset(name, digest) for name, digest in step.outputs.items()]
        step_job = self.identity(f"{self.run.record.kind}.{step.name}")
        facets = {
            "parent": self.facet("parent", **parent),
            "creditesg_step": self.facet(key=step.key, status=step.status, settings=step.settings),
        }
        end = datetime.fromisoformat(step.started_at) + timedelta(seconds=step.seconds)
        ending = _ENDINGS.get(step.status, "COMPLETE"), end.isoformat(timespec="milliseconds")
        return [
            self.event("START", step.started_at, step_job, facets, inputs),
            self.event(*ending, step_job, facets | self.failure(step.error), inputs, outputs),
        ]

    def identity(self, job: str) -> Json:
        run_id = uuid.uuid5(uuid.NAMESPACE_URL, f"urn:creditesg:{self.run.run_id}:{job}")
        return {"run": {"runId": str(run_id)}, "job": {"namespace": _NAMESPACE, "name": job}}

    def event(
        self,
        kind: str,
        time: str,
        identity: Json,
        facets: Json,
        inputs: Iterable[Json],
        outputs: Iterable[Json] = (),
    ) -> Json:
        return {
            "eventType": kind,
            "eventTime": time,
            "producer": self.producer,
            "schemaURL": f"{_SPEC}/2-0-2/OpenLineage.json#/$defs/RunEvent",
            "run": {**identity["run"], "facets": facets},
            "job": identity["job"],
            "inputs": list(inputs),
            "outputs": list(outputs),
        }

    def dataset(self, name: str, digest: str) -> Json:
        version = self.facet("version", datasetVersion=digest)
        return {"namespace": _NAMESPACE, "name": name, "facets": {"version": version}}

    def failure(self, message: str) -> Json:
        facet = self.facet("errorMessage", message=message, programmingLanguage="python")
        return {"errorMessage": facet} if message else {}

    def facet(self, standard: str = "", /, **fields: Any) -> Json:
        """One of the standard's facets, or with no name one of ours."""
        schema = f"{_SPEC}/2-0-2/OpenLineage.json#/$defs/RunFacet"
        if standard:
            version, name = _FACET_SCHEMAS[standard]
            schema = f"{_SPEC}/facets/{version}/{name}.json#/$defs/{name}"
        return {"_producer": self.producer, "_schemaURL": schema, **fields}
