import datetime
import json

import numpy as np
import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.inputs.series.month_ends import month_ends
from creditesg.inputs.series.options import SeriesOptions
from creditesg.inputs.series.reader import read_observations
from tests import resaving
from tests.resaving import csv_file, text

# Invented spreads, in bp.
DATES = [day.date() for day in pd.date_range("2020-01-31", periods=14, freq="ME")]
HY = [400.0 + 75.5 * n for n in range(14)]
IG = [None if n == 5 else 80.25 + n for n in range(14)]
CLEAN = [["date", "hy (bp)", "ig_1_5 (bp)"], *map(list, zip(DATES, HY, IG, strict=True))]
EXPECTED = [
    (pd.Timestamp(date), name, round(value / 1e4, 12))
    for name, values in (("hy", HY), ("ig_1_5", IG))
    for date, value in zip(DATES, values, strict=True)
    if value
]
LONG = [[date.date(), name, round(spread * 1e4, 6)] for date, name, spread in EXPECTED]


def read(*files, kind="oas", as_of=None, **options):
    files = [RawFile.from_bytes("f.csv", f) if isinstance(f, bytes) else f for f in files]
    observations = read_observations(files, kind, SeriesOptions(**options))
    reading = month_ends(observations, kind, as_of)
    messages = "\n".join(
        f"{note.level}: {note.text}" for note in observations.notes + reading.notes
    )
    return reading, messages


def rows_of(*files, **options):
    return list(read(*files, **options)[0].table.itertuples(index=False, name=None))


def rescaled(header, divisor):
    body = [[row[0], *(value and value / divisor for value in row[1:])] for row in CLEAN[1:]]
    return [["date", *header], *body]


def daily(start, end, value=3.5, name="BAMLH0A0HYM2"):
    return [["DATE", name], *([day.date(), value] for day in pd.bdate_range(start, end))]


@pytest.mark.parametrize("way", resaving.WAYS)
def test_every_way_of_saving_gives_the_same_table(way):
    assert rows_of(resaving.WAYS[way](CLEAN)) == EXPECTED


@pytest.mark.parametrize(
    "date",
    [
        *("%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", "%b %d, %Y", "%Y-%m", "%Y%m", "%b-%y"),
        *("%Y-%m-01", "01/%m/%Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT16:00:00-05:00", "%Y%m%d"),
        lambda date: str((date - datetime.date(1899, 12, 30)).days),
    ],
)
def test_every_way_of_writing_dates(date):
    assert rows_of(text(CLEAN, date=date)) == EXPECTED


@pytest.mark.parametrize("missing", [".", "-", "NA", "ND", "#N/A", "#N/A N/A"])
def test_every_mark_for_no_value(missing):
    assert rows_of(text(CLEAN, missing=missing)) == EXPECTED


