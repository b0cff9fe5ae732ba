import csv
import datetime
import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg.bonds.reading.bond_list import read_bonds
from creditesg.bonds.reading.term_structures import read_yield_curves
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.inputs.transitions.reader import read_transitions
from creditesg.inputs.vm20 import reader as vm20
from creditesg.reading import limits
from creditesg.reading.cells import read_sheets
from creditesg.reading.dates import date_in, parse_dates
from creditesg.reading.numbers import parse_numbers
from creditesg.reading.options import FileOptions
from tests import resaving

quick = settings(derandomize=True, deadline=None, max_examples=30)


def sheet_of(content, **options):
    return read_sheets(RawFile.from_bytes("f.csv", content), FileOptions(**options))[0]


def column(texts, separator="\t"):
    sheet = sheet_of(resaving.text([["x", text] for text in texts], separator))
    return sheet, sheet.cells[2]


def days(texts, **options):
    return parse_dates(*column(texts), **options).values.astype("datetime64[D]").tolist()


def test_cells_keep_their_places():
    sheet = sheet_of(b"\n,,a\n\n,, b ,,c\n")
    assert sheet.cells.to_dict() == {3: {2: "a", 4: "b"}, 5: {2: "", 4: "c"}}
    assert sheet.place(4, 28) == "f.csv, cell AB4"


def test_a_code_page_can_be_named():
    assert sheet_of("a,Łódź".encode("cp1250"), encoding="cp1250").cells.at[1, 2] == "Łódź"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><p>2021-12-31,3.5", "web page"),
        (b"%PDF-1.7", "is a PDF"),
        (b'date,a\n"2021-01-31,1\n2021-02-28,2\n', "row 2: a quotation mark"),
        (b'{"error_code": 400}', "FRED"),
        (b"PK\x03\x04junk", "cannot be opened as a workbook"),
        (b"PAR1junk", "cannot be opened as a Parquet"),
        (gzip.compress(b"a,b", mtime=0)[:-4], "damaged gzip"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "is not utf-8 text"),
    ],
)
def test_what_is_not_a_table_is_named(content, message):
    with pytest.raises(InputError, match=message):
        sheet_of(content)


def test_a_file_past_the_limit_is_refused_unopened():
    file = RawFile("big.csv", limits.MAX_BYTES + 1, lambda: pytest.fail("opened"))
    with pytest.raises(InputError, match="limit for a table is 500 MB"):
        read_sheets(file)


def test_the_limit_is_on_the_unpacked_size(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 50_000)
    rows = [["a" * 50, str(n) + "b" * 50] for n in range(1000)]
    for content in (gzip.compress(resaving.text(rows)), resaving.xlsx({"s": rows})):
        assert len(content) < 50_000
        with pytest.raises(InputError, match="as unpacked"):
            sheet_of(content)


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_is_loaded():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(stream)
    with pytest.raises(InputError, match="stray cells"):
        sheet_of(stream.getvalue())


def test_a_zip_archive_is_not_taken_for_a_workbook():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("a.csv", "a,b")
    with pytest.raises(InputError, match="Unpack it"):
        sheet_of(stream.getvalue())


@pytest.mark.parametrize(("shown", "text"), [("0.00%", "3.58%"), ('0.00"%"', "0.0358")])
def test_a_workbook_cell_is_percent_only_if_excel_scales_it(shown, text):
    assert sheet_of(resaving.xlsx({"s": [[0.0358]]}, shown)).cells.at[1, 1] == text


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1 234,5", "\u22122"], [1234.5, -2]),
        (["1'234.5", "(2.5)", "+1e-3", ".5"], [1234.5, -2.5, 0.001, 0.5]),
        (["3.5 %", "350 bp", "#N/A N/A", "ND", "."], [3.5, 350, np.nan, np.nan, np.nan]),
    ],
)
def test_numbers(texts, values):
    np.testing.assert_array_equal(parse_numbers(*column(texts)).values, values)


