"""The report's section on the eigenvalue model's calibration."""

from creditesg.lineage.step import StepContext, step
from creditesg.migration.eigenvalue.report import default_blocks, factor_blocks, fit_blocks
from creditesg.report import html
from schemas.migration.eigenvalue import (
    EigenvalueComponents,
    EigenvalueFactorHistory,
    EigenvalueFit,
    EigenvalueLongRun,
    EigenvalueTails,
    EigenvalueYear20,
)
from schemas.migration.tables import ModelParameters
from schemas.report import Sections
from tasks.migration.eigenvalue.tables import stored_model


@step("publish.eigenvalue_calibration", output="eigenvalue_calibration_sections")
def calibration(
    context: StepContext,
    model: ModelParameters,
    fit: EigenvalueFit,
    factor_history: EigenvalueFactorHistory,
    components: EigenvalueComponents,
    long_run: EigenvalueLongRun,
    year_20: EigenvalueYear20,
    tails: EigenvalueTails,
) -> Sections:
    fitted = stored_model(model)
    blocks = [
        *fit_blocks(fitted, fit, long_run),
        *factor_blocks(fitted, factor_history, components),
        *default_blocks(year_20, tails),
    ]
    title = "Calibration of the eigenvalue model"
    section = html.Section("eigenvalue-calibration", title, 58, blocks)
    return Sections(html.sections_table(section))
