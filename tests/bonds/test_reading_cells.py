"""What a bond list's cells mean, on the files of tests/cases and their relatives."""

from datetime import date

import pandas as pd
import pytest

from creditesg.bonds.reading.bond_list import read_bonds
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.reading.headed import TableOptions
from schemas.bonds.tables import Bonds
from tests.cases import CASES


def read(text, *ratings, **options):
    files = [RawFile.from_bytes("ratings.csv", each.encode()) for each in ratings]
    bonds = [RawFile.from_bytes("bonds.csv", text.encode())]
    reading = read_bonds(bonds, date(2021, 12, 31), TableOptions(**options), files)
    Bonds.schema.validate(reading.table)
    return reading


def case(name):
    return (CASES / f"bonds_{name}.csv").read_text("utf-8")


def with_columns(header, *rows):
    lines = [f"b{number},4,2030-06-15,{row}" for number, row in enumerate(rows)]
    return "\n".join([f"id,coupon,maturity,{header}", *lines])


def column(reading, name):
    return [None if pd.isna(value) else value for value in reading.table[name]]


def warnings_of(reading):
    return " ".join(note.text for note in reading.notes if note.level == "warning")


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("notional", {"par": [250_000, 9_000_000]}),
        ("rank", {"seniority": ["senior_unsecured", "junior_subordinated"]}),
        ("bid_ask", {"price": [91.5, 62]}),
        ("quality_step", {"rating": ["AA", "BBB"]}),
        ("long_short_rating", {"rating": ["BB+", "A+", "BBB-"]}),
        ("fractions", {"coupon": [0.045, 0.02875], "price": [99.5, 101.265625]}),
        (
            "schedule_d",
            {
                "rating": ["A", "BBB-"],
                "coupon": [0.04, 0.05],
                "frequency": [2, 2],
                "par": [1e6, 2e6],
                "market_value": [980_000, 1_910_000],
                "yield_to_maturity": [None, None],
            },
        ),
        ("fund_download", {"coupon": [0.04, 0.05], "market_value": [980_000, 1_910_000]}),
        ("negative_duration", {"duration": [7.1, None]}),
        ("callable", {"call": ["callable"]}),
    ],
)
def test_each_case_has_its_right_value(name, right):
    reading = read(case(name))
    assert {key: column(reading, key) for key in right} == right


