"""Fine histograms that add up across chunks, from which percentiles are read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats, Integers

_BINS = 1 << 32


@dataclass(frozen=True, eq=False)
class Histograms:
    """Counts of whole numbers, for many series. A key is series * 2^32 + 2^31 + the number."""

    keys: Integers
    counts: Integers

    @classmethod
    def of(cls, values: Floats) -> Self:
        """From values of shape (scenarios, ...), rounded. Series are numbered in row order."""
        columns = values.reshape(len(values), -1)
        known = ~np.isnan(columns)
        numbers = np.rint(np.clip(columns[known], 1 - _BINS / 2, _BINS / 2 - 1)).astype(np.int64)
        keys = known.nonzero()[1] * _BINS + _BINS // 2 + numbers
        return cls(*np.unique(keys, return_counts=True))

    def __add__(self, other: Self) -> Self:
        keys = np.concatenate([self.keys, other.keys])
        order = np.argsort(keys, kind="stable")
        keys, counts = keys[order], np.concatenate([self.counts, other.counts])[order]
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        return type(self)(keys[firsts], np.add.reduceat(counts, firsts) if len(keys) else counts)

    def percentiles(self, series: int, levels: Sequence[float]) -> Floats:
        """As NumPy's linear percentiles of the rounded values, at levels from 0 to 1."""
        low, high = np.searchsorted(self.keys, [series * _BINS, (series + 1) * _BINS])
        if low == high:
            return np.full(len(levels), np.nan)
        values = self.keys[low:high] - series * _BINS - _BINS // 2
        reached = np.cumsum(self.counts[low:high])
        ranks = np.asarray(levels) * (reached[-1] - 1)
        below, above = (
            values[np.searchsorted(reached, rounded, side="right")]
            for rounded in (np.floor(ranks), np.ceil(ranks))
        )
        return below + (ranks - np.floor(ranks)) * (above - below)
