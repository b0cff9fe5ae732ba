from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from creditesg.bonds.treasury import TabulatedPaths
from creditesg.common.errors import InputError
from creditesg.market.copulas import TailGroup
from creditesg.market.model import Market
from creditesg.market.source import SuppliedSource
from creditesg.market.supplied import SuppliedMarket, SuppliedPaths, fit_recovery
from creditesg.portfolio import risk
from creditesg.portfolio.economy import Economy
from creditesg.portfolio.holdings import price_holdings
from creditesg.portfolio.issuers import CreditRisk, Recovery, name_keys
from creditesg.portfolio.liabilities import Liabilities
from creditesg.portfolio.price_notes import possible_groups
from creditesg.portfolio.projection import RISKS
from creditesg.portfolio.treasury_curves import TreasuryCurves
from tests.portfolio.toys import (
    AS_OF,
    FLAT,
    RISKY,
    SAFE,
    ToyModel,
    bond_list,
    fixed_recovery,
    portfolio,
)


def varied_bonds():
    return bond_list(
        6,
        issuer=["x", "x", "y", "z", "w", "state"],
        sector=["Energy", "Energy", "Banks", None, "Banks", "Treasury"],
        rating=["A", "BBB", None, "A-", "BBB", "AAA"],
        seniority=[None, "subordinated", None, "senior_secured", None, None],
        maturity=[
            "2022-01-01",
            "2022-09-10",
            "2026-02-28",
            "2051-06-15",
            "2110-01-01",
            "2030-05-15",
        ],
        coupon=[0.05, 0.07, 0.0, 0.04, 0.06, 0.02],
        frequency=[2, 12, 0, 1, 4, 2],
        day_count=[None, "ACT/360", None, "30E/360", None, "ACT/ACT"],
        price=[100, 101, 85, 92.5, None, 97],
    )


def contingent_groups():
    return bond_list(
        3,
        id=["floater", "callable", "both"],
        issuer=["many", "few", "v"],
        issuers=[400, 3, 1],
        maturity=["2022-11-20", "2029-03-10", "2030-08-05"],
        coupon=[0.035, 0.05, 0.06],
        frequency=[4, 2, 2],
        coupon_type=["floating", "fixed", "floating"],
        floats_from=[None, None, "2022-08-05"],
        call=["none", "callable", "callable"],
        call_date=[None, "2022-05-01", "2023-02-05"],
    )


def everything(policy, step_months=1, months=24, market=None):
    economy = Economy(market or Market(), ToyModel(swing=0.8), 1, months, step_months, 0.1)
    return economy, portfolio(
        pd.concat([varied_bonds(), contingent_groups()], ignore_index=True),
        economy,
        credit=CreditRisk(recovery_correlation=0.3, recovery_link=0.5),
        policy=policy,
        cash=20.0,
        equity=50.0,
        rebalance_months=12,
        liabilities=Liabilities(np.array([0.5, 7, 20, 100]), np.array([30.0, 200, 100, 150])),
    )


def test_model_values_match_starting_prices():
    economy = Economy(Market(), ToyModel(), 1)
    holdings, _ = price_holdings(varied_bonds(), AS_OF, economy, "BBB", ["Treasury"])
    assert holdings["model_value"].tolist() == pytest.approx([100] * 6, rel=1e-12)
    assert holdings["price"].drop(4).tolist() == pytest.approx([100, 101, 85, 92.5, 97], rel=1e-12)
    assert holdings["add_on"][4] == 0


def test_a_holding_with_a_yield_and_no_price_is_priced_at_that_yield():
    bonds = bond_list(2, par=100.0, market_value=[None, 90.0], yield_to_maturity=0.08)
    holdings, notes = price_holdings(bonds, AS_OF, Economy(FLAT, ToyModel(), 1))
    # Twenty coupons of 2 at 4% a half year. A market value and a par say more than a yield does.
    annuity = (1 - 1.04**-20) / 0.04
    assert holdings["market_value"].tolist() == pytest.approx([100 - 2 * annuity, 90])
    assert holdings["par"].tolist() == pytest.approx([100, 100])
    assert any("(bond 0): no price, so priced at the list's yield" in note.text for note in notes)


