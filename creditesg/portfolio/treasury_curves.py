"""Each scenario's Treasury curve at one time, as discount factors for any maturity."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from creditesg.bonds.treasury import TreasuryPaths, spot_yields
from creditesg.common.arrays import Floats

TENORS = np.array([1 / 12, 0.25, *np.arange(1, 61) / 2])


@dataclass(frozen=True, eq=False)
class TreasuryCurves:
    """Continuous zero rates, (S, tenors): level forwards between tenors, a level rate beyond."""

    zero_rates: Floats

    @classmethod
    def each_month(cls, paths: TreasuryPaths) -> list[Self]:
        rates = 2 * np.log1p(spot_yields(paths, TENORS.tolist()) / 2)
        # A steep curve at very high yields has no zero rate at its long end: the last one holds.
        for tenor in range(1, len(TENORS)):
            known = np.isfinite(rates[:, tenor])
            rates[:, tenor] = np.where(known, rates[:, tenor], rates[:, tenor - 1])
        return [cls(rates[:, :, month]) for month in range(rates.shape[2])]

    def discount(self, years: Floats) -> Floats:
        """Shape (S, years)."""
        inside = np.clip(years, TENORS[0], TENORS[-1])
        above = np.maximum(np.searchsorted(TENORS, inside), 1)
        share = (inside - TENORS[above - 1]) / (TENORS[above] - TENORS[above - 1])
        logs = self.zero_rates * TENORS
        between = (1 - share) * logs[:, above - 1] + share * logs[:, above]
        return np.exp(np.ascontiguousarray(-between * (years / inside)))
