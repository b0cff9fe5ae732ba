"""From a suite's results to warnings, a table of checks, or a stop."""

from typing import Any

import pandas as pd

from creditesg.common.threads import one_at_a_time
from creditesg.lineage.derivation import DataError, Rows
from creditesg.lineage.step import StepContext
from schemas.common.checks import Check, Suite
from schemas.inputs.tables import DataChecks

_MOST_DESCRIBED = 3


def judged(context: StepContext, *suites: Suite) -> pd.DataFrame:
    """A row for each check. One that is blocking and fails raises instead."""
    results, stops, places = [], [], []
    for suite in suites:
        with one_at_a_time():
            # Great Expectations takes seconds to import, which a reused step should not cost.
            from schemas.common.expectations import offending_rows

            found = offending_rows(suite)
        for check in suite.checks:
            rows = suite.frame.iloc[found[check.name]]
            first = list(rows.head(_MOST_DESCRIBED).itertuples())
            more = f"; and {len(rows) - len(first)} more" if len(rows) > len(first) else ""
            detail = "; ".join(map(check.describe, first)) + more
            message = f'{suite.table} fails the check "{check.name}": {detail}.'
            if first and check.severity == "blocking":
                stops.append(f"{message} {check.remedy}")
                places += [_place(suite, check, row) for row in first]
            elif first:
                context.warn(message, *(rows["fund"].unique() if "fund" in rows else [suite.table]))
            verdict = "warning" if first else "pass"
            results.append((suite.table, check.name, check.severity, verdict, len(rows), detail))
    if stops:
        raise DataError("\n".join(stops), places)
    return pd.DataFrame(results, columns=list(DataChecks.schema.columns))


def _place(suite: Suite, check: Check, row: Any) -> Rows:
    where = {name: [getattr(row, name)] for name in suite.key}
    return Rows(suite.table, where | ({"field": list(check.fields)} if check.fields else {}))