@pytest.mark.parametrize(("spread", "tolerance"), [(0.01, 1e-6), (0.06, 2e-5)])
@pytest.mark.parametrize("years", [2, 13, 30, 60])
def test_prices_on_the_knots_agree_with_quantlib(spread, tolerance, years):
    """A cubic misses exp(-g t) by up to 0.024 (g h)^4, for a gap g from 5% and knots h apart.

    With g of 1% and h of 5 that is 1.5e-7 of a payment, and with 4% and 5 it is 4e-5.
    """
    today = ql.Settings.instance().evaluationDate = ql.Date(15, 12, 2021)
    count = ql.Thirty360(ql.Thirty360.BondBasis)
    schedule = ql.MakeSchedule(
        today - 200, today + ql.Period(12 * years + 5, ql.Months), ql.Period("6M")
    )
    peer = ql.FixedRateBond(0, 100, schedule, [0.04], count, ql.Unadjusted)
    curve = ql.FlatForward(today, 2 * np.log1p(0.015) + spread, count, ql.Continuous)
    bonds = bond_list(maturity=peer.maturityDate().ISO())
    economy = Economy(FLAT, ToyModel(levels=(spread, 0)), 1)
    holdings, _ = price_holdings(bonds, today.to_date(), economy)
    peer.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
    assert holdings["price"][0] == pytest.approx(peer.cleanPrice(), rel=tolerance)


def test_treasury_curves_price_their_own_par_bonds_at_par():
    paths = Market().simulate(1, range(50), 24)
    curves = TreasuryCurves.each_month(paths.treasury)[24]
    for years in (1, 10, 30):
        discounts = curves.discount(np.arange(1, 2 * years + 1) / 2)
        coupon = paths.par_yields([years])[:, 0, 24] / 2
        assert coupon * discounts.sum(axis=1) + discounts[:, -1] == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("step_months", [1, 3, 12])
@pytest.mark.parametrize("policy", ["hold", "reset", "hold_and_reset"])
def test_parts_sum_to_the_total(policy, step_months):
    economy, held = everything(policy, step_months)
    run = held.project(economy, range(60), np.arange(60))
    total = np.diff(run.assets) + run.liabilities_paid
    assert run.income + run.capital == pytest.approx(total, abs=1e-10)
    assert run.risks.sum(axis=2) == pytest.approx(total, abs=1e-10)
    assert (np.abs(run.risks).max(axis=(0, 1)) > 0.1).all()
    of_bonds = run.risks.sum(axis=1)[:, :4] - np.outer(run.cash_interest, [1, 0, 0, 0])
    assert run.by_holding.sum(axis=1) == pytest.approx(of_bonds, abs=1e-10)
    assert run.loss == pytest.approx(run.liability_loss - total.sum(axis=1), abs=1e-10)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.integers(0, 140), st.integers(1, 10), st.sampled_from(["hold", "hold_and_reset"]))
def test_chunks_horizons_and_chosen_scenarios_give_the_same_bits(start, count, policy):
    economy, held = everything(policy, step_months=3)
    whole, rows = held.project(economy, range(150)), np.arange(start, start + count)
    for part in (
        held.project(economy, range(start, start + count)),
        held.project(economy, range(150), rows),
    ):
        for name in {each.name for each in fields(whole)} - {"by_holding"}:
            assert np.array_equal(getattr(part, name), getattr(whole, name)[rows]), name
    shorter = held.project(replace(economy, months=12), range(start, start + count))
    assert np.array_equal(shorter.assets, whole.assets[rows, :5])


def test_a_holding_fares_the_same_whatever_else_is_held():
    economy = Economy(Market(), ToyModel(swing=0.5), 1)
    bonds, chosen = varied_bonds(), np.arange(100)
    # Prices would set its spreads together with the other holdings'.
    bonds["price"] = np.nan
    among = portfolio(bonds, economy).project(economy, range(100), chosen).by_holding[:, 2]
    alone = portfolio(bonds.iloc[[2]], economy).project(economy, range(100), chosen).by_holding
    assert among[:, 3].any()
    assert np.array_equal(alone[:, 0], among)


