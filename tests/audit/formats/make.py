"""Writes what later releases must still open: python -m tests.audit.formats.make

Run it when the format version rises, and never change the files of a released version. It writes:

- a workspace with two small runs on the SIMULATED history of the `history` example: one approved,
  and one compared with it, whose approval was withdrawn and its scenarios and report removed;
- a bundle of the second run;
- the fields of each JSON output, and each example's stored config and the columns of its tables.

The last two come from the workspace, and are written again only if they, or it, are missing.
"""

import io
import json
import os
import shlex
import shutil
import tempfile
import zipfile
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from creditesg.audit.approval import approve, withdraw
from creditesg.audit.cleanup import removable, remove
from creditesg.audit.query import VIEWS
from creditesg.lineage.runs import find_run
from creditesg.lineage.workspace import FORMAT_VERSION, Workspace
from flows.cli.main import main
from flows.runs.preparation import prepare, stored_plan
from flows.runs.runner import directly, start
from schemas.config.loading import EXAMPLES, load_config

LIBRARIES = ("duckdb", "numpy", "pandas", "pyarrow", "scipy")
SMALL = ["simulation.scenarios=10", "simulation.months=12", "inputs.returns=[]"]
JSON_COMMANDS = [
    "runs --json",
    "resume 2021Q2 --json",
    "run --dry-run --json",
    "explain --json",
    "explain hy.tau --json",
    "explain parameters --json",
    "explain --file simulated_oas.csv --json",
    "diff 2021Q2 latest --json",
    "verify {bundle} --json",
    "show --format json",
    *(f"sql 'FROM {view}' --format json" for view in VIEWS),
]
# The keys of these are data, such as the names of modules, and not fields.
MAPPINGS = {"libraries", "parts", "calibrated", "settings", "constants", "where", "key"}


def stored(version):
    """The paths of a format version's workspace, bundle and interface."""
    names = ("simulated_workspace_{}.zip", "simulated_bundle_{}.zip", "interface_{}.json")
    return [Path(__file__).with_name(name.format(version)) for name in names]


def output_of(command, workspace, bundle):
    words = [word.format(bundle=bundle) for word in shlex.split(command)]
    with redirect_stdout(io.StringIO()) as printed:
        main([*words, "--workspace", str(workspace)])
    return json.loads(printed.getvalue())


def fields_of(value, path=""):
    """Each field's path and type. One that is null, and so of no known type, is left bare."""
    if isinstance(value, list):
        return {
            field for item in value if isinstance(item, dict) for field in fields_of(item, path)
        }
    found = set()
    for name, item in value.items():
        found.add(place := f"{path}{name}")
        if item is not None:
            found.add(f"{place}: {'number' if type(item) in (int, float) else type(item).__name__}")
        if isinstance(item, dict | list) and name not in MAPPINGS and place != "steps.code":
            # A tree's nodes are alike at any depth.
            again = path.endswith(f"{name}.")
            found |= fields_of(item, path if again else f"{place}.")
    return found


def columns_of(config):
    """Each column of each table that a stored config makes, as `table.column`."""
    return {
        f"{node.artifact_name(name)}.{column}"
        for node in stored_plan(config).nodes
        for name, kind in node.step.outputs.items()
        if kind is not bytes
        for column in kind.schema.columns
    }


def _run(workspace, *settings):
    engine = prepare(workspace, load_config(EXAMPLES / "history", [*SMALL, *settings]))
    # Nothing of the machine that makes it goes into the file.
    record, packages = engine.record, engine.record.environment["packages"]
    engine.record = replace(
        record,
        config_path="creditesg.toml",
        environment={**record.environment, "packages": {n: packages[n] for n in LIBRARIES}},
        files=[
            file if file["bundled"] else {**file, "path": file["name"]} for file in record.files
        ],
    )
    return find_run(workspace, start(engine, directly).run_id)


def _write_workspace(target):
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace.open(folder, create=True)
        approve(_run(workspace, "as_of=2021-06-30"), "2021Q2", "An example, on simulated data")
        approve(second := _run(workspace), "2021Q4", "An example, on simulated data")
        withdraw(second, "An example of a withdrawal")
        shutil.rmtree(workspace.report_folder(second.run_id))
        remove(workspace, removable(workspace, keep=0))
        with zipfile.ZipFile(target, "x", zipfile.ZIP_LZMA) as archive:
            for path in sorted(workspace.root.rglob("*")):
                if path.is_file() and path.parent.name != "locks":
                    archive.write(path, path.relative_to(workspace.root))


def _interface(workspace, bundle):
    configs = {
        folder.name: load_config(folder).config.model_dump(mode="json")
        for folder in sorted(EXAMPLES.iterdir())
    }
    return {
        "json": {
            command: sorted(fields_of(output_of(command, workspace, bundle)))
            for command in JSON_COMMANDS
        },
        "examples": {
            name: {"config": config, "columns": sorted(columns_of(config))}
            for name, config in configs.items()
        },
    }


def make():
    os.environ["CREDITESG_USER"] = "example"
    workspace, bundle, interface = stored(FORMAT_VERSION)
    if not workspace.exists():
        bundle.unlink(missing_ok=True)
        interface.unlink(missing_ok=True)
        _write_workspace(workspace)
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(workspace) as archive:
        archive.extractall(folder)
        if not bundle.exists():
            assert main(["bundle", "--out", str(bundle), "--workspace", folder]) == 0
        if not interface.exists():
            interface.write_text(json.dumps(_interface(folder, bundle), indent=1) + "\n")


if __name__ == "__main__":
    make()
