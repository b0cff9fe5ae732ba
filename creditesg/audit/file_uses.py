"""Which runs delivered a file, and which runs and parameter sets used it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from hashlib import sha256
from operator import itemgetter
from pathlib import Path

from creditesg.audit.exports import file_hash
from creditesg.audit.origins import Delivery, Origins, describe
from creditesg.lineage.catalogue import Catalogue
from creditesg.lineage.plan import input_name
from creditesg.lineage.records import EventRecord, Request, RunRecord, StepRecord
from creditesg.lineage.runs import RunSummary, last_steps, list_runs
from creditesg.lineage.workspace import Workspace


@dataclass(frozen=True)
class Use:
    """`role` is export, report, config or input. The run is described as it stands now.

    `calibrated` has the hashes of the calibration's tables that an input fed, by name. `origin`
    tells in sentences how a file was delivered.
    """

    run_id: str
    status: str
    as_of: str
    label: str
    approved_by: str
    role: str
    input: str
    file: str
    sha256: str
    calibrated: dict[str, str] = field(default_factory=dict)
    origin: list[str] = field(default_factory=list)


def uses_of(workspace: Workspace | None, file: str) -> list[Use]:
    """A file on disk is matched by its content, whatever it was called.

    Anything else is taken for the start of a SHA-256, or for the name of a file of any content.
    """
    path, start = Path(file), ""
    if path.is_file():
        start = file_hash(path)
    elif re.fullmatch("[0-9a-fA-F]{8,64}", file):
        start = file.lower()

    def fits(name: str, digest: str) -> bool:
        return digest.startswith(start) if start else name == path.name

    origins = Origins(workspace, path if path.is_file() else None)
    delivered = origins.of_file(path, start) if path.is_file() else origins.matching(fits)
    runs = {run.run_id: run for run in list_runs(workspace)} if workspace else {}
    uses = [_delivered(item, name, origins, runs) for item, name in delivered]
    if workspace:
        uses += _configs(workspace.catalogue, fits, runs)
        uses += _inputs(workspace.catalogue, fits, runs)
    return uses


def _use(run: RunSummary, role: str, file: str, digest: str) -> Use:
    return Use(
        run.run_id, run.status, run.as_of, run.label, run.approved_by, role, "", file, digest
    )


def _delivered(item: Delivery, name: str, origins: Origins, runs: dict[str, RunSummary]) -> Use:
    if (export := item.export) and item.run_id not in runs:
        # Its manifest is all that there is, and tells how the run stood then.
        approval = export.approval or {"label": "", "user": ""}
        standing = export.status, export.as_of, approval["label"], approval["user"]
        use = Use(item.run_id, *standing, "export", "", name, item.files[name])
    else:
        use = _use(runs[item.run_id], "export" if export else "report", name, item.files[name])
    return replace(use, origin=describe(item, name, origins.run(item.run_id)))


def _configs(
    catalogue: Catalogue, fits: Callable[[str, str], bool], runs: dict[str, RunSummary]
) -> Iterator[Use]:
    for event in catalogue.select(EventRecord, "status = 'started'"):
        if request := Request.of([event]):
            name, digest = request.config_name, sha256(request.config_file).hexdigest()
            if fits(name, digest):
                yield _use(runs[event.run_id], "config", name, digest)


def _inputs(
    catalogue: Catalogue, fits: Callable[[str, str], bool], runs: dict[str, RunSummary]
) -> Iterator[Use]:
    found = [
        (record.run_id, file)
        for record in catalogue.select(RunRecord)
        for file in sorted(record.files, key=itemgetter("source", "name", "sha256"))
        if fits(file["name"], file["sha256"])
    ]
    steps: dict[str, list[StepRecord]] = {run_id: [] for run_id, _ in found}
    for step in catalogue.select(StepRecord, "list_contains(?, run_id)", list(steps)):
        steps[step.run_id].append(step)
    for run_id, file in found:
        use = _use(runs[run_id], "input", file["name"], file["sha256"])
        calibrated = _calibrated(last_steps(steps[run_id]), file["source"])
        yield replace(use, input=input_name(file["source"]), calibrated=calibrated)


def _calibrated(steps: list[StepRecord], source: str) -> dict[str, str]:
    """The hashes of the calibration's tables that rest on a source, other than through as_of."""
    fed = {source}
    calibrated: dict[str, str] = {}
    for step in steps:
        if fed.intersection(step.inputs):
            fed.update(step.outputs.keys() - {"as_of"})
            if step.stage == "calibrate":
                calibrated |= step.outputs
    return calibrated