@pytest.mark.parametrize("step_months", [1, 12])
@pytest.mark.parametrize(("coupon", "price"), [(0.03, 100), (0.07, None), (0.0, 80)])
def test_a_bond_with_no_credit_risk_held_to_maturity_earns_its_yield(coupon, price, step_months):
    """Coupons earn the Treasury rate, so bonds that pay them are priced at that rate here."""
    economy = Economy(FLAT, ToyModel(), 1, 60, step_months)
    bonds = bond_list(
        sector="Treasury", rating="AA+", coupon=coupon, price=price, maturity="2026-12-31"
    )
    rate = (100 / price) ** 0.1 * 2 - 2 if coupon == 0 else 0.03
    run = portfolio(bonds, economy).project(economy, range(3))
    # The cubic between yearly knots is good to 0.024 x 0.02^4 = 4e-9.
    assert run.assets[:, -1] == pytest.approx(100 * (1 + rate / 2) ** 10, rel=1e-8)


def test_a_zero_held_to_maturity_pays_par_whatever_rates_and_spreads_do():
    economy = Economy(Market(), ToyModel(SAFE, swing=0.9), 1, 36)
    bonds = bond_list(coupon=0.0, price=80.0, maturity="2024-12-31")
    run = portfolio(bonds, economy).project(economy, range(20))
    assert run.assets[:, 12].std() > 1
    assert run.assets[:, -1] == pytest.approx(125, rel=1e-12)


def test_income_is_the_coupon_as_it_accrues():
    economy = Economy(FLAT, ToyModel(SAFE), 1, 6)
    bonds = bond_list(market_value=None, par=1000.0, coupon=0.06, maturity="2031-06-30")
    run = portfolio(bonds, economy).project(economy, range(1))
    assert run.income[0] == pytest.approx([5] * 6)


def test_each_risk_is_what_repricing_a_zero_by_hand_gives():
    economy = Economy(Market(), ToyModel(swing=0.5), 1, 12, 12)
    bonds = bond_list(coupon=0.0, maturity="2031-12-31")
    run = portfolio(bonds, economy, credit=fixed_recovery(0.4)).project(economy, range(300))
    paths = economy.market.simulate(1, range(300), 12)
    curves = TreasuryCurves.each_month(paths.treasury)
    treasury = curves[12].discount(np.array([9.0])) / curves[0].discount(np.array([10.0]))
    scale = economy.model.simulate(1, range(300), paths.credit_shock)[:, 12]
    after_rates = 100 * treasury[:, 0]
    as_a, as_bbb = (after_rates * np.exp(0.1 - 9 * level * scale[:, 0]) for level in (0.01, 0.03))
    _, downgraded, defaulted = run.moves[:, 1, 1:].T
    assert downgraded.any()
    assert defaulted.any()
    by_hand = [
        *(after_rates - 100, as_a - after_rates),
        *(downgraded * (as_bbb - as_a), defaulted * -0.6 * as_a, 0 * as_a),
    ]
    assert pytest.approx(np.array(by_hand), abs=1e-10) == run.risks[:, 0].T


@pytest.mark.parametrize("groups", [(), (TailGroup(("credit", "equity_return"), 3),)])
def test_migration_frequencies_are_those_of_the_matrices(groups):
    """Equity drives matrix and issuers hard. The mean matrix is known, as tanh is odd."""
    market = replace(FLAT, copula=replace(FLAT.copula, groups=groups))
    economy = Economy(market, ToyModel(swing=0.9), 1, 12)
    bonds = bond_list(40, rating=["A", "BBB"] * 20, sector=["x"] * 20 + ["y"] * 20)
    credit = CreditRisk(equity_share=0.6, sector_share=0.1)
    run = portfolio(bonds, economy, credit=credit, policy="reset").project(economy, range(6000))
    monthly = np.eye(2, 3) + (np.array(RISKY) - np.eye(2, 3)) / 12
    shares = run.moves[:, 1:, 1:] / (20 * 12)
    errors = shares.std(axis=0) / np.sqrt(6000)
    # Scenarios are independent. Four standard errors, each under 5% of its cell.
    assert (np.abs(shares.mean(axis=0) - monthly) < 4 * errors).all()
    assert (errors < 0.05 * monthly).all()
    assert run.expected_moves.mean(axis=0)[1:, 1:] == pytest.approx(240 * monthly, rel=0.02)