@pytest.mark.parametrize(
    ("header", "rows", "name", "right"),
    [
        ("Notional Amount (EURm)", ["0.25"], "par", [250_000]),
        ("Notional,Par Value", ["7,5"], "par", [5]),
        ("Debt Rank", ["Tier 2", "1st Lien"], "seniority", ["subordinated", "senior_secured"]),
        ("Price,PX_BID,Offer", ["90,n.q.,1", ",99-16,99-24"], "price", [90, 99.625]),
        ("Bid Price", ["91.25"], "price", [91.25]),
        ("Price", ["99-162", "99:31", "98-04 3/4"], "price", [99.5078125, 99.96875, 98.1484375]),
        ("Price", ["99 1/2", "100.25", "99 5/32"], "price", [99.5, 100.25, 99.15625]),
        ("Price", ["1-16"], "price", [1.5]),
        ("CQS", ["0", "CQS 2", "3b", "4.0", "6"], "rating", ["AAA", "A", "BBB", "BB", "CCC"]),
        ("Credit Quality Step", ["5", "9", "NR"], "rating", ["B", None, None]),
        ("NAIC", ["1.A", "1G PL", "2.A FE", "3.B"], "rating", ["AAA", "A-", "BBB+", "BB"]),
        ("NAIC", ["4.C FM", "5.A", "6", "2FE"], "rating", ["B-", "CCC+", "CC", "BBB"]),
        ("S&P,NAIC", ["AA,junk", ",2.B"], "rating", ["AA", "BBB"]),
        ("S&P", ["B+/B", "BB-/Stable/B", "CCC+/C"], "rating", ["B+", "BB-", "CCC+"]),
        ("Rating", ["AA-/F1+", "Baa2/P-2", "A/Negative/A-1"], "rating", ["AA-", "BBB", "A"]),
        ("Rating", ["Ba3/B", "B1/B", "BB/BB-/B"], "rating", ["B", "B", "BB-"]),
        ("When Paid", ["FA", "MJSD", "MON", "MAR", "MAT"], "frequency", [2, 4, 12, 1, 0]),
        ("Day Count", ["30/360 US", "Bond Basis"], "day_count", ["30/360", "30A/360"]),
        ("Coupon Type", ["Variable", "Fixed to Float"], "coupon_type", ["floating"] * 2),
        ("Quoted Margin", ["85", "0", ""], "coupon_type", ["floating", None, None]),
        ("Quoted Margin", ["85", "-10", "SOFR+1", ""], "margin", [0.0085, -0.001, None, None]),
        ("Margin", ["0.85", "2.1%", "40 bp"], "margin", [0.0085, 0.021, 0.004]),
        ("Margin", ["0.0085"], "margin", [0.0085]),
        ("Margin (bp)", ["3"], "margin", [0.0003]),
        ("Coupon Type,Margin", ["Fixed,85"], "margin", [None]),
        ("Floats From", ["2026-06-15", ""], "coupon_type", ["floating", None]),
        (
            "Coupon Type,Call Date",
            ["Fixed to Float,2029-06-15", "FRN,2029-06-15"],
            "floats_from",
            [pd.Timestamp("2029-06-15"), None],
        ),
        (
            "Call Date,Call Price",
            ["2026-06-15,par", "2026-06-15,101-16"],
            "call_price",
            [100, 101.5],
        ),
        ("Number of Issuers", ["250", ""], "issuers", [250, None]),
        ("Issuers", ["Acme"], "issuers", [None]),
        ("Call Type", ["Bermudan", "Make-Whole", "NC"], "call", ["callable", "make_whole", "none"]),
        ("Call Date", ["2020-06-15", "2030-06-15", ""], "call", ["callable", "none", None]),
        ("Call Date", ["any time", ""], "call", ["callable", None]),
        ("Callable,Call Price", ["N,100", ",101"], "call", ["none", "callable"]),
        (
            "Callable,Make Whole,Call Date",
            ["Y,Y,", "Y,T+25,2030-03-15", "Y,Y,2025-06-15", "Y,N,"],
            "call",
            ["make_whole", "make_whole", "callable", "callable"],
        ),
    ],
)
def test_their_relatives(header, rows, name, right):
    assert column(read(with_columns(header, *rows)), name) == right


@pytest.mark.parametrize(
    ("coupons", "right"),
    [(["4-1/2", "3\u215b", "5 1/4%"], [4.5, 3.125, 5.25]), (["1/8", "0.1"], [0.125, 0.1])],
)
def test_a_coupon_with_a_fraction_is_in_percent(coupons, right):
    reading = read("\n".join(["coupon,maturity", *(f"{each},2030-06-15" for each in coupons)]))
    assert column(reading, "coupon") == pytest.approx([each / 100 for each in right])


def test_other_fund_downloads_and_statements():
    fund = read("Holdings,Coupon / Yield,Stated Maturity,Current Face\nAlder,2 1/4,06/15/2030,500")
    assert fund.table.loc[0, ["coupon", "par"]].tolist() == [0.0225, 500]
    statement = case("schedule_d").replace("00000B-AA-2", "00000A-AB-9")
    assert read(statement).table["issuer"].nunique() == 1
    unrated = statement.replace("2.C FE", "")
    assert column(read(unrated, "CUSIP,Rating\n00000AAB9,BB"), "rating") == ["A", "BB"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (case("negative_duration"), "rows 3 have a negative duration"),
        (with_columns("Duration (months)", "-3"), "rows 2 have a negative duration"),
        (case("schedule_d"), "leave out accrued interest"),
        (case("long_short_rating"), '"BB+/B": the second part is read as a short-term rating'),
        (with_columns("Bid", "4.25"), "only a bid or an ask"),
        (with_columns("NAIC", "1FE"), "covers AAA to A-"),
        (with_columns("NAIC", "2.B Z", "5.B GI"), '"2.B Z", "5.B GI": no rating or review'),
        (with_columns("Rating", "AAA (sf)"), "securitisation"),
        (with_columns("Rating,CQS", "A-,2", "A-,3"), "quality steps of rows 3 are not"),
    ],
)
def test_what_is_in_doubt_is_warned_of(text, expected):
    assert expected in warnings_of(read(text))


