import csv

import numpy as np
import pandas as pd
import pytest

from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.ratings import NOTCHES
from creditesg.common.raw_file import RawFile
from creditesg.inputs.transitions.reader import TransitionOptions, read_transitions
from tests import resaving
from tests.cases import CASES
from tests.resaving import text, turned, xlsx

HEADER, *BODY = csv.reader(
    (DATA / "published/sp_transitions_1981-2010.csv").read_text().splitlines()
)
CLEAN = [HEADER, *([row[0], *map(float, row[1:])] for row in BODY)]
LABELS = tuple(HEADER[1:])
NOTCHED = (*NOTCHES[:16], "CCC", "D")
DEFAULT_ROW = ["D", *[0.0] * 7, 100.0]
MOODYS = ["Aaa", "Aa", "A", "Baa", "Ba", "B", "Caa-C", "Default"]


def normalised(rows):
    rows = np.asarray(rows, dtype=float)
    return np.vstack([rows / rows.sum(axis=1, keepdims=True), np.eye(rows.shape[1])[-1]])


EXPECTED = normalised([row[1:] for row in CLEAN[1:]])


def read(file, **options):
    file = RawFile.from_bytes("m.csv", file) if isinstance(file, bytes) else file
    return read_transitions([file], TransitionOptions(**options))


def matrix(reading):
    return reading.table["probability"].to_numpy().reshape(len(reading.rows) + 1, -1)


def warnings(reading):
    return " ".join(note.text for note in reading.notes if note.level == "warning")


def scaled(factor):
    return [HEADER, *([row[0], *(factor * value for value in row[1:])] for row in CLEAN[1:])]


def edited(row, column, cell):
    rows = [list(each) for each in CLEAN]
    rows[row][column] = cell
    return rows


@pytest.fixture(scope="module")
def clean():
    reading = read(text(CLEAN))
    np.testing.assert_allclose(matrix(reading), EXPECTED, atol=1e-15)
    assert tuple(reading.table["to_rating"][:8]) == LABELS
    return reading.table


@pytest.mark.parametrize("way", resaving.WAYS)
def test_every_way_of_saving_gives_the_same_table(way, clean):
    assert read(resaving.WAYS[way](CLEAN)).table.equals(clean)


