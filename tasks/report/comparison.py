"""The report's comparison with the baseline run."""

from typing import NamedTuple

import pandas as pd

from creditesg.audit.causes import listing
from creditesg.audit.changes import changes_between
from creditesg.audit.report import change_blocks, changes_section
from creditesg.audit.result_moves import ResultMove
from creditesg.audit.rollforward import roll_forward
from creditesg.lineage.snapshot import Comparison
from creditesg.lineage.step import StepContext, step
from creditesg.report import html
from schemas.report import ResultMoves, Sections


class Compared(NamedTuple):
    change_sections: Sections
    result_moves: ResultMoves


@step("publish.changes")
def changes(context: StepContext, comparison: Comparison | None) -> Compared:
    """Report what has changed since the baseline run, and how each change moved the numbers."""
    if comparison is None:
        return Compared(Sections(html.sections_table()), _table([]))
    try:
        differences = changes_between(comparison.store, comparison.before, comparison.after)
        rolled = roll_forward(comparison, differences)
        blocks, moves = change_blocks(comparison, differences, rolled), rolled.results.moves
    except Exception as error:
        # The run's own numbers do not rest on this section, so it must not stop them.
        text = f"The comparison with the baseline, {comparison.before.title}, failed: {error}"
        context.warn(text)
        blocks, moves = [html.callout(text)], []
    return Compared(Sections(html.sections_table(changes_section(blocks))), _table(moves))


def _table(moves: list[ResultMove]) -> ResultMoves:
    rows = [
        {
            "name": move.name,
            "before": None if isinstance(move.before, str) else move.before,
            "move": move.move,
            "verdict_before": move.verdict_before or "",
            "causes": listing(move.causes),
            "within_sampling_error": bool(move.within_sampling_error),
        }
        for move in moves
    ]
    return ResultMoves(pd.DataFrame(rows))