def test_supplied_rates_and_equity_are_the_ones_used():
    theirs = Market().simulate(7, range(300), 12)
    flat = TabulatedPaths((1.0, 30.0), np.full((300, 2, 13), 0.05))
    given = SuppliedPaths(flat, theirs.equity_log_return, theirs.equity_variance)

    class InMemory(SuppliedSource):
        def simulate(self, seed, scenarios, months, stream=""):
            return self.market.complete(given, seed, scenarios)

    source = InMemory(SuppliedMarket(Market(), fit_recovery([given])), None, 300, 12)
    held = portfolio(bond_list(), Economy(FLAT, ToyModel(), 1), equity=10.0)
    run = held.project(Economy(source, ToyModel(), 1, 12, 12), range(300))
    assert run.risks[:, 0, 0] == pytest.approx(100 * (1.025**2 - 1))
    assert run.risks[:, 0, -1] == pytest.approx(10 * np.expm1(theirs.equity_log_return.sum(axis=1)))


def test_a_part_year_is_the_start_of_a_whole_one_even_if_supplied_scenarios_end():
    theirs = Market().simulate(7, range(300), 6)
    given = SuppliedPaths(None, theirs.equity_log_return, theirs.equity_variance)

    class InMemory(SuppliedSource):
        def simulate(self, seed, scenarios, months, stream=""):
            assert months == 6
            return self.market.complete(given, seed, scenarios)

    whole = Economy(FLAT, ToyModel(swing=0.5), 1, 12, 3)
    held = portfolio(bond_list(20, rating="BBB"), whole)
    half, year = (held.project(each, range(300)) for each in (replace(whole, months=6), whole))
    assert np.array_equal(half.assets, year.assets[:, :3])
    source = InMemory(SuppliedMarket(FLAT, fit_recovery([given])), None, 300, 6)
    run = held.project(replace(whole, market=source, months=6), range(300))
    gaps = (run.moves - run.expected_moves)[:, 2, -1]
    assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(300)


def test_issuers_default_more_when_equity_falls():
    economy = Economy(FLAT, ToyModel(), 1, 12, 12)
    run = portfolio(bond_list(200), economy, equity=1.0).project(economy, range(500))
    assert np.corrcoef(run.moves[:, 1, -1], run.risks[:, 0, RISKS.index("equity")])[0, 1] < -0.3


@pytest.mark.parametrize(("equity_share", "sector_share"), [(0.2, 0.0), (0.05, 0.15)])
def test_a_large_uniform_portfolio_reaches_vasiceks_quantile(equity_share, sector_share):
    economy = Economy(FLAT, ToyModel(((0.98, 0, 0.02), SAFE[1]), (0, 0)), 1, 12, 12)
    bonds = bond_list(2000, coupon=0.0, maturity="2023-12-31")
    credit = fixed_recovery(0.4, equity_share=equity_share, sector_share=sector_share)
    held = portfolio(bonds, economy, credit=credit)
    runs = [held.project(economy, range(at, at + 2000)) for at in range(0, 10_000, 2000)]
    lost = -np.concatenate([run.risks[:, 0, RISKS.index("default")] for run in runs])
    for level in (0.5, 0.9, 0.995):
        worst = (stats.norm.ppf(0.02) + np.sqrt(0.2) * stats.norm.ppf(level)) / np.sqrt(0.8)
        found = risk.value_at_risk(lost / (200_000 * 1.015**2 * 0.6), level)
        # Twice the 95% interval, so four standard errors, and one bond of the 2,000.
        allowed = found.upper - found.lower + 1 / 2000
        assert found.value == pytest.approx(stats.norm.cdf(worst), abs=allowed)


def test_bonds_of_one_issuer_move_together():
    economy = Economy(FLAT, ToyModel(), 1)
    bonds = bond_list(3, issuer=["Acme", "ACME", "Other"], sector=["x", "y", "x"])
    run = portfolio(bonds, economy).project(economy, range(200), np.arange(200))
    gains = run.by_holding
    assert run.moves.sum(axis=(1, 2)).max() == 2 * 12
    assert np.array_equal(gains[:, 0], gains[:, 1])
    assert not np.array_equal(gains[:, 0], gains[:, 2])


def test_a_bond_is_at_risk_only_until_it_matures():
    economy = Economy(FLAT, ToyModel(((0.6, 0, 0.4), SAFE[1])), 1, 12, 12)
    bonds = bond_list(100, coupon=0.0, maturity="2022-03-31")
    held = portfolio(bonds, economy, credit=fixed_recovery(0, equity_share=0, sector_share=0))
    lost = held.project(economy, range(200), np.arange(200)).by_holding[:, :, 3] < 0
    # A quarter of the year's 40%, within four binomial standard errors.
    assert lost.mean() == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / lost.size))


