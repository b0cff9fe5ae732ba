"""A default is never taken while an unused column could stand in its place."""

import re
import tomllib
from datetime import date

import pytest

from creditesg.bonds.reading.bond_list import read_bonds
from creditesg.bonds.reading.cash_flows import read_cash_flows
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from schemas.bonds.config import BondFormat
from tests.resaving import xlsx

AS_OF = date(2021, 12, 31)


def bonds(heading, first, second, **settings):
    content = (
        f"Name,Coupon,Maturity,{heading}\nAlder,4,2030-06-15,{first}\nBirch,5,2032-06-15,{second}"
    )
    file = RawFile.from_bytes("bonds.csv", content.encode())
    return read_bonds([file], AS_OF, BondFormat(**settings).options())


def advised(message, key):
    """The setting exactly as the message spells it."""
    return tomllib.loads(f"{key} = " + re.search(rf"set {key} to ([{{\[].*?[}}\]])", message)[1])


def warnings(reading):
    return " ".join(note.text for note in reading.notes if note.level == "warning")


@pytest.mark.parametrize(
    ("heading", "cells", "field", "values"),
    [
        ("Nennwert", ("250000", "9000000"), "par", [250_000, 9_000_000]),
        ("Position size", ("2.5", "90"), "par", [2.5, 90]),
        ("Evaluated", ("91.5", "62"), "price", [91.5, 62]),
        ('Cotation "12"', ("99.5", "101.25"), "price", [99.5, 101.25]),
        ("Note", ("Aa2", "BBB-"), "rating", ["AA", "BBB-"]),
        (
            "Rang",
            ("Senior", "Jr Subordinated"),
            "seniority",
            ["senior_unsecured", "junior_subordinated"],
        ),
    ],
)
def test_a_column_that_looks_like_a_default_stops_and_both_remedies_work(
    heading, cells, field, values
):
    with pytest.raises(InputError, match=re.escape(heading)) as refusal:
        bonds(heading, *cells)
    message = str(refusal.value)
    assert bonds(heading, *cells, **advised(message, "columns")).table[field].tolist() == values
    dismissed = bonds(heading, *cells, **advised(message, "unused"))
    assert dismissed.table[field].isna().all()
    assert heading not in warnings(dismissed)
    assert dismissed.columns["use"].tolist() == ["name", "coupon", "maturity", "unused"]


def test_a_column_that_may_hold_a_lesser_field_is_warned_of():
    message = warnings(bonds("Basis", "ACT/360", "30/360"))
    assert '"Basis" (day_count' in message
    assert (
        bonds("Basis", "ACT/360", "30/360", **advised(message, "columns")).table["day_count"][0]
        == "ACT/360"
    )


def test_a_list_of_quotes_needs_no_amounts():
    content = b"id,rating,price,coupon,maturity,Volume\nx,A,99,4,2030-06-15,9000000"
    files = [RawFile.from_bytes("quotes.csv", content)]
    assert len(read_bonds(files, AS_OF, needs=("price", "rating")).table) == 1
    with pytest.raises(InputError, match="Volume"):
        read_bonds(files, AS_OF)


def test_figures_about_issuers_are_not_taken_for_amounts():
    rows = [f"I{n // 2},4,2030-06-15,{7_000_000 + n // 2}" for n in range(60)]
    content = "\n".join(["Issuer,Coupon,Maturity,Turnover", *rows])
    assert len(read_bonds([RawFile.from_bytes("a.csv", content.encode())], AS_OF).table) == 60
    with pytest.raises(InputError, match="Turnover"):
        read_bonds(
            [
                RawFile.from_bytes(
                    "a.csv", content.replace("I", "I-").replace("I-ssuer", "Desk").encode()
                )
            ],
            AS_OF,
        )


def test_every_sheet_and_column_is_listed():
    payments = [["Year", "Amount", "Expenses", "Plan"], [1, 100.0, 3.0, "North"]]
    file = RawFile.from_bytes("plan.xlsx", xlsx({"About": [["Notes"]], "Payments": payments}))
    reading = read_cash_flows([file], AS_OF)
    assert reading.columns.drop(columns="file").to_numpy().tolist() == [
        ["About", "", "unused"],
        ["Payments", "Year", "time"],
        ["Payments", "Amount", "amount"],
        ["Payments", "Expenses", "unused"],
        ["Payments", "Plan", "unused"],
    ]
    assert '"Expenses" (amount)' in warnings(reading)
    assert '"Plan"' not in warnings(reading)
