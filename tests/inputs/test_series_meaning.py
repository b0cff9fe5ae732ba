"""Files whose headings or figures could pass for something else. All figures are invented."""

import datetime
import io
import json
import re

import pandas as pd
import pytest

from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.inputs.history.treasury import treasury_history
from creditesg.inputs.series.reader import read_observations
from creditesg.market.table import market_from_table
from creditesg.reading.codes import known_code, treasury_tenor
from schemas.inputs.history_checks import treasury_suite
from tests import resaving
from tests.conftest import ROOT
from tests.inputs.test_series import DATES, read, rows_of
from tests.partial_runs import run_for
from tests.resaving import csv_file, text

CASES = ROOT / "tests" / "cases"
HY = "BAMLH0A0HYM2"


def case(name):
    return RawFile.from_path(CASES / name)


def monthly(columns, name="f.csv", dates=DATES[:3], above=()):
    """Each column has one value throughout."""
    return csv_file(name, [*above, ["date", *columns], *([d, *columns.values()] for d in dates)])


def last_values(*files, **options):
    return {row[1]: row[-1] for row in rows_of(*files, **options)}


def warnings(*files, **options):
    return " ".join(re.findall("^warning: .*", read(*files, **options)[1], re.MULTILINE))


def remedies(*files, **options):
    """The values for the setting series that the refusal offers."""
    with pytest.raises(InputError) as refusal:
        read(*files, **options)
    offered = re.findall(r"set series to (\[.*?\])", str(refusal.value))
    return [tuple(json.loads(each)) for each in offered]


def curve(file):
    table = treasury_history(read(file, kind="yields")[0].table).table
    return dict(zip(table["tenor"], table["rate"], strict=True))


def test_freds_logarithm_is_undone():
    rows = rows_of(case("log_series.csv"))
    assert [row[1:] for row in rows[:2]] == [(HY, 0.0437), (HY, 0.0392)]
    assert "natural logarithm" in warnings(case("log_series.csv"))
    assert last_values(monthly({"DGS10_LOG": 0.40547}), kind="yields") == {"DGS10": 0.015}


def test_an_index_may_come_as_its_percent_change_or_on_another_base():
    code = "BAMLHYH0A0HYM2TRIV"
    changes = rows_of(monthly({f"{code}_PCH": 0.8}), kind="returns")
    assert changes[0][1:] == (code, "total_return", 0.008)
    rebased = rows_of(monthly({f"{code}_NBD20200131": 100.0}), kind="returns")
    assert rebased[0][1:] == (code, "total_index", 100)


@pytest.mark.parametrize(
    ("name", "in_file_name"),
    [
        *((f"{HY}_{suffix}", False) for suffix in ("PCH", "CHG", "PC1", "NBD20190131")),
        *((name, False) for name in (f"log({HY})", "BBB_LOG", "LF98OAS Index z-score")),
        *((name, True) for name in (f"{HY}_CCA", "hy change")),
    ],
)
def test_a_transformed_series_is_refused(name, in_file_name):
    file = monthly({"value": 1.5}, f"{name}.csv") if in_file_name else monthly({name: 1.5})
    [names] = remedies(file)
    assert last_values(file, series=names) == {name: 0.015}


@pytest.mark.parametrize("name", [f"{HY}_SMOOTH", f"{HY} x2", f"{HY} yield", f"hedged {HY}"])
def test_an_unknown_variant_is_refused_and_either_remedy_works(name):
    files = monthly({"value": 3.5}, f"{name}.csv"), monthly({"BB": 2.5})
    taken, dismissed = remedies(*files)
    assert last_values(*files, series=taken) == {HY: 0.035, "BB": 0.025}
    assert last_values(*files, series=dismissed) == {"BB": 0.025}


@pytest.mark.parametrize(
    "heading", [f"{HY}_20240115", f"FRED/{HY} - Value", f"HY {HY}", f"Junk bond spread ({HY})"]
)
def test_words_that_change_nothing_are_ignored(heading):
    assert last_values(monthly({heading: 3.5})) == {HY: 0.035}


