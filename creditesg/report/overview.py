"""The report's first screen, for the person who signs: what to act on, what moved, what matters."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup

from creditesg.common.frames import rows
from creditesg.common.notes import listed
from creditesg.lineage.headline import VERDICT, Headline, value_text
from creditesg.report import html
from creditesg.report.names import capitalized, prose, words

_MOST_LISTED = 10

# Rows of the table `result_moves`, by name.
_Moves = Mapping[str, Any]


class Baseline(NamedTuple):
    """How the baseline run is called, and the inputs and config keys that have changed since."""

    title: str
    inputs: list[str]
    settings: list[str]


def overview(
    results: Sequence[Headline],
    baseline: Baseline | None,
    moves: pd.DataFrame,
    to_act_on: Sequence[Markup],
    caveats: int,
) -> Markup:
    """`moves` is the table `result_moves`, and `caveats` counts the warnings that only inform."""
    moved = {row.name: row for row in rows(moves)}
    figures = [each for each in results if each.main and not each.verdict]
    panels = [
        _panel("Key figures", "", *_figures(figures, moved)),
        _since(results, moved, baseline),
        _actions(to_act_on, caveats),
    ]
    return Markup('<div class="overview">{}</div>').format(html.join(panels))


def shortened(items: Sequence[str], what: str) -> Markup:
    """A list whose tail is folded away, so that it cannot fill the screen."""
    shown = len(items) if len(items) <= _MOST_LISTED + 1 else _MOST_LISTED
    rest = items[shown:]
    more = [html.details(f"{len(rest)} more {what}", html.bullets(rest))] if rest else []
    return html.join([html.bullets(items[:shown]), *more]) if items else Markup()


def _panel(title: str, style: str, *blocks: Markup) -> Markup:
    panel = Markup('<div class="{}"><h2>{}</h2>{}</div>')
    return panel.format(f"panel {style}".rstrip(), title, html.join(blocks))


def _actions(warnings: Sequence[Markup], caveats: int) -> Markup:
    blocks = [shortened(warnings, "to act on") or html.paragraph("No warning needs action.")]
    if caveats:
        count = "1 caveat only informs" if caveats == 1 else f"{caveats} caveats only inform"
        blocks.append(html.aside(Markup('<a href="#caveats">{}</a>.').format(count)))
    return _panel("To act on", "action" if warnings else "", *blocks)


def _figures(figures: Sequence[Headline], moved: _Moves) -> list[Markup]:
    """Wealth factors go in a table by fund, as their titles run; the rest each have a tile."""
    tiles, by_subject = [], dict[str, dict[str, str]]()
    for each in figures:
        subject, _, level = each.title.rpartition(", ")
        if each.unit == "factor" and subject:
            line = by_subject.setdefault(subject, {"What 1 grows to on excess returns": subject})
            line[level.capitalize()] = _figure(each, moved)
        else:
            tile = Markup("<div><dt>{}</dt><dd>{}</dd></div>")
            tiles.append(tile.format(each.title, _figure(each, moved)))
    blocks = [Markup('<dl class="tiles">{}</dl>').format(html.join(tiles))] if tiles else []
    if by_subject:
        blocks.append(html.table(pd.DataFrame(by_subject.values(), dtype=object)))
    if not blocks:
        return [html.paragraph("The scenarios give no year of excess returns.")]
    key = "\u00b1 is the simulation's standard error."
    if any(each.name in moved for each in figures):
        key += " Moves are since the baseline, and a star marks one within sampling error."
    hint = Markup(' <span class="on-screen">Select a figure to see where it came from.</span>')
    return [*blocks, html.aside(key + hint)]


def _figure(result: Headline, moved: _Moves) -> Markup:
    # An error that too few scenarios leave unknown must not pass for none.
    error = value_text(result.standard_error, result.unit) or "unknown"
    notes = [f"\u00b1 {error}"] if result.standard_error else []
    if (move := moved.get(result.name)) and pd.notna(move.move):
        star = "*" if move.within_sampling_error else ""
        notes.append(f"moved {value_text(move.move, result.unit, signed=True)}{star}")
    figure = html.traced(result.name, value_text(result.value, result.unit))
    return html.noted(figure, Markup("<br>").join(notes))


def _turned(results: Sequence[Headline], moved: _Moves) -> list[str]:
    """The verdict first, then each criterion once for all the funds that turned the same way."""
    turns: dict[tuple[str, str, str], list[str]] = {}
    for each in sorted(results, key=lambda each: (each.name != VERDICT, each.verdict != "fail")):
        if (move := moved.get(each.name)) and move.verdict_before != each.verdict:
            subject, _, what = each.title.rpartition(", ")
            turn = what, move.verdict_before or "absent", each.verdict
            turns.setdefault(turn, []).append(subject)
    lines = [
        capitalized(" for ".join(filter(None, [what, ", ".join(subjects)])))
        + f": {words(before)} then, {words(after)} now."
        for (what, before, after), subjects in turns.items()
    ]
    judged = {each.name for each in results}
    gone = [words(name) for name in moved if moved[name].verdict_before and name not in judged]
    return [*lines, f"Failed then, and no longer judged: {listed(gone)}."] if gone else lines


def _since(results: Sequence[Headline], moved: _Moves, baseline: Baseline | None) -> Markup:
    title = "Since the baseline"
    if baseline is None:
        text = "This run has no baseline, such as an approved quarter, to compare with."
        return _panel(title, "", html.paragraph(text))
    lines = _turned(results, moved)
    # With no moves at all, the comparison may have failed, so nothing is claimed.
    if moved and not lines:
        lines.append("The verdict is the same, and so is that on every criterion.")
    inputs = f"Input files changed: {listed(map(words, baseline.inputs)) or 'none'}."
    settings = f"Settings changed: {listed(baseline.settings) or 'none'}."
    return _panel(
        title,
        "",
        html.paragraph(f"The baseline is {baseline.title}."),
        Markup("<p>{} {}</p>").format(inputs, prose(settings, {})),
        shortened(lines, "verdicts"),
        html.aside(Markup('<a href="#changes">Every change, with its causes</a>.')),
    )