LAYOUTS = {
    "percent": text(rescaled(["hy (%)", "ig_1_5 %"], 100)),
    "percent signs": text(rescaled(["hy", "ig_1_5"], 100), number="{}%".format),
    "percent format": resaving.xlsx({"s": rescaled(["hy (%)", "ig_1_5 (%)"], 1e4)}, "0.00%"),
    "bp by size": text(rescaled(["hy", "ig_1_5"], 1)),
    "percent by size": text(rescaled(["hy", "ig_1_5"], 100)),
    "decimals by size": text(rescaled(["hy", "ig_1_5"], 1e4)),
    "unit in a row": text([["date", "hy", "ig_1_5"], ["", "bp", "bp"], *CLEAN[1:]]),
    "long": text([["date", "series", "value"], *LONG]),
    "long, name first": text([["who", "date", "oas"], *([b, a, c] for a, b, c in LONG)]),
    "long with units": text([["date", "fund", "spread", "unit"], *([*r, "bp"] for r in LONG)]),
    "pandas index": text([[at - 1 if at else "", *row] for at, row in enumerate(CLEAN)]),
    "dates for each": text([[*row[:2], row[0], row[2]] for row in CLEAN]),
    "joined downloads": text([*CLEAN[:6], CLEAN[0], *CLEAN[4:]]),
    "remarks": text([[*CLEAN[0], "Notes"], *([*row, "ok"] for row in CLEAN[1:])]),
    "dated title": text([["As of", DATES[-1]], [], *CLEAN, ["Average", 1.5, 2.5]]),
    "date as title": text([[DATES[-1]], *CLEAN]),
    "a sheet each": resaving.xlsx(
        {
            name: [["Month", "Yield", "Spread"], *([a, 5.5, c] for a, b, c in LONG if b == name)]
            for name in ("hy", "ig_1_5")
        }
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_and_unit(layout):
    assert rows_of(LAYOUTS[layout]) == EXPECTED


def test_each_value_is_traced_to_its_cell():
    cells = read(resaving.WAYS["xlsx dressed"](CLEAN))[0].cells
    assert cells.iloc[-1].tolist() == [EXPECTED[-1][0], "ig_1_5", "f.csv", "Data", 18, "D"]


@pytest.mark.parametrize(
    ("file", "head", "name"),
    [
        ("BAMLH0A0HYM2_2024.csv", [["date", "value"]], "BAMLH0A0HYM2"),
        ("hy (1).csv", [["", "0"]], "hy"),
        ("hy.csv", [], "hy"),
        ("f.csv", [["", "US High Yield OAS"], ["Date", "LF98OAS Index"]], "LF98OAS"),
        ("f.csv", [["Security", "LF98OAS Index"], ["Period", "M"], ["Date", "PX_LAST"]], "LF98OAS"),
        ("f.csv", [["LF98OAS Index"], ["Date", "PX_LAST"]], "LF98OAS"),
    ],
)
def test_names(file, head, name):
    assert rows_of(csv_file(file, [*head, [DATES[0], 3.5]])) == [(EXPECTED[0][0], name, 0.035)]


def test_a_ticker_with_several_fields():
    head = [["", "LF98TRUU Index"], ["Dates", "INDEX_OAS_TSY", "PX_LAST", "YIELD_TO_WORST"]]
    file = text([*head, *([date, 3.5, 2345.5, 4.5] for date in DATES)])
    for kind, value in (("oas", 0.035), ("returns", 2345.5), ("yields", 0.045)):
        assert {(row[1], row[-1]) for row in rows_of(file, kind=kind)} == {("LF98TRUU", value)}


def test_the_fred_api_is_read():
    rows = [{"date": "2020-01-30", "value": "3.5"}, {"date": "2020-01-31", "value": "3.6"}]
    file = RawFile.from_bytes("BAMLH0A0HYM2.json", json.dumps({"observations": rows}).encode())
    assert rows_of(file) == [(EXPECTED[0][0], "BAMLH0A0HYM2", 0.036)]


def test_units_come_from_the_setting_then_the_header_then_the_code():
    def spread(header, **options):
        return rows_of(text([["date", header], [DATES[0], 15.0]]), **options)[0][2]

    assert spread("LF98OAS") == 0.15
    assert spread("LF98OAS (bp)") == 0.0015
    assert spread("LF98OAS (bp)", unit={"lf98oas": "percent"}) == 0.15
    with pytest.raises(InputError, match=r"could be bp or percent\. Set unit to"):
        spread("hy")


def test_an_implausible_unit_is_obeyed_with_a_warning():
    assert "warning: f.csv: read as percent, as set, hy is" in read(text(CLEAN), unit="percent")[1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*CLEAN[:8], *rescaled("ab", 100)[8:]], "cell B9: hy seems to change its unit on 2020-08"),
        ([*CLEAN[:-1], [DATES[-1], 13.8, 93.25]], "cell B15: hy seems to change its unit"),
        ([*CLEAN, [DATES[0], 401.0, 80.25]], "cell B16: hy on 2020-01-31 is given twice"),
        ([CLEAN[0], ["2020-13-31", 1.5, 1.5], *CLEAN[2:]], "cell A2: expected a date"),
        ([CLEAN[0], ["", 1.5, 1.5], *CLEAN[2:]], "cell A2: expected a date"),
        ([*CLEAN[:5], ["soon", 1.5, 1.5], *CLEAN[5:]], "cell A6: expected a date"),
        ([*CLEAN, ["2021-02-30", 1.5, 1.5]], "cell A16: expected a date"),
        ([CLEAN[0], [DATES[0], "oops", "x"], *CLEAN[2:]], "cell B2: expected a spread"),
        ([["date", "hy"], *([date, "3", "5"] for date in DATES)], "column C has figures but no"),
        ([["date", "DGS10"], [DATES[0], 1.5]], "holds no spreads"),
        ([[*CLEAN[0], "BB"], *([*r, "#NAME?"] for r in CLEAN[1:])], "cell D2: expected a spread"),
        ([["date", "BAMLH0A0HYM2"], [DATES[0], 384.0]], "looks to be in bp. Set unit to"),
        ([["a", "b"], [1.5, 2.5]], "no column of dates"),
    ],
)
def test_faults_are_named(rows, message):
    with pytest.raises(InputError, match=message):
        read(text(rows))


