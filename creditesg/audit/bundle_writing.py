"""A run as one ZIP file, of formats that need no creditesg to be read."""

import hashlib
import io
import json
import re
import uuid
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow.parquet

from creditesg.audit.delivery import ReportFolder
from creditesg.audit.evidence import Evidence, TitledArtifact, run_entries
from creditesg.audit.openlineage import events
from creditesg.common.commands import command_line
from creditesg.common.errors import InputError, StoreError
from creditesg.common.files import replace_file
from creditesg.lineage.approvals import approval_entries
from creditesg.lineage.environment import code_version
from creditesg.lineage.records import TABLES, Request
from creditesg.lineage.runs import Run

BUNDLE_VERSION = 1
MANIFEST, LOG, README = "manifest.json", "log.json", "README.md"
SIGN_OFF_HEADING = "\n## Sign-off\n"
LICENCE_WARNING = (
    "The bundle holds the input files of the run and of its baseline, and tables made from them. "
    "Index data and rating agencies' tables are often licensed: check before you pass it on."
)


def write_bundle(
    run: Run, path: Path, published: Mapping[str, bytes], *, with_scenarios: bool
) -> None:
    """`published` are the files of the run's report folder."""
    evidence = Evidence.of(run)
    if faults := run.workspace.catalogue.log().faults():
        raise StoreError(f"{faults[0]} Restore the catalogue from a backup.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as {path / 'bundle.zip'}.")
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        with zipfile.ZipFile(draft, "x", zipfile.ZIP_DEFLATED) as file:
            archive = _Archive(file)
            for name, text in _descriptions(run, path.name).items():
                archive.add(name, io.BytesIO(text.encode(errors="replace")))
            for name, content in copies_of(run.record.config, run.environment, run.request).items():
                archive.add(name, io.BytesIO(content))
            for name, content in published.items():
                archive.add(f"report/{name}", io.BytesIO(content))
            for item in evidence.artifacts():
                _add_artifact(archive, evidence, item, with_scenarios)
            manifest = {
                "bundle_version": BUNDLE_VERSION,
                "scenario_sets": with_scenarios,
                "sha256": archive.hashes,
            }
            file.writestr(MANIFEST, json.dumps(manifest, indent=1))
        replace_file(draft, path)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Name another.") from None
    finally:
        if draft.exists():
            draft.unlink()


def rebuilding_gap(environment: Mapping[str, Any]) -> str:
    """Why the commit is not enough to rebuild the code, if it is not."""
    if environment["modified"]:
        return "The run's code had uncommitted changes, so its commit will not rebuild it exactly."
    if not environment["commit"]:
        return f"The run's commit is not known: keep a copy of creditesg {environment['version']}."
    return ""


def copies_of(
    config: Mapping[str, Any], environment: Mapping[str, Any], request: Request | None
) -> dict[str, bytes]:
    """Files that repeat the log for a reader. `verify` compares their text, so it cannot change."""
    packages = environment["packages"].items()
    pins = [f"{package}=={version}\n" for package, version in packages if package != "creditesg"]
    return {
        "config.json": json.dumps(config, indent=2).encode(),
        "environment.json": json.dumps(environment, indent=2).encode(),
        "requirements.txt": "".join(pins).encode(),
        **({"creditesg.toml": request.config_file} if request else {}),
    }


def sign_off_section(texts: Sequence[str]) -> str:
    """As it stands in the README. `verify` compares its text, so that cannot change."""
    return f"{SIGN_OFF_HEADING}\n{_as_code(texts or ['This run has not been approved.'])}\n## "


@dataclass
class _Archive:
    file: zipfile.ZipFile
    hashes: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, stream: BinaryIO) -> None:
        if name in self.hashes:
            return
        digest = hashlib.sha256()
        # Packing gigabytes of zipped scenarios again would take minutes, and gain nothing.
        entry = zipfile.ZipInfo(name) if name.lower().endswith((".zip", ".gz")) else name
        with stream, self.file.open(entry, "w", force_zip64=True) as member:
            while piece := stream.read(1 << 20):
                digest.update(piece)
                member.write(piece)
        self.hashes[name] = digest.hexdigest()


