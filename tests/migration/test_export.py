import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from creditesg.common.errors import InputError, NoSpace
from creditesg.migration import export
from creditesg.scenario_files.writing.long_tables import write_long_table


class Labelled:
    """A model whose every answer spells out the question, so that a misplaced label shows."""

    ratings = ("A", "=B, low")

    def spreads(self, factors, month, maturities):
        return factors[:, month, :1, None] + np.arange(2)[:, None] / 10 + maturities / 1000

    def transitions(self, factors, start, stop):
        return factors[:, start, :1, None] + np.arange(9).reshape(3, 3) / 10 + (stop - start) / 1000


def written(layout, numbers, path):
    factors = (1000.0 * numbers[:, None] + np.arange(31))[:, :, None]
    blocks = export.in_blocks(layout, factors, numbers)
    write_long_table(blocks, path, rows=len(numbers) * layout.rows_each, as_csv=True)
    return pd.read_csv(path)


@pytest.mark.parametrize("seed", range(4))
def test_every_value_has_its_own_labels_however_the_blocks_fall(seed, tmp_path, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(export, "_BLOCK_ROWS", int(rng.integers(1, 200)))
    numbers, months = (np.sort(rng.choice(19, 1 + n, replace=False)) for n in rng.integers(0, 5, 2))
    chosen = Labelled(), 30, months.tolist(), [1 / 12, 1.0]
    rank = {"A": 0, "'=B, low": 1, "D": 2}

    rows = written(export.Curves.within(*chosen), numbers, tmp_path / "curves.csv")
    spelt = 1000 * rows.scenario + rows.month + rows.rating.map(rank) / 10 + rows.maturity / 1000
    assert len(rows.drop_duplicates()) == len(numbers) * len(months) * 2 * 2
    # Rounding alone: the least difference between two labels is 9e-4.
    np.testing.assert_allclose(rows.spread, spelt, rtol=0, atol=1e-9)

    rows = written(export.Transitions.within(*chosen), numbers, tmp_path / "matrices.csv")
    cell = 3 * rows.from_rating.map(rank) + rows.to_rating.map(rank)
    spelt = 1000 * rows.scenario + rows.month + cell / 10 + 12 * rows.maturity / 1000
    assert len(rows.drop_duplicates()) == len(numbers) * len(months) * 2 * 9
    np.testing.assert_allclose(rows.probability, spelt, rtol=0, atol=1e-9)


def test_the_default_months_fit_the_horizon():
    assert export.Curves.within(Labelled(), 30, (), ()).months == (0, 12, 24, 30)
    assert export.Transitions.within(Labelled(), 30, (), ()).months == (0, 12)
    short = export.Transitions.within(Labelled(), 6, (), ())
    assert (short.months, short.maturities) == ((0,), (0.5,))


def test_a_spread_that_is_not_a_number_is_named_and_nothing_is_left(tmp_path):
    layout = export.Curves.within(Labelled(), 30, [3], [1.0, np.inf])
    with pytest.raises(InputError, match="scenario 7, month 3, rating A, maturity inf"):
        written(layout, np.array([7]), tmp_path / "curves.csv")
    with pytest.raises(NoSpace, match="--months"):
        write_long_table([pa.table({"a": [1]})], tmp_path / "a.csv", rows=10**18, as_csv=True)
    assert list(tmp_path.iterdir()) == []