def test_a_transformation_beside_its_series_is_left_out():
    file = monthly({f"{HY}_LOG": 1.2, HY: 3.5, f"{HY}_CHG": 0.2})
    assert last_values(file) == {HY: 0.035}
    assert f"{HY}_CHG" in warnings(file)


def test_a_field_under_a_ticker_counts():
    ticker = [["", "LF98OAS Index"]]
    assert remedies(monthly({"CHG_NET_1M": 0.5}, above=ticker))
    assert "PX_HIGH" in warnings(monthly({"PX_HIGH": 3.5}, above=ticker))
    assert not warnings(monthly({"PX_LAST": 3.5}, above=ticker))


def test_a_files_name_can_say_that_it_holds_something_else():
    with pytest.raises(InputError, match="holds no spreads"):
        read(monthly({"value": 6.5}, "hy_yield.csv"))
    assert "despite" in warnings(monthly({"hy": 6.5}, above=[["Effective yields"]]))


def test_yields_named_by_rating_are_refused():
    file = case("yields_named_by_rating.csv")
    with pytest.raises(InputError, match="these are yields"):
        read(file)
    [names] = remedies(file)
    assert last_values(file, series=names) == {"AAA": 0.0344, "BAA": 0.0448}
    assert "more like a yield" in warnings(file, series=names)
    assert last_values(file, kind="yields") == {"AAA": 0.0344, "BAA": 0.0448}


@pytest.mark.parametrize(
    ("name", "value"), [("BAA", 3.4), ("Aa2 spread", 4.1), ("BAMLC0A3CA", 4.5), ("ig_long", 5.2)]
)
def test_other_spreads_of_the_size_of_yields(name, value):
    file = monthly({name: value, "hy": 4.0}, dates=DATES[-3:])
    assert last_values(file, series=remedies(file)[1]) == {"hy": 0.04}


def test_a_crisis_passes_but_a_decade_of_it_does_not():
    crisis = pd.date_range("2008-10-31", periods=6, freq="ME").date
    assert not warnings(monthly({"AAA": 3.9, "BBB": 7.5}, dates=crisis))
    decade = pd.date_range("2010-01-31", periods=132, freq="ME").date
    assert "never falls under 550 bp" in warnings(monthly({"hy": 5.5}, dates=decade))


def test_monthly_averages_are_warned_of():
    assert "understate volatility" in warnings(case("monthly_averages.csv"))
    firsts = [date.replace(day=1) for date in DATES[:3]]
    assert "averages" in warnings(monthly({"DGS10": 1.52}, dates=firsts), kind="yields")
    assert "averages" in warnings(monthly({HY: 4.37318}))
    assert not warnings(monthly({HY: 4.37}))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bill_rates.csv", {1 / 12: 0.0521, 1: 0.0541}),
        ("fitted_curve.csv", {1: 0.0041, 20: 0.0193}),
        ("h15_download.csv", {0.25: 0.0007, 1: 0.004, 20: 0.0195}),
        ("ecb_long.csv", {1: -0.0071, 20: 0.0011}),
    ],
)
def test_central_banks_files_give_their_par_yields_and_no_others(name, expected):
    assert curve(case(name)) == expected
    assert len(last_values(case(name), kind="yields")) == len(expected)
    assert not warnings(case(name), kind="yields")


@pytest.mark.parametrize(
    ("name", "yields"),
    [("h15_download.csv", (0.0007, 0.004, 0.0195)), ("fitted_curve.csv", (0.0041, 0.0193))],
)
def test_rates_start_from_them(shared_workspace, name, yields):
    settings = ("as_of=2021-12-31", f"inputs.yields='{CASES / name}'")
    run = run_for(shared_workspace, ["market_parameters"], *settings)
    assert market_from_table(run.table("market_parameters")).treasury.start.yields == yields


def test_a_curve_through_zero_passes_the_check_that_catches_decimals():
    history = treasury_history(read(case("ecb_long.csv"), kind="yields")[0].table).table
    assert treasury_suite(history).frame["median"].isna().all()
    assert treasury_suite(history.assign(rate=0.0004)).frame["median"].max() == 0.0004


