import csv
import io

import openpyxl
import pandas as pd

from creditesg.report import html
from creditesg.report.charts import line_chart
from creditesg.report.csv_text import csv_text
from creditesg.report.page import page
from creditesg.report.workbook import workbook

NAMES = [
    "=1+1",
    "+1",
    "-1",
    "@A1",
    "<script>alert(1)</script>",
    'a,"b"\nc',
    "{=A1}",
    "https://a.example",
]
FRAME = pd.DataFrame({"=issuer": NAMES, "value": -1.5})


def test_in_a_workbook():
    sheet = openpyxl.load_workbook(io.BytesIO(workbook({"names": FRAME})))["names"]
    assert [cell.value for cell in sheet["A"]] == ["=issuer", *NAMES]
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["A"]} == {("s", None)}
    assert sheet["B2"].value == -1.5


def test_in_a_csv_file():
    rows = list(csv.reader(io.StringIO(csv_text(FRAME))))
    assert [row[0] for row in rows] == ["'=issuer", *(f"'{name}" for name in NAMES[:4]), *NAMES[4:]]
    assert rows[1][1] == "-1.5"


def test_in_a_page():
    text = NAMES[4]
    blocks = [
        html.table(FRAME.rename(columns={"value": text}), caption=text),
        line_chart(text, text, "$x^$", [0, 1], {text: [0, 1], "b": [1, 0]}),
        html.details(text, html.bullets([text]), html.paragraph(text), html.heading(text)),
    ]
    sections = html.sections_table(html.Section("a", text, 1, blocks))
    written = page(text, sections, status="rejected", summary=text, failures=[text], notices=[text])
    assert "<script" not in written
    assert "&lt;script&gt;" in written
    assert "$x^$" in written


def test_backticks_in_a_paragraph_make_code_and_nothing_else_does():
    assert html.paragraph("<b> `a<b`") == "<p>&lt;b&gt; <code>a&lt;b</code></p>"
