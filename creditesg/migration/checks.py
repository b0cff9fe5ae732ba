"""The checks that any credit model must pass, whether it moves funds or a portfolio."""

import math
from dataclasses import dataclass

from creditesg.acceptance.criteria import Role, Verdict, compare
from creditesg.migration.contract import ROW_SUM_TOLERANCE
from creditesg.migration.martingale import LARGEST_Z


@dataclass(frozen=True)
class Check:
    """Bounds on the worst row of some table. NaN is no limit."""

    criterion: str
    role: Role
    lower: float = math.nan
    upper: float = math.nan

    def judge(self, subject: str, value: float) -> Verdict:
        return self._row(subject, value, *compare(value, self.lower, self.upper, math.nan))

    def not_assessed(self, subject: str, reason: str) -> Verdict:
        return self._row(subject, math.nan, "not_assessed", reason)

    def _row(self, subject: str, value: float, verdict: str, reason: str) -> Verdict:
        # More scenarios would cure none of these, so none is given a standard error.
        bounds = self.lower, self.upper
        return Verdict(
            self.criterion, subject, value, *bounds, math.nan, verdict, reason, self.role
        )


LEAST_PROBABILITY = Check("least_probability", "consistency", lower=0.0)
ROW_SUM_ERROR = Check("row_sum_error", "consistency", upper=ROW_SUM_TOLERANCE)
MARTINGALE_Z = Check("martingale_z", "consistency", upper=LARGEST_Z)
STARTING_CURVE_ERROR = Check("starting_curve_error", "target", upper=1e-4)
