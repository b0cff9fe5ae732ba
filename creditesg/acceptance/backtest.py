"""Where the path that history took lies among a model's scenarios from the same start."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from creditesg.common.arrays import Floats
from creditesg.common.errors import InputError

FAN_PERCENTILES = (1, 5, 25, 50, 75, 95, 99)


@dataclass(frozen=True, eq=False)
class Backtest:
    """By month after the start. `fan` is (`FAN_PERCENTILES`, months).

    `ranks` are the shares of scenarios below `realised`. Both are NaN where history has a gap.
    """

    realised: Floats
    ranks: Floats
    fan: Floats

    @classmethod
    def of(cls, paths: Floats, realised: Floats) -> Self:
        """From scenarios (scenarios, months) and history (months,), both without the start."""
        if paths.shape[1:] != realised.shape or np.isnan(realised).all():
            raise InputError("A backtest needs history over the same months as its scenarios.")
        # A tie counts half, so that a path at a model's cap is not put outside the fan.
        ranks = ((paths < realised).mean(axis=0) + (paths <= realised).mean(axis=0)) / 2
        fan = np.percentile(paths, FAN_PERCENTILES, axis=0)
        return cls(realised, np.where(np.isnan(realised), np.nan, ranks), fan)

    def coverage(self, band: float) -> float:
        """The share of observed months inside the central `band`, such as 0.9, of the fan."""
        ranks = self.ranks[~np.isnan(self.ranks)]
        return float(np.mean(np.abs(ranks - 0.5) <= band / 2 + 1e-12))
