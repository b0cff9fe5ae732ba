"""The report's sections on the migration models."""

from creditesg.lineage.step import StepContext, step
from creditesg.migration.report import comparison_section, model_section
from creditesg.report.html import sections_table
from schemas.acceptance import Acceptance, WealthPercentiles
from schemas.funds import PublishedWealth
from schemas.report import Sections
from tasks.migration.accept import ModelRun


@step("publish.migration", output="migration_sections")
def comparison(
    context: StepContext,
    verdicts: dict[str, Acceptance],
    wealth: dict[str, WealthPercentiles],
    required: Acceptance,
    published_wealth: PublishedWealth,
) -> Sections:
    models = {
        name: {"acceptance": verdicts[name], "wealth_percentiles": wealth[name]}
        for name in verdicts
    }
    section = comparison_section(models, required, published_wealth)
    return Sections(sections_table(section))


@step("publish.behaviour", output="behaviour_sections")
def behaviour(context: StepContext, run: ModelRun, order: int) -> Sections:
    tables = {**run.behaviour._asdict(), **run._asdict()}
    if run.aims is None:
        del tables["aims"]
    return Sections(sections_table(model_section(context.label, tables, order)))
