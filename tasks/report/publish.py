"""The report, and the tables as files."""

import json
from typing import NamedTuple

import pandas as pd

from creditesg.acceptance.verdict_text import plain_names
from creditesg.audit.changes import config_differences, differences
from creditesg.audit.explanation_page import Derivations
from creditesg.common.frames import rows
from creditesg.common.notes import SIMULATED, split_warnings
from creditesg.lineage.headline import headlines_in
from creditesg.lineage.plan import input_name
from creditesg.lineage.provenance import Provenance
from creditesg.lineage.snapshot import Comparison
from creditesg.lineage.step import StepContext, step
from creditesg.report import html
from creditesg.report.csv_text import csv_text
from creditesg.report.data_checks import data_section, in_words, notices
from creditesg.report.lineage import lineage_section
from creditesg.report.names import capitalized, prose
from creditesg.report.overview import Baseline, overview
from creditesg.report.page import page
from creditesg.report.workbook import workbook
from schemas.inputs.tables import DataChecks, InputColumns
from schemas.report import Headlines, ResultMoves, RunOutcome, Sections, TextFiles


class PublishedFiles(NamedTuple):
    workbook: bytes
    text_files: TextFiles


@step("publish.tables")
def tables(
    context: StepContext, outcome: RunOutcome, sheets: dict[str, pd.DataFrame]
) -> PublishedFiles:
    """Write each result table as a CSV file and as a sheet of the workbook."""
    sheets = {"outcome": outcome} | {name: frame for name, frame in sheets.items() if len(frame)}
    files = {f"{name}.csv": csv_text(frame) for name, frame in sheets.items()}
    if "parameters" in sheets:
        by_fund = {
            fund: dict(zip(of_fund["parameter"], of_fund["value"], strict=True))
            for fund, of_fund in sheets["parameters"].groupby("fund", sort=False)
        }
        files["parameters.json"] = json.dumps(by_fund, indent=2) + "\n"
    return PublishedFiles(
        workbook=workbook(sheets, context.caveat),
        text_files=TextFiles(pd.DataFrame(files.items(), columns=["name", "content"])),
    )


@step("publish.report", output="report")
def report(
    context: StepContext,
    outcome: RunOutcome,
    results: list[Headlines],
    comparison: Comparison | None,
    moves: ResultMoves,
    sections: list[Sections],
    checks: list[DataChecks],
    columns: InputColumns,
    provenance: Provenance,
    title: str,
) -> bytes:
    """Put the verdict, an overview, every section and each number's derivation on one HTML page."""
    [ending] = rows(outcome)
    names, notes = plain_names(), provenance.notes
    to_act_on, caveats = split_warnings(notes)
    by_text = {note["text"]: note for note in notes if SIMULATED not in note["about"]}
    actions = [in_words(by_text[text], names) for text in to_act_on if text in by_text]
    baseline = _baseline(comparison) if comparison else None
    first_screen = overview(headlines_in(results), baseline, moves, actions, len(caveats))
    written = pd.concat(sections)
    shown = html.traced_in("".join([first_screen, *written["html"]]))
    derivations = Derivations(provenance, shown, names)
    closing = html.sections_table(
        data_section(provenance, checks, columns, names),
        lineage_section(provenance),
        derivations.section(),
    )
    text = page(
        f"{title} as of {ending.as_of}",
        pd.concat([written, closing]),
        status=ending.status,
        summary=prose(ending.summary, names),
        failures=[capitalized(prose(line, names)) for line in ending.failures.splitlines()],
        notices=notices(notes),
        overview=first_screen,
    )
    return html.traced_only(text, derivations.numbers).encode()


def _baseline(comparison: Comparison) -> Baseline:
    before, after = comparison.before, comparison.after
    return Baseline(
        before.title,
        [input_name(change.name) for change in differences(before.files, after.files)],
        [".".join(path) for path, _, _ in config_differences(before.config, after.config)],
    )
