"""The report's section on one model's residuals and backtests."""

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
    """The step's label names the model. Without history there is no section."""
    if backtest_coverage.empty:
        return Sections(html.sections_table())
    section = diagnostics_section(
        context.label, residuals, residual_tests, backtest, backtest_coverage
    )
    return Sections(html.sections_table(section))