def test_relatives_of_the_central_banks_files():
    fields = ["BANK DISCOUNT", "COUPON EQUIVALENT"] * 2
    head = [["", "13 WEEKS", "", "26 WEEKS", ""], ["Date", *fields]]
    assert curve(text([*head, [DATES[0], 5.1, 5.2, 5.3, 5.5]])) == {0.25: 0.052, 0.5: 0.055}
    assert curve(monthly({"RIFLGFCY10_XII_N.B": 0.5, "RIFLGFCY10_N.B": 1.5})) == {10: 0.015}
    described = [["Series Description", "Treasury yield at 7-year constant maturity"], ["Id", "x"]]
    assert curve(monthly({"T7": 1.5}, above=described)) == {7: 0.015}
    key = "YC.B.U2.EUR.4F.G_N_C.SV_C_YM."
    rows = [[key + kind, DATES[0], 2.5, 6] for kind in ("PY_1Y6M", "IF_2Y", "SR_3Y")]
    assert curve(text([["KEY", "TIME_PERIOD", "OBS_VALUE", "DECIMALS"], *rows])) == {1.5: 0.025}


@pytest.mark.parametrize(
    "name", ["10 Yr real", "5Y swap", "5y5y", "52 weeks bank discount", "10 year bond", "2 max"]
)
def test_a_tenor_with_other_words_is_no_treasury(name):
    assert treasury_tenor(name) is None


def test_a_zero_on_a_holiday_is_no_value():
    file = case("zero_on_holidays.xlsx")
    assert [row[-1] for row in rows_of(file, kind="returns")] == [1503.4, 1507.9, 1528.3]
    assert "is 0 on 2021-05-31" in warnings(file, kind="returns")
    days = [datetime.date(2021, 5, day) for day in (27, 28, 31)]
    levels = text([["date", "hy"], *zip(days, (210.0, 211.0, 0.0), strict=True)])
    assert last_values(levels, kind="returns") == {"hy": 211}

    def month_end(*last):
        rows = [["date", "DGS1", "DGS10"], *([day, 0.05, 1.6] for day in days[:2])]
        return last_values(text([*rows, [days[2], *last]]), kind="yields")

    assert month_end(0.0, 0.0) == {"DGS1": 0.0005, "DGS10": 0.016}
    assert month_end(0.0, 1.7) == {"DGS1": 0, "DGS10": 0.017}


def test_pandas_periods_are_dated_at_their_ends():
    rows = rows_of(case("period_index.parquet"))
    assert [row[0] for row in rows] == list(pd.date_range("2019-01-31", periods=6, freq="ME"))
    assert rows[0][1:] == ("hy", 0.0437)
    for frequency, end in (("Q", "2021-03-31"), ("D", "2021-01-31")):
        periods, stream = pd.period_range("2021-01-31", periods=1, freq=frequency), io.BytesIO()
        pd.DataFrame({"hy": [3.5], "when": periods}).to_parquet(stream)
        assert rows_of(stream.getvalue()) == [(pd.Timestamp(end), "hy", 0.035)]


@pytest.mark.parametrize(
    ("file", "named"),
    [
        (monthly({"DGS10": 15.0}, above=[["Multiplier:", "0.01"]]), "Multiplier"),
        (monthly({"DGS10": 15.0}, above=[["Scale: 100"]]), "Scale"),
        (monthly({"DGS10": 15.0}, above=[["Unit:", "per mille"]]), "Unit"),
        (monthly({"series": "DGS10", "OBS_VALUE": 15.0, "UNIT_MULT": "1"}), "UNIT_MULT"),
        (monthly({"DGS10 (%)": 15.0, "quoted in": "bp"}), "quoted in"),
    ],
)
def test_a_unit_or_multiplier_that_is_not_followed_is_refused(file, named):
    with pytest.raises(InputError, match=f"as its {named}.* Set unit to"):
        read(file, kind="yields")
    assert last_values(file, kind="yields", unit="bp") == {"DGS10": 0.0015}