def test_a_cells_unit_is_seen_however_the_cell_is_wrapped():
    numbers = parse_numbers(*column(["(2.5%)", '="3%"', "4-", '="5 BP"']))
    assert numbers.values.tolist() == [-2.5, 3, -4, 5]
    assert numbers.percent.tolist() == [True, True, False, False]
    assert numbers.basis_points.tolist() == [False, False, False, True]


def test_a_workbooks_errors_are_not_taken_for_empty_cells():
    rows = [["#REF!", 1], [2, "#N/A"], [3, 4, "#DIV/0!"]]
    cells = sheet_of(resaving.xlsx({"s": rows})).cells
    assert cells.to_numpy().tolist() == [
        ["#REF!", "1", ""],
        ["2", "#N/A", ""],
        ["3", "4", "#DIV/0!"],
    ]


def test_a_doubtful_decimal_mark_is_asked_for():
    for sheet, cells in (column(["1,234"]), column(["1.234"], ";")):
        with pytest.raises(InputError, match="Set decimal to"):
            parse_numbers(sheet, cells)
    assert parse_numbers(*column(["1,234"]), decimal=",").values == [1.234]


@pytest.mark.parametrize("separator", list(";\t|,"))
def test_a_point_groups_thousands_in_a_file_of_decimal_commas(separator):
    def par(*rows):
        sheet = sheet_of(resaving.text([["par", "coupon", "x", "y"], *rows], separator))
        return parse_numbers(sheet, sheet.cells[1].iloc[1:]).values.tolist()

    assert par(["250.000", "4,5", "a", "b"], ["500", "3,25", "a", "b"]) == [250_000, 500]
    assert par(["99.125", "4.5", "1,000,000", "b"]) == [99.125]
    with pytest.raises(InputError, match="Set decimal to"):
        par(["250.000", "4,5", "99,5", "1.5"])


def test_a_workbooks_numbers_keep_their_point_beside_text_with_commas():
    sheet = sheet_of(resaving.xlsx({"s": [[99.125, "4,5"]]}))
    assert parse_numbers(sheet, sheet.cells[1]).values.tolist() == [99.125]


@pytest.mark.parametrize("bad", ["3,5", "inf", "1e999", "#REF!", "3.5*", "1.2.3", "\uff15\uff14"])
def test_a_bad_number_is_pointed_at(bad):
    with pytest.raises(InputError, match="cell B3: expected a number"):
        parse_numbers(*column(["1.5", "2.5", bad]))


@quick
@given(st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=5), st.booleans())
def test_written_numbers_read_back(cents, european):
    marks = str.maketrans(".,", ",.") if european else {}
    texts = [f"{each / 100:,.2f}".translate(marks) for each in cents]
    assert parse_numbers(*column(texts)).values.tolist() == [each / 100 for each in cents]