@pytest.mark.parametrize(
    ("end", "month_end"),
    [
        ("2021-03-30", "2021-02-28"),
        ("2021-03-31", "2021-03-31"),
        ("2021-01-29", "2021-01-31"),  # a Friday
        ("2021-05-28", "2021-05-31"),  # before Memorial Day
        ("2018-03-29", "2018-03-31"),  # before Good Friday
        ("2021-04-01", "2021-03-31"),
    ],
)
def test_a_month_cut_short_is_no_month_end(end, month_end):
    rows = daily(pd.Timestamp(end) - pd.Timedelta(days=70), end)
    assert rows_of(text(rows))[-1][0] == pd.Timestamp(month_end)


def test_a_monthly_download_made_in_mid_month_loses_that_month():
    assert rows_of(text([*CLEAN, [datetime.date(2021, 3, 12), 1400.0, 95.0]])) == EXPECTED


def test_a_file_that_runs_to_a_blank_month_end_is_not_cut_short():
    rows = [*daily("2021-03-01", "2021-03-30"), [datetime.date(2021, 3, 31), "."]]
    assert rows_of(text(rows)) == [(pd.Timestamp("2021-03-31"), "BAMLH0A0HYM2", 0.035)]
    later = text(daily("2021-03-31", "2021-04-02", 3.6))
    assert rows_of(text(rows), later)[0][2] == 0.036


def test_new_years_eve_is_a_holiday_if_it_was_before():
    rows = daily("2020-12-01", "2021-12-30")
    assert rows_of(text(rows))[-1][0].month == 11
    rows.remove([datetime.date(2020, 12, 31), 3.5])
    assert rows_of(text(rows))[-1][0].month == 12


def test_a_weekend_value_is_the_month_end():
    rows = [*daily("2021-01-01", "2021-01-29"), [datetime.date(2021, 1, 31), 3.6]]
    assert rows_of(text(rows))[0][2] == 0.036


@pytest.mark.parametrize("as_of", ["2021-01-31", "2021-02-28", "2021-03-15", "2021-03-31"])
def test_as_of_equals_a_file_cut_there(as_of):
    date = datetime.date.fromisoformat(as_of)
    rows = daily("2020-12-01", "2021-02-10") + daily("2021-03-01", "2021-05-31", 3.9)[1:]
    cut = [rows[0], *(row for row in rows[1:] if row[0] <= date)]
    assert rows_of(text(rows), as_of=date) == rows_of(text(cut))


def test_the_later_vintage_wins_in_any_order_and_each_revision_is_reported():
    old = csv_file("old.csv", daily("2020-11-01", "2021-01-05"))
    new = csv_file("new.csv", daily("2020-12-31", "2021-02-28", 3.6))
    for files in ((old, new), (new, old)):
        reading, messages = read(*files)
        assert reading.table["spread"].tolist() == [0.035, 0.036, 0.036, 0.036]
        assert reading.cells["file"].tolist() == ["old.csv", *["new.csv"] * 3]
        assert messages.count("from 0.035 to 0.036") == 4


def test_a_daily_download_revises_a_monthly_archive():
    old = csv_file("old.csv", [["date", "BAMLH0A0HYM2"], [datetime.date(2021, 1, 31), 3.5]])
    reading, messages = read(old, csv_file("new.csv", daily("2021-01-01", "2021-02-28", 3.6)))
    assert reading.table["spread"].tolist() == [0.036, 0.036]
    assert "2021-01-31 from 0.035 to 0.036" in messages


def test_vintages_that_end_together_need_an_order():
    one, other = (text(daily("2021-01-01", "2021-01-31", value)) for value in (3.5, 3.6))
    with pytest.raises(InputError, match='set vintages to "listed"'):
        read(one, other)
    assert rows_of(other, one, vintages="listed")[0][2] == 0.035


