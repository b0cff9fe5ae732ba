"""Read-only SQL over the catalogue's views and one run's artifacts.

The query runs in a database of its own that can reach no file, on copies of what it names. So it
cannot write, and however long it takes it keeps no run waiting.
"""

import re
from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields
from typing import Any

import duckdb
import pyarrow as pa

from creditesg.audit.numbers import derived_numbers
from creditesg.common.errors import DamagedArtifact, InputError
from creditesg.lineage.approvals import void_approvals
from creditesg.lineage.artifacts import Parts
from creditesg.lineage.records import Act, ApprovalRecord, ExportRecord, PolicyRecord, RepairRecord
from creditesg.lineage.runs import LAST_STEPS, STEPS, Run, RunSummary, list_runs
from creditesg.lineage.workspace import Workspace


def _acts(kind: type[Act]) -> str:
    return f"(FROM events WHERE run_id = '' AND status = '{kind.name}')"


_CATALOGUE_VIEWS = {
    "configs": """
        SELECT run_id, baseline, config, environment,
               coalesce(request ->> 'config_text', '') AS config_file,
               coalesce(request ->> 'reason', '') AS reason
        FROM runs LEFT JOIN (
            SELECT run_id, arg_min(detail -> 'request', seq) AS request FROM events GROUP BY run_id
        ) USING (run_id) ORDER BY seq""",
    "files": """
        SELECT run_id, file ->> 'source' AS source, file ->> 'name' AS name,
               file ->> 'sha256' AS sha256, (file ->> 'size')::BIGINT AS size,
               file ->> 'path' AS path, (file ->> 'bundled')::BOOLEAN AS bundled
        FROM (SELECT seq, run_id, unnest(files::JSON[]) AS file FROM runs) ORDER BY seq, 2, 3""",
    "steps": f"""
        SELECT run_id, attempt, name, key, status, started_at, seconds, inputs, settings, error
        FROM {STEPS} ORDER BY seq""",
    "artifacts": f"""
        SELECT run_id, step, item.key AS name, item.value AS hash FROM (
            SELECT seq, run_id, name AS step,
                   unnest(map_entries(outputs::MAP(VARCHAR, VARCHAR))) AS item FROM {LAST_STEPS}
        ) ORDER BY seq, 3""",
    "notes": f"""
        SELECT run_id, step, note ->> 'level' AS level, note ->> 'text' AS text FROM (
            SELECT seq, run_id, name AS step, unnest(notes::JSON[]) AS note FROM {LAST_STEPS}
        ) ORDER BY seq, 4""",
    "overrides": """
        SELECT run_id, item.key, item.value FROM (
            SELECT seq, run_id, unnest(list) AS item, generate_subscripts(list, 1) AS place FROM (
                SELECT seq, run_id, from_json(
                    detail -> 'request' -> 'overrides', '[{"key": "VARCHAR", "value": "VARCHAR"}]'
                ) AS list FROM events
            )
        ) ORDER BY seq, place""",
    "exports": f"""
        SELECT detail ->> 'run_id' AS run_id, file ->> 'name' AS name, file ->> 'sha256' AS sha256,
               (file ->> 'size')::BIGINT AS size, detail ->> 'out' AS out,
               detail -> 'options' ->> 'format' AS format, detail -> 'options' AS options,
               detail ->> 'status' AS status,
               coalesce(detail -> 'approval' ->> 'label', '') AS label, "user", "at", hash
        FROM (SELECT *, unnest((detail -> 'files')::JSON[]) AS file FROM {_acts(ExportRecord)})
        ORDER BY seq, 2""",
    "policies": f"""
        SELECT (detail -> 'independent_approval')::BOOLEAN AS independent_approval,
               "user", "at", hash FROM {_acts(PolicyRecord)} ORDER BY seq""",
    "repairs": f"""
        SELECT detail ->> 'run_id' AS run_id, detail ->> 'what' AS what, detail ->> 'hash' AS hash,
               detail ->> 'fault' AS fault, "user", "at" FROM {_acts(RepairRecord)} ORDER BY seq""",
}
VIEWS = ("runs", *_CATALOGUE_VIEWS, "approvals", "parameter_history", "numbers")
_LOCKED = {
    "autoinstall_known_extensions": "false",
    "autoload_known_extensions": "false",
    "enable_external_access": "false",
    "python_enable_replacements": "false",
    "temp_directory": "",
}
_BATCH_ROWS = 100_000


