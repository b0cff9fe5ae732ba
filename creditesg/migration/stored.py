"""A migration model's factors and results, as the tables that store them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from creditesg.common.arrays import Floats


def factor_table(names: Sequence[str], factors: Floats, first: int) -> pa.Table:
    """`scenario` (from 1), `month`, `factor`, `value`, a path at a time."""
    count, points, width = factors.shape
    return pa.table(
        {
            "scenario": np.repeat(np.arange(count) + first + 1, points * width),
            "month": np.tile(np.repeat(np.arange(points), width), count),
            "factor": pa.array(names, pa.large_string()).take(np.arange(factors.size) % width),
            "value": factors.ravel(),
        }
    )


def factors_from(table: pa.Table) -> Floats:
    """The reverse of `factor_table`, whose order of rows it relies on."""
    count = table["scenario"][-1].as_py() - table["scenario"][0].as_py() + 1
    return np.array(table["value"]).reshape(count, table["month"][-1].as_py() + 1, -1)


def long_table(labels: Mapping[str, Iterable[object]], **values: Floats) -> pd.DataFrame:
    """A row for each cell of the arrays in `values`, whose axes `labels` name in order."""
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    columns = {name: cells.ravel() for name, cells in values.items()}
    return pd.DataFrame(columns, index).reset_index()
