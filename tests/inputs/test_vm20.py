import csv
import datetime

import pytest

from creditesg.common.bundled import DATA
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.inputs.vm20.reader import CURRENT, DEFAULT_COSTS, LONG_TERM, Vm20Options, read_vm20
from tests import resaving
from tests.resaving import csv_file, text, turned, xlsx

HEADER, *BODY = csv.reader(
    (DATA / "published/vm20_long_term_spreads_2021-12-31.csv").read_text().splitlines()
)
CLEAN = [HEADER, *([int(row[0]), *map(float, row[1:])] for row in BODY)]
MOODYS, SP = zip(*(label.split("/") for label in HEADER[1:]), strict=True)
EXPECTED = [
    (rating, row[0], round(row[at] / 1e4, 12))
    for at, rating in enumerate(SP, start=1)
    for row in CLEAN[1:]
]
TITLES = {
    "F": "Investment Grade Current",
    "G": "Below Investment Grade Current",
    "H": "Investment Grade Long Term",
    "I": "Below Investment Grade Long Term",
}


def naic(letter, date="12/31/2021", scale=1):
    """Half of the published table, laid out as in the NAIC's workbooks."""
    half = slice(0, 10) if letter in "FH" else slice(10, 20)
    return [
        [f"Table {letter} ({date}) {TITLES[letter]} Benchmark Spreads (in bps)"],
        ["WAL", "PBR credit rating and Moody's / S&P ratings"],
        ["(Weighted", *range(1, 21)[half]],
        ["Average", *MOODYS[half]],
        ["Life)", *SP[half]],
        *([row[0], *(scale * value for value in row[1:][half])] for row in CLEAN[1:]),
        ["Average", *[123.4] * 10],
    ]


def read(*files, kind=LONG_TERM, as_of=None, **options):
    files = [RawFile.from_bytes("t.csv", f) if isinstance(f, bytes) else f for f in files]
    return read_vm20(files, kind, Vm20Options(**options), as_of)


def rows_of(*files, **options):
    return list(read(*files, **options).table.itertuples(index=False, name=None))


def warnings(reading):
    return " ".join(note.text for note in reading.notes if note.level == "warning")


def relabelled(labels):
    return [["WAL", *labels], *CLEAN[1:]]


def padded(rows):
    return [[*row, *[None] * (12 - len(row))] for row in rows]


@pytest.mark.parametrize("way", resaving.WAYS)
def test_every_way_of_saving_gives_the_same_table(way):
    assert rows_of(resaving.WAYS[way](CLEAN)) == EXPECTED