def test_a_later_download_of_one_address_wins_even_without_a_new_date():
    files = [
        csv_file(f"hy (download {n}).csv", daily("2021-01-01", "2021-01-31", value, "value"))
        for n, value in ((1, 3.5), (2, 3.6))
    ]
    assert rows_of(*files)[0][1:] == ("hy", 0.036)


def test_a_rebased_index_is_not_spliced():
    old = text(daily("2021-01-01", "2021-02-10", 1500.0, "BAMLHYH0A0HYM2TRIV"))
    new = text(daily("2021-02-01", "2021-03-31", 100.0, "BAMLHYH0A0HYM2TRIV"))
    with pytest.raises(InputError, match="invent a return"):
        read(old, new, kind="returns")


def test_returns_say_what_they_are_or_are_refused():
    def returns(header, values=(0.8, -1.2, 0.4), dates=DATES, **options):
        rows = [["date", header], *zip(dates, values, strict=False)]
        return rows_of(text(rows), kind="returns", **options)[0][2:]

    assert returns("hy excess return") == ("excess_return", 0.008)
    assert returns("hy", basis="total") == ("total_return", 0.008)
    assert returns("hy", (100.0, 101.0, 100.5)) == ("total_index", 100)
    with pytest.raises(InputError, match="Set basis to"):
        returns("hy")
    with pytest.raises(InputError, match="several returns in January 2021"):
        returns("hy excess", dates=[datetime.date(2021, 1, day) for day in (27, 28, 29)])


def test_bills_near_zero_take_the_unit_of_the_curve():
    rows = [["Date", "1 Mo", "10 Yr"], *([date, 0.03, 1.5] for date in DATES)]
    assert {row[2] for row in rows_of(text(rows), kind="yields")} == {0.0003, 0.015}
    unknown = [["Date", "short", "long"], *rows[1:]]
    assert {row[2] for row in rows_of(text(unknown), kind="yields")} == {0.0003, 0.015}
    with pytest.raises(InputError, match="Set unit to"):
        read(text([row[:2] for row in rows]), kind="yields")


def test_simulated_files_are_called_so():
    assert "warning: SIMULATED DATA" in read(csv_file("simulated_oas.csv", CLEAN))[1]


def by_pandas(frame, divisor):
    """Month-ends worked out without the readers."""
    return frame.sort_index().resample("ME").last() / divisor


def assert_agree(reading, expected):
    ours = reading.table.pivot(index="date", columns="series", values=reading.table.columns[-1])
    # At most the last month, cut short, is absent.
    assert len(expected.dropna(how="all")) - len(ours) in (0, 1)
    np.testing.assert_allclose(ours, expected.loc[ours.index, ours.columns], rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "kind", "divisor"),
    [
        ("BAMLH0A0HYM2.csv", "oas", 100),
        ("BAMLH0A0HYM2_obsdate.csv", "oas", 100),
        ("BAMLC0A4CBBB_2024.csv", "oas", 100),
        ("BAMLC0A0CM.csv", "oas", 100),
        ("fund_spreads_1999-2018.csv", "oas", 1e4),
        ("fred_list_1999-2018.txt", "oas", 100),
        ("fred_list_1999-2018.txt", "yields", 100),
        ("BAMLHYH0A0HYM2TRIV.csv", "returns", 1),
        ("BAMLCC0A0CMTRIV.csv", "returns", 1),
        ("VIXCLS.csv", "returns", 100),
        ("DGS10.csv", "yields", 100),
        ("treasury_par_yield_curve_1990_2024.csv", "yields", 100),
        *((f"HQMCB{years}YR{par}.csv", "yields", 100) for years in (2, 5, 10, 30) for par in "P "),
        ("HQMCB20YR.csv", "yields", 100),
    ],
)
def test_real_series(real_file, name, kind, divisor):
    path = real_file(name.replace(" ", ""))
    frame = pd.read_csv(
        path, sep="\t" if path.suffix == ".txt" else ",", index_col=0, na_values="."
    )
    frame.index = pd.to_datetime(frame.index, format="%m/%d/%y" if "treasury" in name else None)
    frame.columns = [path.stem if c in ("0", "value") else c.removesuffix(" (bp)") for c in frame]
    assert_agree(read(RawFile.from_path(path), kind=kind)[0], by_pandas(frame, divisor))


