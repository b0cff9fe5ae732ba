"""What a portfolio owes."""

from dataclasses import dataclass, field
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from creditesg.common.arrays import Floats
from creditesg.portfolio.schedule import months_after
from creditesg.portfolio.treasury_curves import TreasuryCurves


@dataclass(frozen=True, eq=False)
class Liabilities:
    """Fixed payments, `months` from the start, valued on the Treasury curve."""

    months: Floats = field(default_factory=lambda: np.empty(0))
    amounts: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def from_table(cls, payments: pd.DataFrame, as_of: date) -> Self:
        """From `date, term, amount`. One dated `as_of` has been made; one at term 0 has not."""
        if payments["date"].notna().any():
            payments = payments[payments["date"] > pd.Timestamp(as_of)]
            months = months_after(as_of, payments["date"].to_numpy("datetime64[D]"))
        else:
            # Rounded, so that a term of 7/12 years falls in month 7 and not just after it.
            months = np.round(12 * payments["term"].to_numpy(float), 9)
        return cls(months, payments["amount"].to_numpy(float))

    def value(self, curves: TreasuryCurves, month: int) -> Floats:
        owed = self._owed(month)
        return (curves.discount((self.months[owed] - month) / 12) * self.amounts[owed]).sum(axis=1)

    def paid(self, start: int, stop: int, log_growth: Floats) -> Floats:
        """What falls due in a step, with interest to its end."""
        due = self._owed(start) & ~self._owed(stop)
        waits = (stop - self.months[due]) / (stop - start)
        return (np.exp(np.outer(log_growth, waits)) * self.amounts[due]).sum(axis=1)

    def _owed(self, month: int) -> NDArray[np.bool_]:
        return (self.months > month) | (month == 0)
