import datetime

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg.lineage.artifacts import ArtifactStore
from creditesg.lineage.content import canonical, table_hash

SCHEMA = pa.schema(
    {"a": pa.float64(), "b": pa.int64(), "c": pa.string(), "d": pa.bool_(), "e": pa.date32()}
)
VALUES = (st.floats(), st.integers(-(2**63), 2**63 - 1), st.text(), st.booleans(), st.dates())
ROWS = st.lists(
    st.fixed_dictionaries(
        {name: st.none() | values for name, values in zip("abcde", VALUES, strict=True)}
    ),
    max_size=6,
)


def digest(**columns):
    return table_hash(canonical(pa.table(columns)))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(ROWS, st.integers(0, 6))
def test_any_table_comes_back_from_the_store_under_the_same_hash(tmp_path_factory, rows, cut):
    store = ArtifactStore(tmp_path_factory.getbasetemp() / "it's a störe")
    table = pa.Table.from_pylist(rows, SCHEMA)
    stored = store.put_table(table)
    assert store.table(stored).equals(canonical(table))
    assert store.put_table(pa.concat_tables([table[:cut], table[cut:]])) == stored


def test_tables_that_differ_have_different_hashes():
    hashes = [
        digest(a=["ab", "c"]),
        digest(a=["a", "bc"]),
        digest(b=["a", "bc"]),
        digest(a=["", "abc"]),
        digest(a=[None, "abc"]),
        digest(a=["abc", None]),
        digest(a=[0]),
        digest(a=[0.0]),
        digest(a=[5e-324]),
        digest(a=[datetime.date(1970, 1, 1)]),
    ]
    assert len(set(hashes)) == len(hashes)


def test_a_time_of_day_is_not_dropped_in_silence():
    with pytest.raises(ValueError, match="time of day"):
        digest(a=[datetime.datetime(2021, 12, 31, 9)])
