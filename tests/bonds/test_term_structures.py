from datetime import date

import pytest

from creditesg.bonds.reading.term_structures import read_spread_curves, read_yield_curves
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile

AS_OF = date(2021, 12, 31)


def files(text):
    return [RawFile.from_bytes("curves.csv", text.encode())]


@pytest.mark.parametrize(
    "text",
    [
        "date,term,rate\n2021-11-30,10,0.0325\n2021-11-30,0.5,-0.001\n2021-11-30,10,0.0325\n",
        "Date,6 Mo,10 Yr,30 Yr\n1/31/22,1,2,3\n11/30/21,-0.10,3.25,N/A\n",
        "Curves\nDate;0,5;10\n30.11.2021;-0,1%;3,25%\n",
        "As of,Tenor,Yield (bp)\n2021-11-30,6M,-10\n2021-11-30,10Y,325\n",
        "date,6M (bp),10Y (%)\n2021-11-30,-10,3.25\n",
        "date,6M (bp),10Y\n2021-11-30,-10,325\n",
        "date,term (quarters),spot\n2021-11,2,-0.1\n2021-11,40,3.25\n",
        "date,term (months),spot\n2021-11,6,-0.1\n2021-11,120,3.25\n",
    ],
)
def test_a_curve_in_any_layout(text):
    table = read_yield_curves(files(text), AS_OF).table
    assert set(table["date"].astype(str)) == {"2021-11-30"}
    assert table[["term", "rate"]].to_numpy().tolist() == [[0.5, -0.001], [10, 0.0325]]


def test_spreads_by_rating_keep_their_cells():
    reading = read_spread_curves(files("date,rating,5Y (bp)\n2021-11-30,Baa2,140\n"), AS_OF)
    assert reading.table.iloc[0].tolist()[1:] == ["BBB", 5, 0.014]
    assert reading.cells.iloc[0].tolist()[-2:] == [2, "C"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,term,rate\n2021-11-30,5,2\n2021-11-30,5,3\n", "C2, and curves.csv, cell C3, give"),
        ("date,2Y (bp),10Y\n2021-11-30,73,1.52\n", "some headings say bp, which does not suit"),
        ("date,term,rate\n2021-11-30,5,0.15\n", "do not show their unit"),
        ("date,term,rate\n2021-11-30,0,2\n", "B2: expected a term above zero"),
        ("date,5Y (%)\n2021-10-31,2.5\n2021-11-30,0.025\n", "change their unit on 2021-11-30"),
        ("date,5Y\n2022-01-31,2.5\n", "no curve is dated 2021-12-31 or earlier"),
        ("date,5Y\n,2.5\n", "A2: expected a date"),
        ("date,5Y\n2021-11-30,\n", "every rate is blank"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_yield_curves(files(text), AS_OF)


def test_the_treasurys_daily_file(real_file):
    file = RawFile.from_path(real_file("treasury_par_yield_curve_1990_2024.csv"))
    table = read_yield_curves([file], date(2023, 9, 22)).table
    assert table.iloc[-1].tolist()[1:] == [30, 0.0453]


def test_a_term_with_no_rates_is_warned_of():
    reading = read_yield_curves(files("date,1Y (%),30Y (%)\n2021-11-30,3.25,\n"), AS_OF)
    assert reading.table["term"].tolist() == [1]
    warned = [note.text for note in reading.notes if note.level == "warning"]
    assert warned == ['curves.csv: there are no values under "30Y (%)".']
