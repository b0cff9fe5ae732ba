"""The report, and the tables as files."""

import json
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from creditesg.common.frames import rows
from creditesg.lineage.step import StepContext, step
from creditesg.report import html
from creditesg.report.csv_text import csv_text
from creditesg.report.page import page
from creditesg.report.provenance import Provenance, data_section, lineage_section
from creditesg.report.workbook import workbook
from schemas.inputs.tables import DataChecks, InputColumns
from schemas.report import RunOutcome, Sections, TextFiles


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
    sections: list[Sections],
    checks: list[DataChecks],
    columns: InputColumns,
    provenance: pd.DataFrame,
    title: str,
) -> bytes:
    """Put the verdict, every section, the data checks and the lineage on one HTML page."""
    [ending] = rows(outcome)
    lineage = Provenance.from_table(provenance)
    warnings = [text for _, text in lineage.notes("warning")]
    notices = lineage.headlines
    if others := len(warnings) - len(notices):
        count = "is 1 warning" if others == 1 else f"are {others} warnings"
        notices.append(Markup('There {}, <a href="#data">with the data checks</a>.').format(count))
    closing = html.sections_table(data_section(lineage, checks, columns), lineage_section(lineage))
    text = page(
        f"{title} as of {ending.as_of}",
        pd.concat([*sections, closing]),
        status=ending.status,
        summary=ending.summary,
        failures=ending.failures.splitlines(),
        notices=notices,
    )
    return text.encode()
