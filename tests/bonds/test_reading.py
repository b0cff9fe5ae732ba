import io
from datetime import date

import pandas as pd
import pytest

from creditesg.bonds.reading.bond_list import read_bonds
from creditesg.common.errors import InputError
from creditesg.common.raw_file import RawFile
from creditesg.reading.headed import TableOptions
from schemas.bonds.tables import BondCells, Bonds, BondsLeftOut

AS_OF = date(2021, 12, 31)
MINIMAL = "id,rating,market_value,coupon,maturity\n"
FUND = """Invented Bond Fund
Holdings as of,"Dec 31, 2021"

Name,Sector,Asset Class,Market Value,Par Value,CUSIP,Price,Duration,Mod. Duration,Maturity,Coupon (%)
ACME CORP MTN,Industrial,Fixed Income,"1,020,000.00","1,000,000",111111AA1,101.5,4,4.2,"Feb 01, 2027",4.5
ACME CORP,Industrial,Fixed Income,"490,000.00","500,000",222222AA1,97.5,7,7.3,"Mar 15, 2031",3
ACME FINANCE,Industrial,Fixed Income,"100,000.00","100,000",222222AB1,99,2,2.1,"Mar 15, 2024",2
USD CASH,Cash and/or Derivatives,Cash,"70,000.00","70,000",-,100,0,0,-,0
US 10YR NOTE,Cash and/or Derivatives,Futures,0.00,-12,-,130,6,6,"Mar 22, 2022",0
OLD CO,Utility,Fixed Income,"5,000.00","5,000",333333AA1,100,0,0,"Dec 31, 2021",5
EVER BANK,Banking,Fixed Income,"9,000.00","9,000",444444AA1,100,5,5,Perpetual,6
SOLD CO,Utility,Fixed Income,"-8,000.00","-8,000",555555AA1,100,-3,-3,"Jun 01, 2025",5
Total,,,"1,686,000.00",,,,,,,
"Holdings are subject to change."
"""  # noqa: E501


def raw(text, name="bonds.csv"):
    return RawFile.from_bytes(name, text if isinstance(text, bytes) else text.encode())


def read(text, ratings=(), **options):
    files = [raw(each, "ratings.csv") for each in ratings]
    reading = read_bonds([raw(text)], AS_OF, TableOptions(**options), files)
    Bonds.schema.validate(reading.table)
    BondCells.schema.validate(reading.cells)
    BondsLeftOut.schema.validate(reading.left_out)
    return reading


def warnings_of(reading):
    return " ".join(note.text for note in reading.notes if note.level == "warning")


def test_a_fund_file_gives_its_bonds_and_lists_the_rest():
    reading = read(FUND)
    first = reading.table.iloc[0]
    assert first[["id", "market_value", "par", "price", "coupon", "duration"]].tolist() == [
        *("111111AA1", 1_020_000, 1_000_000, 101.5, 0.045, 4.2)
    ]
    assert first["maturity"] == pd.Timestamp("2027-02-01")
    assert reading.left_out["reason"].tolist() == [
        *("cash or a derivative", "cash or a derivative", "matured", "perpetual"),
        *("short position", "no maturity"),
    ]
    assert "cash or a derivative, worth 70,000" in warnings_of(reading)
    cell = reading.cells.set_index(["id", "field"]).loc["222222AA1", "price"]
    assert (cell["row"], cell["column"]) == (6, "G")


def test_bonds_that_share_a_name_or_a_cusip_prefix_have_one_issuer():
    assert read(FUND).table["issuer"].tolist() == ["ACME CORP"] * 3


@pytest.mark.parametrize(
    "text",
    [
        MINIMAL + "x,BBB+,1500,0.045,2026-12-31",
        MINIMAL + "x,Baa1 *-,1500,4.5,12/31/2026",
        MINIMAL + "x,BBB1,1500,4.5%,31-Dec-26",
        MINIMAL + "x,BBB+,1500,4.5,5",
        MINIMAL + "x,Baa1/A-/NR,1500,4.5,46387",
        "ID;Rating;Market Value (EUR);Cpn;Maturity Date\r\nx;bbb+;1.500,00;4,5;31.12.2026",
        "Bond ID\tComposite\tMV ($000)\tCoupon Rate\tMaturity\nx\tBBB+\t1.5\t4.5\t20261231",
    ],
)
def test_one_bond_however_it_is_written(text):
    bond = read(text).table.iloc[0]
    assert bond[["id", "rating", "market_value", "coupon", "maturity"]].tolist() == [
        *("x", "BBB+", 1500, 0.045, pd.Timestamp("2026-12-31"))
    ]


def test_a_workbook_reads_like_its_csv():
    text = MINIMAL + "x,A,100,0.05,2030-06-15\ny,NR,200,0.04,2031-01-31"
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        pd.DataFrame({"About": ["Invented"]}).to_excel(book, sheet_name="Cover", index=False)
        pd.read_csv(io.StringIO(text), parse_dates=["maturity"]).to_excel(book, index=False)
    pd.testing.assert_frame_equal(read(content.getvalue()).table, read(text).table)


