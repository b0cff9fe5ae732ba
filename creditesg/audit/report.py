"""The report's account of what has changed since the baseline, and what each change did."""

import pandas as pd
from markupsafe import Markup

from creditesg.audit import change_text, result_text
from creditesg.audit.attribution import Move
from creditesg.audit.changes import Changes
from creditesg.audit.result_moves import ResultMove
from creditesg.audit.rollforward import MovedResults, RollForward
from creditesg.lineage.snapshot import Comparison
from creditesg.report import html, names

_MOST_NUMBERS = 400
_UNITS = {
    **dict.fromkeys(("tau", "target_spread", "max_spread", "kappa", "drift"), ("bp", 1e4)),
    **dict.fromkeys(("beta", "sigma", "m1", "m2"), ("%", 100)),
}


def changes_section(blocks: list[Markup]) -> html.Section:
    return html.Section("changes", "Changes since the baseline", 15, blocks)


def change_blocks(comparison: Comparison, changes: Changes, rolled: RollForward) -> list[Markup]:
    blocks = [
        html.paragraph(f"The baseline is {comparison.before.title}."),
        *_results(rolled.results),
        html.heading("What was changed"),
    ]
    lists = {
        "Input files": [change_text.file_change(change) for change in changes.files],
        "Input rows": [
            f"{change_text.table_change(change)} ({'. '.join(change_text.row_changes(change))})"
            for change in changes.tables
        ],
        "Config": [change_text.value_change(change) for change in changes.config],
        "Code": [", ".join(changes.code)] if changes.code else [],
        "Libraries": [change_text.value_change(change) for change in changes.libraries],
    }
    rows = [(title, line) for title, lines in lists.items() for line in lines]
    if rows:
        blocks.append(
            html.table(pd.DataFrame(rows, columns=["What", "Change"]), {"Change": _quoted})
        )
    if same := [title.lower() for title, lines in lists.items() if not lines]:
        blocks.append(html.paragraph(f"Unchanged: {', '.join(same)}."))
    return [*blocks, html.heading("Roll-forward"), *_roll_forward(comparison, rolled)]


def _results(results: MovedResults) -> list[Markup]:
    blocks = []
    if verdict := result_text.verdict_line(results):
        criteria = result_text.criteria_lines(results)
        lead = "These criteria changed:" if criteria else "No criterion's verdict changed."
        blocks.append(html.paragraph(_quoted(f"{verdict} {lead}")))
        blocks += [html.bullets(map(_quoted, criteria))] if criteria else []
    first, others = result_text.first_and_others(results)
    if first:
        blocks.append(_result_table(first))
    elif verdict:
        blocks.append(html.paragraph("No reported figure has moved."))
    if others:
        blocks.append(html.details(f"{len(others):,} other results", _result_table(others)))
    return blocks + [
        html.paragraph(_quoted(note))
        for note in result_text.result_notes(results, "creditesg diff BASELINE RUN")
    ]


def _result_table(moves: list[ResultMove]) -> Markup:
    header = list(map(names.capitalized, result_text.HEADER))
    frame = pd.DataFrame(result_text.result_rows(moves), columns=header)
    if frame["Part"].equals(frame["Move"]):
        frame = frame.drop(columns="Part")
    return html.table(frame, dict.fromkeys(header, _quoted))


def _roll_forward(comparison: Comparison, rolled: RollForward) -> list[Markup]:
    notes = [html.paragraph(_quoted(note)) for note in rolled.notes]
    if not rolled.moves:
        return [html.paragraph("No calibrated number has moved."), *notes]
    blocks = [
        html.paragraph(
            "The calibration was done again after each change, in the order of the columns. The "
            "parts sum to the move; where changes interact, the later one takes the joint effect. "
            f"Rates are decimals unless marked. {rolled.unmoved:,} other numbers have not moved."
        ),
        *notes,
    ]
    parameters, others = change_text.parameters_and_others(comparison, rolled.moves)
    if parameters:
        blocks.append(_table([_in_unit(move) for move in parameters], rolled.causes))
    if others:
        title = f"{len(others):,} other calibrated numbers"
        if len(others) > _MOST_NUMBERS:
            title += f" (the first {_MOST_NUMBERS}; creditesg diff --json gives all)"
        blocks.append(html.details(title, _table(others[:_MOST_NUMBERS], rolled.causes)))
    return blocks


def _in_unit(move: Move) -> Move:
    if (parameter := move.name.rpartition(".")[2]) not in _UNITS:
        return move
    unit, scale = _UNITS[parameter]
    before, after, whole = (
        None if value is None else scale * value for value in (move.before, move.after, move.move)
    )
    parts = {cause: scale * part for cause, part in move.parts.items()}
    return Move(f"{move.name}, {unit}", before, after, whole, parts)


def _table(moves: list[Move], causes: list[str]) -> Markup:
    header, rows = change_text.move_table(moves, causes)
    titles = list(map(names.capitalized, header))
    frame = pd.DataFrame(rows, columns=titles).astype(dict.fromkeys(titles[1:], float))
    signed = dict.fromkeys(titles[3:], lambda part: f"{part:+.3g}" if part else "0")
    return html.table(frame, {titles[0]: names.title, **signed})


def _quoted(text: str) -> Markup:
    return names.prose(text.replace(" -> ", " \u2192 "), {})