LAYOUTS = {
    "fractions": text(scaled(0.01)),
    "percent signs": text(CLEAN, number="{}%".format),
    "percent format": xlsx({"s": scaled(0.01)}, "0.00%"),
    "dashes for zero": text(CLEAN, number=lambda value: str(value or "-")),
    "default row": text([*CLEAN, DEFAULT_ROW]),
    "Moody's": text(
        [["", *MOODYS], *([m, *r[1:]] for m, r in zip(MOODYS, CLEAN[1:], strict=False))]
    ),
    "totals": text([[*HEADER, "Total"], *([*row, 100.0] for row in CLEAN[1:])]),
    "deviations": text([HEADER, *(r for row in CLEAN[1:] for r in (row, ["", *["(1.5)"] * 8]))]),
    "transposed": text(turned(CLEAN)),
    "transposed, square": text(turned([*CLEAN, DEFAULT_ROW])),
    "listed": text(
        [
            ["from_rating", "to_rating", "probability"],
            *(
                [row[0], to, p]
                for row in CLEAN[1:]
                for to, p in zip(LABELS, row[1:], strict=True)
                if p
            ),
        ]
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout(layout, clean):
    reading = read(LAYOUTS[layout])
    assert reading.table.equals(clean)
    assert ("transposed" in warnings(reading)) == ("transposed" in layout)


def test_each_value_is_traced_to_its_cell():
    for rows, place in ((CLEAN, [5, "I"]), (turned(CLEAN), [9, "E"])):
        cells = read(text(rows)).cells.set_index(["from_rating", "to_rating"])
        assert cells.loc[("BBB", "D"), ["row", "column"]].tolist() == place


def test_withdrawals_are_removed():
    head, *body = scaled(0.9)
    rows = [[*head, "Paid Off", "WR", "Issuers"], *([*row, 4.0, 6.0, 250] for row in body)]
    reading = read(text(rows))
    np.testing.assert_allclose(matrix(reading), EXPECTED, atol=1e-12)
    assert set(reading.rows["issuers"]) == {250}
    assert not warnings(reading)


def test_rows_that_fall_short_are_rescaled_with_a_warning():
    reading = read(text(scaled(0.9)))
    np.testing.assert_allclose(matrix(reading), EXPECTED, atol=1e-12)
    assert "fall short of 100% (AAA 90.0%" in warnings(reading)


def test_counts():
    reading = read(b",A,B,D,NR\nA,150,40,10,50\nB,3,21,6,0")
    np.testing.assert_allclose(matrix(reading)[:2], [[0.75, 0.2, 0.05], [0.1, 0.7, 0.2]])
    assert reading.rows["issuers"].tolist() == [250, 30]


def test_a_sparse_matrix():
    reading = read(b",A,B,D\nA,100,,\nB,5,90,5\nD,,,100")
    np.testing.assert_allclose(matrix(reading), [[1, 0, 0], [0.05, 0.9, 0.05], [0, 0, 1]])


def test_a_transposed_matrix_is_noticed_even_if_issuers_leave_default():
    reading = read(b",A,B,D\nA,90,5,0\nB,9,90,3\nD,1,5,97")
    np.testing.assert_allclose(matrix(reading), [[0.9, 0.09, 0.01], [0.05, 0.9, 0.05], [0, 0, 1]])
    assert "moves out of default are ignored" in warnings(reading)


def test_the_lowest_ratings_are_pooled_if_they_have_no_row():
    reading = read(b",B,CCC,CC,D\nB,80,10,5,5\nCCC,10,50,10,30")
    np.testing.assert_allclose(matrix(reading)[:2], [[0.8, 0.15, 0.05], [0.1, 0.6, 0.3]])
    assert "CC has no row" in warnings(reading)


def test_the_horizon_comes_from_the_setting_or_the_title():
    titled = text([["Average three-year transition rates, 1981-2010"], *CLEAN])
    assert set(read(titled).rows["horizon_years"]) == {3}
    assert set(read(text([["Quarterly transitions"], *CLEAN])).rows["horizon_years"]) == {0.25}
    assert set(read(titled, horizon_years=5).rows["horizon_years"]) == {5}


@pytest.mark.parametrize("rows", [CLEAN, [*CLEAN, DEFAULT_ROW], turned([*CLEAN, DEFAULT_ROW])])
def test_labels_are_asked_for(rows, clean):
    bare = text(row[1:] for row in rows[1:])
    with pytest.raises(InputError, match="Set labels to those of its 8 columns"):
        read(bare)
    assert read(bare, labels=LABELS).table.equals(clean)
    with pytest.raises(InputError, match="7 labels given do not fit"):
        read(bare, labels=LABELS[1:])


def test_a_block_is_asked_for(clean):
    other = edited(1, 1, 89.87)
    both = text([["One-year"], *other, [], ["Five-year"], *CLEAN])
    with pytest.raises(InputError, match=r"Set block to one of 1 \(1-year, rows 3-9\), 2 \(5-year"):
        read(both)
    assert read(both, block=2).table.equals(clean)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (edited(3, 3, 99.64), "cell B4: the rates from A add up to 107.99%"),
        (edited(3, 3, 9.164), "the rates from A add up to 17.51%"),
        (edited(3, 4, ""), "cell E4: expected the rate from A to BBB"),
        (edited(3, 4, "x"), "cell E4: expected a rate"),
        (edited(3, 1, -0.04), "cell B4: expected a rate of zero or more"),
        (edited(3, 0, "Q"), "cell A4: expected a rating"),
        (edited(0, 3, "Q"), "cell D1: expected a rating"),
        (edited(3, 0, "AA"), "more than one row stands for AA"),
        ([row[:-1] for row in CLEAN], "no column for default"),
        ([*CLEAN[:3], *CLEAN[4:]], "issuers move to A, but no row"),
        (CLEAN[:-1], "issuers move to CCC, but no row"),
    ],
)
def test_faults_are_named(rows, message):
    with pytest.raises(InputError, match=message):
        read(text(rows))


@pytest.mark.parametrize(
    ("name", "options", "rows", "columns", "horizon"),
    [
        ("tm_jlt_1997.csv", {"labels": LABELS}, (1, 8), range(8), 1),
        ("tm_moodys_modifiers_21x21.csv", {}, (1, 21), range(1, 22), 1),
        ("tm_sp_cohort_1985-2015_with_NR.csv", {}, (1, 8), range(1, 9), 1),
        ("tm_sp_nrsro_1y_2025.csv", {}, (1, 21), [*range(2, 22), 23], 1),
        *(
            ("tm_sp_1981-2016_multiyear.csv", {"labels": (*LABELS, "NR"), "block": block}, *rest)
            for block, *rest in ((1, (2, 9), range(8), 1), (8, (51, 58), range(8), 20))
        ),
        (
            "tm_sp_modifiers_two_blocks.csv",
            {"labels": NOTCHED, "block": 1},
            (0, 17),
            range(1, 19),
            1,
        ),
        (
            "tm_sp_modifiers_two_blocks.csv",
            {"labels": NOTCHED, "block": 2},
            (0, 17),
            range(1, 19),
            1,
        ),
    ],
)
def test_real_matrices(real_file, name, options, rows, columns, horizon):
    path = real_file(name)
    if options:
        with pytest.raises(InputError, match="Set labels to"):
            read(RawFile.from_path(path))
    reading = read(RawFile.from_path(path), **options)
    cells = pd.read_csv(path, header=None).iloc[slice(*rows), list(columns)]
    np.testing.assert_allclose(matrix(reading), normalised(cells), atol=1e-12)
    assert set(reading.rows["horizon_years"]) == {horizon}