@pytest.mark.parametrize(("kind", "field"), [("oas", "Spread"), ("yields", "Yield")])
def test_the_real_workbook(real_file, kind, field):
    path = real_file("ice_ratings_monthly.xlsx")
    sheets = pd.read_excel(path, sheet_name=None, index_col=0, engine="openpyxl")
    frame = pd.DataFrame({name: sheet[field] for name, sheet in sheets.items() if field in sheet})
    reading = read(RawFile.from_path(path), kind=kind, series=tuple(frame))[0]
    assert reading.table["series"].nunique() == 9
    assert_agree(reading, by_pandas(frame, 100))


@pytest.mark.parametrize(("last", "months"), [("2021-04-23", 1), ("2021-05-28", 3)])
def test_a_weekly_series_ends_a_month_only_in_its_last_week(last, months):
    fridays = pd.date_range("2021-03-05", last, freq="W-FRI")
    assert len(rows_of(text([["date", "hy (bp)"], *([d.date(), 300] for d in fridays)]))) == months


def test_names_that_differ_in_case_are_one_series():
    first = csv_file("a.csv", [["date", "Loans (bp)"], [DATES[0], 300]])
    second = csv_file("b.csv", [["date", "LOANS (bp)"], [DATES[1], 310]])
    assert [row[1:] for row in rows_of(first, second)] == [("Loans", 0.03), ("Loans", 0.031)]


@pytest.mark.parametrize("setting", [{"series": ("hy", "bb")}, {"unit": {"bb": "bp"}}])
def test_a_setting_must_name_series_that_are_in_the_files(setting):
    with pytest.raises(InputError, match=f"no series is called bb. Set {next(iter(setting))} to"):
        read(text(CLEAN[:3]), **setting)


def test_a_title_can_give_the_unit():
    reading, messages = read(text([["Spreads in bp"], ["date", "hy"], [DATES[0], 20]]))
    assert list(reading.table["spread"]) == [0.002]
    assert "hy read as bp, as the title says" in messages


def test_series_whose_sizes_give_different_units_are_warned_of():
    messages = read(text([["date", "hy", "ig_long"], [DATES[0], 400, 1.5]]))[1]
    assert "differ in unit: hy in bp, ig_long in percent" in messages


def test_a_long_table_may_label_its_yields_by_tenor_in_years():
    rows = [["date", "tenor", "yield (%)"], [DATES[0], 2, 1.5], [DATES[0], 10, 2.5]]
    rows.append([DATES[0], 30, None])
    found = [row[1:] for row in rows_of(text(rows), kind="yields")]
    assert found == [("10 Yr", 0.025), ("2 Yr", 0.015)]


def test_of_two_columns_of_text_the_one_that_tells_rows_apart_names_the_series():
    rows = [[DATES[0], "London", name, value] for name, value in (("hy", 400), ("ig_long", 150))]
    found = rows_of(text([["date", "desk", "book", "spread (bp)"], *rows]))
    assert [row[1:] for row in found] == [("hy", 0.04), ("ig_long", 0.015)]


def test_equity_volatility_and_a_return_of_zero_are_read_as_such():
    head = ["date", "SP500", "VIXCLS", "hy excess return (%)"]
    found = rows_of(text([head, [DATES[0], 3200, 18, 0]]), kind="returns")
    assert {row[1:] for row in found} == {
        ("SP500", "equity_index", 3200),
        ("VIXCLS", "volatility", 0.18),
        ("hy excess return", "excess_return", 0),
    }


def test_a_series_is_one_measure_in_all_its_files():
    files = [
        csv_file(f"{basis}.csv", [["date", "hy (%)"], [date, 1.2]])
        for basis, date in (("excess", DATES[0]), ("total return", DATES[1]))
    ]
    with pytest.raises(InputError, match="hy is read as total_return here, but as excess_return"):
        read(*files, kind="returns")


def test_index_levels_must_be_above_zero():
    rows = [["date", "SP500"], [DATES[0], 3200], [DATES[1], -3100]]
    with pytest.raises(InputError, match="cell B3: SP500 is read as index levels"):
        read(text(rows), kind="returns")


def test_dates_with_only_words_beside_them_are_no_series():
    with pytest.raises(InputError, match="has no column of dates with figures beside it"):
        read(text([["date", "hy"], [DATES[0], "wide"], [DATES[1], "tight"]]))
