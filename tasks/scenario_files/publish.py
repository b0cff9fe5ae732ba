"""The report's section on someone else's scenario files."""

from creditesg.lineage.step import StepContext, step
from creditesg.report.html import sections_table
from creditesg.scenario_files.report import files_section
from schemas.acceptance import Acceptance
from schemas.report import Sections
from schemas.scenario_files import CheckedSeries


@step("publish.files", output="file_sections")
def files(context: StepContext, series: CheckedSeries, acceptance: Acceptance) -> Sections:
    """Describe what the checked files hold, and warn of the criteria that they cannot support."""
    held = ", ".join((series["fund"] + " " + series["quantity"]).str.strip())
    if len(unassessed := acceptance[acceptance["verdict"] == "not_assessed"]):
        counts = unassessed["reason"].value_counts(sort=False)
        reasons = "".join(f"\n      {count}: {reason}" for reason, count in counts.items())
        # With no criterion left there is no verdict, and this is the only account of why.
        tell = context.warn if len(unassessed) == len(acceptance) else context.caveat
        tell(f"The files give {held}. Criteria that they cannot support:{reasons}")
    return Sections(sections_table(files_section(series, acceptance)))