def _add_artifact(
    archive: _Archive, evidence: Evidence, item: TitledArtifact, with_parts: bool
) -> None:
    store, kind = evidence.store, evidence.store.kind(item.digest)
    if kind == "bytes":
        name = re.sub(r"[^\w.-]", "_", item.file_name)
        place = f"inputs/{item.digest[:12]}/{name}" if name else f"artifacts/{item.digest}.bytes"
        archive.add(place, store.open_bytes(item.digest))
        return
    parts = evidence.parts(item.digest) if with_parts else ()
    for digest, stored_kind in [(item.digest, kind), *((part, "table") for part in parts)]:
        stream = io.BytesIO()
        pyarrow.parquet.write_table(store.table(digest, stored_kind), stream)
        stream.seek(0)
        archive.add(f"artifacts/{digest}.{stored_kind}.parquet", stream)


def _descriptions(run: Run, name: str) -> dict[str, str]:
    entries = approval_entries(run.workspace.catalogue)
    approvals = [entry for entry in entries if entry.record.run_id == run.run_id]
    log = [{**vars(entry), "kind": TABLES[entry.kind]} for entry in [*run_entries(run), *approvals]]
    return {
        README: _readme(run, name),
        "openlineage.jsonl": "".join(f"{json.dumps(event)}\n" for event in events(run)),
        LOG: json.dumps(log, indent=1),
    }


def _as_code(lines: Sequence[str]) -> str:
    """An indented block, in which users' text cannot pass for Markdown."""
    return "".join(f"    {' '.join(line.split())}\n" for line in lines)


def _departures(request: Request | None) -> str:
    if not request:
        return "The release that made this run kept only the resolved config, config.json.\n"
    lines = [f"--set {item['key']}={item['value']}" for item in request.overrides]
    lines += [f"--reason {request.reason}"] if request.reason else []
    if not lines:
        return "The run was made from creditesg.toml, with no override.\n"
    return f"The run was made from creditesg.toml, with:\n\n{_as_code(lines)}"


def _readme(run: Run, name: str) -> str:
    environment, folder = run.environment, ReportFolder.of(run)
    commit = environment["commit"] or "THE_COMMIT_THAT_YOU_KEPT"
    gap, quoted = rebuilding_gap(environment), command_line(f"./{name}")
    return f"""# creditesg run {run.run_id}

As of {run.as_of}, {run.status.replace("_", " ")}. Made by {code_version(environment)}, on Python \
{environment["python"]} and {environment["platform"]}. Open report/{folder.page_to_read} to read it.

{LICENCE_WARNING}
{sign_off_section(folder.sign_offs)}Config

{_departures(run.request)}
## Reproducing it

Any later creditesg compares the numbers: `creditesg verify {quoted}`.

For the same bits, rebuild the environment. Put a clone of creditesg's repository, named
creditesg, in the bundle's folder. Then, in that folder, with git and uv in a POSIX shell:

    git -C creditesg checkout {commit}
    uv venv --python {environment["python"]} env
    env/bin/python -m zipfile --extract {quoted} unpacked
    uv pip install --python env --constraint unpacked/requirements.txt --editable ./creditesg
    env/bin/creditesg verify {quoted}

{gap or "Another processor may still change the last bits."}

## Contents

| path | holds |
|---|---|
| inputs/ | each input file, in a folder named by the start of its SHA-256 |
| artifacts/ | each table as Parquet, by its hash; `.parts` lists the parts of a scenario set |
| report/ | the report, the workbook and the CSV and JSON files |
| creditesg.toml | the config file as it was written, if the run kept it |
| config.json, environment.json, requirements.txt | copies of what the log records |
| log.json | the run's log entries, which give each artifact's name, and its approvals |
| openlineage.jsonl | the lineage as OpenLineage events |
| manifest.json | the SHA-256 of every other file |
"""
