from datetime import date

import pytest

from creditesg.bonds.reading.cash_flows import read_cash_flows
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from tests.cases import CASES


def read(*texts):
    files = [RawFile.from_bytes(f"{i}.csv", text.encode()) for i, text in enumerate(texts)]
    return read_cash_flows(files, date(2021, 12, 31))


@pytest.mark.parametrize(
    "text",
    [
        "date,amount\n2022-06-30,1500.5\n2061-06-30,-20\n",
        "Plan B\nDate,2021-12-31\n\nPayment date;Benefits\n30.06.2022;1.500,50\n30.06.2061;-20\n",
        'Year,Date,Cash flow\n1,30-Jun-22,"1,500.50"\n40,30-Jun-61,(20)\nTotal,,1480.5\nSource: us',
        "Date,Pensioners\n44742,1500.5\n58987,-20\n",
    ],
)
def test_payments_by_date(text):
    table = read(text.replace("Date,2021", "Date;2021")).table
    assert table["date"].astype(str).tolist() == ["2022-06-30", "2061-06-30"]
    assert table["amount"].tolist() == [1500.5, -20]
    assert table["term"].isna().all()


def test_payments_by_term_add_up_over_files_and_keep_their_cells():
    reading = read("Year,Amount\n0.5,10\n", "title\nMonth,id,Amount\n18,7,20\n")
    assert reading.table[["term", "amount"]].to_numpy().tolist() == [[0.5, 10], [1.5, 20]]
    assert reading.cells.iloc[1].tolist() == [2, "1.csv", "", 3, "C"]


@pytest.mark.parametrize(
    ("headings", "term", "amount"),
    [
        ("Term (days),Benefits ($000)", 3 / 365.25, 5e3),
        ("Quarter,Amount (EURm)", 0.75, 5e6),
        ("Time (years),Amount $bn", 3, 5e9),
        ("Year,Amount $bil", 3, 5e9),
        ("Year,Amount TEUR", 3, 5e3),
        ("Year,Benefits in 000s", 3, 5e3),
        ("Year,Payments USD mm", 3, 5e6),
        ("Year,Payments millions", 3, 5e6),
        ("Policy year,Cash flow scenario 12", 3, 5),
    ],
)
def test_the_units_in_the_headings_count(headings, term, amount):
    [payment] = read(f"{headings}\n3,5\n").table.itertuples()
    assert (payment.term, payment.amount) == (pytest.approx(term), amount)


def test_a_payment_already_made_is_reported():
    notes = read("date,amount\n2021-12-31,5\n2022-12-31,5\n").notes
    assert any("rows 2 fall on or before 2021-12-31" in note.text for note in notes)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["year,amount\n2025,1\n2025,1\n"], "A3: expected a calendar year of its own"),
        (["term,amount\n1,5\n2,\n"], "B3: expected an amount, found nothing"),
        (["term,amount\n1,5\n,5\n"], "A3: expected a term"),
        (["term,amount\n-1,5\n"], "A2: expected a term of 0 to 150"),
        (["term,amount\n1,5\n2,5,000\n"], "C3"),
        (["date,amount\n01/02/2025,1\n"], "date_order"),
        (["term,active payments,retired payments\n1,2,3\n"], "add them up in one column"),
        (["term,Plan B\n1,5\n"], 'column B: "Plan B" may state a unit'),
        (["term,Cash flow scenario 1000\n1,5\n"], 'may state a unit, "1000"'),
        (["term,Benefits per thousand\n1,5\n"], 'may state a unit, "thousand"'),
        (["term,MM Plan payments\n1,5\n"], 'may state a unit, "mm"'),
        (["Monthly term,amount\n1,5\n"], 'may state a unit, "monthly"'),
        (["Half-year,amount\n1,5\n"], 'may state a unit, "half"'),
        (["term (half-years),amount\n1,5\n"], 'may state a unit, "half"'),
        (["1,5,6\n2,5,6\n"], "no row of headings"),
        (["900,1\n800,2\n"], "A2: expected a later time"),
        (["term,amount\n"], "nothing is under the headings"),
        (["term,amount\n1,5\n", "date,amount\n2030-01-31,5\n"], "some give dates and some terms"),
    ],
)
def test_what_is_unclear_is_refused(texts, message):
    with pytest.raises(InputError, match=message):
        read(*texts)


@pytest.mark.parametrize(
    ("content", "days"),
    [
        ((CASES / "cash_flows_bare.csv").read_text(), "06-30"),
        ("Year,Amount\n2022,120000\n2023,118500\n2024,115000\n2025,109000", "06-30"),
        (
            "Plan B\n31.12.2022;120000\n31.12.2023;118500\n31.12.2024;115000\n31.12.2025;109000",
            "12-31",
        ),
    ],
)
def test_yearly_payments_with_or_without_headings(content, days):
    reading = read(content)
    assert reading.table["amount"].tolist() == [120_000, 118_500, 115_000, 109_000]
    assert reading.table["date"].astype(str).tolist() == [f"{y}-{days}" for y in range(2022, 2026)]
    assert "warning" in [note.level for note in reading.notes]