def test_recoveries_are_beta_and_fall_with_the_cycle():
    equity, common = np.random.default_rng(1).standard_normal((2, 5000))
    credit = CreditRisk(recovery_correlation=0.5, recovery_link=0.8)
    keys, seniority = name_keys(map(str, range(5000))), np.full(5000, "subordinated")
    recovered = credit.defaults(keys, seniority, np.ones(5000, int), equity, common).recovered
    size = 0.3274 * 0.6726 / 0.2018**2 - 1
    law = stats.beta(0.3274 * size, 0.6726 * size)
    assert law.std() == pytest.approx(0.2018)
    assert stats.kstest(recovered, law.cdf).pvalue > 0.001
    latent = stats.norm.ppf(law.cdf(recovered))
    # A correlation's standard error is (1 - r^2) / sqrt(n), here 0.01.
    assert np.corrcoef(latent, equity)[0, 1] == pytest.approx(0.8 * np.sqrt(0.5), abs=0.04)


def test_a_recovery_that_no_beta_has_is_refused():
    with pytest.raises(InputError, match="keep the deviation under"):
        Recovery(0.1, 0.4)


def test_a_risk_free_government_has_only_its_rare_default():
    economy = Economy(FLAT, ToyModel(swing=0.9), 1, sovereign_default=0.1)
    run = portfolio(bond_list(sector="treasury", rating="AA+", price=97.0), economy).project(
        economy, range(4000)
    )
    stayed, *migrated, defaulted = run.moves[:, 0].sum(axis=0)
    assert stayed > 0
    assert migrated == [0, 0]
    assert defaulted / 4000 == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / 4000))
    assert run.risks[:, :, RISKS.index("spread")] == pytest.approx(0, abs=0)


@pytest.mark.parametrize(
    ("policy", "years_of_spread"), [("hold", 1), ("hold_and_reset", 3), ("reset", 3)]
)
def test_only_hold_lets_a_bond_run_off_into_cash(policy, years_of_spread):
    economy = Economy(FLAT, ToyModel(SAFE), 1, 36, 3)
    bonds = bond_list(coupon=0.0, maturity="2022-12-31")
    run = portfolio(bonds, economy, policy=policy).project(economy, range(1))
    assert run.assets[0, -1] == pytest.approx(100 * 1.015**6 * np.exp(0.01 * years_of_spread))


@pytest.mark.parametrize(("policy", "defaults"), [("hold", 1), ("hold_and_reset", 2), ("reset", 4)])
def test_a_policy_says_how_often_a_holding_can_default(policy, defaults):
    economy = Economy(FLAT, ToyModel(((0, 0, 1), SAFE[1]), (0, 0)), 1, 48, 12)
    bonds = bond_list(coupon=0.0, maturity="2023-12-31")
    held = portfolio(bonds, economy, policy=policy, credit=fixed_recovery(0.5))
    assert held.project(economy, range(1)).assets[0, -1] == pytest.approx(
        100 * 1.015**8 * 0.5**defaults
    )


def test_matched_liabilities_leave_the_surplus_still():
    economy = Economy(Market(), ToyModel(), 1, 36, 12)
    bonds = bond_list(
        2,
        sector="Treasury",
        rating="AA+",
        coupon=0.0,
        market_value=None,
        par=[100.0, 300.0],
        maturity=["2023-12-31", "2031-12-31"],
    )
    owed = Liabilities(np.array([24.0, 120.0]), np.array([100.0, 300.0]))
    run = portfolio(bonds, economy, liabilities=owed).project(economy, range(50))
    assert run.assets[:, -1].std() > 5
    assert run.assets == pytest.approx(run.liabilities, abs=1e-10)


def test_liabilities_are_paid_by_selling_and_then_by_borrowing():
    economy = Economy(FLAT, ToyModel(SAFE), 1, 36, 12)
    owed = Liabilities(np.array([12.0, 24.0]), np.array([60.0, 80.0]))
    run = portfolio(bond_list(coupon=0.0), economy, liabilities=owed).project(economy, range(1))
    growth = 1.015**2 * np.exp(0.01)
    left = 100 * growth - 60
    short = left * growth - 80
    assert run.assets[0] == pytest.approx([100, left, short, short * 1.015**2])


