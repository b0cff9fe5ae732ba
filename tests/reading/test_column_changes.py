"""No change to a file's columns alters a result unless a warning or a refusal names the column."""

import csv
import random
import re
from dataclasses import dataclass, field
from datetime import date

import pytest

from creditesg.acceptance.reader import read_criteria
from creditesg.bonds.reading.bond_list import read_bonds
from creditesg.bonds.reading.cash_flows import read_cash_flows
from creditesg.bonds.reading.term_structures import read_spread_curves, read_yield_curves
from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.ratings import parse_rating
from creditesg.common.raw_file import RawFile
from creditesg.inputs.transitions.reader import read_transitions
from creditesg.inputs.vm20.reader import read_vm20
from creditesg.reading.sheet import column_letters
from tests.resaving import text

AS_OF = date(2021, 12, 31)


def rows_of(content):
    return list(csv.reader(content.strip().splitlines()))


BONDS = """
Name,Issuer,Sector,Seniority,Rating,Par,Price,Coupon,Maturity,Day count,Frequency,Call date
Alder 4 30,Alder,Banking,Subordinated,A,250000,91.5,4.0,2030-06-15,ACT/360,4,2025-06-15
Birch 5 32,Birch,Energy,Senior secured,BBB,9000000,102,5.0,2032-06-15,ACT/365,1,2027-06-15
Birch 6 40,Birch,Energy,Sr Unsecured,BB+,1200000,88.25,6.0,2040-03-31,30/360,2,2035-03-31
"""
HELD = "ISIN,Par,Price,Coupon,Maturity,Seniority\nUS00000AAA11,1000,99,4.0,2030-06-15,Senior"
VM20 = rows_of((DATA / "published/vm20_long_term_spreads_2021-12-31.csv").read_text())
MATRIX = rows_of((DATA / "published/sp_transitions_1981-2010.csv").read_text())


@dataclass
class Kind:
    """`optional` columns hold what a file may fairly lack: no reader can know that they were there.

    `called` gives the word for a column in the message that it is missing.
    """

    rows: list
    read: object
    optional: tuple = ()
    called: dict = field(default_factory=dict)


def listed(table, names):
    return [
        names,
        *(
            [row[0], top, cell]
            for row in table[1:]
            for top, cell in zip(table[0][1:], row[1:], strict=True)
        ),
    ]


KINDS = {
    "bonds": Kind(
        rows_of(BONDS),
        lambda file: read_bonds([file], AS_OF),
        optional=("Name", "Issuer", "Sector", "Day count", "Frequency", "Call date"),
        called={"Par": "amount"},
    ),
    "ratings": Kind(
        rows_of("ISIN,S&P,Moody's\nUS00000AAA11,A,Baa1"),
        lambda file: read_bonds(
            [RawFile.from_bytes("held.csv", HELD.encode())], AS_OF, None, [file]
        ),
        optional=("S&P", "Moody's"),
        called={"ISIN": "id"},
    ),
    "cash flows": Kind(
        rows_of("Date,Amount\n2022-06-30,120000\n2023-06-30,118500"),
        lambda file: read_cash_flows([file], AS_OF),
        called={"Date": "time"},
    ),
    "yield curves": Kind(
        rows_of("Date,1 Yr,10 Yr\n2021-11-30,1.25,2.5\n2021-12-31,1.4,2.75"),
        lambda file: read_yield_curves([file], AS_OF),
        optional=("1 Yr", "10 Yr"),
    ),
    "spread curves": Kind(
        rows_of("Date,Rating,Term,Spread\n2021-11-30,A,5,85\n2021-11-30,BBB,10,140"),
        lambda file: read_spread_curves([file], AS_OF),
        called={"Spread": "rate"},
    ),
    "criteria": Kind(rows_of((DATA / "criteria.csv").read_text())[:8], read_criteria),
    "matrix": Kind(
        MATRIX,
        lambda file: read_transitions([file]),
        called={MATRIX[0][0]: "labelled", "D": "default"},
    ),
    "listed matrix": Kind(
        listed(MATRIX, ["From", "To", "Probability"]), lambda file: read_transitions([file])
    ),
    "vm20": Kind([row[:11] for row in VM20], lambda file: read_vm20([file])),
    "listed vm20": Kind(
        listed([row[:11] for row in VM20], ["WAL", "Rating", "Spread"]),
        lambda file: read_vm20([file]),
    ),
}
STRANGE = ["Zugang", "Field 7x", "Colonne", "Qx (desk)"]
FILLERS = [
    lambda draw: f"{draw.uniform(60, 120):.2f}",
    lambda draw: str(draw.randrange(10_000, 9_000_000)),
    lambda draw: f"{draw.uniform(0, 5):.3f}",
    lambda draw: draw.choice(["Oslo", "Lima", "Perth"]),
    lambda draw: f"20{draw.randrange(22, 40)}-03-15",
]


def changes(rows, draw):
    """Each changed table, with the heading that must be named if its result differs."""
    width = len(rows[0])
    for at in draw.sample(range(width), min(width, 12)):
        name = draw.choice(STRANGE)
        yield "rename", [[*rows[0][:at], name, *rows[0][at + 1 :]], *rows[1:]], name
        yield "drop", [row[:at] + row[at + 1 :] for row in rows], rows[0][at]
    for _ in range(3):
        order = draw.sample(range(width), width)
        yield "reorder", [[row[at] for at in order] for row in rows], None
    # Beside strange headings, those that could take a field from its own column.
    for name in [*STRANGE, *draw.sample(rows[0], 2), "Clean price", "Value", "Current spread"]:
        at, fill = draw.randrange(width + 1), draw.choice(FILLERS)
        cells = [name, *(fill(draw) for _ in rows[1:])]
        yield (
            "add",
            [[*row[:at], cell, *row[at:]] for row, cell in zip(rows, cells, strict=True)],
            name,
        )


def outcome(kind, rows):
    try:
        reading = kind.read(RawFile.from_bytes("table h.csv", text(rows)))
    except InputError as error:
        return None, {str(error)}
    return reading.table, {note.text for note in reading.notes if note.level == "warning"}


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.slow
def test_a_changed_column_changes_nothing_or_is_named(name):
    kind, unseen = KINDS[name], []
    expected, usual = outcome(kind, kind.rows)
    assert expected is not None
    for change, rows, heading in changes(kind.rows, random.Random(name)):
        table, messages = outcome(kind, rows)
        if (table is not None and table.equals(expected)) or (
            change == "drop" and heading in kind.optional
        ):
            continue
        names = [heading, kind.called.get(heading), parse_rating(heading)] if heading else []
        # A message may also name a column by the address of one of its cells.
        places = [at for at, text in enumerate(rows[0], 1) if text == heading]
        cells = [rf"cell {column_letters(at)}\d" for at in places]
        words = [rf"(?<!\w){re.escape(name)}(?![\w+-])" for name in filter(None, names)]
        pattern = "|".join([*words, *cells])
        if not names or not re.search(pattern, " ".join(messages - usual), re.IGNORECASE):
            unseen.append((change, heading, rows[0], messages - usual))
    assert unseen == []
