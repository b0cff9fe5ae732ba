"""The spread history that the eigenvalue model is fitted to."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError


@dataclass(frozen=True, eq=False)
class SpreadHistory:
    """`spreads` (dates, C) of C series, each of one rating and one maturity in years.

    `months` (dates,) are `datetime64[M]`, rising. They may skip months, but no spread is missing.
    """

    months: NDArray[np.datetime64]
    ratings: tuple[str, ...]
    maturities: Floats
    spreads: Floats

    def __post_init__(self) -> None:
        if self.spreads.shape != (len(self.months), len(self.ratings)) or len(
            self.maturities
        ) != len(self.ratings):
            raise InputError("A spread history needs a row per month and a column per series.")
        if self.months.dtype != "datetime64[M]" or not np.all(np.diff(self.months).astype(int) > 0):
            raise InputError(
                "A spread history's months must be datetime64[M], distinct and rising."
            )
        if not np.all(np.isfinite(self.maturities) & (self.maturities > 0)):
            raise InputError(f"Maturities must be positive years, not {self.maturities}.")
        if twice := [name for name, count in Counter(self.names).items() if count > 1]:
            raise InputError(f"Two series are both {twice[0]}. Keep one.")
        if (bad := np.argwhere(~(np.abs(self.spreads) < 1))).size:
            date, series = bad[0]
            raise InputError(
                f"The spread of {self.names[series]} in {self.months[date]} is "
                f"{self.spreads[date, series]}. Give decimals, and leave out incomplete months."
            )

    @property
    def names(self) -> tuple[str, ...]:
        pairs = zip(self.ratings, self.maturities, strict=True)
        return tuple(f"{rating} {maturity:g}y" for rating, maturity in pairs)

    @property
    def has_term_structure(self) -> bool:
        return len(set(self.ratings)) < len(self.ratings)

    def until(self, month: np.datetime64) -> Self:
        kept = self.months <= month
        return replace(self, months=self.months[kept], spreads=self.spreads[kept])

    def with_gaps(self, values: Floats) -> Floats:
        """`values` by date, spread over every month from the first to the last, NaN in gaps."""
        offsets = (self.months - self.months[0]).astype(int)
        out = np.full((offsets[-1] + 1, *values.shape[1:]), np.nan)
        out[offsets] = values
        return out
