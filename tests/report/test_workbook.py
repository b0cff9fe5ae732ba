"""Excel's limits, read back with another library than the one that writes."""

import io
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from creditesg.report.workbook import workbook
from tasks.report.publish import tables


def written(sheets):
    warnings = []
    return openpyxl.load_workbook(io.BytesIO(workbook(sheets, warnings.append))), warnings


@pytest.mark.parametrize("text", ["x" * 32_768, "\U0001f4c8" * 16_384], ids=["plain", "wide"])
def test_text_that_is_cut_says_so_and_text_that_fits_is_whole(text):
    book, [warning] = written({"notes": pd.DataFrame({"text": [text, text[:-1]]})})
    _, cut, whole = (cell.value for cell in book["notes"]["A"])
    assert cut.startswith(f"[Cut to fit: notes.csv has the whole text.] {text[:100]}")
    assert len(cut.encode("utf-16-le")) <= 2 * 32_767
    assert whole == text[:-1]
    assert 'sheet "notes", column "text": the text in 1 of its cells is cut' in warning


def test_the_run_is_warned_and_its_csv_file_has_the_whole_text():
    warnings, text = [], "x" * 40_000
    context = SimpleNamespace(caveat=warnings.append)
    made = tables.function(context, pd.DataFrame({"failures": [text]}), {})
    assert ["outcome.csv has all of it" in warning for warning in warnings] == [True]
    assert text in made.text_files["content"].item()


@pytest.mark.parametrize(
    ("shape", "excess"), [((1_048_576, 1), "1,048,576 rows"), ((1, 16_385), "16,385 columns")]
)
def test_a_table_that_is_too_large_is_not_shown_in_part(shape, excess):
    book, [warning] = written({"big": pd.DataFrame(np.zeros(shape))})
    assert list(book["big"].values) == [(f"{excess} are too many: see big.csv.",)]
    assert excess in warning


def test_every_table_has_a_sheet_whatever_its_name():
    names = ["plain", "PLAIN", "a/b", "History", "x" * 31 + "_low", "x" * 31 + "_high"]
    book, warnings = written({name: pd.DataFrame({"table": [name]}) for name in names})
    assert book.sheetnames == ["plain", "PLAIN~2", "a_b", "History~2", "x" * 31, "x" * 29 + "~2"]
    assert [sheet["A2"].value for sheet in book] == names
    assert all(name in text for name, text in zip(names[1:], warnings, strict=True))


def test_a_value_that_excel_would_change_is_written_as_text():
    days = pd.to_datetime(["1899-12-31", "2021-12-31"])
    frame = pd.DataFrame({"ratio": [-np.inf, 0.5], "seed": [2**60 + 1, 7], "day": days})
    book, _ = written({"odd": frame})
    assert list(book["odd"].values)[1:] == [
        ("-inf", str(2**60 + 1), "1899-12-31 00:00:00"),
        (0.5, 7, days[1]),
    ]
