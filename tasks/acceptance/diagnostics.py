"""What every model's diagnostics step gives and records."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from creditesg.acceptance.diagnosis import BANDS, Subject, backtest_tables, residual_tables
from creditesg.common.frames import rows
from creditesg.lineage.derivation import Number, Rows
from creditesg.lineage.step import StepContext
from schemas.acceptance import BacktestCoverage, BacktestFan, Residuals, ResidualTests


class Diagnostics(NamedTuple):
    residuals: Residuals
    residual_tests: ResidualTests
    backtest: BacktestFan
    backtest_coverage: BacktestCoverage


def diagnosis(
    context: StepContext,
    residuals: list[pd.Series],
    subjects: list[Subject],
    backtest_from: date | None,
    sources: dict[str, list[Number | Rows]],
) -> Diagnostics:
    """For a step whose label names the model. `sources` are by series."""
    values, tests = residual_tables(residuals)
    fans, coverage = backtest_tables(subjects, backtest_from)

    def record(series: str, what: str, value: float, method: str, tested: Rows) -> None:
        terms = {each.name: each for each in sources[series] if isinstance(each, Number)}
        behind = [each for each in sources[series] if isinstance(each, Rows)]
        name = f"diagnostics.{context.label}.{series.replace(' ', '_')}.{what}"
        context.derive(name, value, method=method, rows=[tested, *behind], terms=terms)

    for test in rows(tests):
        tested = Rows(f"{context.label}_residuals", {"series": [test.series]})
        method = f"the {test.test} statistic of {test.months} standardised monthly residuals"
        record(test.series, test.test, test.statistic, method, tested)
    for run in rows(coverage[coverage["months"] > 0]):
        where = {"series": [run.series], "parameters": [run.parameters]}
        for band in BANDS:
            record(
                run.series,
                f"{run.parameters}.inside_{band}",
                getattr(run, f"inside_{band}"),
                f"the share of {run.months} months inside the central {band}% of the scenarios "
                f"restarted from {run.start:%Y-%m-%d}",
                Rows(f"{context.label}_backtest", where),
            )
    if backtest_from:
        for run in rows(coverage.query("months == 0 and parameters == 'today'")):
            context.caveat(f"{run.series} has no backtest. {run.reason}")
    return Diagnostics(
        Residuals(values), ResidualTests(tests), BacktestFan(fans), BacktestCoverage(coverage)
    )
