"""The report's section on one model's residuals and backtests."""

from creditesg.acceptance.diagnosis import qq_points
from creditesg.acceptance.report import diagnostics_section
from creditesg.lineage.step import StepContext, step
from creditesg.report import html
from schemas.acceptance import BacktestCoverage, BacktestFan, Residuals, ResidualTests
from schemas.report import Sections


@step("publish.diagnostics", output="diagnostics_sections")
def diagnostics(
    context: StepContext,
    residuals: Residuals,
    residual_tests: ResidualTests,
    backtest: BacktestFan,
    backtest_coverage: BacktestCoverage,
) -> Sections:
    """Write the section on the model that the step's label names, if it has a history."""
    if backtest_coverage.empty:
        return Sections(html.sections_table())
    section = diagnostics_section(
        context.label, residuals, residual_tests, backtest, backtest_coverage, qq_points(residuals)
    )
    return Sections(html.sections_table(section))