@pytest.mark.parametrize(
    ("due", "now"),
    [
        ({"date": pd.NaT, "term": [0.0, 2.0]}, 30),
        ({"date": pd.to_datetime([AS_OF, "2023-12-31"]), "term": np.nan}, 0),
    ],
)
def test_a_payment_at_term_0_is_owed_and_one_dated_today_is_not(due, now):
    economy = Economy(FLAT, ToyModel(SAFE), 1, 12, 12)
    owed = Liabilities.from_table(pd.DataFrame({**due, "amount": [30.0, 50.0]}), AS_OF)
    run = portfolio(bond_list(), economy, liabilities=owed).project(economy, range(1))
    assert run.liabilities[0] == pytest.approx([now + 50 / 1.015**4, 50 / 1.015**2])
    assert run.liabilities_paid[0] == pytest.approx([now * 1.015**2])


def test_rebalancing_keeps_the_weights():
    economy = Economy(FLAT, ToyModel(SAFE), 1, 24)
    held = portfolio(bond_list(coupon=0.0), economy, cash=40.0, equity=60.0, rebalance_months=1)
    cash = 1.015 ** (1 / 6)
    equity = np.exp(FLAT.simulate(1, range(5), 24).equity_log_return)
    monthly = 0.5 * cash * np.exp(0.01 / 12) + 0.2 * cash + 0.3 * equity
    assert held.project(economy, range(5)).assets[:, -1] == pytest.approx(
        200 * monthly.prod(axis=1)
    )


def test_a_fixed_matrix_keeps_the_mean_and_leaves_spreads_random():
    economy = Economy(FLAT, ToyModel(swing=0.9), 1, 12, 12)
    held = portfolio(bond_list(50), economy)
    fixed = economy.with_fixed_matrix(600)
    moving, still = (held.project(each, range(600)) for each in (economy, fixed))
    assert np.ptp(still.expected_moves, axis=0).max() == 0
    assert still.expected_moves[0] == pytest.approx(moving.expected_moves.mean(axis=0))
    spread = RISKS.index("spread")
    assert still.risks[:, 0, spread].std() > 100
    assert np.array_equal(still.risks[:, 0, spread], moving.risks[:, 0, spread])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"rating": None}, "modelled as BBB and unrated in the standard formula"),
        ({"market_value": None}, "par of 1,000,000"),
        ({"duration": 2.0}, "check as_of"),
        ({"price": [40.0, 100.0], "market_value": [1.0, 99.0]}, "add-on of over 5%"),
        ({"price": 108.0}, "outside 0.25 to 10 times"),
        ({"price": 85.0, "sector": "government", "rating": "AA"}, "add-ons average"),
        ({"coupon_type": "floating"}, "is taken, which is 100 bp"),
        ({"coupon_type": "other"}, "neither fixed nor floating"),
        ({"call": "callable"}, "no call date, so valued to maturity"),
        ({"currency": ["USD", "EUR"]}, "no currency risk"),
    ],
)
def test_doubtful_holdings_get_one_warning(columns, expected):
    bonds, economy = bond_list(2, **columns), Economy(FLAT, ToyModel(), 1)
    _, notes = price_holdings(bonds, AS_OF, economy, "BBB", ["government"])
    (text,) = [note.text for note in notes if note.level == "warning"]
    assert expected in text


@pytest.mark.parametrize(
    ("rating", "names", "free", "expected"),
    [
        ("AA-", ["Treasury"], True, "Treasuries, so risk-free"),
        (None, ["Treasury"], True, "Treasuries, so risk-free"),
        ("A+", ["Treasury"], False, "charged by that rating"),
        ("BBB-", ["Treasury", "Brazil"], True, "below AA-, but named"),
    ],
)
def test_the_sector_treasury_is_risk_free_only_from_aa_minus(rating, names, free, expected):
    bonds = bond_list(issuer="Brazil", sector="Treasury", rating=rating)
    holdings, notes = price_holdings(bonds, AS_OF, Economy(FLAT, ToyModel(), 1), "BBB", names)
    assert (holdings["state"].item() not in ToyModel.ratings) == free
    (text,) = [note.text for note in notes if note.level == "warning"]
    assert expected in text


def test_only_large_rows_without_an_issuer_may_be_groups():
    bonds = bond_list(3, issuer=["bond 0", "bond 1", "Acme"], market_value=[50.0, 4, 46])
    (note,) = possible_groups(price_holdings(bonds, AS_OF, Economy(FLAT, ToyModel(), 1))[0])
    assert note.text.startswith("1 of 3 holdings (bond 0)")
