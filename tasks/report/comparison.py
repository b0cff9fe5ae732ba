"""The report's comparison with the baseline run."""

from creditesg.audit.changes import changes_between
from creditesg.audit.report import change_blocks, changes_section
from creditesg.audit.rollforward import roll_forward
from creditesg.lineage.snapshot import Comparison
from creditesg.lineage.step import StepContext, step
from creditesg.report import html
from schemas.report import Sections


@step("publish.changes", output="change_sections")
def changes(context: StepContext, comparison: Comparison | None) -> Sections:
    """Report what has changed since the baseline run, and how each change moved the numbers."""
    if comparison is None:
        return Sections(html.sections_table())
    try:
        differences = changes_between(comparison.store, comparison.before, comparison.after)
        blocks = change_blocks(comparison, differences, roll_forward(comparison, differences))
    except Exception as error:
        # The run's own numbers do not rest on this section, so it must not stop them.
        text = f"The comparison with the baseline, {comparison.before.title}, failed: {error}"
        context.warn(text)
        blocks = [html.callout(text)]
    return Sections(html.sections_table(changes_section(blocks)))
