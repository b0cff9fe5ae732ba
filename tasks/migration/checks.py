"""Judging a model on the worst row of a table, and recording where that came from."""

from dataclasses import dataclass

import pandas as pd

from creditesg.acceptance.criteria import Verdict
from creditesg.lineage.derivation import Rows
from creditesg.lineage.step import StepContext
from creditesg.migration.checks import LEAST_PROBABILITY, ROW_SUM_ERROR, Check


@dataclass(frozen=True)
class Checker:
    """`subject` fills a verdict's `fund`, and `explain` knows a value as `<prefix>.<criterion>`."""

    context: StepContext
    subject: str
    prefix: str

    def worst(self, check: Check, value: float, table: str) -> Verdict:
        name, method = f"{self.prefix}.{check.criterion}", f"the worst row of {table}"
        self.context.derive(name, value, method=method, rows=[Rows(table)])
        return check.judge(self.subject, value)

    def matrices(self, errors: pd.DataFrame, table: str) -> list[Verdict]:
        return [
            self.worst(LEAST_PROBABILITY, errors["least_entry"].min(), table),
            self.worst(ROW_SUM_ERROR, errors["row_sum_error"].max(), table),
        ]