@pytest.mark.parametrize(
    ("cells", "rating"),
    [
        ("AA,A2,BBB,B", "A"),
        ("AA,Aa2,BBB,B", "AA"),
        ("AA,A2,WD,B", "A"),
        (",A2 *+,NR,B", "A"),
        (",,,B", "B"),
        ("NR,WR,,", "none"),
    ],
)
def test_the_second_best_rating_counts(cells, rating):
    text = f"S&P,Moody's,RTG_FITCH,Composite,coupon,maturity\n{cells},5,2030-01-15"
    assert read(text).table["rating"].fillna("none").item() == rating


def test_a_ratings_file_fills_gaps_by_id_and_then_by_issuer():
    bonds = "ISIN,Name,Rating,Coupon,Maturity\n" + "\n".join(
        f"{row},5,2030-01-15" for row in ["a,One,AAA", "b,One,", "c,ONE MTN,", "d,Two,"]
    )
    ratings = "id,issuer,S&P\na,one,A\nb,one,AA\nz,one,BBB"
    assert read(bonds, [ratings]).table["rating"].fillna("").tolist() == ["AAA", "AA", "BBB", ""]
    with pytest.raises(InputError, match="rates no bond"):
        read(bonds, ["id,rating\nq,AA"])
    with pytest.raises(InputError, match="a bond with one rating"):
        read(bonds, ["id,rating\nb,AA\nb,B"])


def test_terms_in_words():
    text = (
        "Coupon,Maturity,Payment Rank,Cpn Typ,Cpn Freq,Day Count,Putable,Sinkable,Amt Out (MM)\n"
        "5,2030-01-15,Sr Unsecured,FIXED,Semi-Annual,30/360,N,Y,250\n"
        "0,2030-01-15,Jr Subordinated,ZERO COUPON,0,Actual/Actual,No,False,1000\n"
        "5,2030-01-15,Mezzanine,STEP CPN,12.0,ISMA-30/360,1,0,1\n"
    )
    reading = read(text)
    columns = ["seniority", "coupon_type", "frequency", "day_count", "put", "sinking_fund"]
    assert reading.table[columns].fillna("").to_numpy().tolist() == [
        ["senior_unsecured", "fixed", 2, "30/360", 0, 1],
        ["junior_subordinated", "zero", 0, "ACT/ACT", 0, 0],
        ["", "other", 12, "30E/360", 1, 0],
    ]
    assert reading.table["amount_outstanding"].tolist() == [250e6, 1e9, 1e6]
    assert '"Mezzanine" is not known' in warnings_of(reading)


def test_lots_of_one_bond_stay_apart_within_and_across_files():
    lot = MINIMAL + "x,A,1,5,2030-01-15\n"
    reading = read_bonds([raw(lot + "x #2,A,2,5,2030-01-15"), raw(lot, "more.csv")], AS_OF)
    assert reading.table["id"].tolist() == ["x", "x #2", "x #2 #2"]
    assert set(reading.cells.query("id == 'x #2 #2'")["file"]) == {"more.csv"}
    assert "more than once" in warnings_of(reading)


def test_a_two_digit_year_that_may_be_past_is_flagged():
    assert "over 80 years" in warnings_of(read(MINIMAL + "x,A,1,5,15-Jan-20"))


def test_settings_settle_what_the_file_leaves_open():
    text = "Zins (%),Ende\n0.1,01/02/2030"
    columns = {"coupon": "zins (%)", "maturity": "Ende"}
    bond = read(text, columns=columns, coupon_unit="percent", date_order="dmy").table.iloc[0]
    assert (bond["coupon"], bond["maturity"]) == (0.001, pd.Timestamp("2030-02-01"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,rating\nx,A", "no heading names the coupon, maturity"),
        (MINIMAL, "nothing is under the header"),
        (MINIMAL + "x,A,1,5,2020-01-15", r"outstanding at 2021-12-31 \(matured: 1\)"),
        (MINIMAL + "x,Good,1,5,2030-01-15", 'cell B2: expected a rating .* found "Good"'),
        (MINIMAL + "x,A,lots,5,2030-01-15", "cell C2: expected an amount"),
        (MINIMAL + "x,A,1,450,2030-01-15", "cell D2: expected a coupon of 0 to 50%"),
        (MINIMAL + "x,A,1,5,01/02/2030", "Set date_order"),
        (MINIMAL + "x,A,1,5,2030", "cell E2: expected a date"),
        ("Coupon (%),Maturity\n0.05,2030-01-15", "Set coupon_unit"),
        ("price,coupon,maturity\n1015,5,2030-01-15", "expected a price per 100"),
        ("price,Price,coupon,maturity\n99,98,5,2030-01-15", 'B, "Price", could both be the price'),
    ],
)
def test_bad_lists_are_refused_with_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_real_fund_file(real_file):
    path = real_file("bonds_lqd_holdings.csv")
    reading = read_bonds([RawFile.from_path(path)], date(2025, 12, 31))
    plain = pd.read_csv(path, thousands=",").query("`Asset Class` == 'Fixed Income'")
    assert reading.table["market_value"].tolist() == pytest.approx(plain["Market Value"].tolist())
    assert reading.table["duration"].tolist() == pytest.approx(plain["Mod. Duration"].tolist())
    assert len(reading.left_out) == 2


