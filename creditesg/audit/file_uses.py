"""Which runs, and which of their parameter sets, used a file."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from creditesg.common.raw_file import RawFile
from creditesg.lineage.artifacts import stream_hash
from creditesg.lineage.runs import LAST_STEPS, list_runs
from creditesg.lineage.workspace import Workspace


@dataclass(frozen=True)
class Use:
    """`calibrated` has the hashes of the calibration's tables that the file fed, by name."""

    run_id: str
    status: str
    as_of: str
    label: str
    input: str
    file: str
    sha256: str
    calibrated: dict[str, str]


def uses_of(workspace: Workspace, file: str) -> list[Use]:
    """A file on disk is matched by its content, whatever it was called.

    Anything else is taken for the start of a SHA-256, or for the name of a file of any content.
    """
    if Path(file).is_file():
        with RawFile.from_path(file).open() as stream:
            where, value = "item.sha256 = ?", stream_hash(stream)
    elif re.fullmatch("[0-9a-fA-F]{8,64}", file):
        where, value = "starts_with(item.sha256, ?)", file.lower()
    else:
        where, value = "item.name = ?", Path(file).name
    found = workspace.catalogue.query(
        f"""SELECT run_id, item.source, item.name, item.sha256
            FROM (SELECT seq, run_id, unnest(from_json(
                files, '[{{"source": "VARCHAR", "name": "VARCHAR", "sha256": "VARCHAR"}}]'
            )) AS item FROM runs)
            WHERE {where} ORDER BY seq, 2, 3""",
        value,
    )
    steps: dict[str, list[tuple[str, str, str]]] = {}
    for run_id, *step in workspace.catalogue.query(
        f"SELECT run_id, name, inputs, outputs FROM {LAST_STEPS} "
        "WHERE list_contains(?, run_id) ORDER BY seq",
        sorted({row[0] for row in found}),
    ):
        steps.setdefault(run_id, []).append(tuple(step))
    runs = {run.run_id: run for run in list_runs(workspace)}
    return [
        Use(
            *(run_id, runs[run_id].status, runs[run_id].as_of, runs[run_id].label),
            *(source.removesuffix("_files"), name, digest),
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
