"""Whatever a file holds, each reader gives a sound table or an InputError that names the file."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.inputs.series.month_ends import month_ends
from creditesg.inputs.series.reader import read_observations
from creditesg.inputs.transitions.reader import TransitionOptions, read_transitions
from creditesg.inputs.vm20.reader import read_vm20
from tests import resaving

DATES = [datetime.date(2021, month, 28) for month in range(1, 6)]
MATRIX = [["", "A", "B", "D", "NR"], ["A", 80.0, 9.0, 1.0, 10.0], ["B", 5.0, 80.0, 5.0, 10.0]]
SPREADS = [["WAL", "AAA", "AA", "A"], *([life, 50.5, 60.5, 70.5] for life in range(1, 5))]


def series(kind):
    return lambda files: month_ends(read_observations(files, kind), kind)


def unlabelled(files):
    return read_transitions(files, TransitionOptions(labels=("A", "B", "D", "NR")))


CASES = {
    "oas": (series("oas"), [["date", "hy", "BBB"], *([date, 3.5, 1.5] for date in DATES)]),
    "yields": (series("yields"), [["date", "tenor", "rate"], *([d, "5 Yr", 3.5] for d in DATES)]),
    "returns": (series("returns"), [["date", "hy excess"], *([date, -0.5] for date in DATES)]),
    "vm20": (read_vm20, SPREADS),
    "numbered vm20": (read_vm20, [["WAL", 1, 2, 3], *SPREADS[1:]]),
    "transitions": (read_transitions, MATRIX),
    "unlabelled transitions": (unlabelled, [row[1:] for row in MATRIX[1:]]),
}
TRICKY = (
    "|0|1|2|3|-1|1e9|1,234|5%|.|NA|D|NR|A|B|AAA|date|series|WAL|Total|Issuers|2021-02-30|1/2/03"
)
cells = st.sampled_from([*TRICKY.split("|"), "9999-12-31", '"', "\n"]) | st.text(max_size=4)
places = st.integers(0, 10_000)


@st.composite
def edited(draw, rows):
    rows = [list(row) for row in rows]
    for at, column, cell in draw(st.lists(st.tuples(places, places, cells), max_size=6)):
        rows[at % len(rows)][column % len(rows[0])] = cell
    rows = [rows[at % len(rows)] for at in draw(st.just(range(len(rows))) | st.lists(places))]
    return resaving.text(resaving.turned(rows) if draw(st.integers(0, 4)) == 4 else rows)


@st.composite
def damaged(draw, contents):
    content, at = draw(st.sampled_from(contents)), draw(places)
    at %= len(content)
    return content[:at] + draw(st.binary(max_size=4)) + content[at + draw(st.integers(0, 20)) :]


@pytest.mark.parametrize("case", CASES)
def test_a_table_or_a_clear_error(case):
    read, rows = CASES[case]
    saved = [resaving.WAYS[way](rows) for way in ("mark", "utf-16", "xlsx", "xls", "parquet")]

    @settings(derandomize=True, deadline=None, max_examples=25)
    @given(st.one_of(edited(rows), edited(rows), damaged(saved), st.binary()))
    def check(content):
        try:
            table = read([RawFile.from_bytes("some.csv", content)]).table
        except InputError as error:
            assert "some.csv" in str(error)  # noqa: PT017 (either outcome is allowed)
            return
        assert np.isfinite(table.iloc[:, -1]).all()
        assert not table.duplicated(table.columns[:2]).any()
        if "transitions" in case:
            np.testing.assert_allclose(table.groupby("from_rating")["probability"].sum(), 1)

    check()


@pytest.mark.parametrize("case", ["vm20", "transitions"])
def test_a_file_that_is_called_simulated_is_warned_of_once(case):
    read, rows = CASES[case]
    workbook = resaving.xlsx({"Table H": rows, "Notes": [["none"]]})
    notes = read([RawFile.from_bytes("simulated.xlsx", workbook)]).notes
    assert sum(note.text.startswith("SIMULATED DATA") for note in notes) == 1
