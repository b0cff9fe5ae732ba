"""Which runs delivered a file, and which runs and parameter sets used it."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

from creditesg.audit.exports import file_hash
from creditesg.audit.origins import Delivery, Origins, describe
from creditesg.lineage.records import EventRecord, Request, RunRecord
from creditesg.lineage.runs import LAST_STEPS, RunSummary, list_runs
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
        uses += [*_configs(workspace, fits, runs), *_inputs(workspace, fits, runs)]
    return uses


def _standing(run: RunSummary) -> tuple[str, str, str, str, str]:
    return run.run_id, run.status, run.as_of, run.label, run.approved_by


def _delivered(item: Delivery, name: str, origins: Origins, runs: dict[str, RunSummary]) -> Use:
    if item.export and item.run_id not in runs:
        export, approval = item.export, item.export.approval or {"label": "", "user": ""}
        standing = export.run_id, export.status, export.as_of, approval["label"], approval["user"]
    else:
        standing = _standing(runs[item.run_id])
    role, origin = "export" if item.export else "report", origins.run(item.run_id)
    return Use(*standing, role, "", name, item.files[name], origin=describe(item, name, origin))


def _configs(
    workspace: Workspace, fits: Callable[[str, str], bool], runs: dict[str, RunSummary]
) -> Iterator[Use]:
    for event in workspace.catalogue.select(EventRecord, "status = 'started'"):
        if request := Request.of([event]):
            name, digest = request.config_name, sha256(request.config_file).hexdigest()
            if fits(name, digest):
                yield Use(*_standing(runs[event.run_id]), "config", "", name, digest)


def _inputs(
    workspace: Workspace, fits: Callable[[str, str], bool], runs: dict[str, RunSummary]
) -> list[Use]:
    found = [
        (record.run_id, *file)
        for record in workspace.catalogue.select(RunRecord)
        for file in sorted((each["source"], each["name"], each["sha256"]) for each in record.files)
        if fits(*file[1:])
    ]
    if not found:
        return []
    steps: dict[str, list[tuple[str, str, str]]] = {}
    for run_id, *step in workspace.catalogue.query(
        f"SELECT run_id, name, inputs, outputs FROM {LAST_STEPS} "
        "WHERE list_contains(?, run_id) ORDER BY seq",
        sorted({row[0] for row in found}),
    ):
        steps.setdefault(run_id, []).append(tuple(step))
    return [
        Use(
            *_standing(runs[run_id]),
            *("input", source.removesuffix("_files"), name, digest),
            calibrated=_calibrated(steps.get(run_id, []), source),
        )
        for run_id, source, name, digest in found
    ]


def _calibrated(steps: list[tuple[str, str, str]], source: str) -> dict[str, str]:
    fed, calibrated = {source}, {}
    for name, inputs, outputs in steps:
        if fed.intersection(json.loads(inputs)):
            hashes = json.loads(outputs)
            fed.update(set(hashes) - {"as_of"})
            if name.startswith("calibrate."):
                calibrated.update(hashes)
    return calibrated