def test_a_bid_above_its_ask_is_asked_about_and_can_be_dismissed():
    yields = with_columns("Bid,Ask", "4.25,4.20")
    with pytest.raises(InputError, match=r'D2.*set unused to \["Bid", "Ask"\]'):
        read(yields)
    assert column(read(yields, unused=("Bid", "Ask")), "price") == [None]


def test_one_side_of_a_quote_is_not_averaged_with_nothing():
    reading = read(with_columns("Bid,Ask", "0,63", "91,", ","))
    assert column(reading, "price") == [63, 91, None]
    assert "rows 2, 3 have only a bid or an ask" in warnings_of(reading)


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Price", "99-32", "a price per 100"),
        ("Price", "99 3/2", "a price per 100"),
        ("Bid", "120bp", "a price per 100"),
        ("CQS", "7", "from 0 to 6"),
        ("NAIC", "2.F", "NAIC designation"),
        ("NAIC", "1.A XY", "NAIC designation"),
        ("Rating", "A/B", "only the long-term rating"),
        ("Rating", "A-1+/P-1", "only the long-term rating"),
        ("Rating", "BBB/junk", "only the long-term rating"),
        ("Rating", "3", 'Head the column "CQS"'),
    ],
)
def test_what_is_not_understood_is_asked_about(header, row, expected):
    with pytest.raises(InputError, match=expected) as error:
        read(with_columns(header, row))
    assert "D2" in str(error.value)


def test_a_rating_is_marked_as_the_bonds_or_its_issuers():
    bonds = with_columns("Issuer,Rating,Issuer Rating", "x,BB,A", "x,,A", "x,,A", "y,,", "z,,")
    by_issuer, by_id = "Issuer,Rating\nx,AA\ny,B", "Id,Rating\nb1,BBB"
    reading = read(bonds, by_issuer, by_id)
    assert column(reading, "rating") == ["BB", "BBB", "A", "B", None]
    assert column(reading, "rating_of") == ["bond", "bond", "issuer", "issuer", None]


@pytest.mark.parametrize("other", ["Cafe\u0301 Alder", "Caf\u00e9\u00a0Alder", "Caf\u00e9  Alder"])
def test_names_that_look_alike_are_one_issuer_and_one_sector(other):
    name = "Caf\u00e9 Alder"
    reading = read(with_columns("issuer,sector", f"{name},{name}", f"{other},{other}"))
    assert column(reading, "issuer") == column(reading, "sector") == [name, name]


@pytest.mark.parametrize(
    ("first", "second", "cells"),
    [
        ("Par Value", "Notional Value", "250000,240000"),
        ("Par Value", "Book/Adjusted Carrying Value", "250000,240000"),
        ("Price", "Yield to Worst (%)", "96,4.6"),
        ("Mod. Duration", "Duration", "7.1,6.9"),
    ],
)
def test_a_second_figure_is_unused_without_a_warning(first, second, cells):
    reading = read(with_columns(f"{first},{second}", cells))
    assert "not used" not in warnings_of(reading)
    assert reading.columns.set_index("column").at[second, "use"] == "unused"


@pytest.mark.parametrize(("heading", "cell"), [("Notional Value", 240000), ("YTW", 4.6)])
def test_a_second_figure_is_asked_about_without_the_first(heading, cell):
    with pytest.raises(InputError, match=heading):
        read(with_columns(heading, cell))


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        *(("Issuers", ["5", cell], "issuers") for cell in ("0", "2.5", "-3", "1e9", "many")),
        ("Margin (%)", ["85"], "a margin of up to 20%"),
    ],
)
def test_an_impossible_count_or_margin_is_refused(header, cells, expected):
    with pytest.raises(InputError, match=expected):
        read(with_columns(header, *cells))