@quick
@given(
    st.lists(st.dates(datetime.date(1940, 1, 1), datetime.date(2039, 12, 31)), max_size=5),
    st.sampled_from(["%m/%d/%Y", "%d/%m/%y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]),
)
def test_written_dates_read_back(dates, form):
    dates = [*dates, datetime.date(2021, 12, 31)]
    assert days([date.strftime(form) for date in dates]) == dates


def test_day_and_month_are_never_guessed():
    with pytest.raises(InputError, match='Set date_order to "mdy" or "dmy"'):
        days(["01/02/2021", "01/03/2021"])
    assert days(["01/02/2021"], order="dmy") == [datetime.date(2021, 2, 1)]
    with pytest.raises(InputError, match="cell B3: expected a date in the order month"):
        days(["01/31/2021", "02/28/2021", "31/03/2021"])


def test_firsts_of_the_month_show_their_order_after_a_year():
    firsts = [datetime.date(2020 + n // 12, n % 12 + 1, 1) for n in range(14)]
    for form in ("%d/%m/%Y", "%m/%d/%Y"):
        assert days([date.strftime(form) for date in firsts]) == firsts


def test_two_digit_years_are_past_for_observations_and_future_for_maturities():
    assert days(["1-Feb-46"]) == [datetime.date(1946, 2, 1)]
    assert days(["1-Feb-46", "21-ago-27"], first_year=2023) == [
        datetime.date(2046, 2, 1),
        datetime.date(2027, 8, 21),
    ]


@pytest.mark.parametrize(
    "title",
    ["Table H (09/30/2021)", "t_20210930.csv", "H 09302021", "Sep 30, 2021", "2021Q3", "H 9-30-21"],
)
def test_dates_in_titles(title):
    assert date_in(title) == datetime.date(2021, 9, 30)


def test_a_setting_that_names_nothing_is_refused():
    with pytest.raises(InputError, match='"klingon" is not an encoding'):
        sheet_of(b"a,b", encoding="klingon")
    with pytest.raises(InputError, match=r"has no sheet q4\. Set sheet to one of Q3\."):
        sheet_of(resaving.xlsx({"Q3": [["a"]]}), sheet=("Q4",))


def test_columns_may_be_aligned_with_spaces():
    sheet = sheet_of(b"date        high yield\n2021-12-31  3.1\n")
    assert [sheet.row(1), sheet.row(2)] == [
        {1: "date", 2: "high yield"},
        {1: "2021-12-31", 2: "3.1"},
    ]


def test_a_cell_too_long_for_a_table_is_refused():
    with pytest.raises(InputError, match=r"row 2: .* a cell is too long"):
        sheet_of(b"a,b\n1," + b"x" * 200_000)


def test_a_column_that_starts_in_a_later_batch_keeps_its_rows(monkeypatch):
    monkeypatch.setattr("creditesg.reading.text._CELLS_A_BATCH", 2)
    sheet = sheet_of(b"a\nb,c\nd\n")
    assert sheet.cells.to_dict("list") == {1: ["a", "b", "d"], 2: ["", "c", ""]}


def test_a_sheet_too_large_for_a_reference_table_is_refused():
    with pytest.raises(
        InputError, match="has 200,001 cells, and the limit for a matrix is 200,000"
    ):
        limits.check_small("f.csv", 200_001, "a matrix")


def test_dates_with_dashes_may_start_with_a_two_digit_year():
    assert days(["99-12-31", "00-01-31"]) == [
        datetime.date(1999, 12, 31),
        datetime.date(2000, 1, 31),
    ]


@pytest.mark.parametrize(("beside", "value"), [("0.5", 1.234), ("0,5", 1234), ("x", 1.234)])
def test_other_columns_settle_a_doubtful_decimal_mark(beside, value):
    sheet = sheet_of(resaving.text([[beside, "1.234%"]], "\t"))
    assert parse_numbers(sheet, sheet.cells[2]).values.tolist() == [value]


LATE = datetime.date(2025, 12, 31)
SPELLINGS = {r"\d+/\d+/\d\d": "%m/%d/%y", r"\w{3} \d\d, \d{4}": "%b %d, %Y"}


REAL_TABLES = {
    "bonds_lqd_holdings.csv": lambda files: read_bonds(files, LATE),
    "treasury_par_yield_curve_1990_2024.csv": lambda files: read_yield_curves(files, LATE),
    "tm_sp_nrsro_1y_2025.csv": read_transitions,
    "tm_moodys_modifiers_21x21.csv": read_transitions,
    "vm20_long_term_spreads_2026-06-30.csv": vm20.read_vm20,
    "vm20_table_a_2026.csv": lambda files: vm20.read_vm20(files, vm20.DEFAULT_COSTS),
}


def typed(cell):
    for pattern, spelling in SPELLINGS.items():
        if re.fullmatch(pattern, cell):
            return datetime.datetime.strptime(cell, spelling).date()
    return float(cell.replace(",", "")) if re.fullmatch(r"-?[\d,]*\.\d+", cell) else cell


@pytest.mark.parametrize("name", REAL_TABLES)
def test_a_real_table_saved_in_another_way_reads_the_same(real_file, name):
    path, read = real_file(name), REAL_TABLES[name]
    rows = [list(map(typed, row)) for row in csv.reader(path.read_text("utf-8-sig").splitlines())]
    original = read([RawFile.from_path(path)]).table
    for way in ("decimal comma", "utf-16"):
        saved = read([RawFile.from_bytes(name, resaving.WAYS[way](rows))]).table
        pd.testing.assert_frame_equal(saved, original, check_exact=True)