@pytest.mark.parametrize("with_column", [True, False])
@pytest.mark.parametrize(
    ("treatment", "expected"),
    [
        ("rescale", [[1, 0, 0, 0], [5 / 90, 75 / 90, 8 / 90, 2 / 90]]),
        ("diagonal", [[1, 0, 0, 0], [0.05, 0.85, 0.08, 0.02]]),
        ("downgrades", [[0.955, 0.045, 0, 0], [0.05, 0.75, 0.16, 0.04]]),
    ],
)
def test_each_treatment_of_withdrawals(treatment, expected, with_column):
    rows = ["from,A,BBB,BB,D,NR", "A,95.5,0,0,0,4.5", "BBB,5,75,8,2,10", "BB,0,10,70,10,10"]
    content = "\n".join(row if with_column else row.rpartition(",")[0] for row in rows)
    file = RawFile.from_bytes("matrix.csv", content.encode())
    table = read_transitions([file], TransitionOptions(withdrawals=treatment)).table
    np.testing.assert_allclose(table["probability"][:8], np.ravel(expected), atol=1e-15)


def case(name, title=None):
    lines = (CASES / name).read_text().splitlines()
    return "\n".join([title or lines[0], *lines[1:]]).encode()


@pytest.mark.parametrize(
    ("name", "title", "horizon"),
    [
        ("matrix_period_of_study.csv", None, 1),
        ("matrix_period_of_study.csv", "One-year migration during the last 20 years", 1),
        ("matrix_period_of_study.csv", "Quarterly report: moves per annum", 1),
        ("matrix_period_of_study.csv", "Transitions over 12 months", 1),
        ("matrix_short_period.csv", None, 0.25),
        ("matrix_short_period.csv", "One-quarter transitions from 15 years of data", 0.25),
    ],
)
def test_the_horizon_is_told_from_the_period_of_the_study(name, title, horizon):
    reading = read(case(name, title))
    assert set(reading.rows["horizon_years"]) == {horizon}
    assert not warnings(reading)


def test_the_horizon_is_checked_against_the_figures():
    slow = case("matrix_period_of_study.csv", "Transitions over 30 years")
    with pytest.raises(InputError, match=r"90% of issuers keep .* Set horizon_years"):
        read(slow)
    assert not warnings(read(slow, horizon_years=1))
    unknown = case("matrix_short_period.csv", "Migrations trimestrielles")
    assert "usual over about 0.27 years and not over 1" in warnings(read(unknown))


def test_the_one_sheet_that_is_a_matrix_is_found():
    reading = read(RawFile.from_path(CASES / "matrix_among_sheets.xlsx"))
    assert matrix(reading)[0] == pytest.approx([0.93, 0.06, 0.007, 0.002, 0.001])
    assert set(reading.columns.query("use == 'unused'")["sheet"]) == {"Curves", "Bonds"}
    rated = [
        ["Bond", "S&P", "Moody's", "Fitch", "Par"],
        *[[n, "A", "Baa1", "A-", 5.0] for n in (1, 2)],
    ]
    assert matrix(read(xlsx({"Bonds": rated, "Moves": CLEAN}))) == pytest.approx(EXPECTED)
    # A matrix with a mistyped label is still a matrix, and is not passed over for another.
    mistyped = [[*HEADER[:2], "AAx", *HEADER[3:]], *CLEAN[1:]]
    with pytest.raises(InputError, match='sheet "New", cell C1'):
        read(xlsx({"Old": CLEAN, "New": mistyped}))


SMALL = [["", "A", "B", "D"], ["A", 90, 9, 1], ["B", 5, 85, 10]]
ONE_SHORT = [["A", 90, 8, 1], ["B", 5, 85, 9], ["CCC", 1, 18, 80]]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (SMALL, {"labels": ("A", "good", "D")}, '"good" is not a rating'),
        ([["One-year and five-year rates"], *SMALL], {}, "its title speaks of 1, 5 years"),
        (
            [["from", "to", "rate"], ["A", "D", 1], ["A", "D", 2]],
            {},
            "C3: this move is listed twice",
        ),
        ([row + row for row in SMALL], {}, "E2: another matrix starts beside the first"),
        ([SMALL[0], ["A", 0, 0, 0], ["B", 0, 0, 0]], {}, "has no figures for any rating"),
        ([*SMALL, ["CCC", 1, 59, 40]], {}, "CCC has a row but no column"),
    ],
)
def test_a_matrix_that_makes_no_sense_is_refused(rows, options, message):
    with pytest.raises(InputError, match=message):
        read(resaving.text(rows), **options)


def test_labels_stand_for_a_heading_that_is_not_known():
    content = resaving.text([["", "A", "B", "CCC", "Ausfall"], *([*row, 1] for row in ONE_SHORT)])
    with pytest.raises(InputError, match="set labels to one for each column"):
        read(content)
    reading = read(content, labels=("A", "B", "CCC", "D"))
    np.testing.assert_allclose(matrix(reading)[:, -1], [0.01, 0.01, 0.01, 1])