LAYOUTS = {
    "Moody's": lambda: [text(relabelled(MOODYS))],
    "S&P": lambda: [text(relabelled(SP))],
    "numbers": lambda: [text(relabelled(range(1, 21)))],
    "ratings down": lambda: [text(turned(CLEAN))],
    "numbers down": lambda: [text(turned(relabelled(range(1, 21))))],
    "percent": lambda: [text(CLEAN, number=lambda value: f"{value / 100:.4f}%")],
    "decimals": lambda: [text(CLEAN, number=lambda value: f"{value / 1e4:.6f}")],
    "listed": lambda: [text([["rating", "wal", "spread"], *EXPECTED])],
    "two sheets": lambda: [xlsx({"a": naic("H"), "b": naic("I")})],
    "two files": lambda: [text(naic("I")), text(naic("H"))],
    "two files, ratings down": lambda: [text([n[0], *turned(n[2:])]) for n in map(naic, "HI")],
    "stacked": lambda: [text([*naic("H"), [], *naic("I")])],
    "side by side": lambda: [text(map(list.__add__, padded(naic("H")), naic("I")))],
    "with current tables": lambda: [
        text([*naic("F", scale=2), *naic("H"), *naic("G", scale=2), *naic("I")])
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout(layout):
    assert rows_of(*LAYOUTS[layout]()) == EXPECTED


def test_each_value_is_traced_to_its_cell():
    cells = read(xlsx({"Table H": naic("H")})).cells.set_index(["rating", "wal"])
    assert cells.loc["A", 8].tolist() == ["t.csv", "Table H", 13, "G"]


@pytest.mark.parametrize(
    "file",
    [
        csv_file("t.csv", naic("F")),
        csv_file("table_h.csv", naic("F")),
        csv_file("current_spreads.csv", CLEAN),
        csv_file("tables_f_g.csv", CLEAN),
        RawFile.from_bytes("t.xlsx", xlsx({"Table G": CLEAN})),
        RawFile.from_bytes("t.xlsx", xlsx({"F&G": CLEAN})),
    ],
)
def test_a_current_table_is_never_taken_for_a_long_term_one(file):
    with pytest.raises(InputError, match=r"holds current spreads .* Give it as vm20_current"):
        read(file)
    assert rows_of(file, kind=CURRENT)[0] == EXPECTED[0]


def test_the_refusal_quotes_the_text_that_told_the_table():
    with pytest.raises(InputError, match=r'going by "table_f_g\.csv"'):
        read(csv_file("table_f_g.csv", CLEAN))
    with pytest.raises(InputError, match='going by "Table F'):
        read(csv_file("table_h.csv", naic("F")))


def test_a_table_that_does_not_say_what_it_is_gets_a_warning():
    assert "taken for long-term" in warnings(read(text(CLEAN)))
    assert not warnings(read(text(naic("H"))))


def test_as_of_picks_the_sheets():
    dated = {"09/30/2021": 2, "12/31/2021": 1, "03/31/2022": 3}
    book = xlsx({f"{t}{n}": naic(t, date, n) for date, n in dated.items() for t in "HI"})
    assert rows_of(book, as_of=datetime.date(2022, 2, 28)) == EXPECTED
    assert rows_of(book, sheet=("H1", "i1")) == EXPECTED
    for as_of in (None, datetime.date(2020, 12, 31)):
        with pytest.raises(InputError, match="Set as_of to the date wanted, or set sheet"):
            read(book, as_of=as_of)


@pytest.mark.parametrize(("year", "message"), [(2020, "after as_of"), (2022, "well before as_of")])
def test_a_table_of_another_date_gets_a_warning(year, message):
    assert message in warnings(read(text(naic("H")), as_of=datetime.date(year, 3, 31)))


@pytest.mark.parametrize(
    ("row", "column", "cell", "message"),
    [
        (12, 6, "n/a", 'cell G13: expected a spread, found "n/a". Fill in A at a life of 8'),
        (12, 6, "", "cell G13: expected a spread, found nothing"),
        (12, 0, "eight", "cell A13: expected a life"),
        (12, 0, 7, "A at a life of 7 differs from"),
        (4, 6, "BBB", "cell G5: expected A, as its other label says"),
        (0, 0, "Table I", "Tables G and I are below investment grade"),
    ],
)
def test_faults_are_named(row, column, cell, message):
    rows = naic("H")
    rows[row][column] = cell
    with pytest.raises(InputError, match=message):
        read(text(rows))


@pytest.mark.parametrize("at", [0, 5, 19])
def test_a_mistyped_rating_is_not_passed_over(at):
    with pytest.raises(InputError, match=r"1: expected a rating, found .Bxx"):
        read(text(relabelled([*SP[:at], "Bxx", *SP[at + 1 :]])))


def test_default_costs_with_numbers_on_both_sides():
    rows = [["", *range(1, 11)], *([n, *[n * n + 0.5] * 10] for n in range(1, 21))]
    for layout in (rows, turned(rows)):
        assert rows_of(text(layout), kind=DEFAULT_COSTS)[-1] == ("CC", 10, 0.04005)


def test_the_real_table_a(real_file):
    path = real_file("vm20_table_a_2026.csv")
    _, *rows = csv.reader(path.read_text().splitlines())
    assert rows_of(RawFile.from_path(path), kind=DEFAULT_COSTS) == [
        (rating, life, pytest.approx(float(cell) / 1e4))
        for rating, row in zip(SP, rows, strict=True)
        for life, cell in enumerate(row[2:], start=1)
    ]


def test_the_dates_of_the_tables_used_are_given():
    book = xlsx({"old": naic("H", "09/30/2021"), "new": naic("H"), "I": naic("I")[1:]})
    dates = read(book, as_of=datetime.date(2022, 1, 31)).dates
    assert dates.astype(str).to_numpy().tolist() == [['t.csv, sheet "new"', "2021-12-31"]]


def small(*title, scale=1):
    rows = ([life, *(scale * spread for spread in (50, 60, 70))] for life in (1, 2, 3))
    return [list(title), ["WAL", "AAA", "AA+", "AA"], *rows]


def test_a_unit_that_the_figures_leave_open_must_be_set():
    content = text(small("Table H", scale=0.25))
    with pytest.raises(InputError, match=r"12\.5 to 17\.5, do not settle it"):
        read(content)
    assert read(content, unit="bp").table["spread"][0] == 0.00125


def test_a_rating_may_stop_short_of_the_longest_life():
    rows = small("Table H")
    rows[-1][-1] = ""
    reading = read(text(rows))
    assert reading.table.groupby("rating")["wal"].max().to_dict() == {"AAA": 3, "AA+": 3, "AA": 2}
    assert "t.csv: the longest lives are empty for AA." in [note.text for note in reading.notes]


def test_halves_of_different_dates_are_read_with_a_warning():
    reading = read(text(naic("H", "9/30/2021")), text(naic("I")))
    assert any("mix dates: 2021-09-30, 2021-12-31" in note.text for note in reading.notes)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (small("Increase in long-term spreads"), "holds other figures"),
        ([["", 1, 2, 3], *small()[2:]], "either could be the ratings"),
    ],
)
def test_a_table_that_may_be_something_else_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        read(text(rows))
