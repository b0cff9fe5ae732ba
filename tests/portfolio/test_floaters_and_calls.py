"""Floaters and callable bonds against QuantLib, at the start and in the scenarios.

Every date is on the 15th, where the model's clock and 30/360 agree.
"""

from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from creditesg.bonds.treasury import TabulatedPaths
from creditesg.market.model import Market
from creditesg.portfolio.book import Book
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.holdings import price_holdings
from creditesg.portfolio.projection import RISKS, Portfolio
from creditesg.portfolio.treasury_curves import TreasuryCurves
from tests.portfolio.toys import FLAT, SAFE, ToyModel, bond_list, fixed_recovery, portfolio

DAY = date(2021, 12, 15)
COUNT = ql.Thirty360(ql.Thirty360.BondBasis)
# QuantLib gets the Treasury curve month by month, and the model joins knots by cubics. On a flat
# curve those err by 0.024 (g h)^4 of a payment, under 1e-7. The default curve has a kink in its
# forward rates every half year, which costs any bond, bullets too, up to about 2 bp of yield.
ON_FLAT, PRICE = 1e-6, 2e-4
FLOATER = {"coupon_type": "floating", "margin": 0.008, "coupon": 0.031, "frequency": 4}
CALLABLE = {"call": "callable", "call_date": "2024-02-15", "call_price": 101.0}
BONDS = {
    "floater": FLOATER,
    "yearly floater": FLOATER | {"frequency": 1},
    "fixed to floating": FLOATER | {"coupon": 0.06, "floats_from": "2026-02-15"},
    "priced to its call": CALLABLE | {"coupon": 0.07},
    "to a later call": CALLABLE | {"coupon": 0.041, "call_price": 100.0},
    "to maturity": CALLABLE | {"coupon": 0.03},
    "called between coupons": CALLABLE | {"coupon": 0.07, "call_date": "2024-06-15"},
    "callable now": CALLABLE | {"coupon": 0.07, "call_date": "2020-02-15"},
    "callable floater": FLOATER | CALLABLE | {"margin": 0.025},
}


class MovingFlatCurve(Market):
    def simulate(self, seed, scenarios, months, stream=""):
        paths = FLAT.simulate(seed, scenarios, months)
        moves = np.pad(0.004 * paths.equity_shock.cumsum(axis=1), ((0, 0), (1, 0)))
        return replace(paths, treasury=TabulatedPaths((1.0,), 0.03 + moves[:, None]))


def listed(**terms):
    usual = {"maturity": "2033-02-15", "market_value": None, "par": 100.0, "frequency": 2}
    return bond_list(**usual | terms)


def day_of(text):
    return ql.DateParser.parseISO(text)


