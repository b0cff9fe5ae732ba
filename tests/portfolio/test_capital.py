"""From a bond list to its standard formula, on the files of tests/cases and their relatives."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from creditesg.bonds.bond_list import bond_flows
from creditesg.bonds.reading.bond_list import read_bonds
from creditesg.common.raw_file import RawFile
from creditesg.lineage.step import StepContext
from creditesg.market.model import Market
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.holdings import price_holdings
from schemas.portfolio import Charges
from tasks.portfolio.calibrate import standard_formula
from tests.cases import CASES

AS_OF = date(2021, 12, 31)
SPREADS = (0.004, 0.006, 0.012, 0.03, 0.05)


class LevelSpreads:
    ratings = ("AA", "A", "BBB", "BB", "B")

    def simulate(self, seed, scenarios, shock):
        return np.ones((len(shock), shock.shape[1] + 1, 1))

    def spreads(self, factors, month, maturities):
        return factors[:, month, :, None] * np.outer(SPREADS, np.ones_like(maturities))

    def transitions(self, factors, start, stop):
        return np.tile(np.eye(6), (len(factors), 1, 1))


def case(name):
    return (CASES / f"bonds_{name}.csv").read_text("utf-8")


def bonds_of(text, *ratings, as_of=AS_OF):
    listing, *files = (RawFile.from_bytes("list.csv", each.encode()) for each in (text, *ratings))
    return read_bonds([listing], as_of, None, files).table


def capital_of(bonds, as_of=AS_OF, rate=0.014, regulation=None, **charges):
    holdings, notes = price_holdings(bonds, as_of, Economy(Market(rate), LevelSpreads(), 0))
    context, day = StepContext(None), pd.DataFrame({"as_of": [pd.Timestamp(as_of)]})
    tables = standard_formula.function(
        context, holdings, bonds, day, regulation, Charges(**charges), holds_equity=False
    )
    return SimpleNamespace(
        factors=tables.spread_factors,
        totals=tables.market_capital.query("risk == 'total'").set_index("regime"),
        warnings=" ".join(note.text for note in notes + context.notes if note.level == "warning"),
    )


def test_a_floater_is_charged_to_its_maturity():
    result = capital_of(bonds_of(case("floater")))
    # The case gives both figures to one decimal.
    assert result.factors.loc[0, "duration"] == pytest.approx(6.7, abs=0.1)
    assert result.factors.loc[0, "article_176"] == pytest.approx(0.082, abs=0.001)
    assert "floating with no margin" in result.warnings


def test_a_floaters_later_coupons_are_the_forward_rates():
    text = "Rating,Coupon,Margin,Maturity,Par,Price,Duration,Day Count\n" + "".join(
        f"A,9,{margin},2041-12-31,100,97,,ACT/ACT\n" for margin in (400, "")
    )
    durations = capital_of(bonds_of(text), rate=0.05).factors["duration"]
    start, count = ql.Date.from_date(AS_OF), ql.ActualActual(ql.ActualActual.ISMA)
    ql.Settings.instance().evaluationDate = start
    dates = ql.MakeSchedule(start, ql.Date(31, 12, 2041), ql.Period(6, ql.Months), endOfMonth=True)
    # On a flat par curve of 5%, every forward rate for half a year is 5%.
    for ours, coupons in zip(durations, ([0.09, 0.05], [0.09]), strict=True):
        bond = ql.FixedRateBond(0, 100, dates, coupons, count, ql.Unadjusted)
        terms = (count, ql.Compounded, ql.Semiannual)
        rate = bond.bondYield(ql.BondPrice(97, ql.BondPrice.Clean), *terms, start, 1e-12)
        # QuantLib's yield is solved to 1e-12, and duration moves by under 100 times that.
        assert ours == pytest.approx(ql.BondFunctions.duration(bond, rate, *terms), abs=1e-9)


def test_a_subordinated_bond_cannot_borrow_a_good_rating():
    result = capital_of(bonds_of(case("subordinated"), case("subordinated_ratings")))
    assert result.factors["article_176"].tolist() == pytest.approx([0.135, 0.063])
    assert result.factors["credit_quality"].tolist() == ["unrated", "A"]
    assert "only its issuer's rating" in result.warnings


def test_it_keeps_its_own_rating_or_a_bad_one():
    issuers = {"own": "x", "sibling": "x", "weak": "y"}
    text = "Id,Issuer,Seniority,Coupon,Maturity,Market Value,Duration\n" + "".join(
        f"{name},{issuer},Tier 2,5,2027-06-15,100,4\n" for name, issuer in issuers.items()
    )
    result = capital_of(bonds_of(text, "Id,Issuer,Rating\nown,x,BBB\nother,y,B"))
    assert result.factors["article_176"].tolist() == pytest.approx([0.10, 0.12, 0.30])


def test_a_call_that_the_stress_would_end_does_not_shorten_the_charge():
    result = capital_of(bonds_of(case("callable")))
    # The case gives the charge to one decimal of a percent.
    assert result.factors.loc[0, "article_176"] == pytest.approx(0.315, abs=0.0005)
    assert "leaves out the option's time value" in result.warnings

    text = "Rating,Coupon,Maturity,Par,Price,Duration,Call Type\nBB,8,2036-06-15,100,104.5,{}"
    to_call = capital_of(bonds_of(text.format("0.45,American")))
    assert to_call.factors.loc[0, "article_176"] == result.factors.loc[0, "article_176"]
    bullet = capital_of(bonds_of(text.format("8.5,Make whole")))
    assert bullet.factors.loc[0, "duration"] == 8.5
    assert "call" not in bullet.warnings


def test_a_negative_duration_is_worked_out():
    given = capital_of(bonds_of(case("negative_duration"))).factors["duration"]
    blank = capital_of(bonds_of(case("negative_duration").replace("-0.02", ""))).factors["duration"]
    assert given.tolist() == blank.tolist()
    assert 7 < given[1] < 10.5


@pytest.mark.parametrize(("maturity", "days"), [("2030-08-31", 30), ("2030-08-28", 33)])
def test_february_ends_on_the_30th_for_a_bond_that_pays_at_month_ends(maturity, days):
    day = date(2022, 3, 31)
    bonds = bonds_of(case("february").replace("2030-08-31", maturity), as_of=day)
    assert bond_flows(bonds, day).accrued[0] == pytest.approx(0.06 * days / 360)


@pytest.mark.parametrize(
    ("day", "chosen", "applied", "total"),
    [
        (date(2027, 1, 29), None, "2015/35", 173.2),
        (date(2027, 1, 30), None, "2026/269", 158.1),
        (date(2026, 12, 31), "2026/269", "2026/269", 158.1),
        (date(2027, 3, 31), "2015/35", "2015/35", 173.2),
    ],
)
def test_the_correlation_follows_the_date_or_the_config(day, chosen, applied, total):
    # BBB for 4 years is charged a tenth.
    bonds = bonds_of("CQS,Coupon,Maturity,Market Value,Duration\n3,4,2031-06-15,1000,4", as_of=day)
    result = capital_of(bonds, day, regulation=chosen, interest_down=100)
    assert result.totals["capital"].round(1).to_dict() == {"qis5": 173.2, "article_176": total}
    assert result.totals.loc["article_176", "regulation"] == applied
    assert ("portfolio.regulation" in result.warnings) == bool(chosen)


def test_a_table_stored_without_the_later_columns_is_still_charged():
    bonds = bonds_of(case("quality_step")).drop(
        columns=["rating_of", "call", "call_date", "margin", "issuers"]
    )
    assert capital_of(bonds).factors["article_176"].tolist() == pytest.approx([0.044, 0.10])


def test_the_callable_case_is_priced_to_its_call():
    economy = Economy(Market(0.014), LevelSpreads(), 0)
    [bond] = price_holdings(bonds_of(case("callable")), AS_OF, economy)[0].itertuples()
    assert bond.priced_to == pd.Timestamp("2022-06-15")
    assert bond.spread_duration == pytest.approx(5.5 / 12, abs=0.01)


def test_a_call_that_survives_the_stress_ends_the_duration():
    text = "Rating,Coupon,Maturity,Par,Call Date,Call Price\nA,9,2031-12-31,100,2024-12-31,100"
    to_call = "Rating,Coupon,Maturity,Par\nA,9,2024-12-31,100"
    ours, bullet = (capital_of(bonds_of(each)).factors.iloc[0] for each in (text, to_call))
    assert ours[["duration", "article_176"]].tolist() == pytest.approx(
        bullet[["duration", "article_176"]].tolist()
    )


def test_a_group_is_charged_as_its_bonds_are():
    text = "Rating,Coupon,Maturity,Market Value,Duration,Issuers\nBBB,4,2031-06-15,1000,4,50"
    assert capital_of(bonds_of(text)).totals["capital"].tolist() == pytest.approx([100, 100])
