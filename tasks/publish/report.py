"""The report, and the tables as files."""

import json

import pandas as pd
import pyarrow as pa
from markupsafe import Markup

from creditesg.lineage.content import canonical
from creditesg.lineage.step import FILE, Outputs, StepContext, step
from creditesg.report.csv_text import csv_text
from creditesg.report.html import sections_table
from creditesg.report.page import page
from creditesg.report.provenance import Provenance, data_section, lineage_section
from creditesg.report.workbook import workbook
from schemas.tables.report import TEXT_FILES


@step("publish.tables", outputs={"workbook": FILE, "text_files": TEXT_FILES})
def tables(context: StepContext, outcome: pd.DataFrame, sheets: dict[str, pd.DataFrame]) -> Outputs:
    sheets = {"outcome": outcome} | {name: frame for name, frame in sheets.items() if len(frame)}
    files = {
        f"{name}.csv": csv_text(canonical(pa.Table.from_pandas(frame, preserve_index=False)))
        for name, frame in sheets.items()
    }
    if "parameters" in sheets:
        by_fund = {
            fund: dict(zip(own["parameter"], own["value"], strict=True))
            for fund, own in sheets["parameters"].groupby("fund", sort=False)
        }
        files["parameters.json"] = json.dumps(by_fund, indent=2) + "\n"
    return {
        "workbook": workbook(sheets, context.warn),
        "text_files": pd.DataFrame(files.items(), columns=["name", "content"]),
    }


@step("publish.report", outputs={"report": FILE})
def report(
    context: StepContext,
    outcome: pd.DataFrame,
    sections: list[pd.DataFrame],
    checks: list[pd.DataFrame],
    columns: pd.DataFrame,
    provenance: pd.DataFrame,
    title: str,
) -> Outputs:
    [ending] = outcome.itertuples()
    story = Provenance.from_table(provenance)
    warnings = [text for _, text in story.notes("warning")]
    notices = story.headlines
    if others := len(warnings) - len(notices):
        count = "is 1 warning" if others == 1 else f"are {others} warnings"
        notices.append(Markup('There {}, <a href="#data">with the data checks</a>.').format(count))
    own = sections_table(data_section(story, checks, columns), lineage_section(story))
    text = page(
        f"{title} as of {ending.as_of}",
        pd.concat([*sections, own]),
        status=ending.status,
        summary=ending.summary,
        failures=ending.failures.splitlines(),
        notices=notices,
    )
    return {"report": text.encode()}
