import io

import duckdb
import numpy as np
import pyarrow as pa

from creditesg.lineage.catalogue import Catalogue
from creditesg.lineage.records import EventRecord, now
from creditesg.lineage.workspace import Workspace

EVENT = EventRecord("a", 1, "started", now(), "me", {})


def storage_version(path):
    with duckdb.connect(path, read_only=True) as database:
        [(tags,)] = database.sql("SELECT tags FROM duckdb_databases() WHERE path > ''").fetchall()
    return tags["storage_version"]


def test_every_file_is_in_the_format_of_duckdb_1(tmp_path):
    workspace = Workspace.open(tmp_path, create=True)
    workspace.catalogue.append([EVENT])
    store = workspace.artifacts
    store.put_parts(tuple(store.put_table(pa.table({"n": np.arange(n)})) for n in (1, 600_000)))
    store.put_bytes(lambda: io.BytesIO(b"a,b"), 3)
    assert [storage_version(path) for path in tmp_path.rglob("*.duckdb")] == ["v1.0.0+"] * 5


def test_a_catalogue_in_a_later_format_is_still_added_to(tmp_path):
    catalogue = Catalogue(tmp_path / "catalogue.duckdb")
    with duckdb.connect() as database:
        database.execute(f"ATTACH '{catalogue.path}' (STORAGE_VERSION 'v2.0.0')")
    catalogue.create()
    catalogue.append([EVENT])
    assert catalogue.select(EventRecord) == [EVENT]
    assert storage_version(catalogue.path) == "v2.0.0+"
