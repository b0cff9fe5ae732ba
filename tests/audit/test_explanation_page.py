"""The report's first screen and its derivations, read as a page with no terminal at hand."""

import re
from dataclasses import asdict

import pandas as pd
import pytest
from markupsafe import Markup
from openpyxl.utils import rows_from_range

from creditesg.audit.explanation import explain
from creditesg.lineage.formula import evaluate
from creditesg.report import html
from tests.audit.test_explanation import cells_by_file


@pytest.fixture(scope="module")
def page(quarters):
    folder = quarters.after.workspace.report_folder(quarters.after.run_id)
    return (folder / "report.html").read_text(encoding="utf-8")


def card(page, name):
    return page.partition(f'id="{html.number_id(name)}"')[2].partition('<a class="close"')[0]


def places(markup):
    """The ranges that a card names, by file."""
    found = {}
    for file, ranges in re.findall(r"<br><code>([^<]+)</code>[^<]*cells?:? ([^<]+)", markup):
        found.setdefault(file, set()).update(ranges.split(", "))
    return found


def test_each_parameter_and_target_is_a_link_to_its_card(page, quarters):
    names = [
        f"{row.fund}.{row.parameter}" for row in quarters.after.table("parameters").itertuples()
    ]
    names += ["hy.target_excess_return", "hy.start_spread", "hy.wealth.1y.p1"]
    shown = html.traced_in(page)
    assert [name for name in names if name not in shown or not card(page, name)] == []


def test_the_cells_on_a_targets_card_average_to_the_figure_shown(page, quarters):
    [(file, [span])] = places(card(page, "hy.target_spread")).items()
    sheet = pd.read_csv(quarters.root / "q4" / file, header=None)
    cells = [cell for row in rows_from_range(span) for cell in row]
    values = [float(sheet.iloc[int(cell[1:]) - 1, ord(cell[0]) - ord("A")]) for cell in cells]
    shown = html.traced_in(page)["hy.target_spread"].removesuffix(" bp")
    # The figure has two decimals.
    assert sum(values) / len(values) == pytest.approx(float(shown), abs=0.00501)


@pytest.mark.parametrize("name", ["hy.sigma", "ig_long.tau"])
def test_a_card_reaches_the_cells_that_explain_does(page, quarters, name):
    expected = cells_by_file(asdict(explain(quarters.after, name).tree))
    assert places(card(page, name)) == expected != {}


def test_every_formula_as_it_is_printed_comes_to_its_value(page):
    printed = re.findall(r' = ([^ <]+)[^<]*</b>.*\n?<p class="formula">.*<br>= (.*)</p>', page)
    assert len(printed) > 10
    for value, worked in printed:
        for sign, typed in {"\u00d7": "*", "\u2212": "-", "\u221a": "sqrt", "<sup>": "**"}.items():
            worked = worked.replace(sign, typed)
        # Terms have six figures, and a difference of them fewer.
        worked = evaluate(worked.replace("</sup>", ""), {})
        assert worked == pytest.approx(float(value), rel=1e-4, abs=1e-8)


def test_the_first_screen_has_what_changed_and_only_the_warnings_that_need_action(page, quarters):
    top, _, rest = (Markup(part).striptags() for part in page.partition("<nav"))
    assert f"The baseline is 2021Q2 (run {quarters.before.run_id}" in top
    assert "Input files changed: OAS, VM-20. Settings changed: none." in top
    wealth = [
        run.table("wealth_headlines").set_index("name")["value"]["hy.wealth.1y.p50"]
        for run in (quarters.before, quarters.after)
    ]
    assert f"moved {wealth[1] - wealth[0]:+.4f}" in top
    action, caveat = "inputs.transitions is not set", "No return history for IG 1-5, IG 5-10"
    assert (action in top, caveat in top, caveat in rest) == (True, False, True)