def peer_value(terms, curves, spread, month=0, fixing=None, shift=0.0, scenario=0):
    """The dirty price per 100 after `month`, and the date that it runs to."""
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(DAY) + ql.Period(f"{month}M")
    years = np.arange(145) / 12
    dates = [today + ql.Period(months, ql.Months) for months in range(145)]
    treasury = curves.discount(years)[scenario] * np.exp(-shift * years)
    rates, risky = (
        ql.YieldTermStructureHandle(ql.DiscountCurve(dates, list(each), COUNT))
        for each in (treasury, treasury * np.exp(-spread * years))
    )
    period, none = ql.Period(12 // terms.get("frequency", 2), ql.Months), ql.NullCalendar()
    index = ql.IborIndex(
        "rate", period, 0, ql.USDCurrency(), none, ql.Unadjusted, False, COUNT, rates
    )
    index.clearFixings()
    schedule = list(ql.MakeSchedule(day_of("2021-02-15"), day_of("2033-02-15"), period))
    ends = {schedule[-1]: 100.0}
    if "call" in terms:
        call = day_of(terms["call_date"])
        later = [day for day in (call, *schedule[:-1]) if day >= call and day > today]
        ends |= dict.fromkeys(later, terms["call_price"])
    fixed_until = day_of(
        terms.get("floats_from", "2021-12-16" if "margin" in terms else "2099-01-01")
    )

    def coupon(start, stop):
        if start < fixed_until:
            return ql.FixedRateCoupon(stop, 100.0, terms["coupon"], COUNT, start, stop)
        if start <= today:
            index.addFixing(start, fixing(start))
        floating = ql.IborCoupon(stop, 100.0, start, stop, 0, index, 1.0, terms["margin"])
        floating.setPricer(ql.BlackIborCouponPricer())
        return floating

    def value(end):
        days = [*(day for day in schedule if day < end), end]
        flows = [coupon(*pair) for pair in pairwise(days) if pair[1] > today]
        return ql.CashFlows.npv([*flows, ql.SimpleCashFlow(ends[end], end)], risky, False)

    return min((value(end), end) for end in ends)


@pytest.mark.parametrize(("market", "tolerance"), [(FLAT, ON_FLAT), (Market(), PRICE)])
@pytest.mark.parametrize("terms", BONDS.values(), ids=BONDS)
def test_prices_and_durations_agree_with_quantlib(terms, market, tolerance):
    economy = Economy(market, ToyModel(), 1)
    ours, curves = (
        price_holdings(listed(**terms), DAY, economy)[0].iloc[0],
        economy.starting_treasury(),
    )
    theirs, end = peer_value(terms, curves, 0.01)
    assert ours["market_value"] == pytest.approx(theirs, rel=tolerance)
    assert ours["priced_to"].date() == end.to_date()
    # A duration weighs each payment's error by up to 12 years, and the shift adds 1e-5.
    rate = np.log(theirs / peer_value(terms, curves, 0.01, shift=1e-6)[0]) / 1e-6
    spread = np.log(theirs / peer_value(terms, curves, 0.01 + 1e-6)[0]) / 1e-6
    assert [ours["rate_duration"], ours["spread_duration"]] == pytest.approx(
        [rate, spread], abs=12 * tolerance + 1e-5
    )


@pytest.mark.parametrize("name", ["floater", "priced to its call", "to a later call"])
def test_a_price_is_matched_on_whichever_date_is_then_cheapest(name):
    economy, terms = Economy(Market(), ToyModel(), 1), BONDS[name]
    curves = economy.starting_treasury()
    for price in (80.0, 101.0):
        ours = price_holdings(listed(**terms, price=price), DAY, economy)[0].iloc[0]
        spread = 0.01 * ours["spread_scale"] + ours["add_on"]
        assert ours["model_value"] == pytest.approx(ours["market_value"], rel=1e-12)
        assert ours["market_value"] == pytest.approx(
            peer_value(terms, curves, spread)[0], rel=PRICE
        )


@pytest.mark.parametrize("step_months", [1, 12])
@pytest.mark.parametrize("name", ["floater", "priced to its call", "callable floater"])
def test_a_year_on_each_scenario_has_quantlibs_value_and_its_own_coupons(name, step_months):
    economy, terms = (
        Economy(MovingFlatCurve(), ToyModel(SAFE, swing=0.9), 1, 12, step_months),
        BONDS[name],
    )
    holdings = price_holdings(listed(**terms), DAY, economy)[0]
    run = Portfolio(Book.of(holdings, DAY, economy.states)).project(economy, range(3))
    paths = economy.market.simulate(1, range(3), 12)
    curves = TreasuryCurves.each_month(paths.treasury)
    spreads = 0.01 * economy.model.simulate(1, range(3), paths.credit_shock)[:, 12, 0]
    for s in range(3):
        # The rate for three months, in each month. Coupons fall in months 2, 5, 8 and 11.
        short = [4 * (1 / each.discount(np.array([0.25]))[s, 0] - 1) for each in curves]
        bond, _ = peer_value(
            terms, curves[12], spreads[s], 12, lambda _, r=short: r[11], scenario=s
        )
        paid = {2: 3.5, 8: 3.5}
        if "margin" in terms:
            paid = {2: 25 * terms["coupon"]}
            paid |= {month + 3: 25 * (short[month] + terms["margin"]) for month in (2, 5, 8)}
        growth = (
            np.repeat(
                [
                    -np.log(each.discount(np.array([step_months / 12]))[s, 0])
                    for each in curves[::step_months]
                ],
                step_months,
            )[:12]
            / step_months
        )
        cash = sum(amount * np.exp(growth[month:].sum()) for month, amount in paid.items())
        assert run.assets[s, -1] == pytest.approx(bond + cash, rel=ON_FLAT)


def test_a_floater_has_a_fixed_bonds_spread_risk_and_the_rate_risk_of_cash():
    economy = Economy(Market(), ToyModel(SAFE, swing=0.9), 1)
    floating, fixed = (
        portfolio(listed(**terms), economy).project(economy, range(100))
        for terms in (FLOATER, {"coupon": 0.04})
    )
    ours, theirs = (run.risks.sum(axis=1).std(axis=0) for run in (floating, fixed))
    assert ours[RISKS.index("spread")] == pytest.approx(theirs[RISKS.index("spread")], rel=0.05)
    cash = 100 * floating.class_returns[:, -2].std()
    assert ours[RISKS.index("interest_rate")] < cash < theirs[RISKS.index("interest_rate")] / 5


def test_a_floaters_income_is_its_coupon_as_it_accrues():
    economy = Economy(FLAT, ToyModel(SAFE), 1, 9, 1)
    bonds = listed(coupon_type="floating", coupon=0.048, margin=0.006, maturity="2031-03-31")
    run = portfolio(bonds, economy).project(economy, range(1))
    # From month 3 it is 3% and the margin, beside the interest on the first coupon.
    interest = 2.4 * np.diff(1.015 ** (np.arange(7) / 6))
    assert run.income[0] == pytest.approx([0.4, 0.4, 0.4, *(0.3 + interest)])


def test_a_bond_is_called_unless_spreads_have_widened():
    economy = Economy(FLAT, ToyModel(SAFE, (0.03, 0.05), swing=0.9), 1, 6, 6)
    bonds = listed(call="callable", call_date="2022-06-30", coupon=0.07, maturity="2031-12-31")
    run = portfolio(bonds, economy).project(economy, range(200))
    shock = FLAT.simulate(1, range(200), 6).credit_shock
    rate = 2 * np.log(1.015) + 0.03 * economy.model.simulate(1, range(200), shock)[:, 6]
    years = np.arange(1, 20) / 2
    uncalled = 3.5 * np.exp(-rate * years).sum(axis=1) + 100 * np.exp(-rate[:, 0] * 9.5)
    assert 50 < (uncalled < 100).sum() < 150
    assert run.assets[:, -1] == pytest.approx(3.5 + np.minimum(uncalled, 100), rel=1e-5)


def test_a_default_before_the_call_takes_its_share_of_the_call():
    economy = Economy(FLAT, ToyModel(((0, 0, 1), SAFE[1])), 1, 12, 12)
    bonds = listed(call="callable", call_date="2022-06-30", coupon=0.09, maturity="2031-12-31")
    run = portfolio(bonds, economy, credit=fixed_recovery(0.4)).project(economy, range(400))
    shares = np.round(run.assets[:, -1] / (104.5 * 1.015), 9)
    assert set(shares) == {0.4, 1.0}
    # Half the defaults come after the call, within four binomial standard errors.
    assert (shares == 1).mean() == pytest.approx(0.5, abs=0.1)


def test_a_call_that_the_price_ignores_is_not_valued():
    bonds = listed(call="callable", call_date="2020-02-15", coupon=0.06, price=115.0)
    holdings, notes = price_holdings(bonds, DAY, Economy(FLAT, ToyModel(), 1))
    assert holdings["spread_duration"][0] > 8
    assert any("priced above what a call would pay" in note.text for note in notes)
