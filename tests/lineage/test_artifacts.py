import os
import shutil

import duckdb
import numpy as np
import pyarrow as pa
import pytest

from creditesg import published_model
from creditesg.common.errors import DamagedArtifact
from creditesg.lineage.artifacts import ArtifactStore
from creditesg.market.grid import market_table
from creditesg.market.model import Market
from tasks.funds.simulate import stored_bytes


@pytest.fixture
def store(tmp_path):
    return ArtifactStore(tmp_path)


def large(store, first=0):
    digest = store.put_table(pa.table({"n": np.arange(first, first + 600_000)}))
    return digest, store.path(digest, "table")


def test_a_large_file_is_intact_with_or_without_its_checksum(store):
    digest, path = large(store)
    assert store.is_intact(store.put_parts((digest,)))
    path.with_suffix(".sha256").write_bytes(b"\xff cut short")
    assert store.is_intact(digest)
    path.with_suffix(".sha256").unlink()
    assert store.is_intact(digest)


def test_an_edit_to_a_large_file_is_seen_and_storing_it_again_mends_it(store):
    digest, path = large(store)
    whole = store.put_parts((digest,))
    with duckdb.connect(path) as database:
        database.execute("UPDATE data SET n = 0 WHERE n = 7")
    assert not store.is_intact(whole)
    large(store)
    store.check(whole)


def test_a_small_table_that_was_read_before_is_not_trusted_once_its_file_changes(store):
    digest = store.put_table(pa.table({"n": [1, 2, 3]}))
    path = store.path(digest, "table")
    assert store.table(digest)["n"].to_pylist() == [1, 2, 3]
    before = path.stat()
    with duckdb.connect(path) as database:
        database.execute("UPDATE data SET n = 0 WHERE n = 2")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not store.is_intact(digest)
    with pytest.raises(DamagedArtifact, match="has been changed"):
        store.table(digest)


def test_a_file_copied_with_its_checksum_does_not_pass_for_another(store):
    (digest, path), (_, other) = large(store), large(store, 1)
    for suffix in (".duckdb", ".sha256"):
        shutil.copy(other.with_suffix(suffix), path.with_suffix(suffix))
    assert not store.is_intact(digest)


def test_an_audit_is_not_taken_in_by_a_checksum_made_to_fit(store):
    (digest, path), (_, other) = large(store), large(store, 1)
    shutil.copy(other, path)
    forged = other.with_suffix(".sha256").read_text().replace(other.name, path.name)
    path.with_suffix(".sha256").write_text(forged)
    with pytest.raises(DamagedArtifact, match="has been changed"):
        store.check(digest)


def test_the_forecast_of_disk_space_covers_a_part_and_is_near_it(store):
    model, paths = published_model(), Market().simulate(1, range(1000), 360)
    batch = model.paths(dict.fromkeys(model.funds, 0.01), paths.credit_shock, 0.03)
    tables = (batch.to_table(), market_table(paths, range(1000)))
    size = sum(store.path(store.put_table(table), "table").stat().st_size for table in tables)
    # Too little lets a run fill the disk; a fifth too much would refuse runs that fit.
    assert size <= 1000 * stored_bytes(4, 360) <= 1.2 * size