def query(run: Run, text: str) -> Iterator[pa.Table]:
    """The result in batches, of which there is at least one."""
    lost: dict[str, DamagedArtifact] = {}
    with duckdb.connect(config=dict(_LOCKED)) as database:
        try:
            statements = database.extract_statements(text)
            if len(statements) != 1 or not _is_query(database, statements[0]):
                raise InputError(
                    "`sql` runs one SELECT statement, or a query such as PIVOT or SUMMARIZE, and "
                    "nothing that could write."
                )
            for name in set(re.findall(r"\w+", text.lower())):
                try:
                    if (table := _named(run, name)) is not None:
                        database.register(name, table)
                except DamagedArtifact as error:
                    # The word may be a column or a config key, and not this table at all.
                    lost[name] = error
            database.execute("SET enable_progress_bar = false; SET lock_configuration = true")
            reader: Any = database.sql(statements[0]).to_arrow_reader(_BATCH_ROWS)
            batches = (pa.Table.from_batches([batch]) for batch in reader)
            yield next(batches, reader.schema.empty_table())
            yield from batches
        except duckdb.CatalogException as error:
            unknown = str(error).splitlines()[0]
            if wanted := lost.keys() & set(unknown.lower().split()):
                raise lost[wanted.pop()] from None
            raise InputError(
                f"{unknown}\nThe views are {', '.join(VIEWS)}, and the tables that "
                "`creditesg show` lists."
            ) from None
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            raise InputError(f"The query failed. {error}") from None


def _is_query(database: duckdb.DuckDBPyConnection, statement: duckdb.Statement) -> bool:
    if statement.type != duckdb.StatementType.MULTI:
        return statement.type == duckdb.StatementType.SELECT
    # Any statement with a PIVOT in it has this type, CREATE and INSERT included. Only a query can
    # stand in brackets after FROM. That text is parsed and never run.
    try:
        database.extract_statements(f"FROM (\n{statement.query.replace(';', ' ')}\n)")
    except duckdb.ParserException:
        return False
    return True


def _named(run: Run, name: str) -> Any:
    workspace, store = run.workspace, run.workspace.artifacts
    if name == "runs":
        columns = zip(*map(astuple, list_runs(workspace)), strict=True)
        return pa.table(list(map(list, columns)), [field.name for field in fields(RunSummary)])
    if name in _CATALOGUE_VIEWS:
        with workspace.catalogue.checked_for(_CATALOGUE_VIEWS[name]) as catalogue:
            return catalogue.sql(_CATALOGUE_VIEWS[name]).to_arrow_table()
    if name == "approvals":
        return _approvals(workspace)
    if name == "parameter_history":
        return _parameter_history(workspace)
    if name == "numbers":
        texts = [(key, pa.string()) for key in ("step", "formula", "method")]
        schema = pa.schema([("name", pa.string()), ("value", pa.float64()), *texts])
        return pa.Table.from_pylist(list(map(vars, derived_numbers(store, run.steps))), schema)
    if name not in run.artifacts or (kind := store.kind(run.artifacts[name])) == "bytes":
        return None
    if kind == "table":
        return store.table(run.artifacts[name])
    parts = store.parts(run.artifacts[name])
    return _Streamed(parts, parts[0].schema) if len(parts) else None


def _approvals(workspace: Workspace) -> pa.Table:
    entries = workspace.catalogue.entries(ApprovalRecord)
    void = void_approvals(workspace.catalogue, entries)
    rows = [
        {**vars(entry.record), "hash": entry.hash} | ({"action": "void"} if entry in void else {})
        for entry in entries
    ]
    columns = ("run_id", "action", "label", "user", "at", "reason", "hash")
    return pa.Table.from_pylist(rows, pa.schema([(name, pa.string()) for name in columns]))


def _parameter_history(workspace: Workspace) -> pa.Table:
    sets = workspace.catalogue.query(
        f"SELECT run_id, outputs ->> 'parameters' AS digest FROM {LAST_STEPS} "
        "WHERE digest IS NOT NULL ORDER BY seq"
    )
    tables = {
        digest: workspace.artifacts.table(digest).to_pylist() for digest in {d for _, d in sets}
    }
    texts = [(key, pa.string()) for key in ("run_id", "fund", "parameter")]
    rows = [{"run_id": run_id, **row} for run_id, digest in sets for row in tables[digest]]
    return pa.Table.from_pylist(rows, pa.schema([*texts, ("value", pa.float64())]))


@dataclass(frozen=True)
class _Streamed:
    """A scenario set, read a part at a time and afresh for every scan of it."""

    parts: Parts
    schema: pa.Schema

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        batches = (batch for part in self.parts for batch in part.to_batches())
        reader = pa.RecordBatchReader.from_batches(self.schema, batches)
        return reader.__arrow_c_stream__(requested_schema)
