"""The report's sections on the migration models."""

from creditesg.lineage.step import StepContext, step
from creditesg.migration.behaviour import distances_from_gems
from creditesg.migration.eigenvalue.behaviour import rms_errors
from creditesg.migration.eigenvalue.model import EigenvalueModel
from creditesg.migration.eigenvalue.report import CalibrationTables, calibration_section
from creditesg.migration.report import ModelTables, comparison_section, model_section
from creditesg.report.html import sections_table
from schemas.acceptance import Acceptance, WealthPercentiles
from schemas.funds import PublishedWealth
from schemas.migration.tables import (
    EigenvalueComponents,
    EigenvalueFactorHistory,
    EigenvalueFit,
    EigenvalueLongRun,
    EigenvalueTails,
    EigenvalueYear20,
    ModelParameters,
)
from schemas.report import Sections
from tasks.migration.accept import ModelRun
from tasks.migration.tables import model_from


@step("publish.migration", output="migration_sections")
def comparison(
    context: StepContext,
    verdicts: dict[str, Acceptance],
    wealth: dict[str, WealthPercentiles],
    required: Acceptance,
    published_wealth: PublishedWealth,
) -> Sections:
    """Set the models' verdicts and wealth percentiles side by side."""
    # The distances grow with the horizon, so the Academy's are over the same years as ours.
    years = {year for table in wealth.values() for year in table["year"]}
    academy = published_wealth.query("model == 'academy'")
    percentiles = {"academy": academy[academy["year"].isin(years)]} | {
        name: table.query("convention == 'exponential'") for name, table in wealth.items()
    }
    distances = {
        name: distances_from_gems(table, published_wealth) for name, table in percentiles.items()
    }
    return Sections(sections_table(comparison_section(verdicts, required, distances)))


@step("publish.behaviour", output="behaviour_sections")
def behaviour(context: StepContext, run: ModelRun, order: int) -> Sections:
    """Show one model's curves, defaults, returns and tests."""
    tables = ModelTables(
        parameters=run.model,
        target_fits=run.target_fits,
        acceptance=run.acceptance,
        martingales=run.martingales,
        curve_fit=run.behaviour.curve_fit,
        curve_percentiles=run.behaviour.curve_percentiles,
        default_probabilities=run.behaviour.default_probabilities,
        matrices=run.behaviour.matrices,
        floors=run.behaviour.floors,
        return_quantiles=run.behaviour.return_quantiles,
        equity_links=run.behaviour.equity_links,
    )
    return Sections(sections_table(model_section(context.label, tables, order)))


@step("publish.eigenvalue_calibration", output="eigenvalue_calibration_sections")
def eigenvalue_calibration(
    context: StepContext,
    model: ModelParameters,
    fit: EigenvalueFit,
    factor_history: EigenvalueFactorHistory,
    components: EigenvalueComponents,
    long_run: EigenvalueLongRun,
    year_20: EigenvalueYear20,
    tails: EigenvalueTails,
) -> Sections:
    """Show the eigenvalue model's fit to history, its factors and its long run."""
    tables = CalibrationTables(
        fit=fit,
        factor_history=factor_history,
        components=components,
        long_run=long_run,
        year_20=year_20,
        tails=tails,
    )
    section = calibration_section(
        model_from(model, EigenvalueModel),
        tables,
        implied_errors=rms_errors(fit, "implied"),
        fitted_errors=rms_errors(fit, "fitted"),
    )
    return Sections(sections_table(section))