def test_the_real_rated_list(real_file):
    path = real_file("bonds_rated_2023-09-22.csv")
    table = read_bonds([RawFile.from_path(path)], date(2023, 9, 22)).table
    assert len(table) == table["rating"].count() == 2341
    assert table["maturity"].min() > pd.Timestamp("2023-09-22")


def with_column(heading, *cells):
    return read(f"{heading},coupon,maturity\n" + "\n".join(f"{c},5,2030-01-15" for c in cells))


@pytest.mark.parametrize(
    ("heading", "column", "scale"),
    [
        ("Yield (%)", "yield_to_maturity", 0.01),
        ("Yield_pct", "yield_to_maturity", 0.01),
        ("YTM (bp)", "yield_to_maturity", 1e-4),
        ("Yield", "yield_to_maturity", 1),
        ("Duration (months)", "duration", 1 / 12),
        ("Duration (years)", "duration", 1),
        ("Market value (EURm)", "market_value", 1e6),
        ("Market value (kEUR)", "market_value", 1e3),
        ("Market value (US$ bn)", "market_value", 1e9),
        ("Market value (GBP'000s)", "market_value", 1e3),
        ("Market value (MXN)", "market_value", 1),
        ("Market value (31 Dec 2021)", "market_value", 1),
        ("Par ($000 000)", "par", 1e6),
        ("Par (x1000)", "par", 1e3),
        ("Price (clean)", "price", 100),
        ("Price (% of par)", "price", 100),
    ],
)
def test_the_unit_in_a_header_counts(heading, column, scale):
    values = with_column(heading, 0.15, 0.18).table[column]
    assert values.tolist() == pytest.approx([0.15 * scale, 0.18 * scale])


def test_low_and_marked_yields():
    reading = with_column("Yield (%)", -0.10, 0.15, "18bp")
    assert reading.table["yield_to_maturity"].tolist() == pytest.approx([-0.001, 0.0015, 0.0018])
    assert "as the header says" in warnings_of(reading)


def test_a_term_in_months_and_a_coupon_in_basis_points():
    table = read("Coupon (bp),Term (months)\n45,60\n450,360").table
    assert table["maturity"].tolist() == [pd.Timestamp("2026-12-31"), pd.Timestamp("2051-12-31")]
    assert table["coupon"].tolist() == pytest.approx([0.0045, 0.045])


@pytest.mark.parametrize("heading", ["Price (dirty)", "Par (lakh)", "Frequency (months)"])
def test_a_unit_that_cannot_be_converted_is_refused(heading):
    with pytest.raises(InputError, match=rf'column A: "{heading.split()[0]} .* Give'):
        with_column(heading, 12)


def test_cusips_and_isins_in_the_id_column_give_the_issuer():
    # Apple's and Microsoft's published codes, then one with a wrong check digit.
    ids = ["US0378331005", "037833AK6", "594918104", "037833AK7"]
    assert with_column("id", *ids).table["issuer"].tolist() == [ids[1], *ids[1:]]
    assert with_column("id", *range(100000000, 100000040)).table["issuer"].nunique() == 40


def test_subordination_counts_wherever_the_label_has_it():
    ranks = {
        "Unsecured Subordinated": "subordinated",
        "Unsecured Tier 2": "subordinated",
        "Senior Unsecured Subordinated": "senior_subordinated",
        "Senior Unsecured Non-Preferred": "senior_subordinated",
        "Unsecured Junior Subordinated": "junior_subordinated",
        "Unsecured Unsubordinated": "senior_unsecured",
        "Senior Preferred": "senior_unsecured",
        "Senior Secured": "senior_secured",
    }
    assert with_column("seniority", *ranks).table["seniority"].tolist() == list(ranks.values())


def test_a_coupon_paid_at_maturity_is_flagged():
    text = "coupon,maturity,frequency\n0,2030-01-15,At maturity\n5,2030-01-15,At maturity"
    assert "rows 3 have a coupon but pay only at maturity" in warnings_of(read(text))


def test_a_perpetual_among_years_to_run_is_left_out():
    reading = read(f"{MINIMAL}a,A,100,4,2.5\nb,A,100,6,Perp\n")
    assert reading.table["maturity"].tolist() == [pd.Timestamp("2024-06-30")]
    assert reading.left_out[["id", "reason"]].to_numpy().tolist() == [["b", "perpetual"]]


def test_a_unit_counts_in_the_wide_brackets_of_east_asian_keyboards():
    reading = read("id,coupon,maturity,Par \uff08millions\uff09\na,4,2030-01-15,2\n")
    assert reading.table["par"].tolist() == [2e6]