def test_a_column_of_units_is_followed_in_any_layout():
    assert last_values(monthly({"hy": 15.0, "unit": "bp"})) == {"hy": 0.0015}
    long = monthly({"fund": "hy", "measure": "OAS", "value": 15.0, "in": "percent"})
    assert last_values(long) == {"hy": 0.15}


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"BB": 2.5, "hy coupon": 6.5}, "hy coupon"),
        ({HY: 3.5, "DGS10": 1.5, "credit": 1.2}, "credit"),
        ({"BB": 2.5, "hy": "no data"}, '"hy"'),
        ({"hy": 3.5, "as of": DATES[5]}, "as of"),
    ],
)
def test_a_column_that_could_have_been_wanted_is_warned_of(columns, named):
    assert named in warnings(monthly(columns))


def test_every_sheet_and_column_is_accounted_for():
    def uses(file, kind):
        return read_observations([file], kind).columns.iloc[:, 1:].to_numpy().tolist()

    rows = [
        ["", "Month", "hy", "hy yield", "Notes"],
        *([n, DATES[n], 3.5, 5.5, "ok"] for n in (0, 1)),
    ]
    book = RawFile.from_bytes("f.xlsx", resaving.xlsx({"About": [["Read me"]], "Data": rows}))
    assert uses(book, "oas") == [
        ["About", "", "unused"],
        ["Data", "A", "unused"],
        ["Data", "Month", "date"],
        ["Data", "hy", "spread"],
        ["Data", "hy yield", "unused"],
        ["Data", "Notes", "unused"],
    ]
    assert {column: use for _, column, use in uses(case("ecb_long.csv"), "yields")} == {
        **dict.fromkeys(["FREQ", "REF_AREA", "CURRENCY", "DATA_TYPE_FM", "OBS_STATUS"], "unused"),
        **{"KEY": "series", "TIME_PERIOD": "date", "OBS_VALUE": "rate"},
        **{"UNIT": "unit", "UNIT_MULT": "multiplier"},
    }


def test_the_command_takes_the_setting_that_it_names(cli):
    path = CASES / "yields_named_by_rating.csv"
    asked = cli("read", "oas", path)
    assert asked.returncode == 2
    key, value = re.search(r"set (\S+) to (\[.*?\])", asked.stderr).groups()
    assert "0.0391" in cli("read", "oas", path, "--set", f"{key}={value}").stdout


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("BAMLH0A0HYM2.csv", "oas"),
        ("fund_spreads_1999-2018.csv", "oas"),
        ("HQMCB10YRP.csv", "yields"),
        ("VIXCLS.csv", "returns"),
    ],
)
def test_a_real_file_saved_in_another_way_reads_the_same(real_file, name, kind):
    path = real_file(name)
    frame = pd.read_csv(path, index_col=0, parse_dates=True, na_values=".")
    saved = frame.to_csv(sep=";", decimal=",", date_format="%d-%b-%Y").encode("utf-16")
    original = rows_of(RawFile.from_path(path), kind=kind)
    assert rows_of(RawFile.from_bytes(name, saved), kind=kind) == original


def test_volatility_and_the_risk_free_rate_are_not_doubted_as_spreads():
    columns = {"HY OAS": 4.37, "Volatility": 18.5, "Risk-free": 2.1}
    assert "not read" not in warnings(monthly(columns))
    assert "IG volatility" in warnings(monthly({**columns, "IG volatility": 1.2}))


@pytest.mark.parametrize(
    ("code", "measure"),
    [("DBAA", "yield"), ("BAA10Y", "spread"), ("SPXT", "equity_index"), ("DTB3", "discount")],
)
def test_a_code_says_what_it_measures(code, measure):
    assert known_code(code).measure == measure


def test_a_code_may_have_its_tenor_beside_it():
    assert last_values(monthly({"DGS10 10-year": 1.5}), kind="yields") == {"DGS10": 0.015}
